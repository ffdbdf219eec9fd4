"""Lay the rows of a report out as a table, and write a table for a terminal or a paper."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from cws.evaluation.reports.rows import Row
from cws.evaluation.terminal import aligned, printable

HEADINGS = {"precision": "P", "recall": "R", "f1": "F1", "oov_recall": "OOV recall", "joint_f1": "Joint F1"}
ONE_SEED_NOTE = "With one seed on each side, a test compares two models and not two methods. Train more seeds."

_SMALLEST_P = 0.0001  # A p-value below this is shown as this bound.
_LATEX_ESCAPES = str.maketrans(
    {char: f"\\{char}" for char in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "±": r"$\pm$",
    }
)


@dataclass(frozen=True)
class Cell:
    """A cell of a table's body.

    Attributes:
        is_number: Whether it holds figures, which are aligned on the right.
        is_best: Whether it has the highest score among those that it can be compared with.
    """

    text: str
    is_number: bool = False
    is_best: bool = False


@dataclass(frozen=True)
class Table:
    """A table, with the sentences that explain it."""

    header: list[str]
    body: list[list[Cell]]
    notes: list[str]

    def is_numeric(self, column: int) -> bool:
        """Return whether a column holds figures."""
        return any(line[column].is_number for line in self.body)


def results_table(rows: Sequence[Row], metric: str) -> Table:
    """Return the table with a line for each row. ``metric`` is the one that the gains are in.

    What the tests cover, and what they compare with, each get a column if the rows differ in it, and otherwise a note.
    """
    metrics = [each for each in HEADINGS if each != "joint_f1" or any(each in row.means for row in rows)]
    best = {each: best_rows(rows, each) for each in metrics}
    tests = {row.tested for row in rows if row.tested}
    baselines = {row.baseline.name for row in rows if row.baseline}
    is_one_test = len(tests) <= 1 and all(row.difference for row in rows if row.tested)

    header = ["System", "Split", "Runs", *(HEADINGS[each] for each in metrics), "Gain", "95% interval", "p"]
    if not is_one_test:
        header.append("Tested over")
    if len(baselines) > 1:
        header.append("Baseline")
    body = []
    for row in rows:
        line = [Cell(row.system.name), Cell(row.split), Cell(str(len(row.system.trials)), is_number=True)]
        line += [Cell(score_text(row, each), is_number=True, is_best=row in best[each]) for each in metrics]
        line += [Cell(text, is_number=True) for text in _gain_texts(row)]
        if not is_one_test:
            line.append(Cell(row.tested))
        if len(baselines) > 1:
            line.append(Cell(row.baseline.name if row.baseline else ""))
        body.append(line)

    notes = []
    if baselines:
        baseline = "each row's baseline" if len(baselines) > 1 else baselines.pop()
        notes.append("Scores are percentages: the mean ± the standard deviation over the runs.")
        notes.append(f"Gain is in {HEADINGS[metric]} over {baseline}.")
        notes.append(f"The t-tests are two-sided, over {tests.pop() if is_one_test else 'what each row says'}.")
    if not all(row.covers_seeds for row in rows):
        notes.append(ONE_SEED_NOTE)
    return Table(header, body, notes)


def score_text(row: Row, metric: str) -> str:
    """Return a row's mean of a metric, with its deviation if it has one."""
    if metric not in row.means:
        return ""
    mean = f"{row.means[metric]:.2f}"
    return f"{mean} ± {row.deviations[metric]:.2f}" if metric in row.deviations else mean


def best_rows(rows: Sequence[Row], metric: str) -> set[Row]:
    """Return the rows that show the highest score on their test set, for each test set that several rows share."""
    rivals = defaultdict(list)
    for row in rows:
        if metric in row.means:
            rivals[row.test_set].append(row)
    best = set()
    for group in rivals.values():
        highest = max(round(row.means[metric], 2) for row in group)
        if len(group) > 1:
            best |= {row for row in group if round(row.means[metric], 2) == highest}
    return best


def as_text(table: Table) -> str:
    """Return a table for a terminal, with its notes below it."""
    text = aligned([table.header, *([cell.text for cell in line] for line in table.body)])
    if table.notes:
        text += "\n" + aligned([[note] for note in table.notes])
    return text


def as_latex(table: Table) -> str:
    """Return a ``tabular`` for the booktabs package, with the best scores in bold and the notes under its last rule."""
    width = len(table.header)
    alignment = "".join("r" if table.is_numeric(column) else "l" for column in range(width))
    lines = [r"% This table needs \usepackage{booktabs}.", rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
    lines += [" & ".join(map(_latex_text, table.header)) + r" \\", r"\midrule"]
    lines += [" & ".join(map(_latex_cell, line)) + r" \\" for line in table.body]
    lines.append(r"\bottomrule")
    for note in map(_latex_text, table.notes):  # \rlap keeps a long note from widening the last column.
        lines.append(rf"\multicolumn{{{width}}}{{l}}{{\rlap{{\footnotesize {note}}}}} \\")
    return "\n".join([*lines, r"\end{tabular}"]) + "\n"


def _gain_texts(row: Row) -> list[str]:
    """Return the gain, its interval and its p-value."""
    if row.difference is None:
        return ["", "", ""]
    gain, low, high = (f"{100 * each:+.2f}" for each in (row.difference.gain, row.difference.low, row.difference.high))
    p = f"{row.difference.p:.4f}" if row.difference.p >= _SMALLEST_P else f"<{_SMALLEST_P:.4f}"
    return [gain, f"{low} to {high}", p]


def _latex_cell(cell: Cell) -> str:
    text = _latex_text(cell.text)
    if cell.is_number:
        text = text.replace("-", "$-$").replace("*", r"\rlap{*}")
    return rf"\textbf{{{text}}}" if cell.is_best else text


def _latex_text(text: str) -> str:
    return printable(text).translate(_LATEX_ESCAPES)
