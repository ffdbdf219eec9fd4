"""Build the table of results, and write it for a terminal, a spreadsheet or a paper."""

import csv
import io
import statistics
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cws.errors import InputError
from cws.evaluation.reports.systems import System
from cws.evaluation.significance import paired_bootstrap

_HEADINGS = {"precision": "P", "recall": "R", "f1": "F1", "oov_recall": "OOV recall"}  # for each metric that is shown
_LATEX_ESCAPES = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "±": r"$\pm$",
}


@dataclass
class Row:
    """One system's results, in percent.

    Attributes:
        split: ``"test"`` if the system has a test set, or else ``"dev"``. It is empty if there are no scores.
        runs: The number of runs.
        means: Each metric's mean over the runs.
        deviations: Each metric's sample standard deviation, if there are several runs.
        gain: The system's F1 minus the baseline's, if both were scored on the same sentences.
        p: The p-value of that gain, from a paired bootstrap.
    """

    name: str
    split: str
    runs: int
    means: dict[str, float]
    deviations: dict[str, float]
    gain: float | None = None
    p: float | None = None


def compare(systems: Sequence[System], baseline: str | None) -> list[Row]:
    """Return a row for each system, with its gain over the baseline where the two can be compared.

    Args:
        systems: The systems, in the order of the rows.
        baseline: The name of a system, a part of that name, or a run's folder. By default it is the first system.
    """
    rows = [_summarise(system) for system in systems]
    baseline_index = _find_baseline(systems, baseline) if baseline else 0
    baseline_row = rows[baseline_index]
    baseline_counts = _counts_by_gold(systems[baseline_index])
    for system, row in zip(systems, rows, strict=True):
        counts = _counts_by_gold(system)
        same_sentences = bool(counts) and counts.keys() == baseline_counts.keys()
        if row is not baseline_row and same_sentences and "f1" in row.means and "f1" in baseline_row.means:
            row.gain = row.means["f1"] - baseline_row.means["f1"]
            first = np.vstack([counts[gold] for gold in counts])
            second = np.vstack([baseline_counts[gold] for gold in counts])
            row.p = paired_bootstrap(first, second)["p"]
    return rows


def cells(rows: Sequence[Row]) -> list[list[str]]:
    """Return the text of each cell as a reader sees it, with the header first."""
    lines = [["System", "Split", "Runs", *_HEADINGS.values(), "Gain", "p"]]
    for row in rows:
        line = [row.name, row.split, str(row.runs)]
        for metric in _HEADINGS:
            line.append(_number(row.means.get(metric), "{:.2f}") + _number(row.deviations.get(metric), " ± {:.2f}"))
        lines.append([*line, _number(row.gain, "{:+.2f}"), _number(row.p, "{:.4f}")])
    return lines


def as_text(rows: Sequence[Row]) -> str:
    """Return the table for a terminal."""
    return aligned(cells(rows))


def aligned(lines: Sequence[Sequence[str]]) -> str:
    """Return lines of cells in aligned columns. Control characters are escaped, so that a terminal obeys none."""
    printable = [[cell if cell.isprintable() else repr(cell) for cell in line] for line in lines]
    widths = [max(map(_display_width, column)) for column in zip(*printable, strict=True)]
    text = []
    for line in printable:
        padded = [cell + " " * (width - _display_width(cell)) for cell, width in zip(line, widths, strict=True)]
        text.append("  ".join(padded).rstrip() + "\n")
    return "".join(text)


def as_csv(rows: Sequence[Row]) -> str:
    """Return the table as CSV, with each mean and each deviation in a column of its own.

    A system's name starts with a config key, so a spreadsheet never takes it for a formula.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    score_columns = [name for metric in _HEADINGS for name in (metric, f"{metric}_sd")]
    writer.writerow(["system", "split", "runs", *score_columns, "gain", "p"])
    for row in rows:
        numbers = []
        for metric in _HEADINGS:
            numbers += [row.means.get(metric), row.deviations.get(metric)]
        numbers += [row.gain, row.p]
        writer.writerow([row.name, row.split, row.runs, *(_number(number, "{:.4f}") for number in numbers)])
    return text.getvalue()


def as_latex(rows: Sequence[Row]) -> str:
    """Return the table as a LaTeX ``tabular``."""
    escapes = str.maketrans(_LATEX_ESCAPES)
    header, *body = [" & ".join(cell.translate(escapes) for cell in line) + r" \\" for line in cells(rows)]
    lines = [r"\begin{tabular}{llrrrrrrr}", r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def _summarise(system: System) -> Row:
    """Return a system's row, with the mean and deviation of each metric but no gain."""
    split = "test" if "test" in system.runs[0].metrics else "dev"
    means = {}
    deviations = {}
    for metric in _HEADINGS:
        values = [100 * run.metrics[split][metric] for run in system.runs if metric in run.metrics.get(split, {})]
        if values:
            means[metric] = statistics.mean(values)
        if len(values) > 1:
            deviations[metric] = statistics.stdev(values)
    return Row(system.name, split if means else "", len(system.runs), means, deviations)


def _find_baseline(systems: Sequence[System], wanted: str) -> int:
    """Return the index of the system with exactly this name, or else of the first that it fits.

    It fits a system if each of its parts is one of the name's ``key=value`` pairs or values, or if it is a folder
    that holds one of the system's runs.
    """
    wanted_parts = set(wanted.split())
    for index, system in enumerate(systems):
        if wanted_parts == set(system.name.split()):
            return index
    folder = Path(wanted).expanduser().resolve()
    for index, system in enumerate(systems):
        pairs = system.name.split()
        values = [pair.partition("=")[2] for pair in pairs]
        if wanted_parts <= {*pairs, *values} or any(run.folder.is_relative_to(folder) for run in system.runs):
            return index
    names = "; ".join(system.name for system in systems)
    raise InputError(f"--baseline {wanted}: give a run's folder or one of: {names}")


def _counts_by_gold(system: System) -> dict[str, np.ndarray]:
    """Map each gold text that the system was scored on to its counts by sentence, summed over the runs.

    There are several such texts when each seed holds out a dev set of its own.
    """
    counts: dict[str, np.ndarray] = {}
    for run in system.runs:
        if run.predictions is not None:
            gold = "\n".join(run.predictions.gold)
            counts[gold] = counts.get(gold, 0) + run.predictions.counts
    return counts


def _number(value: float | None, template: str) -> str:
    return "" if value is None else template.format(value)


def _display_width(text: str) -> int:
    """Return the columns that a text takes in a terminal, where a wide or full-width character takes two."""
    return sum(2 if unicodedata.east_asian_width(char) in ("W", "F") else 1 for char in text)
