"""Add a column of words to a CSV, TSV or JSON-lines file, as it streams by.

Each row is written as it was read, with the new cell at its end. So the other cells keep their quoting, their spacing
and the spelling of their numbers.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

from cws.corpus.formats.containers.cells import best_table
from cws.corpus.formats.containers.fields import column_named
from cws.corpus.formats.containers.jsonl import checked, flattened
from cws.corpus.formats.containers.tables import Table, parse_rows, with_formula_guard
from cws.corpus.formats.textfile import MOSTLY, Purpose, Row, TextFile
from cws.corpus.formats.tokens import quoted
from cws.errors import InputError

SUFFIX = "_words"

_PURPOSE = Purpose("", "leave out --column to segment whole lines")
_DELIMITERS = "\t,;|"
_BATCH_ROWS = 10_000
_HEAD_LINES = 2  # The layout is told from the lines that have arrived, if there is at least a header and a row.


class _Row(NamedTuple):
    """A row is written as ``before``, the new cell for ``text``, and ``after``. With no text it gets no cell."""

    before: str
    text: str | None = None
    after: str = ""


class _Lines:
    """This numbers the lines of some blocks, and keeps those of the current row exactly as they were.

    Attributes:
        at_block_end: Whether the last line ended a block, so that asking for another might mean waiting for a pipe.
    """

    def __init__(self, blocks: Iterable[list[str]]) -> None:
        self._blocks = blocks
        self._taken: list[str] = []
        self.at_block_end = False

    def __iter__(self) -> Iterator[Row]:
        number = 0
        for block in self._blocks:
            for index, line in enumerate(block, 1):
                number += 1
                self._taken.append(line)
                self.at_block_end = index == len(block)
                yield number, line.rstrip("\r\n")

    def source(self) -> str:
        """Return the lines that have been given since the last call, without the line end of the last."""
        text = "".join(self._taken).rstrip("\r\n")
        self._taken.clear()
        return text


def add_column(
    blocks: Iterator[list[str]], name: str, column: str, segment: Callable[[list[str]], list[str]]
) -> Iterator[str]:
    r"""Yield the file with a new column, a block at a time.

    Args:
        blocks: The file's lines, each with its line end.
        name: What messages call the file.
        column: The name of the text's column or field, or in a table its number from 1.
        segment: It returns the words of each text as one string, with a space between them. No text has a line break.

    Example:
        >>> table = iter([["id,text\n", "007,=好\n"]])
        >>> print(*add_column(table, "a.csv", "text", lambda texts: [" ".join(text) for text in texts]), end="")
        id,text,text_words
        007,=好,'= 好
    """
    head: list[str] = []
    while sum(bool(line.strip()) for line in head) < _HEAD_LINES and (block := next(blocks, None)):
        head += block
    file = TextFile(name, [(1, "".join(line.rstrip("\r\n") + "\n" for line in head))], _PURPOSE)
    file.column = column
    lines = _Lines(chain([head], blocks))
    if not file.head:
        raise InputError(f"{name}:1: the file is empty; give a CSV, TSV or JSON-lines file")
    write_cell: Callable[[str], str]
    if file.first_row.startswith(("{", "[{", '["')) or file.first_row == "[":
        rows = _json_rows(file, lines, column)
        write_cell = _json_value
    else:
        table = _find_table(file, column)
        rows = _table_rows(file, lines, table, column)
        write_cell = partial(_table_cell, table)

    held: list[_Row] = []
    for row in rows:
        held.append(row)
        if lines.at_block_end or len(held) >= _BATCH_ROWS:
            yield _written(held, segment, write_cell)
            held = []
    if held:
        yield _written(held, segment, write_cell)


def _written(rows: list[_Row], segment: Callable[[list[str]], list[str]], write_cell: Callable[[str], str]) -> str:
    """Segment the texts of some rows together, and return those rows as text."""
    texts = [" ".join(row.text.split()) for row in rows if row.text is not None]
    cells = map(write_cell, segment(texts) if texts else [])
    return "".join(f"{row.before}{'' if row.text is None else next(cells)}{row.after}\n" for row in rows)


def _find_table(file: TextFile, column: str) -> Table:
    """Return the reading of the file in which the header has the column, or else the one that fits the rows best."""
    tables = [Table.of(file, delimiter, column) for delimiter in _DELIMITERS]
    with_name = [table for table in tables if column_named(table.names, 0, column) is not None]
    if with_name:
        return max(with_name, key=lambda table: (table.width, table.delimiter == ","))
    fit, best = best_table(file, "auto")
    return best if best and fit > MOSTLY else max(tables, key=lambda table: table.width)


def _table_rows(file: TextFile, lines: _Lines, table: Table, column: str) -> Iterator[_Row]:
    """Yield each row of a table. Blank lines, and the titles and notes above the header, get no new cell."""
    index = column_named(table.names, table.width, column)
    if index is None:
        found = ", ".join(map(quoted, table.names[:12])) or f"{table.width} with no header"
        raise InputError(f"{file.name}: it has no column {quoted(column)}, only {found}; give a name or a number")
    new_name = (table.names[index] if table.names else "") + SUFFIX
    if new_name in table.names:
        raise InputError(f"{file.name}: it has a column {quoted(new_name)} already; rename or remove that")
    awaits_header = bool(table.names)
    for line, cells, _ in parse_rows(file, lines, table.delimiter, table.quoting, strict=True):
        source = lines.source()
        is_note = cells != table.names if awaits_header else not table.names and line < table.first_line
        if is_note or not source.strip(" "):
            yield _Row(source)
            continue
        if any(cells[table.width :]):
            raise file.error(line, f"this row has {len(cells)} cells, and the table has {table.width} columns")
        for _ in cells[table.width :]:  # Empty cells past the last column would push the new one out of line.
            source = source.rpartition(table.delimiter)[0]
        before = source + table.delimiter * (max(table.width - len(cells), 0) + 1)
        if awaits_header:
            awaits_header = False
            yield _Row(before + _table_cell(table, new_name))
        else:
            yield _Row(before, cells[index] if index < len(cells) else "")


def _table_cell(table: Table, text: str) -> str:
    """Return a cell that no spreadsheet will run, in quotes if it needs them."""
    text = with_formula_guard(text)
    if table.delimiter in text or text.startswith('"') or (table.quoting and '"' in text):
        return '"' + text.replace('"', '""') + '"'
    return text


def _json_rows(file: TextFile, lines: _Lines, field: str) -> Iterator[_Row]:
    """Yield each line of JSON objects. One that lacks the field, or has null in it, gets no words."""
    names: dict[str, None] = {}
    for line, row in file.head:
        names |= dict.fromkeys(flattened(_json_object(file, line, row)) if row.strip() else ())
    if field not in names:
        found = ", ".join(map(quoted, list(names)[:12]))
        raise InputError(f"{file.name}: its first records have no field {quoted(field)}, only {found}")
    new_name = field + SUFFIX
    for line, row in lines:
        source = lines.source().rstrip()
        if not source:
            yield _Row(row)
            continue
        record = _json_object(file, line, row)
        value = flattened(record).get(field)
        if new_name in record:
            raise InputError(f"{file.name}:{line}: it has a field {quoted(new_name)} already; rename or remove that")
        if isinstance(value, list | dict):
            raise file.error(line, f"the field {quoted(field)} is not text")
        text = "" if value is None else str(value)
        key = json.dumps(new_name, ensure_ascii=False)
        yield _Row(f"{source[:-1]}{', ' if record else ''}{key}: ", checked(file, line, text), "}")


def _json_object(file: TextFile, line: int, row: str) -> dict[str, object]:
    try:
        record = json.loads(row, strict=False)
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise InputError(f"{file.name}:{line}: {quoted(row.strip())} is not a JSON object; write one on each line")
    return record


def _json_value(words: str) -> str:
    return json.dumps(words.split(), ensure_ascii=False)
