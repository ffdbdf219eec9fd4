"""Word lists: lexicons, user dictionaries and scoring vocabularies."""

import logging
import re
from typing import NamedTuple

from cws.corpus.files.lines import read_texts
from cws.corpus.files.streams import PathLike, name_of
from cws.corpus.formats.tokens import quoted

log = logging.getLogger(__name__)

_COUNT = re.compile(r"\d{1,18}(?:\.\d+)?(?:[eE][+-]?0?\d)?|\d{1,3}(?:,\d{3}){1,5}")
# jieba's and the Penn Chinese Treebank's. After a Latin word, only these are tags: "green tea" is a phrase.
_KNOWN_TAG = re.compile(
    r"[a-z]|a[dgn]|d[fg]|eng|m[gq]|n[grstwxz]|nr(?:t|fg)|r[grz]|tg|u[dgjlvz]|v[dginq]|zg"
    r"|N[NRT]|V[AV]|AD|JJ|PER|LOC|ORG|TIME|NOUN|PROPN|VERB|ADJ|ADV"
)
_OWN_TAG = re.compile(r"[a-z_]+")
_QUOTED_CELL = re.compile(r'(?<![^\s,;])"([^"\n]+)"(?![^\s,;])')  # as spreadsheets write them
_COMMA_SEPARATED = re.compile(r"([^\s,;]*[^\s\d,;][^\s,;]*)(?<!\d)[,;](\d{1,18})(?:[,;]\w*)*")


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
    path: PathLike, encoding: str | None = None, strict: bool = False, column: str | int | None = None
) -> tuple[dict[str, int], dict[str, str]]:
    """Each word's count, 0 if it has none, and the tags of those that have one.

    Args:
        strict: Warn of a list with no entry.
    """
    counts: dict[str, int] = {}
    tags: dict[str, str] = {}
    for word, count, tag, _ in read_dictionary(path, encoding, column):
        counts[word] = counts.get(word, 0) + (count or 0)
        if tag:
            tags[word] = tag
    if strict and not counts:
        log.warning("%s: the dictionary is empty", name_of(path))
    return counts, tags


def read_dictionary(path: PathLike, encoding: str | None = None, column: str | int | None = None) -> list[Entry]:
    """The entries in order. One that holds a space can never be a word, and is skipped with a warning."""
    entries, skipped = [], []
    for first_line, text in read_texts(path, encoding):
        if '"' in text:
            text = _QUOTED_CELL.sub(r"\1", text)
        for line, row in enumerate(text.split("\n"), first_line):
            word, *rest = fields = row.split() or [""]
            if not rest:
                if len(word) < 200 and (match := _COMMA_SEPARATED.fullmatch(word)):
                    entries.append(Entry(match[1], int(match[2]), None, line))
                elif word:
                    entries.append(Entry(word, None, None, line))
            elif len(rest) == 2 and rest[0].isdecimal() and rest[1].islower() and len(rest[0]) < 19:
                entries.append(Entry(word, int(rest[0]), rest[1], line))
            elif (count := _count_of(row, fields)) is not None:
                tag = next((each for each in rest if each.isascii() and each.isalpha()), None)
                entries.append(Entry(word, count if any(map(_COUNT.fullmatch, rest)) else None, tag, line))
            else:
                skipped.append((line, row.strip()))
    if skipped:
        message = "%s:%d: %s holds a space, which always ends a word; such entries were skipped, %d in all"
        log.warning(message, name_of(path), skipped[0][0], quoted(skipped[0][1]), len(skipped))
    return entries


def _count_of(row: str, fields: list[str]) -> int | None:
    """The count in the columns after the word; None if they are not columns but more of the entry."""
    word, *columns = fields
    numbers = [column for column in columns if _COUNT.fullmatch(column)]
    tags = [column for column in columns if not _COUNT.fullmatch(column)]
    after_tab = row.strip().partition("\t")[0].strip() == word
    after_count = len(columns) == 2 and columns[:1] == numbers and not word.isascii()
    are_tags = all(_KNOWN_TAG.fullmatch(tag) or (not word.isascii() and _OWN_TAG.fullmatch(tag)) for tag in tags)
    if not (after_tab or after_count or (are_tags and len(tags) <= max(len(numbers), 1))):
        return None
    return round(float(numbers[0].replace(",", ""))) if numbers else 0
