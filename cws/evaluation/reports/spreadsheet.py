"""Write the rows of a report as CSV, with one figure or one setting in each cell."""

import csv
import io
from collections.abc import Sequence

from cws.corpus.formats.containers.tables import with_formula_guard
from cws.evaluation.reports.rows import Row
from cws.evaluation.reports.systems import as_typed, value_text

_METRICS = ("precision", "recall", "f1", "oov_recall")


def as_csv(rows: Sequence[Row], keys: Sequence[str]) -> str:
    """Return a line for each row, which ends with its system's values of ``keys``. Scores are percentages."""
    records = [_results(row) | {as_typed(key): _setting(row, key) for key in keys} for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def _results(row: Row) -> dict[str, object]:
    """Return a row's results by column. A system's name starts with a config key, so it is never a formula."""
    record: dict[str, object] = {"system": row.system.name, "split": row.split, "runs": len(row.system.trials)}
    for metric in _METRICS:
        record |= _score(row, metric)
    record |= {"gain": "", "p": "", "gain_low": "", "gain_high": ""}
    if row.difference is not None:
        record["gain"] = f"{100 * row.difference.gain:.4f}"
        record["p"] = f"{row.difference.p:.4g}"
        record["gain_low"] = f"{100 * row.difference.low:.4f}"
        record["gain_high"] = f"{100 * row.difference.high:.4f}"
    record["tested_over"] = row.tested
    record["baseline"] = row.baseline.name if row.baseline else ""
    return record | _score(row, "joint_f1")


def _score(row: Row, metric: str) -> dict[str, object]:
    columns = {metric: row.means.get(metric), f"{metric}_sd": row.deviations.get(metric)}
    return {name: "" if value is None else f"{value:.4f}" for name, value in columns.items()}


def _setting(row: Row, key: str) -> object:
    """Return a system's value of a key. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    value = row.system.settings.get(key)
    if value is None or isinstance(value, int | float):
        return value
    text = value_text(value)
    if text.startswith(("\t", "\r")):  # A spreadsheet skips these, and may find a formula behind them.
        return f"'{text}"
    return with_formula_guard(text)
