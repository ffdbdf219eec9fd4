"""Turn a model into a wheel, with its card and terms. Once the wheel is installed, the model opens by its name."""

import argparse
import filecmp
import logging
import os
import shlex
from pathlib import Path

from cws.atomic import replacing
from cws.errors import InputError, as_command
from cws.named.catalog import READY
from cws.runtime.names import MODEL_HELP, find_model, named_model
from cws.runtime.store import code_in
from cws.runtime.wheel import ModelWheel, require_name, require_version

log = logging.getLogger("cws.package")


def main(argv: list[str] | None = None) -> None:
    """Write the wheel, and print its path on stdout. Its terms and the way to use it go to stderr."""
    arguments = _parser().parse_args(argv)
    with as_command():
        if arguments.name is not None:
            require_name(arguments.name)
        if arguments.version is not None:
            require_version(arguments.version)
        output = _output_folder(arguments.output)
        folder = Path(find_model(arguments.model, with_card=True)).expanduser()
        wheel = ModelWheel.of(folder, _name(arguments), arguments.version)
        path = output / wheel.file_name
        _write(wheel, path, arguments.overwrite)
        _describe(wheel)
        if wheel.name in READY and arguments.model != wheel.name:
            log.warning("--name %s: where this wheel is installed, it takes the ready model's place", wheel.name)
        log.info('After pip install %s, open it with cws.load("%s")', shlex.quote(str(path)), wheel.name)
        print(path)


def _output_folder(output: str) -> Path:
    folder = Path(os.path.expanduser(output))
    if output in ("", "-") or folder.suffix == ".whl" or (folder.exists() and not folder.is_dir()):
        raise InputError(f"-o {output!r}: name a folder, such as dist; the wheel's own name is fixed by its format")
    return folder


def _name(arguments: argparse.Namespace) -> str:
    """Return the name to give the model. A ready or installed model keeps its own unless it is given another."""
    if arguments.name is not None:
        return arguments.name
    if named_model(arguments.model) is None:
        raise InputError(f"{arguments.model}: give the name by which it is to be opened, such as --name shop")
    return arguments.model


def _write(wheel: ModelWheel, path: Path, overwrite: bool) -> None:
    """Write the wheel whole or not at all. A different wheel of the same version is replaced only on request."""
    with replacing(path) as scratch:
        wheel.write(scratch)
        if path.exists() and not overwrite and not filecmp.cmp(scratch, path, shallow=False):
            raise InputError(
                f"{path}: exists with other contents, and pip would not replace one with the other; "
                "give a new --version, or add --overwrite"
            )


def _describe(wheel: ModelWheel) -> None:
    """Show the wheel's terms, and what it needs beyond cws-runtime."""
    log.info("The model holds strings of its sources, so their terms may apply to the wheel:")
    for line in wheel.terms:
        log.info("  %s", line)
    if wheel.needs_full_package:
        log.warning("This model needs torch or numba, so it runs with the full package and not with cws-runtime.")
    if outside_code := sorted(set(code_in(wheel.parts))):
        log.warning("The wheel holds no code, so install and trust this where it is used: %s", ", ".join(outside_code))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("cws package", description=__doc__)
    parser.add_argument("model", metavar="MODEL", help=MODEL_HELP)
    parser.add_argument("--name", help="the name to open it by, such as shop; a ready model may keep its own")
    parser.add_argument("--version", help="the wheel's version, such as 1.2 (default: from the model's checksum)")
    parser.add_argument("-o", "--output", metavar="FOLDER", default="dist", help="the wheel's folder (default: dist)")
    parser.add_argument("--overwrite", action="store_true", help="replace a different wheel of the same version")
    return parser


if __name__ == "__main__":
    main()
