"""``cws report`` compares finished runs from their folders alone, with no account anywhere."""

import argparse

from cws.atomic import command_output
from cws.errors import InputError, as_command
from cws.evaluation.reports.page import as_html
from cws.evaluation.reports.systems import find_systems
from cws.evaluation.reports.table import as_csv, as_latex, as_text, compare
from cws.evaluation.reports.wrong_cuts import TOP, wrong_cuts_as_text


def main(argv: list[str] | None = None) -> None:
    """Print the table of results, and write it to each file that the arguments name."""
    arguments = _parser().parse_intermixed_args(argv)
    with as_command():
        if arguments.top < 0:
            raise InputError(f"--top {arguments.top}: give 0 or more")
        systems = find_systems(arguments.runs)
        rows = compare(systems, arguments.baseline)
        # Every output is made before any is written, so that a damaged run leaves no file behind.
        outputs = []
        if arguments.csv:
            outputs.append((arguments.csv, as_csv(rows)))
        if arguments.latex:
            outputs.append((arguments.latex, as_latex(rows)))
        if arguments.html:
            outputs.append((arguments.html, as_html(systems, rows, arguments.top)))
        run_files = [path for system in systems for run in system.runs for path in run.files()]
        for path, text in outputs:
            with command_output(path, spared=run_files) as file:
                file.write(text)
        print(as_text(rows), end="")
        if arguments.errors:
            print(wrong_cuts_as_text(systems, arguments.top), end="")


def _parser() -> argparse.ArgumentParser:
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
    return parser


if __name__ == "__main__":
    main()
