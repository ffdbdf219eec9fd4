"""Take the sentences out of a table, which has either a sentence or a word in each row."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from cws.corpus.formats.containers import jsonl
from cws.corpus.formats.containers.fields import text_field
from cws.corpus.formats.containers.names import (
    ALL_NAMES,
    SEGMENTED_NAMES,
    SENTENCE_NAMES,
    TAG_NAMES,
    TOTAL_NAMES,
    normalised,
)
from cws.corpus.formats.containers.tables import Record, Table, has_table_suffix, without_formula_guard
from cws.corpus.formats.positions import TAG, split_tags
from cws.corpus.formats.shapes import are_words, is_native, is_tag, mean_size, share
from cws.corpus.formats.textfile import MOSTLY, PARTIAL, Row, TextFile, tagged_row
from cws.corpus.formats.vertical import sentences

_COLUMN_LIMIT = 16_384  # as in Excel
_KEY = re.compile(r"[!-~]{1,80}(?: [\d:.]+)?")  # an id, a label or a time
_QUOTED_ROW = re.compile(r'"\S(?:.*\S)?"')


def fit(file: TextFile) -> float:
    """Return the share of the first rows that are those of a table, or 0 if half or fewer are."""
    best_fit, _ = best_table(file, "auto")
    return best_fit if best_fit > MOSTLY else 0


def headed_fit(file: TextFile) -> float:
    """Return ``fit`` for a table whose header has names that we know, and otherwise 0."""
    best_fit, table = best_table(file, "auto")
    return best_fit if table and table.has_known_names and best_fit > MOSTLY else 0


def undo(file: TextFile, format: str = "auto") -> TextFile:
    """Return the text of a table as a file of its own. ``format`` may say that it is ``csv`` or ``tsv``."""
    _, table = best_table(file, format)
    assert table is not None
    cells = _text_column(file, table)
    return jsonl.undo(cells) if jsonl.fit(cells) > MOSTLY else cells  # pandas writes lists so.


def best_table(file: TextFile, format: str) -> tuple[float, Table | None]:
    """Return the fit of the likeliest way to read the file as a table, and that table."""
    column = file.column
    expected = format != "auto" or has_table_suffix(file)
    delimiters = {"csv": ",;|", "tsv": "\t"}.get(format, "\t,;" if file.purpose is PARTIAL else "\t,;|")
    rows = [row for _, row in file.head if row.strip()]
    fits = []
    for delimiter in delimiters:
        counts = [row.count(delimiter) for row in rows]
        if rows and sum(map(bool, counts)) >= 0.4 * len(rows) and min(counts) < _COLUMN_LIMIT:
            table = _with_text_rejoined(Table.of(file, delimiter, column))
            unspaced_delimiter = re.compile(rf"\S{re.escape(delimiter)}")  # Among spaced words, a comma is a word.
            is_plausible = expected or delimiter == "\t" or table.names or share(unspaced_delimiter.search, rows) > 0.8
            fits.append((_fit(table, expected, column is not None) if is_plausible else 0, table))
    best_fit, best = max(fits, key=lambda pair: (pair[0], pair[1].has_known_names), default=(0.0, None))
    if best_fit > MOSTLY:
        return best_fit, best
    if format != "auto" and best and best.width > 1 and share(lambda cells: len(cells) == best.width, best.rows) > 0.9:
        return 1.0, best
    if format != "auto" or _is_one_column(rows, expected and not fits):
        table = Table.of(file, delimiters[0] if format != "auto" else "\t" if ".tsv" in file.name else ",", column)
        return 1.0, table if table.names else replace(table, body=[(line, row[:1]) for line, row in table.body])
    return best_fit, best


def _text_column(file: TextFile, table: Table) -> TextFile:
    """Return the table's text column as a file of its own, with tags if another column has one for each word."""
    column = text_field(file, table.names, table.columns, file.column) if table.width > 1 else 0
    records = _full_rows(file, table, column)
    tags = _tag_column(table, column)
    if _has_a_word_a_row(table, column, tags):
        words = _words(records, column, tags, _sentence_column(table, column))
        return file.rewritten(sentences(words), f"{table.described(column)}, a word a row")
    if tags is not None and _has_several_tags(table, column, tags):
        return file.rewritten(_with_tags(file, records, column, tags), f"{table.described(column)}, with tags")
    return file.rewritten(((line, cells[column]) for line, cells in records if cells), table.described(column))


