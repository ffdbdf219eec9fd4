"""The sentences in a table: one in each row, or a word in each row."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from cws.corpus.formats.columns import TAG
from cws.corpus.formats.containers.fields import text_field
from cws.corpus.formats.containers.names import SEGMENTED_NAMES, SENTENCE_NAMES, TAG_NAMES, TOTAL_NAMES, normal
from cws.corpus.formats.containers.tables import Record, Table, has_table_suffix
from cws.corpus.formats.shapes import are_words, is_native, is_tag, mean_size, share
from cws.corpus.formats.textfile import PARTIAL, Column, Row, TextFile, tagged_row
from cws.corpus.formats.vertical import sentences

_COLUMN_LIMIT = 16_384  # as in Excel
_KEY = re.compile(r"[!-~]{1,80}(?: [\d:.]+)?")  # an id, a label or a time
_QUOTED_ROW = re.compile(r'"\S(?:.*\S)?"')


def best_table(source: TextFile, format: str, column: Column) -> tuple[float, Table | None]:
    """The likeliest table that the file is, and the share of its rows that fit."""
    expected = format != "auto" or has_table_suffix(source)
    delimiters = {"csv": ",;|", "tsv": "\t"}.get(format, "\t,;" if source.purpose is PARTIAL else "\t,;|")
    rows = [row for _, row in source.head if row.strip()]
    fits = []
    for delimiter in delimiters:
        counts = [row.count(delimiter) for row in rows]
        if rows and sum(map(bool, counts)) >= 0.4 * len(rows) and min(counts) < _COLUMN_LIMIT:
            table = _narrowed(Table.of(source, delimiter, column))
            between = re.compile(rf"\S{re.escape(delimiter)}")  # in spaced words, a comma is a word of its own
            tight = expected or delimiter == "\t" or table.names or share(between.search, rows) > 0.8
            fits.append((_fit(table, expected, column is not None) if tight else 0, table))
    fit, best = max(fits, key=lambda pair: (pair[0], pair[1].named), default=(0.0, None))
    if fit > 0.5:
        return fit, best
    if (
        format != "auto"
        and best
        and best.width > 1
        and share(lambda cells: len(cells) == best.width, best.filled) > 0.9
    ):
        return 1.0, best
    if format != "auto" or _is_one_column(rows, expected and not fits):
        table = Table.of(source, delimiters[0] if format != "auto" else "\t" if ".tsv" in source.name else ",", column)
        return 1.0, table if table.names else replace(table, body=[(line, row[:1]) for line, row in table.body])
    return fit, best


def from_table(source: TextFile, table: Table, wanted: Column) -> TextFile:
    """The text column alone, with tags if another column has one for each word."""
    column = text_field(source, table.names, table.columns, wanted) if table.width > 1 else 0
    records = _checked(source, table, column)
    tags = _tag_column(table, column)
    if _has_a_word_a_row(table, column, tags):
        words = _words(records, column, tags, _sentence_column(table, column))
        return source.rewritten(sentences(words), f"{table.described(column)}, a word a row")
    if tags is not None and any(" " in cell for cell in table.columns[tags]):
        return source.rewritten(_with_tags(source, records, column, tags), f"{table.described(column)}, with tags")
    return source.rewritten(((line, cells[column]) for line, cells in records if cells), table.described(column))


def _is_one_column(rows: list[str], expected: bool) -> bool:
    name = normal(rows[0].strip('"')) if len(rows) > 1 else ""
    if name.isascii() and name in SENTENCE_NAMES | SEGMENTED_NAMES and any(map(is_native, rows)):
        return True
    marked = [row for row in rows if "," in row or '"' in row]
    enclosed = len(marked) > 1 and all(row[0] == row[-1] == '"' for row in marked)
    return expected or (enclosed and share(_QUOTED_ROW.fullmatch, marked) > 0.5)


def _narrowed(table: Table) -> Table:
    """With ids or labels first and the text last, the delimiters in the text are often not quoted."""
    if table.names or len(table.filled) < 3 or share(lambda cells: len(cells) == table.width, table.filled) == 1:
        return table
    keys = next((index for index, column in enumerate(table.columns) if share(_KEY.fullmatch, column) < 0.9), 0)
    if not keys or share(lambda cells: _KEY.fullmatch(cells[-1]), table.filled) > 0.9:
        return table
    return replace(table, body=[(line, _joined(cells, keys, table.delimiter)) for line, cells in table.body])


def _joined(cells: list[str], last: int, delimiter: str) -> list[str]:
    return [*cells[:last], delimiter.join(cells[last:])] if any(cells[last + 1 :]) else cells[: last + 1]


def _fit(table: Table, expected: bool, column_named: bool) -> float:
    if table.width < 2:
        return 0
    if table.named:
        return 1
    even = share(lambda cells: len(cells) == table.width, table.filled)
    texts = [column for column in table.columns if share(is_native, column) > 0.3]
    keyed = any(len(cells) > len(table.filled) / 2 and share(_KEY.fullmatch, cells) >= 0.9 for cells in table.columns)
    if not texts or (len(table.filled) < 2 and not (expected or table.names or column_named)):
        return 0
    long = not all(are_words(column) for column in texts)
    if expected or table.delimiter == "\t":
        return even * (keyed or long or bool(table.names)) * (even > 0.5 + 0.2 * (not keyed))
    labelled = len(texts) == 2 and (_are_labels(*texts) or _are_labels(*texts[::-1]))
    if table.delimiter == "|" and not (table.names or long):
        return 0
    return even * (even >= 0.9) * (keyed or labelled or (column_named and len(texts[0]) > 4))


def _are_labels(labels: list[str], texts: list[str]) -> bool:
    """Whether they are short and either few, or single words beside sentences of spaced ones."""
    if mean_size(labels) > 4 or any(" " in label for label in labels):
        return False
    return len(set(labels)) < len(set(texts)) / 3 or all(" " in text and are_words(text.split()) for text in texts)


def _checked(source: TextFile, table: Table, column: int) -> Iterator[Record]:
    """Rows of the table's width, and no cells for a blank one. A last row of totals is left out."""
    held = None
    for line, cells in table.records(source, text_is_last=column == table.width - 1):
        if not any(cells):
            if held is None:
                yield line, []
            continue
        if held:
            yield held
        if len(cells) <= column or any(cells[table.width :]):
            raise source.error(line, f"this row of the {table.format} table has {len(cells)} of {table.width} cells")
        cells += [""] * (table.width - len(cells))
        held = (line, cells) if table.names and normal(next(filter(None, cells))) in TOTAL_NAMES else None
        if held is None:
            yield line, cells


