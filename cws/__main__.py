"""Run ``cws COMMAND ...``, which is the same as ``python -m cws.COMMAND ...``."""

import argparse
import sys
from importlib import import_module

from cws.distribution import installed_versions, left_out, needs_full_package
from cws.errors import NeedsFullPackage

_COMMANDS = {
    "get": "build a ready model for Chinese, Japanese or Thai",
    "train": "train a model",
    "segment": "segment text with a model",
    "evaluate": "score a saved model on gold files",
    "score": "score a segmentation against gold",
    "discover": "list the words of a raw text that a model does not know",
    "adapt": "adapt a model to raw text, terms or corrected sentences",
    "package": "turn a model into a wheel, to install like any dependency",
    "tagger": "give a model of words a part-of-speech tagger",
    "inspect": "show how a file will be read, and what it shares with another",
    "convert": "rewrite a corpus in another format, or in the other standard of a coupled model",
    "wiki": "turn a MediaWiki export into partly labelled sentences",
    "suggest": "pick the sentences most worth labelling, and fill in their sure gaps",
    "report": "compare finished runs",
    "dashboard": "save a ready workspace in a wandb project",
}


def main(argv: list[str] | None = None) -> None:
    """Hand the arguments to the command that the first one names. No other command is imported."""
    arguments = sys.argv[1:] if argv is None else argv
    parser = argparse.ArgumentParser("cws", description="Word segmentation. Each command has its own --help.")
    parser.add_argument("--version", action="store_true", help="show it, and whether the C extension is in use")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    missing = left_out()
    for name, purpose in _COMMANDS.items():
        commands.add_parser(name, help=purpose + (" (needs the full package)" if _module(name) in missing else ""))
    if arguments[:1] == ["--version"]:
        _print_version()
        return
    command = parser.parse_args(arguments[:1]).command
    try:
        if _module(command) in missing:
            raise needs_full_package(f"cws {command}")
        module = import_module(_module(command))
    except NeedsFullPackage as error:
        raise SystemExit(str(error)) from None
    module.main(arguments[1:])


def _module(command: str) -> str:
    return "cws.train" if command == "train" else f"cws.cli.{command}"


def _print_version() -> None:
    """Print the distribution, its version, and whether the C extension is in use. Warn if both are installed."""
    from cws.runtime.engine.native import extension

    installed = [f"{name} {version}" for name, version in installed_versions().items()] or ["cws, not installed"]
    print(f"{installed[0]}, {'with' if extension else 'without'} the C extension")
    if len(installed) > 1:
        print(
            f"{installed[1]} is installed too, and removing either would break the other; "
            "run: pip uninstall cws cws-runtime, and then install one of them",
            file=sys.stderr,
        )


if __name__ == "__main__":
    main()
