"""Sentences of ``word/POS`` or ``word_POS``, one a line."""

import re
from dataclasses import replace

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.formats.columns import TAG, from_positions
from cws.corpus.formats.textfile import TAG_MARK
from cws.corpus.formats.tokens import Tokens, set_labels

SEPARATORS = {"slash": "/", "underscore": "_"}

_LINE_ID = re.compile(r"\n[^\S\n]*\d{8}-\d\d-\d{3}-\d{3}/m(?!\S)")
_PHRASE_END = re.compile(r"(/[A-Za-z]\w*)(?:[^\S\n]*\]/?[a-z]+(?<!/w)|\])+(?!\S)")
_PHRASE_START = re.compile(r"(?<!\S)\[+(?=[^\s/])")


def has_positions(rows: list[str], separator: str) -> bool:
    """Whether the tags say where words or entities start, as in ``绿/B 茶/E``, and are no parts of speech."""
    tags = {token.rpartition(separator)[2] for row in rows for token in row.split()[: -1 if len(row) > 500 else None]}
    places = {tag[:1].upper() for tag in tags}
    if not all(map(TAG.fullmatch, tags)) or "B" not in places:
        return False
    return "O" in tags or all(len(token.rpartition(separator)[0]) <= 1 for row in rows for token in row.split())


def parse_tagged(text: str, separator: str, path: str, first_line: int, positions: bool = False) -> Corpus:
    """Read a block of lines. The tag follows a token's last separator, so a word may hold one or be one."""
    if separator == "/":
        text = _without_peoples_daily_marks(text)
    tokens = Tokens.split(text, path, first_line)
    marks = np.concatenate([[-1], np.flatnonzero(tokens.codes == ord(separator))])
    splits = marks[np.searchsorted(marks, tokens.ends) - 1]
    words, tags = replace(tokens, ends=splits), replace(tokens, starts=splits + 1)
    for token in np.flatnonzero((splits <= tokens.starts) | (tags.starts == tokens.ends))[:1]:
        lacks = "word before" if tokens.starts[token] == splits[token] < tokens.ends[token] - 1 else "tag after"
        cause = "has no tag, as other words have" if separator == TAG_MARK else f'has no {lacks} "{separator}"'
        raise tokens.error(token, f"{cause}; for plain words set data.format=words")
    if positions and len(tokens):
        return from_positions(words, tags, np.diff(tokens.lines, prepend=-1) > 0, np.zeros(len(tokens), bool))
    numbers, names = tags.number()
    # An untagged 1/2 would pass for the word 1 with the tag 2.
    if separator != TAG_MARK and any(name[0].isdigit() for name in names):
        numeric = np.array([name[0].isdigit() for name in names])[numbers]
        if not numeric.all():
            raise tokens.error(int(numeric.argmax()), "has a number in place of a tag; add its tag")
    return set_labels(words.to_corpus(tokens.firsts()), numbers, names, words.ends - words.starts)


def _without_peoples_daily_marks(text: str) -> str:
    """Drop line ids, and the brackets of phrases such as ``[人民/n 大会堂/n]ns``, whose words stay."""
    if "-" in text:
        text = _LINE_ID.sub("\n", "\n" + text)[1:]
    if "]" not in text:
        return text
    lines = text.split("\n")
    for index, line in enumerate(lines):
        if "]" in line and _PHRASE_START.search(line):
            closed, phrases = _PHRASE_END.subn(r"\1", line)
            if phrases:
                lines[index] = _PHRASE_START.sub("", closed)
    return "\n".join(lines)
