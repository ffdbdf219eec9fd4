"""Sentences of ``word/POS`` or ``word_POS``, one a line."""

import re
from dataclasses import replace

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.formats.tokens import Tokens, set_labels

SEPARATORS = {"slash": "/", "underscore": "_"}

_LINE_ID = re.compile(r"\n[^\S\n]*\d{8}-\d\d-\d{3}-\d{3}/m(?!\S)")
_PHRASE_END = re.compile(r"(/[A-Za-z]\w*)(?:[^\S\n]*\]/?[a-z]+(?<!/w)|\])+(?!\S)")
_PHRASE_START = re.compile(r"(?<!\S)\[+(?=[^\s/])")


def parse_tagged(text: str, separator: str, path: str, first_line: int) -> Corpus:
    """Read a block of lines. The tag follows a token's last separator, so a word may hold one or be one."""
    if separator == "/":
        text = _without_peoples_daily_marks(text)
    tokens = Tokens.split(text, path, first_line)
    marks = np.concatenate([[-1], np.flatnonzero(tokens.codes == ord(separator))])
    splits = marks[np.searchsorted(marks, tokens.ends) - 1]
    words, tags = replace(tokens, ends=splits), replace(tokens, starts=splits + 1)
    for token in np.flatnonzero((splits <= tokens.starts) | (tags.starts == tokens.ends))[:1]:
        lacks = "word before" if tokens.starts[token] == splits[token] < tokens.ends[token] - 1 else "tag after"
        raise tokens.error(token, f'has no {lacks} "{separator}"; for plain words set data.format=words')
    numbers, names = tags.number()
    # An untagged 1/2 would pass for the word 1 with the tag 2.
    if any(name[0].isdigit() for name in names):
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
