"""Read a word list that is a table, and find out which columns hold the words, the counts and the tags."""

import re
from itertools import pairwise

from cws.corpus.formats import dictionaries
from cws.corpus.formats.containers.fields import text_field
from cws.corpus.formats.containers.names import (
    ALL_NAMES,
    COUNT_NAMES,
    INDEX_NAMES,
    TAG_NAMES,
    TOTAL_NAMES,
    WORD_NAMES,
    normalised,
)
from cws.corpus.formats.containers.tables import Table, is_numeric
from cws.corpus.formats.entries import COMMENT, KNOWN_TAG, Entries, count_in
from cws.corpus.formats.shapes import NUMBER, is_native, share
from cws.corpus.formats.textfile import MOSTLY, TextFile

TITLE = re.compile(
    r".{2,}(?:[词詞](?:[汇彙语語频頻]?表|典|[库庫])|列表|清[单單]|一[览覧]表?|辞書|リスト|用語集|词汇|詞彙"
    r"|word ?list|dictionary|lexicon)|.*[:：]",
    re.IGNORECASE,
)
_SURE_DELIMITERS = "\t,;|"
_OTHER_DELIMITERS = " ，；:：/=、."  # These occur in words too, so they count only beside numbers and tags.
_NO_VALUE = re.compile(r"|-|n/?a|nan|null|none", re.IGNORECASE)


def fit(file: TextFile) -> float:
    """Return the share of the first rows that are entries of a table, or 0 if half or fewer are."""
    return _best_table(file, "auto")[0]


def _best_table(file: TextFile, format: str) -> tuple[float, Table | None]:
    """Return the fit of the likeliest way to read a word list as a table, and that table."""
    rows = [row for _, row in file.head if row.strip() and not COMMENT.match(row)]
    fits = []
    for delimiter in {"tsv": "\t", "csv": ",;|"}.get(format, _SURE_DELIMITERS + _OTHER_DELIMITERS):
        if format != "auto" or sum(delimiter in row.strip(" ") for row in rows) >= 0.4 * len(rows):
            table = Table.of(file, delimiter, file.column)
            fits.append((_fit(table, file.column is not None), table))
    return max(fits, key=lambda pair: min(pair[0], 0.9), default=(0.0, None))


def read(file: TextFile, entries: Entries, format: str = "auto") -> str:
    """Add the entry of each row to ``entries``, and return a description of how the table was read."""
    _, table = _best_table(file, format)
    assert table is not None
    if not table.names and dictionaries.are_mecab_rows(table.rows):  # A spreadsheet has saved it in its own way.
        dictionaries.add_mecab_rows(table.records(file), entries)
        return "mecab"
    word_column = text_field(file, table.names, table.columns, file.column) if table.rows and table.width > 1 else 0
    count_column = _count_column(table, word_column)
    tag_column = _tag_column(table, word_column)
    if table.names and not table.has_known_names:
        entries.doubt(table.first_line - 1, " ".join(table.names), "was read as the header")
    first_line = _first_entry_line(table, count_column, entries)
    for line, cells in table.records(file):
        if (
            line < first_line
            or not any(cells)
            or COMMENT.match(" ".join(cells[:2]) if table.delimiter == " " else cells[0])
        ):
            continue
        if word_column == 0 and table.delimiter in " \t" and (not table.names or len(cells) != table.width):
            entries.add_row(line, table.delimiter.join(cells))
        elif word_column == 0 and len(cells) == 1:
            entries.add_row(line, cells[0])
        elif len(cells) <= word_column:
            entries.doubt(line, " ".join(cells), f"has no column {word_column + 1}, so it was skipped")
        elif table.delimiter == " " and len(cells) > table.width:
            entries.skip_spaced(line, " ".join(cells))
        else:
            count, tag = (
                cells[index] if index is not None and index < len(cells) else "" for index in (count_column, tag_column)
            )
            text = cells[word_column] if table.quoting else re.sub(r'^"(.+)"$', r"\1", cells[word_column])
            entries.add(text, _count(count.strip('"'), table.delimiter, line, entries), tag or None, line)
    if len(found := entries.found) > 1 and normalised(found[-1][0]) in TOTAL_NAMES:
        total = sum(count or 0 for _, count, _, _ in found[:-1])
        if found[-1][1] == total > 0:
            found.pop()
    return table.described(word_column)


