"""The table of results, for a terminal, a spreadsheet and a paper."""

import csv
import io
import statistics
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cws.errors import InputError
from cws.evaluation.reports.runs import System
from cws.evaluation.significance import paired_bootstrap

_COLUMNS = {"precision": "P", "recall": "R", "f1": "F1", "oov_recall": "OOV recall"}
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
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
    """A system's scores in percent, each as a mean and, over several seeds, a sample deviation."""

    name: str
    split: str
    runs: int
    scores: dict[str, tuple[float, float | None]]
    gain: float | None = None
    p: float | None = None


def compare(systems: Sequence[System], baseline: str | None) -> list[Row]:
    """A row a system. Those scored on the baseline's sentences get their gain in F1, and its significance."""
    rows = [_row(system) for system in systems]
    base = _find(systems, baseline) if baseline else 0
    for number, (system, row) in enumerate(zip(systems, rows, strict=True)):
        ours, theirs = _counts(system), _counts(systems[base])
        if (
            number != base
            and ours
            and ours.keys() == theirs.keys()
            and "f1" in row.scores.keys() & rows[base].scores.keys()
        ):
            row.gain = row.scores["f1"][0] - rows[base].scores["f1"][0]
            one, other = (np.vstack([each[text] for text in ours]) for each in (ours, theirs))
            row.p = paired_bootstrap(one, other)["p"]
    return rows


def cells(rows: Sequence[Row]) -> list[list[str]]:
    """The table as it is shown, header first."""
    shown = [["System", "Split", "Runs", *_COLUMNS.values(), "Gain", "p"]]
    for row in rows:
        pairs = (row.scores.get(key, (None, None)) for key in _COLUMNS)
        scores = [_number(mean, "{:.2f}") + _number(deviation, " ± {:.2f}") for mean, deviation in pairs]
        shown.append(
            [row.name, row.split, str(row.runs), *scores, _number(row.gain, "{:+.2f}"), _number(row.p, "{:.4f}")]
        )
    return shown


def as_text(rows: Sequence[Row]) -> str:
    return aligned(cells(rows))


def aligned(lines: Sequence[Sequence[str]]) -> str:
    """Columns for a terminal, which gets no control character to obey."""
    table = [[cell if cell.isprintable() else repr(cell) for cell in line] for line in lines]
    widths = [max(map(_width, column)) for column in zip(*table, strict=True)]
    padded = ([cell + " " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True)] for line in table)
    return "".join("  ".join(line).rstrip() + "\n" for line in padded)


def as_csv(rows: Sequence[Row]) -> str:
    """A name starts with a config key, so a spreadsheet never takes it for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["system", "split", "runs", *(key + end for key in _COLUMNS for end in ("", "_sd")), "gain", "p"])
    for row in rows:
        numbers = [*(each for key in _COLUMNS for each in row.scores.get(key, (None, None))), row.gain, row.p]
        writer.writerow([row.name, row.split, row.runs, *(_number(each, "{:.4f}") for each in numbers)])
    return text.getvalue()


def as_latex(rows: Sequence[Row]) -> str:
    header, *body = (
        " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in line) + r" \\" for line in cells(rows)
    )
    return "\n".join(
        [r"\begin{tabular}{llrrrrrrr}", r"\hline", header, r"\hline", *body, r"\hline", "\\end{tabular}\n"]
    )


def _row(system: System) -> Row:
    split = "test" if "test" in system.runs[0].metrics else "dev"
    scores = {}
    for key in _COLUMNS:
        if values := [100 * run.metrics[split][key] for run in system.runs if key in run.metrics.get(split, {})]:
            scores[key] = statistics.mean(values), statistics.stdev(values) if len(values) > 1 else None
    return Row(system.name, split if scores else "", len(system.runs), scores)


def _find(systems: Sequence[System], wanted: str) -> int:
    for number, system in enumerate(systems):
        if set(wanted.split()) == set(system.name.split()):
            return number
    folder = Path(wanted).expanduser().resolve()
    for number, system in enumerate(systems):
        names = {each for setting in system.name.split() for each in (setting, setting.partition("=")[2])}
        if set(wanted.split()) <= names or any(run.folder.is_relative_to(folder) for run in system.runs):
            return number
    raise InputError(f"--baseline {wanted}: give a run's folder or one of: {'; '.join(each.name for each in systems)}")


def _counts(system: System) -> dict[str, np.ndarray]:
    """For each gold text that the system was scored on, its counts by sentence, summed over the seeds."""
    counts: dict[str, np.ndarray] = {}
    for predictions in filter(None, (run.predictions for run in system.runs)):
        text = "\n".join(predictions.gold)
        counts[text] = counts.get(text, 0) + predictions.counts
    return counts


def _number(value: float | None, form: str) -> str:
    return "" if value is None else form.format(value)


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)
