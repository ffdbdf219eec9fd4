"""Run ``cws COMMAND ...``, which is the same as ``python -m cws.COMMAND ...``."""

import argparse
import sys
from importlib import import_module

_COMMANDS = {
    "get": "build a ready model for Chinese, Japanese or Thai",
    "train": "train a model",
    "segment": "segment text with a model",
    "evaluate": "score a saved model on gold files",
    "score": "score a segmentation against gold",
    "discover": "list the words of a raw text that a model does not know",
    "adapt": "adapt a model to raw text, terms or corrected sentences",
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
    for name, purpose in _COMMANDS.items():
        commands.add_parser(name, help=purpose)
    if arguments[:1] == ["--version"]:
        print(_version())
        return
    command = parser.parse_args(arguments[:1]).command
    module = import_module("cws.train" if command == "train" else f"cws.cli.{command}")
    module.main(arguments[1:])


def _version() -> str:
    """Return the version, and whether the C extension is in use."""
    from importlib.metadata import version

    from cws.runtime.engine.native import extension

    return f"cws {version('cws')}, {'with' if extension else 'without'} the C extension"


if __name__ == "__main__":
    main()
