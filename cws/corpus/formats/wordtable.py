"""Word lists in columns, of any order: which holds the words, the counts and the tags."""

import re
from itertools import pairwise

from cws.corpus.formats.containers.fields import text_field
from cws.corpus.formats.containers.names import (
    ALL_NAMES,
    COUNT_NAMES,
    INDEX_NAMES,
    TAG_NAMES,
    TOTAL_NAMES,
    WORD_NAMES,
    normal,
)
from cws.corpus.formats.containers.tables import Table, is_numeric
from cws.corpus.formats.entries import COMMENT, KNOWN_TAG, Entries, count_in
from cws.corpus.formats.shapes import NUMBER, is_native, share
from cws.corpus.formats.textfile import Column, TextFile

TITLE = re.compile(
    r".{2,}(?:[词詞](?:[汇彙语語频頻]?表|典|[库庫])|列表|清[单單]|一[览覧]表?|辞書|リスト|用語集|词汇|詞彙"
    r"|word ?list|dictionary|lexicon)|.*[:：]",
    re.IGNORECASE,
)
_SURE_DELIMITERS = "\t,;|"
_OTHER_DELIMITERS = " ，；:：/=、."  # these are in words too, so they count only beside numbers and tags
_NO_VALUE = re.compile(r"|-|n/?a|nan|null|none", re.IGNORECASE)


def best_word_table(source: TextFile, format: str, column: Column) -> tuple[float, Table | None]:
    """The likeliest table that a word list is, and the share of its rows that fit."""
    rows = [row for _, row in source.head if row.strip() and not COMMENT.match(row)]
    fits = []
    for delimiter in {"tsv": "\t", "csv": ",;|", "mecab": ","}.get(format, _SURE_DELIMITERS + _OTHER_DELIMITERS):
        if format != "auto" or sum(delimiter in row.strip(" ") for row in rows) >= 0.4 * len(rows):
            table = Table.of(source, delimiter, column)
            fits.append((_fit(table, column is not None), table))
    return max(fits, key=lambda pair: min(pair[0], 0.9), default=(0.0, None))


def is_mecab(table: Table) -> bool:
    """MeCab's dictionaries have two context ids and a cost after each word, and those are no counts."""

    def fits(cells: list[str]) -> bool:
        return len(cells) > 4 and all(re.fullmatch(r"-?\d*|\*", cell) for cell in cells[1:4]) and is_native(cells[4])

    return not table.names and share(fits, table.filled) > 0.9


def read_word_table(source: TextFile, table: Table, wanted: Column, entries: Entries) -> str:
    """Add the entries of each row, and describe how they were read."""
    if is_mecab(table):
        for line, cells in table.records(source):
            entries.add(cells[0] if cells else "", None, cells[4] if len(cells) > 4 else None, line)
        return "mecab"
    word = text_field(source, table.names, table.columns, wanted) if table.filled and table.width > 1 else 0
    counts, tags = _count_column(table, word), _tag_column(table, word)
    if table.names and not table.named:
        entries.doubt(table.first_line - 1, " ".join(table.names), "was read as the header")
    first = _first_entry(table, counts, entries)
    for line, cells in table.records(source):
        if line < first or not any(cells) or COMMENT.match(" ".join(cells[:2]) if table.delimiter == " " else cells[0]):
            continue
        if word == 0 and table.delimiter in " \t" and (not table.names or len(cells) != table.width):
            entries.add_row(line, table.delimiter.join(cells))
        elif word == 0 and len(cells) == 1:
            entries.add_row(line, cells[0])
        elif len(cells) <= word:
            entries.doubt(line, " ".join(cells), f"has no column {word + 1}, so it was skipped")
        elif table.delimiter == " " and len(cells) > table.width:
            entries.spaced(line, " ".join(cells))
        else:
            count, tag = (cells[index] if index is not None and index < len(cells) else "" for index in (counts, tags))
            text = cells[word] if table.quoting else re.sub(r'^"(.+)"$', r"\1", cells[word])
            entries.add(text, _count(count.strip('"'), table.delimiter, line, entries), tag or None, line)
    if len(found := entries.found) > 1 and normal(found[-1][0]) in TOTAL_NAMES:
        total = sum(count or 0 for _, count, _, _ in found[:-1])
        if found[-1][1] == total > 0:
            found.pop()
    return table.described(word)


