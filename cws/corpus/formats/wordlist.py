"""Word lists: lexicons, user dictionaries and scoring vocabularies."""

import logging
import re

from cws.corpus.files.lines import read_texts
from cws.corpus.files.streams import PathLike, name_of
from cws.corpus.formats.tokens import quoted
from cws.errors import InputError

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


def read_words(path: PathLike, encoding: str | None = None, strict: bool = False) -> dict[str, int]:
    """The counts of ``read_entries``."""
    return read_entries(path, encoding, strict)[0]


def read_entries(
    path: PathLike, encoding: str | None = None, strict: bool = False
) -> tuple[dict[str, int], dict[str, str]]:
    """Each word's count, 0 if it has none, and the tags of those that have one. A line is a word, then those two.

    Args:
        strict: An entry that holds a space, and so can never be a word, is an error instead of being skipped.
    """
    name = name_of(path)
    counts: dict[str, int] = {}
    tags: dict[str, str] = {}
    skipped, first_skipped = 0, ""
    for first_line, text in read_texts(path, encoding):
        if '"' in text:
            text = _QUOTED_CELL.sub(r"\1", text)
        has_commas = "," in text or ";" in text
        for line, row in enumerate(text.split("\n"), first_line):
            fields = row.split()
            if len(fields) == 3 and fields[1].isdecimal() and fields[2].islower() and len(fields[1]) < 19:
                word, count = fields[0], int(fields[1])
                tags[word] = fields[2]
            elif len(fields) == 1:
                word, count = fields[0], 0
                if has_commas and len(word) < 200 and (match := _COMMA_SEPARATED.fullmatch(word)):
                    word, count = match[1], int(match[2])
            elif not fields:
                continue
            elif (found := _count_of(row, fields)) is not None:
                word, count = fields[0], found
                if tag := next((each for each in fields[1:] if each.isascii() and each.isalpha()), None):
                    tags[word] = tag
            else:
                problem = f"{name}:{line}: {quoted(row.strip())} holds a space, which always ends a word"
                if strict:
                    raise InputError(f"{problem}; list its parts on lines of their own")
                skipped, first_skipped = skipped + 1, first_skipped or problem
                continue
            counts[word] = counts.get(word, 0) + count
    if skipped:
        log.warning("%s; such entries were skipped, %d in all", first_skipped, skipped)
    if strict and not counts:
        log.warning("%s: the dictionary is empty", name)
    return counts, tags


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
