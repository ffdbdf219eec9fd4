"""Read the dictionaries of other tools: CC-CEDICT, MeCab, Sudachi, Kuromoji, HanLP and Rime."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from cws.corpus.formats.entries import KNOWN_TAG, Entries, count_in
from cws.corpus.formats.shapes import NAMED_TAG, is_native, share
from cws.corpus.formats.textfile import Row, TextFile

_HEAD_ROWS = 200
_HEAD_CHARS = 50_000

_CEDICT = re.compile(r"(\S++) (\S++) \[[^\n]{0,400}?\] (?:\{[^}]*+\} )?/")
_HANLP = re.compile(r"\s*(\S+)\s+([A-Za-z]\w*)\s+(\d{1,18})(?:\s+[A-Za-z]\w*\s+\d{1,18}){0,99}\s*", re.ASCII)
_ID_OR_COST = re.compile(r"-?\d*|-?\d+\.0+|\*")
_READING = re.compile(r"[ァ-ヿｦ-ﾟぁ-ゖ\s]+")
_OWN_TAG = re.compile(r"\w{1,12}詞(?:-\S*)?")  # such as カスタム名詞
_MECAB_TAG = 4
_SUDACHI_TAG = 5  # Sudachi has the word's usual spelling where MeCab has its tag.
_SUDACHI_TAGS = re.compile("(?:名|代名|動|形容|形状|副|連体|接続|感動|助|助動)詞|接[頭尾]辞|(?:補助)?記号|空白")
_RIME_COLUMNS = ("text", "code", "weight")
_RIME_HEADER_END = "..."


def cedict_fit(file: TextFile) -> float:
    """Return the share of the first lines that are entries of CC-CEDICT."""
    return share(_CEDICT.match, [row for _, row in _head(file)])


def read_cedict(file: TextFile, entries: Entries) -> None:
    """Add the traditional and the simplified headword of each line."""
    for line, row in _uncommented(file.rows()):
        if match := _CEDICT.match(row):
            entries.found += [(word, None, None, line) for word in dict.fromkeys(match.groups())]
        else:
            entries.doubt(line, row, "is no entry of CC-CEDICT, so it was skipped")


def mecab_fit(file: TextFile) -> float:
    """Return 1 if the first rows have a word, two context ids, a cost and a part of speech."""
    return float(are_mecab_rows([cells for _, cells in _csv_rows(_head(file))]))


def are_mecab_rows(rows: list[list[str]]) -> bool:
    """Return whether the rows are MeCab's or Sudachi's. A table with a header is not, whatever is below that."""
    if share(_mecab_tag, rows) <= 0.9:
        return False
    return len(rows[0]) == 1 or any(map(_ID_OR_COST.fullmatch, rows[0][1:_MECAB_TAG]))


def read_mecab(file: TextFile, entries: Entries) -> None:
    add_mecab_rows(_csv_rows(file.rows()), entries)


def add_mecab_rows(rows: Iterable[tuple[int, list[str]]], entries: Entries) -> None:
    """Add the word and the first part of speech of each row. The ids and the cost are no counts."""
    for line, cells in rows:
        if cells:
            entries.add(cells[0], None, _mecab_tag(cells) or next(iter(cells[_MECAB_TAG:]), None), line)


def kuromoji_fit(file: TextFile) -> float:
    """Return the share of the first rows that are those of Kuromoji, or of Janome's and Lindera's simple format."""
    return share(_kuromoji_tag, [cells for _, cells in _csv_rows(_head(file))])


def read_kuromoji(file: TextFile, entries: Entries) -> None:
    """Add the word and the part of speech of each row. The word's parts and its reading are dropped."""
    for line, cells in _csv_rows((line, re.sub(r"\s#.*", "", row)) for line, row in file.rows()):
        entries.add(cells[0], None, _kuromoji_tag(cells) or next(iter(cells[3:]), None), line)


def hanlp_fit(file: TextFile) -> float:
    """Return the share of the first lines that have a word, and then a tag before its count."""

    def fits(row: str) -> bool:
        match = _HANLP.fullmatch(row)
        return match is not None and bool(KNOWN_TAG.fullmatch(match[2]) or (is_native(match[1]) and "\t" not in row))

    return share(fits, [row for _, row in _head(file)])


