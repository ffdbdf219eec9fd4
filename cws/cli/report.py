"""``python -m cws.report RUNS ...``: compare finished runs, with no account anywhere."""

import argparse
from functools import partial

from cws.atomic import command_output
from cws.errors import InputError, as_command
from cws.evaluation.reports.page import as_html
from cws.evaluation.reports.runs import find_systems
from cws.evaluation.reports.table import as_csv, as_latex, as_text, compare
from cws.evaluation.reports.wrong_cuts import TOP, wrong_cuts_as_text


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "cws report", description="Compare runs. Those that differ only in seed are one row."
    )
    parser.add_argument("runs", nargs="+", metavar="RUNS", help="folders of runs or sweeps")
    parser.add_argument("--baseline", metavar="NAME", help="a row's name or a run's folder; by default the first row")
    parser.add_argument("--csv", metavar="FILE", help="write the table as CSV")
    parser.add_argument("--latex", metavar="FILE", help="write the table as LaTeX")
    parser.add_argument("--html", metavar="FILE", help="write one page with the table, curves and errors")
    parser.add_argument("--errors", action="store_true", help="also print the commonest wrong cuts, with context")
    parser.add_argument("--top", type=int, default=TOP, metavar="N", help=f"wrong cuts of each kind; by default {TOP}")
    args = parser.parse_intermixed_args(argv)
    with as_command():
        if args.top < 0:
            raise InputError(f"--top {args.top}: give 0 or more")
        systems = find_systems(args.runs)
        rows = compare(systems, args.baseline)
        read = [path for system in systems for run in system.runs for path in run.files()]
        renderers = ((args.csv, as_csv), (args.latex, as_latex), (args.html, partial(as_html, systems, top=args.top)))
        for path, text in [(path, render(rows)) for path, render in renderers if path]:  # all, before any is written
            with command_output(path, spared=read) as file:
                file.write(text)
        print(as_text(rows), end="")
        if args.errors:
            print(wrong_cuts_as_text(systems, args.top), end="")


if __name__ == "__main__":
    main()