def _fit(table: Table, column_named: bool) -> float:
    if table.width < 2:
        return 0
    if table.delimiter == " " and table.named and not all(normal(name) in ALL_NAMES for name in table.names):
        return 0
    if table.named and (sum(map(bool, table.names)) > 1 or not WORD_NAMES.isdisjoint(map(normal, table.names))):
        return 1
    rows = [cells for cells in table.filled if not COMMENT.match(" ".join(cells))]
    rows = rows[len(rows) > 1 and len(rows[0]) == 1 :]  # a title
    delimiter = table.delimiter

    def fits(cells: list[str]) -> bool:
        if len(cells) < 2 or NUMBER.fullmatch(delimiter.join(cells)):
            return False
        if delimiter in " 、.":  # only numbers before the words make these columns
            return bool(NUMBER.fullmatch(cells[0].rstrip(".、)"))) and any(map(is_native, cells[1:3]))
        if delimiter not in _SURE_DELIMITERS:
            rest = [cell for cell in cells if not (NUMBER.fullmatch(cell) or KNOWN_TAG.fullmatch(cell))]
            return len(rest) == 1 and is_native(rest[0]) and " " not in rest[0]
        return delimiter == "\t" or (len(cells) == table.width and not re.search(r"\S\s+\d{1,3}$", cells[0]))

    fit = share(fits, rows)
    if delimiter in "、." and not (len(rows) > 1 and _is_index(table.columns[0])):
        return 0
    if delimiter == " " and column_named and share(lambda cells: len(cells) > 1, rows) > 0.9:
        return 0.6
    return fit * (fit > 0.5)


def _is_index(cells: list[str]) -> bool:
    numbers = [count_in(cell.rstrip(".、)")) for cell in cells]
    ordered = [number for number in numbers if number is not None]
    steps = [after - before for before, after in pairwise(ordered)]
    starts = bool(ordered) and (ordered[0] <= 1 or len(steps) > 1)
    return starts and share(lambda step: step == 1, steps or [1]) > 0.8


def _count_column(table: Table, word: int) -> int | None:
    names = [normal(name) for name in table.names]
    if named := [index for index, name in enumerate(names) if name in COUNT_NAMES]:
        return named[0]
    for index in [*range(word + 1, table.width), *range(word - 1, -1, -1)]:
        cells = table.columns[index]
        numbered = names[index] in INDEX_NAMES or (index == 0 and not names[0]) if names else False
        if is_numeric(cells) and not numbered and not (index < word and _is_index(cells)):
            return index
    return None


def _tag_column(table: Table, word: int) -> int | None:
    if named := [index for index, name in enumerate(table.names) if normal(name) in TAG_NAMES]:
        return named[0]
    others = (index for index in range(table.width) if index != word)
    return next((index for index in others if share(KNOWN_TAG.fullmatch, table.columns[index]) > 0.5), None)


def _first_entry(table: Table, counts: int | None, entries: Entries) -> int:
    """The line of the first entry, in a table that may have a title and no header."""
    if table.names or len(table.filled) < 2 or sum(map(bool, table.filled[0])) > 1:
        return 0
    line, title = table.body[0][0], "".join(table.filled[0])
    alone = share(lambda cells: sum(map(bool, cells)) > 1, table.filled[1:]) == 1
    if TITLE.fullmatch(title[:200]) or (alone and not any(table.body[1][1])):
        entries.doubt(line, title, "was read as a title; give it a count if it is a word")
        return line + 1
    if (
        alone
        and counts is not None
        and len(table.filled[0]) == 1
        and (table.delimiter != "\t" or len(table.filled) > 3)
    ):
        entries.doubt(line, title, "was read as a word, though it alone has no count; if it is a title, remove it")
    return 0


def _count(cell: str, delimiter: str, line: int, entries: Entries) -> int | None:
    if cell.isdecimal() and len(cell) < 19:
        return int(cell)
    plain = re.sub(r"(?<=\d)[\s'](?=\d{3})", "", cell)
    if delimiter == ";" and not re.fullmatch(r"\d{1,3}(?:,\d{3})+", plain):  # where the comma is the decimal mark
        plain = re.sub(r"(?<=[1-9\d])\.(?=\d{3}(?!\d))", "", plain).replace(",", ".")
    if not NUMBER.fullmatch(plain) and not _NO_VALUE.fullmatch(plain):
        entries.doubt(line, cell, "is not a count, so its word has none")
    return count_in(plain)
