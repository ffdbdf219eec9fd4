"""Show how a file will be read, and how much of it is in a second file."""

import argparse
import json

from cws.errors import InputError, as_command
from cws.evaluation.reports.inspection import KINDS, as_text, inspect_file


def main(argv: list[str] | None = None) -> None:
    """Print the facts about a file, as a table or as JSON."""
    with as_command():
        arguments = _parser().parse_intermixed_args(argv)
        if arguments.other and arguments.against:
            raise InputError("give one file to compare with, as OTHER or with --against")
        other = arguments.other or arguments.against
        if arguments.file == other == "-":
            raise InputError('only one file can be "-", standard input; name the other')
        if arguments.n < 0:
            raise InputError(f"-n {arguments.n}: give 0 or more")
        facts = inspect_file(
            arguments.file, other, arguments.kind, arguments.format, arguments.column, arguments.encoding, arguments.n
        )
        print(json.dumps(facts, ensure_ascii=False) if arguments.json else as_text(facts))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cws inspect", description=__doc__)
    add = parser.add_argument
    add("file", metavar="FILE", help="a corpus, raw text, partial labels or a word list; - for stdin")
    add("other", metavar="OTHER", nargs="?", help="a corpus or raw text to look for FILE in, such as the training set")
    add("--against", metavar="OTHER", help="the same as OTHER")
    add("--as", dest="kind", choices=KINDS, default="corpus", help="what FILE is for (default: corpus)")
    add("--format", default="auto", help="of FILE, as in data.format (default: detected)")
    add("--column", help="in a table or JSON, the name or number of the text (default: detected)")
    add("--encoding", help="such as gb18030 or big5 (default: detected for each file)")
    add("-n", type=int, default=5, metavar="N", help="sentences or entries to show (default: 5)")
    add("--json", action="store_true", help="print one JSON object")
    return parser


if __name__ == "__main__":
    main()
