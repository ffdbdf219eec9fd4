"""``cws report`` compares finished runs from their folders alone, with no account anywhere."""

import argparse
from pathlib import Path

from cws.atomic import command_output
from cws.errors import InputError, as_command
from cws.evaluation.reports.baselines import choose_baselines, match_baselines
from cws.evaluation.reports.learning_curve import PLOT_SUFFIXES, LearningCurve
from cws.evaluation.reports.page import as_html
from cws.evaluation.reports.rows import compare
from cws.evaluation.reports.runs import find_runs
from cws.evaluation.reports.spreadsheet import as_csv
from cws.evaluation.reports.sweep import Sweep
from cws.evaluation.reports.systems import group_runs, swept_keys
from cws.evaluation.reports.table import HEADINGS, as_latex, as_text, results_table
from cws.evaluation.reports.wrong_cuts import TOP, wrong_cuts_as_text


def main(argv: list[str] | None = None) -> None:
    """Print the table of results, and write it to each file that the arguments name."""
    arguments = _parser().parse_intermixed_args(argv)
    with as_command():
        _check(arguments)
        _report(arguments)


def _check(arguments: argparse.Namespace) -> None:
    if arguments.top < 0:
        raise InputError(f"--top {arguments.top}: give 0 or more")
    if arguments.plot and not arguments.x:
        raise InputError("--plot needs the key to plot against, such as --x data.limit")
    if arguments.plot and Path(arguments.plot).suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot {arguments.plot}: end the name in one of {', '.join(PLOT_SUFFIXES)}")


def _report(arguments: argparse.Namespace) -> None:
    runs = find_runs(arguments.runs)
    systems = group_runs(runs)
    metric = arguments.metric
    sweep = Sweep(systems, arguments.x) if arguments.x else None
    if arguments.baseline:
        baselines = choose_baselines(systems, arguments.baseline, is_curve=sweep is not None)
    elif sweep:
        baselines = match_baselines(systems, sweep.first_curve(), also=[sweep.key])
    else:
        baselines = match_baselines(systems, systems[:1])
    rows = compare(systems, baselines, metric)
    if (sweep or metric != "f1") and not any(metric in row.means for row in rows):
        raise InputError(f"{arguments.runs[0]}: no run there has the score {metric}")

    tables = [results_table(rows, metric)]
    keys = swept_keys(systems)
    curve = None
    if sweep:
        tables.insert(0, sweep.table(rows, metric))
        keys = list(dict.fromkeys([*keys, sweep.key]))
        curve = LearningCurve.of(sweep, rows, metric)

    # Every output is made before any is written, so that a damaged run leaves no file behind.
    outputs = []
    if arguments.csv:
        outputs.append((arguments.csv, as_csv(rows, keys).encode()))
    if arguments.latex:
        outputs.append((arguments.latex, as_latex(tables[0]).encode()))
    if arguments.html:
        outputs.append((arguments.html, as_html(rows, tables, curve, arguments.top).encode()))
    if curve and arguments.plot:
        outputs.append((arguments.plot, curve.as_file(arguments.plot)))
    run_files = [path for run in runs for path in run.files()]
    for path, content in outputs:
        with command_output(path, spared=run_files) as file:
            file.buffer.write(content)
    print("\n".join(map(as_text, tables)), end="")
    if arguments.errors:
        print(wrong_cuts_as_text(rows, arguments.top), end="")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "cws report", description="Compare runs. Those that differ only in seed or fold are one row."
    )
    parser.add_argument("runs", nargs="+", metavar="RUNS", help="folders of runs or sweeps")
    parser.add_argument(
        "--baseline", metavar="NAME", help="a row's name, a part of it such as crf, or a folder; by default the first"
    )
    parser.add_argument("--x", metavar="KEY", help="also show the systems by this key, such as data.limit")
    parser.add_argument("--metric", choices=list(HEADINGS), default="f1", help="the score to test and to plot")
    parser.add_argument("--csv", metavar="FILE", help="write the table as CSV")
    parser.add_argument("--latex", metavar="FILE", help="write the table as LaTeX; with --x, the table by that key")
    parser.add_argument("--plot", metavar="FILE", help="with --x, write the curves as .svg, .pdf or .png")
    parser.add_argument("--html", metavar="FILE", help="write one page with the table, curves and errors")
    parser.add_argument("--errors", action="store_true", help="also print the commonest wrong cuts, with context")
    parser.add_argument("--top", type=int, default=TOP, metavar="N", help=f"wrong cuts of each kind; by default {TOP}")
    return parser


if __name__ == "__main__":
    main()
