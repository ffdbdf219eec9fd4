"""Read word lists: lexicons, user dictionaries and the vocabularies for scoring."""

import logging
import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from cws.corpus.files.streams import PathLike
from cws.corpus.formats import dictionaries, wordtable
from cws.corpus.formats.containers import jsonl
from cws.corpus.formats.containers.names import WORD_NAMES, normalised
from cws.corpus.formats.containers.tables import has_table_suffix
from cws.corpus.formats.entries import COMMENT, Entries, Fields
from cws.corpus.formats.shapes import is_native, mean_size, share
from cws.corpus.formats.textfile import MOSTLY, WORD_LIST, Column, TextFile, check_format
from cws.corpus.formats.tokens import quoted
from cws.corpus.formats.wordjson import read_json_words
from cws.errors import InputError

log = logging.getLogger(__name__)


class _ListFormat(NamedTuple):
    """A format of word lists has a name, a fit as ``registry.Format`` has, and a reader.

    The reader adds the file's entries to the ``Entries``. It may return a fuller description than the name.
    """

    name: str
    fit: Callable[[TextFile], float] | None
    read: Callable[[TextFile, Entries], str | None]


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
    file.column = column
    entries = Entries(file.name)
    if format == "auto":
        fitting = (each for each in _REGISTRY if each.fit and each.fit(file) > MOSTLY)
        chosen = next(fitting, _ListFormat("text", None, _read_text_below_heading))
    else:
        chosen = next(each for each in _REGISTRY if each.name == format)
    described = chosen.read(file, entries) or chosen.name
    if format == "auto":
        _refuse_other_text(file, entries)
    entries.warn()
    return entries.found, described


def _read_text(file: TextFile, entries: Entries, first_line: int = 0) -> None:
    """Add the entry on each line of a plain list."""
    for line, row in file.rows():
        if line >= first_line:
            entries.add_row(line, row)


def _read_text_below_heading(file: TextFile, entries: Entries) -> None:
    _read_text(file, entries, _first_entry_line(file, entries))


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
        if not (is_header or (not first and (wordtable.TITLE.fullmatch(row[:200]) or normalised(below) == "word"))):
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


# The formats are tried in this order, the most specific first. A list that is in none of them is plain text.
_REGISTRY = (
    _ListFormat("rime", dictionaries.rime_fit, dictionaries.read_rime),
    _ListFormat("jsonl", jsonl.fit, read_json_words),
    _ListFormat("cedict", dictionaries.cedict_fit, dictionaries.read_cedict),
    _ListFormat("mecab", dictionaries.mecab_fit, dictionaries.read_mecab),
    _ListFormat("kuromoji", dictionaries.kuromoji_fit, dictionaries.read_kuromoji),
    _ListFormat("hanlp", dictionaries.hanlp_fit, dictionaries.read_hanlp),
    _ListFormat("table", wordtable.fit, wordtable.read),
    _ListFormat("csv", None, partial(wordtable.read, format="csv")),
    _ListFormat("tsv", None, partial(wordtable.read, format="tsv")),
    _ListFormat("text", None, _read_text),
)
LIST_FORMATS = tuple(each.name for each in _REGISTRY if each.name != "table")
