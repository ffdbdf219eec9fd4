"""Show how a file will be read, and how much of it is in a second file."""

import argparse
import json
import os
import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec

# `python cws/train.py` puts this folder first on the path, and this file is then found in place of Python's own.
if (
    __name__ == "inspect"
    and (_spec := PathFinder.find_spec("inspect", [os.path.dirname(os.__file__)]))
    and _spec.loader
):
    sys.modules["inspect"] = module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["inspect"])


def main(argv: list[str] | None = None) -> None:
    from cws.errors import InputError, as_command
    from cws.evaluation.reports.inspection import KINDS, as_text, inspect_file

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
    with as_command():
        arguments = parser.parse_intermixed_args(argv)
        if arguments.other and arguments.against:
            raise InputError("give one file to compare with, as OTHER or with --against")
        other = arguments.other or arguments.against
        if arguments.file == other == "-":
            raise InputError('only one file can be "-", standard input; name the other')
        if arguments.n < 0:
            raise InputError(f"-n {arguments.n}: give 0 or more")
        settings = {name: getattr(arguments, name) for name in ("kind", "format", "column", "encoding")}
        facts = inspect_file(arguments.file, other, examples=arguments.n, **settings)
        print(json.dumps(facts, ensure_ascii=False) if arguments.json else as_text(facts))


if __name__ == "__main__":
    main()