def read_hanlp(file: TextFile, entries: Entries) -> None:
    """Add each word with its first tag and that tag's count. A tag may be one of the user's own."""
    for line, row in file.rows():
        if not row.startswith("#") and (match := _HANLP.fullmatch(row)):
            entries.add(match[1], int(match[3]), match[2], line)
        else:
            entries.add_row(line, row)


def rime_fit(file: TextFile) -> float:
    """Return 1 if the file opens with the YAML header of a Rime dictionary."""
    rows = [row.strip() for _, row in _head(file)]
    has_name = any(row.startswith("name:") for row in rows)
    return float(has_name and (rows[0] == "---" or _RIME_HEADER_END in rows))


def read_rime(file: TextFile, entries: Entries) -> None:
    """Add the word of each row below the header, with its weight as its count. Its code, such as pinyin, is dropped."""
    rows = _uncommented(file.rows())
    header = []
    for _, row in rows:
        if row.strip() == _RIME_HEADER_END:
            break
        header.append(row.partition("#")[0])
    else:
        raise file.error(file.first_line, f'the header of this Rime dictionary has no "{_RIME_HEADER_END}" at its end')
    listed = re.search(r"^columns:(.*(?:\n\s*-.*)*)", "\n".join(header), re.MULTILINE)
    columns = re.findall(r"\w+", listed[1]) if listed else _RIME_COLUMNS
    for line, row in rows:
        cells = dict(zip(columns, map(str.strip, row.split("\t")), strict=False))
        weight = count_in(cells.get("weight", ""))
        # To Rime a weight of 0 is only the lowest, but a count of 0 would break the word.
        entries.add(cells.get("text", ""), weight or None, None, line)


def _head(file: TextFile) -> Iterator[Row]:
    """Yield the first lines that are not comments, however long a licence stands above them."""
    rows = file.first_block[:_HEAD_CHARS].split("\n")[:-1]
    return islice(_uncommented(enumerate(rows, file.first_line)), _HEAD_ROWS)


def _uncommented(rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the lines that are neither blank nor start with ``#``."""
    return ((line, row) for line, row in rows if row.strip() and not row.startswith("#"))


def _csv_rows(rows: Iterable[Row]) -> Iterator[tuple[int, list[str]]]:
    """Yield the cells of each line that is not a comment. A row of MeCab's for the word ``#`` is none."""
    for line, row in rows:
        if row.strip() and (not row.lstrip().startswith(("#", "//", "sep=")) or re.match(r"\S+?,-?\d+,-?\d+,", row)):
            is_quoted = '"' in row and len(row) < csv.field_size_limit() and "\0" not in row
            yield line, [cell.strip() for cell in (next(csv.reader([row])) if is_quoted else row.split(","))]


def _mecab_tag(cells: list[str]) -> str | None:
    """Return the part of speech in a row of MeCab or Sudachi, or None if it is no such row."""
    if len(cells) <= _MECAB_TAG or not all(map(_ID_OR_COST.fullmatch, cells[1:_MECAB_TAG])):
        return None
    # MeCab's second tag often looks like a part of speech too, as in 名詞,固有名詞, so its first must not.
    spelling = cells[_MECAB_TAG]
    is_spelling = spelling == cells[0] or not (NAMED_TAG.fullmatch(spelling) or _OWN_TAG.fullmatch(spelling))
    if is_spelling and len(cells) > _SUDACHI_TAG and _SUDACHI_TAGS.fullmatch(cells[_SUDACHI_TAG]):
        return cells[_SUDACHI_TAG]
    return cells[_MECAB_TAG] if is_native(cells[_MECAB_TAG]) else None


def _kuromoji_tag(cells: list[str]) -> str | None:
    """Return the tag in a row of a word, its parts, their readings and a tag, or of a word, a tag and a reading."""
    if len(cells) >= 4 and "".join(cells[0].split()) == "".join(cells[1].split()):
        return cells[3] if _READING.fullmatch(cells[2]) or _OWN_TAG.fullmatch(cells[3]) else None
    if len(cells) == 3 and _OWN_TAG.fullmatch(cells[1]) and _READING.fullmatch(cells[2]):
        return cells[1]
    return None