def _is_one_column(rows: list[str], expected: bool) -> bool:
    """Return whether the rows are a table of one column, going by a header, by quoting, or by what is expected."""
    name = normalised(rows[0].strip('"')) if len(rows) > 1 else ""
    if name.isascii() and name in SENTENCE_NAMES | SEGMENTED_NAMES and any(map(is_native, rows)):
        return True
    marked = [row for row in rows if "," in row or '"' in row]
    enclosed = len(marked) > 1 and all(row[0] == row[-1] == '"' for row in marked)
    return expected or (enclosed and share(_QUOTED_ROW.fullmatch, marked) > 0.5)


def _with_text_rejoined(table: Table) -> Table:
    """Rejoin the last cells of a ragged table. With ids or labels first, the text's delimiters are often not quoted."""
    if table.names or len(table.rows) < 3 or share(lambda cells: len(cells) == table.width, table.rows) == 1:
        return table
    keys = next((index for index, column in enumerate(table.columns) if share(_KEY.fullmatch, column) < 0.9), 0)
    if not keys or share(lambda cells: _KEY.fullmatch(cells[-1]), table.rows) > 0.9:
        return table
    return replace(table, body=[(line, _joined(cells, keys, table.delimiter)) for line, cells in table.body])


def _joined(cells: list[str], last: int, delimiter: str) -> list[str]:
    """Return the cells with all those from the index ``last`` on joined into one."""
    return [*cells[:last], delimiter.join(cells[last:])] if any(cells[last + 1 :]) else cells[: last + 1]


def _fit(table: Table, expected: bool, column_named: bool) -> float:
    """Return the share of the rows that have the table's width, or 0 if nothing else suggests a table.

    ``expected`` says that the file's name or the user has called it one.
    """
    if table.width < 2:
        return 0
    even_share = share(lambda cells: len(cells) == table.width, table.rows)
    if table.has_known_names:
        # A sentence of words between bars or commas may hold a name by chance, but the next ones have other lengths.
        is_mostly_names = share(lambda name: normalised(name) in ALL_NAMES, table.names) > 1 / 3
        return float(even_share > MOSTLY or is_mostly_names or expected or column_named)
    texts = [column for column in table.columns if share(is_native, column) > 0.3]
    has_keys = any(len(cells) > len(table.rows) / 2 and share(_KEY.fullmatch, cells) >= 0.9 for cells in table.columns)
    if not texts or (len(table.rows) < 2 and not (expected or table.names or column_named)):
        return 0
    has_sentences = not all(are_words(column) for column in texts)
    if expected or table.delimiter == "\t":
        return even_share * (has_keys or has_sentences or bool(table.names)) * (even_share > 0.5 + 0.2 * (not has_keys))
    has_labels = len(texts) == 2 and (_are_labels(*texts) or _are_labels(*texts[::-1]))
    if table.delimiter == "|" and not (table.names or has_sentences):
        return 0
    return even_share * (even_share >= 0.9) * (has_keys or has_labels or (column_named and len(texts[0]) > 4))


def _are_labels(labels: list[str], texts: list[str]) -> bool:
    """Return whether ``labels`` are short, and are either few or stand beside sentences of spaced words."""
    if mean_size(labels) > 4 or any(" " in label for label in labels):
        return False
    return len(set(labels)) < len(set(texts)) / 3 or all(" " in text and are_words(text.split()) for text in texts)


def _full_rows(file: TextFile, table: Table, column: int) -> Iterator[Record]:
    """Yield each row padded to the table's width, and a blank row with no cells. A last row of totals is left out."""
    held = None
    for line, cells in table.records(file, text_is_last=column == table.width - 1):
        if not any(cells):
            if held is None:
                yield line, []
            continue
        if held:
            yield held
        if len(cells) <= column or any(cells[table.width :]):
            raise file.error(line, f"this row of the {table.format} table has {len(cells)} of {table.width} cells")
        cells = [*map(without_formula_guard, cells), *[""] * (table.width - len(cells))]
        held = (line, cells) if table.names and normalised(next(filter(None, cells))) in TOTAL_NAMES else None
        if held is None:
            yield line, cells