def _tag_column(table: Table, column: int) -> int | None:
    rows = [cells for cells in table.filled if len(cells) == table.width and cells[column]]
    named = [index for index, name in enumerate(table.names) if normal(name) in TAG_NAMES]
    for index in dict.fromkeys([*named, *range(column + 1, table.width)]):
        tags = " ".join(table.columns[index]).split()
        if index == column or (index not in named and share(is_tag, tags) < 0.8):
            continue
        if sum(bool(_units(cells[column], cells[index].split())) for cells in rows) > 0.9 * len(rows):
            return index
    return None


def _units(text: str, tags: list[str]) -> list[str]:
    """The words that have these tags, or else the characters; none if neither are as many."""
    words = text.split()
    if len(words) == len(tags):
        return words
    return list("".join(words)) if len("".join(words)) == len(tags) and all(map(TAG.fullmatch, tags)) else []


def _with_tags(source: TextFile, records: Iterable[Record], column: int, tags: int) -> Iterator[Row]:
    for line, cells in records:
        if cells and cells[column]:
            if not (units := _units(cells[column], cells[tags].split())):
                raise source.error(line, "this row does not have one tag for each word")
            yield line, tagged_row(units, cells[tags].split())


def _has_a_word_a_row(table: Table, column: int, tags: int | None) -> bool:
    words = table.columns[column]
    if len(words) < 3 or not are_words(words) or (table.names and normal(table.names[column]) in SENTENCE_NAMES):
        return False
    runs = sum(filled for filled, _ in groupby(any(cells) for _, cells in table.body))
    by_character = tags is not None and share(TAG.fullmatch, table.columns[tags]) > 0.9
    return 1 < runs <= len(words) / 2 or by_character or _sentence_column(table, column) is not None


def _sentence_column(table: Table, column: int) -> tuple[int, bool] | None:
    """A column before the words that tells sentences apart, and whether it counts words instead of naming sentences."""
    for index in range(column):
        values = table.columns[index]
        if not values or any(map(is_native, values)):
            continue
        if values.count("1") > 1 and share(lambda pair: pair[0] != pair[1], list(pairwise(values))) > 0.7:
            return index, True
        if 1 < len(list(groupby(values))) == len(set(values)) <= len(table.filled) / 2:
            return index, False
    return None


def _words(
    records: Iterable[Record], column: int, tags: int | None, marker: tuple[int, bool] | None
) -> Iterator[tuple[int, str, str | None] | None]:
    before = ""
    for line, cells in records:
        value = cells[marker[0]] if cells and marker else ""
        if not cells or (marker and (value == "1" if marker[1] else value not in ("", before))):
            yield None
        before = value or before
        if cells:
            yield line, cells[column], None if tags is None else cells[tags]
