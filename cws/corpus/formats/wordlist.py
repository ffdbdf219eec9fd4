"""Word lists: lexicons, user dictionaries and scoring vocabularies."""

import logging
import re
from itertools import pairwise
from typing import NamedTuple

from cws.corpus.files.streams import PathLike
from cws.corpus.formats.containers.jsonl import json_fit
from cws.corpus.formats.containers.names import WORD_NAMES, normal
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
    """One line of a word list. ``count`` and ``tag`` are None where the line gives none."""

    word: str
    count: int | None  # type: ignore[assignment]  # hides tuple.count
    tag: str | None
    line: int


def read_words(path: PathLike, encoding: str | None = None, strict: bool = False) -> dict[str, int]:
    """The counts of ``read_entries``."""
    return read_entries(path, encoding, strict)[0]


def read_entries(
    path: PathLike, encoding: str | None = None, strict: bool = False, column: Column = None, format: str = "auto"
) -> tuple[dict[str, int], dict[str, str]]:
    """Each word's count, 0 if it has none, and the tags of those that have one.

    Args:
        strict: The list is a user dictionary: warn if it has no entry, and say nothing of a plain format.
    """
    source = TextFile.open(path, encoding, WORD_LIST)
    found, described = parse_list(source, format, column)
    counts: dict[str, int] = {}
    for word, count, _, _ in found:
        counts[word] = counts.get(word, 0) + (count or 0)
    if not strict or described != "text":
        log.info("%s: read as %s", source.name, described)
    if strict and not counts:
        log.warning("%s: the dictionary is empty", source.name)
    return counts, {word: tag for word, _, tag, _ in found if tag}


def read_dictionary(
    path: PathLike, encoding: str | None = None, column: Column = None, format: str = "auto"
) -> list[Entry]:
    """The entries in order. One that holds a space can never be a word, and is skipped with a warning."""
    source = TextFile.open(path, encoding, WORD_LIST)
    found, described = parse_list(source, format, column)
    if described != "text":
        log.info("%s: read as %s", source.name, described)
    return list(map(Entry._make, found))


def parse_list(source: TextFile, format: str, column: Column) -> tuple[list[Fields], str]:
    """The entries of a file in one of ``LIST_FORMATS``, and the format that it was read in."""
    check_format(format, LIST_FORMATS)
    entries, table, described = Entries(source.name), None, format
    if format == "auto":
        rows = [row for _, row in source.head if row.strip() and not row.startswith("#")]
        fits = {"jsonl": json_fit(source), "cedict": share(_CEDICT.match, rows)}
        if max(fits.values()) <= 0.5:
            fits["csv"], table = best_word_table(source, format, column)
        described = source.choose(fits) or "text"
    elif format in (*TABLE_FORMATS, "mecab"):
        table = best_word_table(source, format, column)[1]
    if described == "jsonl":
        read_json_words(source, column, entries)
    elif described == "cedict":
        _read_cedict(source, entries)
    elif table and described != "text":
        described = read_word_table(source, table, column, entries)
    else:
        first = _first_entry(source, entries) if format == "auto" else 0
        for line, row in source.rows():
            if line >= first:
                entries.add_row(line, row)
    if format == "auto":
        _check(source, entries)
    entries.warn()
    return entries.found, described


def _first_entry(source: TextFile, entries: Entries) -> int:
    """The line below the title and the header of a single column. Either could be a word, so it gets a warning."""
    rows = [(line, row.strip().strip('"')) for line, row in source.head if row.strip() and not COMMENT.match(row)][:3]
    first = 0
    for (line, row), (_, below) in pairwise(rows):
        is_header = (
            normal(row) in WORD_NAMES and (len(row) > 1 or has_table_suffix(source)) and is_native(source.start[:2000])
        )
        if not (is_header or (not first and (TITLE.fullmatch(row[:200]) or normal(below) == "word"))):
            break
        entries.doubt(line, row, "was read as a heading; give it a count if it is a word")
        first = line + 1
        if is_header:
            break
    return first


def _check(source: TextFile, entries: Entries) -> None:
    """Sentences, segmented or not, are no word list."""
    rows = [row for row in source.sample if is_native(row) and not COMMENT.match(row)]
    words = [word for word, _, _, _ in entries.found[:: len(entries.found) // 500 + 1]]
    skipped = sum(map(len, entries.doubts.values()))
    segmented = skipped > max(len(entries.found), 10) and share(lambda row: len(row.split()) > 3, rows) > 0.5
    if segmented or (len(words) > 10 and mean_size(words) > 15):
        raise InputError(
            f"{source.name}: its lines are sentences, not words; give a word a line, or {WORD_LIST.way_out}"
        )
    if share(lambda word: re.search(r'\w[,;、，|"]\w.*[,;、，|"]|[<{]\S*[>}]', word[:200]), words) > 0.5:
        cause = f"its entries, such as {quoted(words[0])}, are not single words"
        raise InputError(f"{source.name}: {cause}; give a word a line, or {WORD_LIST.way_out}")


def _read_cedict(source: TextFile, entries: Entries) -> None:
    """Both scripts' headwords."""
    for line, row in source.rows():
        if match := _CEDICT.match(row):
            entries.found += [(word, None, None, line) for word in dict.fromkeys(match.groups())]
        elif row.strip() and not row.startswith("#"):
            entries.doubt(line, row, "is no entry of CC-CEDICT, so it was skipped")
