"""``cws adapt MODEL --raw FILE -o FOLDER`` is a short form of ``cws train method=adapt init=MODEL ...``."""

import argparse
from pathlib import Path

from cws import train
from cws.config.overrides import quoted_path
from cws.errors import InputError, as_command
from cws.runtime.names import MODEL_HELP

_KEYS = {"raw": "data.raw", "terms": "data.lexicon", "corrections": "data.partial"}


def main(argv: list[str] | None = None) -> None:
    """Turn the flags into overrides, and run the training command with them."""
    parser = _parser()
    arguments = parser.parse_intermixed_args(argv)
    overrides = ["method=adapt", f"init={quoted_path(arguments.model)}", f"output={quoted_path(arguments.output)}"]
    extra = list(arguments.overrides)
    inputs = []
    for flag, key in _KEYS.items():
        files: list[str] = []
        for value in getattr(arguments, flag):
            # An override that follows a list of files is parsed as one more of them.
            is_override = "=" in value and not Path(value).expanduser().exists()
            (extra if is_override else files).append("/dev/stdin" if value == "-" else value)
        inputs += files
        if files:
            overrides.append(f"{key}=[{','.join(map(quoted_path, files))}]")
    if not inputs and not any(each.partition("=")[0] in _KEYS.values() for each in extra):
        parser.error("give at least one of --raw, --terms and --corrections")
    if stray := [each for each in extra if "=" not in each]:
        parser.error(f"{stray[0]}: put --raw, --terms or --corrections before a file")
    with as_command():
        _require_safe_output(arguments.output, inputs)
    if arguments.overwrite:
        overrides.append("overwrite=true")
    for name in ("encoding", "column"):
        if getattr(arguments, name) is not None:
            overrides.append(f"data.{name}={quoted_path(getattr(arguments, name))}")
    train.main([*overrides, *extra])


def _require_safe_output(output: str, inputs: list[str]) -> None:
    """Refuse a folder in which the new model would hide another one, or the run would delete one of its own inputs."""
    folder = Path(output).expanduser().resolve()
    if (folder / "model.json").is_file():
        raise InputError(f"{output}: is a model's own folder; choose another for -o")
    for name in inputs:
        path = Path(name).expanduser().resolve()
        if path == folder / "new_words.txt" or path.is_relative_to(folder / "model"):
            raise InputError(f"{name}: the run would replace this file; copy it elsewhere, or choose another -o")


def _parser() -> argparse.ArgumentParser:
    purpose = (
        "Adapt a model to your own text, with no labelled corpus. Give any of raw text, terms and corrected sentences. "
        "This is a short form of: cws train method=adapt init=MODEL data.raw=... data.lexicon=... data.partial=..."
    )
    parser = argparse.ArgumentParser("cws adapt", description=purpose)
    add = parser.add_argument
    add("model", metavar="MODEL", help=MODEL_HELP)
    add("overrides", nargs="*", metavar="KEY=VALUE", help="further keys of cws train, such as method.min_score=1")
    purposes = {
        "--raw": "unsegmented text, whose new words are discovered and learnt; - for stdin",
        "--terms": "words to learn, in any layout of a user dictionary; one with a count of 0 is broken up",
        "--corrections": "sentences as they should be cut: segmented, or partial labels from cws suggest",
    }
    for flag, its_purpose in purposes.items():
        add(flag, nargs="+", action="extend", default=[], metavar="FILE", help=its_purpose)
    add("-o", "--output", required=True, metavar="FOLDER", help="the run's folder, which opens as the new model")
    add("--overwrite", action="store_true", help="replace a run that is there")
    add("--encoding", help="of the files, such as gb18030; by default detected for each")
    add("--column", help="in a table or JSON, the name or number of the text; by default detected")
    return parser


if __name__ == "__main__":
    main()
