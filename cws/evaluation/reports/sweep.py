"""Arrange a report's rows by one key, such as the size of the training set, for a table and a learning curve."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from cws.errors import InputError
from cws.evaluation.reports.rows import Row
from cws.evaluation.reports.systems import System, as_typed, group_runs, swept_keys, value_text
from cws.evaluation.reports.table import HEADINGS, ONE_SEED_NOTE, Cell, Table, best_rows, score_text

_SIGNIFICANT = 0.05


@dataclass(frozen=True)
class Series:
    """The rows that differ only in the key. There is one for each of its values, or None where that was not run."""

    name: str
    rows: list[Row | None]


class Sweep:
    """Systems, seen as curves over one key.

    Args:
        typed_key: The key as ``--x`` names it.

    Attributes:
        key: That key as the settings hold it.
        values: Its values. Numbers come first, in rising order, and null comes last.
        labels: Their text.
    """

    def __init__(self, systems: Sequence[System], typed_key: str) -> None:
        self.key = _find_key(systems, typed_key)
        self._systems = systems
        by_text = {repr(each.settings[self.key]): each.settings[self.key] for each in systems if self._has_key(each)}
        self.values = sorted(by_text.values(), key=_order)
        self.labels = self._labels()
        ignored = {self.key}
        if as_typed(self.key) != self.key:  # The options of a config group each have keys of their own.
            ignored = {key for system in systems for key in system.settings if key.startswith(f"{as_typed(self.key)}.")}
        self._curves = group_runs([run for system in systems for run in system.runs], ignored)

    def first_curve(self) -> list[System]:
        """Return the systems that differ from the first only in the key."""
        return self._members(self._curves[0])

    def series(self, rows: Sequence[Row]) -> list[Series]:
        """Sort the rows of these systems into a series for each curve and split."""
        has_several_splits = len({row.split for row in rows}) > 1
        found = []
        for curve in self._curves:
            members = self._members(curve)
            own_rows = [row for row in rows if row.system in members]
            for split in dict.fromkeys(row.split for row in own_rows):
                on_split = [row for row in own_rows if row.split == split]
                name = f"{curve.name}, {split}" if has_several_splits else curve.name
                found.append(Series(name, [self._row_at(value, on_split) for value in self.values]))
        return found

    def table(self, rows: Sequence[Row], metric: str) -> Table:
        """Return a table of one metric, with a line for each series and a column for each value of the key."""
        all_series = self.series(rows)
        body = [[Cell(series.name)] for series in all_series]
        for column in zip(*(series.rows for series in all_series), strict=True):
            best = best_rows(list(filter(None, column)), metric)
            for line, row in zip(body, column, strict=True):
                text = "" if row is None else score_text(row, metric) + _star(row)
                line.append(Cell(text, is_number=True, is_best=row in best))

        notes = [f"{HEADINGS[metric]} in percent by {as_typed(self.key)}: the mean ± the standard deviation over runs."]
        if tests := dict.fromkeys(row.tested for row in rows if row.difference):
            baselines = {row.baseline for row in rows}
            names = [series.name for series in all_series if baselines & {row.system for row in series.rows if row}]
            against = f" ({names[0]})" if len(names) == 1 else ""
            notes.append(f"* differs from its baseline{against} at p < {_SIGNIFICANT}.")
            notes.append(f"The t-tests are two-sided, over {'; or '.join(tests)}.")
        if not all(row.covers_seeds for row in rows):
            notes.append(ONE_SEED_NOTE)
        return Table(["System", *self.labels], body, notes)

    def _has_key(self, system: System) -> bool:
        return self.key in system.settings

    def _members(self, curve: System) -> list[System]:
        folders = {run.folder for run in curve.runs}
        return [system for system in self._systems if system.runs[0].folder in folders]

    def _row_at(self, value: object, rows: Sequence[Row]) -> Row | None:
        """Return the row that has a value. One that lacks the key, as another method may, stands at every value."""
        found = [row for row in rows if row.system.settings.get(self.key, value) == value]
        if len(found) > 1:
            names = " and ".join(row.system.name for row in found[:2])
            raise InputError(f"--x {as_typed(self.key)}: {names} would share a cell; leave one of them out")
        return found[0] if found else None

    def _labels(self) -> list[str]:
        """Return the text of each value. A file goes by its last name, unless another has the same."""
        null = "all" if self.key == "data.limit" else "null"
        labels = [null if value is None else value_text(value) or "none" for value in self.values]
        short = [",".join(map(os.path.basename, label.split(","))) for label in labels]
        return short if len(set(short)) == len(short) else labels


def is_number(value: object) -> bool:
    """Return whether a setting's value has a place on a numeric axis."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def _order(value: object) -> tuple[int, object]:
    if is_number(value):
        return (0, value)
    return (2 if value is None else 1, 0)


def _star(row: Row) -> str:
    return "*" if row.difference and row.difference.p < _SIGNIFICANT else ""


def _find_key(systems: Sequence[System], typed_key: str) -> str:
    """Return the key of the settings that ``--x`` names."""
    keys = {as_typed(key): key for system in systems for key in system.settings}
    if typed_key in keys or typed_key in keys.values():
        return keys.get(typed_key, typed_key)
    if typed_key in ("seed", "data.fold"):
        raise InputError(f"--x {typed_key}: a report averages over that key; choose another")
    choices = [as_typed(key) for key in swept_keys(systems)] or get_close_matches(typed_key, keys, n=1)
    way_out = f"try {', '.join(choices)}" if choices else "give a key of their config.yaml"
    raise InputError(f"--x {typed_key}: these runs have no such key; {way_out}")