def _tag_column(table: Table, column: int) -> int | None:
    """Return the column that has a tag for each word or character of the text, if there is one."""
    rows = [cells for cells in table.rows if len(cells) == table.width and cells[column]]
    named = [index for index, name in enumerate(table.names) if normalised(name) in TAG_NAMES]
    for index in dict.fromkeys([*named, *range(column + 1, table.width)]):
        tags = [tag for cell in table.columns[index] for tag in split_tags(cell) or cell.split()]
        if index == column or (index not in named and share(is_tag, tags) < 0.8):
            continue
        if sum(bool(_units(cells[column], _tags(cells[column], cells[index]))) for cells in rows) > 0.9 * len(rows):
            return index
    return None


def _has_several_tags(table: Table, column: int, tags: int) -> bool:
    """Return whether a column holds the tags of a sentence's words, and not one label for the sentence."""
    rows = [cells for cells in table.rows if len(cells) == table.width]
    is_spaced = any(" " in cell for cell in table.columns[tags])
    return is_spaced or share(lambda cells: len(_tags(cells[column], cells[tags])) > 1, rows) > MOSTLY


def _tags(text: str, cell: str) -> list[str]:
    """Return the tags in a cell. Position tags may be written with no spaces, one letter for each character."""
    return (split_tags(cell) if len(cell) == len(text) else []) or cell.split()


def _units(text: str, tags: list[str]) -> list[str]:
    """Return the words that these tags belong to, or else the characters. The list is empty if neither count fits."""
    words = text.split()
    if len(words) == len(tags):
        return words
    return list("".join(words)) if len("".join(words)) == len(tags) and all(map(TAG.fullmatch, tags)) else []


def _with_tags(file: TextFile, records: Iterable[Record], column: int, tags: int) -> Iterator[Row]:
    """Yield each row's text as rewritten text, with the tags from the column ``tags``."""
    for line, cells in records:
        if cells and cells[column]:
            names = _tags(cells[column], cells[tags])
            if not (units := _units(cells[column], names)):
                raise file.error(line, "this row does not have one tag for each word")
            yield line, tagged_row(units, names)


def _has_a_word_a_row(table: Table, column: int, tags: int | None) -> bool:
    """Return whether each row holds one word of a running text, and not a whole sentence."""
    words = table.columns[column]
    if len(words) < 3 or not are_words(words) or (table.names and normalised(table.names[column]) in SENTENCE_NAMES):
        return False
    runs = sum(filled for filled, _ in groupby(any(cells) for _, cells in table.body))
    by_character = tags is not None and share(TAG.fullmatch, table.columns[tags]) > 0.9
    return 1 < runs <= len(words) / 2 or by_character or _sentence_column(table, column) is not None


def _sentence_column(table: Table, column: int) -> tuple[int, bool] | None:
    """Find a column before the words that tells the sentences apart.

    The result is its index, and whether it numbers the words of each sentence and not the sentences themselves.
    """
    for index in range(column):
        values = table.columns[index]
        if not values or any(map(is_native, values)):
            continue
        if values.count("1") > 1 and share(lambda pair: pair[0] != pair[1], list(pairwise(values))) > 0.7:
            return index, True
        if 1 < len(list(groupby(values))) == len(set(values)) <= len(table.rows) / 2:
            return index, False
    return None


def _words(
    records: Iterable[Record], column: int, tags: int | None, marker: tuple[int, bool] | None
) -> Iterator[tuple[int, str, str | None] | None]:
    """Yield each row's word as ``vertical.sentences`` takes it. ``marker`` is the result of ``_sentence_column``."""
    previous = ""
    for line, cells in records:
        value = cells[marker[0]] if cells and marker else ""
        if not cells or (marker and (value == "1" if marker[1] else value not in ("", previous))):
            yield None
        previous = value or previous
        if cells:
            yield line, cells[column], None if tags is None else cells[tags]
