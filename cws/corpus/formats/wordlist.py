"""Read word lists: lexicons, user dictionaries and the vocabularies for scoring."""

import logging
import re
from itertools import pairwise
from typing import NamedTuple

from cws.corpus.files.streams import PathLike
from cws.corpus.formats.containers.jsonl import json_fit
from cws.corpus.formats.containers.names import WORD_NAMES, normalised
from cws.corpus.formats.containers.tables import TABLE_FORMATS, has_table_suffix
from cws.corpus.formats.entries import COMMENT, Entries, Fields
from cws.corpus.formats.shapes import is_native, mean_size, share
from cws.corpus.formats.textfile import WORD_LIST, Column, TextFile, check_format
from cws.corpus.formats.tokens import quoted
from cws.corpus.formats.wordjson import read_json_words
from cws.corpus.formats.wordtable import TITLE, best_word_table, read_word_table
from cws.errors import InputError

log = logging.getLogger(__name__)

LIST_FORMATS = ("text", *TABLE_FORMATS, "jsonl", "cedict", "mecab")
_CEDICT = re.compile(r"(\S++) (\S++) \[[^\n]{0,400}?\] (?:\{[^}]*+\} )?/")


class Entry(NamedTuple):
    """An entry is one line of a word list. ``count`` and ``tag`` are None where the line gives none."""

    word: str
    count: int | None  # type: ignore[assignment]  # hides tuple.count
    tag: str | None
    line: int


def read_words(path: PathLike, encoding: str | None = None, strict: bool = False) -> dict[str, int]:
    """Return each word's count, as ``read_entries`` does."""
    return read_entries(path, encoding, strict)[0]


def read_entries(
    path: PathLike, encoding: str | None = None, strict: bool = False, column: Column = None, format: str = "auto"
) -> tuple[dict[str, int], dict[str, str]]:
    """Read a word list.

    Args:
        path: The file, which may be compressed, or ``"-"`` for standard input.
        encoding: The name of a codec, or None to detect it.
        strict: Whether the list is a user dictionary. An empty one is warned of, and a plain format is not logged.
        column: In a table or JSON, the name or number of the words, or None to detect it.
        format: One of ``LIST_FORMATS``, or ``"auto"`` to detect it.

    Returns:
        Each word's count, which is 0 if it has none and a sum if the word is repeated, and the tags of the words
        that have one.
    """
    file = TextFile.open(path, encoding, WORD_LIST)
    found, described = parse_list(file, format, column)
    counts: dict[str, int] = {}
    for word, count, _, _ in found:
        counts[word] = counts.get(word, 0) + (count or 0)
    if not strict or described != "text":
        log.info("%s: read as %s", file.name, described)
    if strict and not counts:
        log.warning("%s: the dictionary is empty", file.name)
    return counts, {word: tag for word, _, tag, _ in found if tag}


def read_dictionary(
    path: PathLike, encoding: str | None = None, column: Column = None, format: str = "auto"
) -> list[Entry]:
    """Return the entries in order. One that holds a space can never be a word, and is skipped with a warning."""
    file = TextFile.open(path, encoding, WORD_LIST)
    found, described = parse_list(file, format, column)
    if described != "text":
        log.info("%s: read as %s", file.name, described)
    return list(map(Entry._make, found))


def parse_list(file: TextFile, format: str, column: Column) -> tuple[list[Fields], str]:
    """Return the entries of a file, and a description of its format. ``format`` is one of ``LIST_FORMATS``."""
    check_format(format, LIST_FORMATS)
    entries = Entries(file.name)
    table = None
    described = format
    if format == "auto":
        rows = [row for _, row in file.head if row.strip() and not row.startswith("#")]
        fits = {"jsonl": json_fit(file), "cedict": share(_CEDICT.match, rows)}
        if max(fits.values()) <= 0.5:
            fits["csv"], table = best_word_table(file, format, column)
        described = file.choose(fits) or "text"
    elif format in (*TABLE_FORMATS, "mecab"):
        table = best_word_table(file, format, column)[1]
    if described == "jsonl":
        read_json_words(file, column, entries)
    elif described == "cedict":
        _read_cedict(file, entries)
    elif table and described != "text":
        described = read_word_table(file, table, column, entries)
    else:
        first = _first_entry_line(file, entries) if format == "auto" else 0
        for line, row in file.rows():
            if line >= first:
                entries.add_row(line, row)
    if format == "auto":
        _refuse_other_text(file, entries)
    entries.warn()
    return entries.found, described


def _first_entry_line(file: TextFile, entries: Entries) -> int:
    """Return the line below the title and header of a one-column list. Either could be a word, so each is warned of."""
    rows = [(line, row.strip().strip('"')) for line, row in file.head if row.strip() and not COMMENT.match(row)][:3]
    first = 0
    for (line, row), (_, below) in pairwise(rows):
        is_header = (
            normalised(row) in WORD_NAMES
            and (len(row) > 1 or has_table_suffix(file))
            and is_native(file.first_block[:2000])
        )
        if not (is_header or (not first and (TITLE.fullmatch(row[:200]) or normalised(below) == "word"))):
            break
        entries.doubt(line, row, "was read as a heading; give it a count if it is a word")
        first = line + 1
        if is_header:
            break
    return first


def _refuse_other_text(file: TextFile, entries: Entries) -> None:
    """Raise ``InputError`` if the lines are sentences, segmented or not, or if the entries are not single words."""
    rows = [row for row in file.sample if is_native(row) and not COMMENT.match(row)]
    words = [word for word, _, _, _ in entries.found[:: len(entries.found) // 500 + 1]]
    skipped = sum(map(len, entries.doubts.values()))
    segmented = skipped > max(len(entries.found), 10) and share(lambda row: len(row.split()) > 3, rows) > 0.5
    if segmented or (len(words) > 10 and mean_size(words) > 15):
        raise InputError(f"{file.name}: its lines are sentences, not words; give a word a line, or {WORD_LIST.way_out}")
    if share(lambda word: re.search(r'\w[,;、，|"]\w.*[,;、，|"]|[<{]\S*[>}]', word[:200]), words) > 0.5:
        cause = f"its entries, such as {quoted(words[0])}, are not single words"
        raise InputError(f"{file.name}: {cause}; give a word a line, or {WORD_LIST.way_out}")


def _read_cedict(file: TextFile, entries: Entries) -> None:
    """Add the traditional and the simplified headword of each line of CC-CEDICT."""
    for line, row in file.rows():
        if match := _CEDICT.match(row):
            entries.found += [(word, None, None, line) for word in dict.fromkeys(match.groups())]
        elif row.strip() and not row.startswith("#"):
            entries.doubt(line, row, "is no entry of CC-CEDICT, so it was skipped")