def _fit(table: Table, column_named: bool) -> float:
    """Return the share of the rows that look like the entries of a word list, or 0 if half or fewer do."""
    if table.width < 2:
        return 0
    if (
        table.delimiter == " "
        and table.has_known_names
        and not all(normalised(name) in ALL_NAMES for name in table.names)
    ):
        return 0
    if table.has_known_names and (
        sum(map(bool, table.names)) > 1 or not WORD_NAMES.isdisjoint(map(normalised, table.names))
    ):
        return 1
    rows = [cells for cells in table.rows if not COMMENT.match(" ".join(cells))]
    rows = rows[len(rows) > 1 and len(rows[0]) == 1 :]  # A first row of one cell is a title.
    delimiter = table.delimiter

    def fits(cells: list[str]) -> bool:
        if len(cells) < 2 or NUMBER.fullmatch(delimiter.join(cells)):
            return False
        if delimiter in " 、.":  # These make columns only where a number comes before the word.
            return bool(NUMBER.fullmatch(cells[0].rstrip(".、)"))) and any(map(is_native, cells[1:3]))
        if delimiter not in _SURE_DELIMITERS:
            rest = [cell for cell in cells if not (NUMBER.fullmatch(cell) or KNOWN_TAG.fullmatch(cell))]
            return len(rest) == 1 and is_native(rest[0]) and " " not in rest[0]
        return delimiter == "\t" or (len(cells) == table.width and not re.search(r"\S\s+\d{1,3}$", cells[0]))

    fitting = share(fits, rows)
    if delimiter in "、." and not (len(rows) > 1 and _is_index(table.columns[0])):
        return 0
    if delimiter == " " and column_named and share(lambda cells: len(cells) > 1, rows) > 0.9:
        return 0.6
    return fitting if fitting > MOSTLY else 0


def _is_index(cells: list[str]) -> bool:
    """Return whether the cells number the rows, mostly in steps of one."""
    numbers = [count_in(cell.rstrip(".、)")) for cell in cells]
    ordered = [number for number in numbers if number is not None]
    steps = [after - before for before, after in pairwise(ordered)]
    starts = bool(ordered) and (ordered[0] <= 1 or len(steps) > 1)
    return starts and share(lambda step: step == 1, steps or [1]) > 0.8


def _count_column(table: Table, word: int) -> int | None:
    """Return the column of counts: one that is named so, or else a numeric one near the words that is no index."""
    names = [normalised(name) for name in table.names]
    if named := [index for index, name in enumerate(names) if name in COUNT_NAMES]:
        return named[0]
    for index in [*range(word + 1, table.width), *range(word - 1, -1, -1)]:
        cells = table.columns[index]
        numbered = names[index] in INDEX_NAMES or (index == 0 and not names[0]) if names else False
        if is_numeric(cells) and not numbered and not (index < word and _is_index(cells)):
            return index
    return None


def _tag_column(table: Table, word: int) -> int | None:
    """Return the column of tags: one that is named so, or else the first that is mostly known tags."""
    if named := [index for index, name in enumerate(table.names) if normalised(name) in TAG_NAMES]:
        return named[0]
    others = (index for index in range(table.width) if index != word)
    return next((index for index in others if share(KNOWN_TAG.fullmatch, table.columns[index]) > 0.5), None)


def _first_entry_line(table: Table, counts: int | None, entries: Entries) -> int:
    """Return the line of the first entry in a table that has a title and no header, and otherwise 0."""
    if table.names or len(table.rows) < 2 or sum(map(bool, table.rows[0])) > 1:
        return 0
    line = table.body[0][0]
    title = "".join(table.rows[0])
    alone = share(lambda cells: sum(map(bool, cells)) > 1, table.rows[1:]) == 1
    if TITLE.fullmatch(title[:200]) or (alone and not any(table.body[1][1])):
        entries.doubt(line, title, "was read as a title; give it a count if it is a word")
        return line + 1
    if alone and counts is not None and len(table.rows[0]) == 1 and (table.delimiter != "\t" or len(table.rows) > 3):
        entries.doubt(line, title, "was read as a word, though it alone has no count; if it is a title, remove it")
    return 0


def _count(cell: str, delimiter: str, line: int, entries: Entries) -> int | None:
    """Return the count in a cell, whatever the locale's separators. A cell that holds something else is warned of."""
    if cell.isdecimal() and len(cell) < 19:
        return int(cell)
    plain = re.sub(r"(?<=\d)[\s'](?=\d{3})", "", cell)
    if delimiter == ";" and not re.fullmatch(r"\d{1,3}(?:,\d{3})+", plain):  # The comma is the decimal mark.
        plain = re.sub(r"(?<=[1-9\d])\.(?=\d{3}(?!\d))", "", plain).replace(",", ".")
    if not NUMBER.fullmatch(plain) and not _NO_VALUE.fullmatch(plain):
        entries.doubt(line, cell, "is not a count, so its word has none")
    return count_in(plain)
