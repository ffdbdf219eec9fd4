"""Split a text into sentences, by its punctuation and line breaks. It needs no model."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise

from cws.errors import require_text
from cws.text.addresses import find_addresses

_STOPS = "。｡！？!?‼⁇⁈⁉︒﹗﹖"
_DOTS = ".．"
_CLOSERS = "”’」』）)】》〉〕］]｣»〞〟"
_PAUSES = "，,、；;：:"
_LINE = re.compile(r"[^\n\r\x85\u2028\u2029]+")
_MARKS = re.compile(f"[{_STOPS}{_DOTS}…⋯]+")
# A title, a remark in brackets, and a short quotation that is part of a clause: their marks end no sentence.
_INSET = re.compile(
    r"《[^《》]{1,80}》|〈[^〈〉]{1,80}〉"
    r"|(?<=\w)(?:（[^（）。]{1,40}）|\([^()。]{1,40}\))(?=\w)"
    r"|(?<=\w)(?<![说說道问問答])(?:“[^“”。]{1,20}”|「[^「」。]{1,20}」)(?=\w)"
)
_SPACE = re.compile(r"\s*")
_WORD_BEFORE = re.compile(r"[A-Za-z.]+$")
_LIST_NUMBER = re.compile(r"(?:^|[:：;；]\s*)[(（]?(?:\d{1,3}(?:\.\d{1,3})*|[一二三四五六七八九十]{1,3})$")
_QUOTATIVE = re.compile("って|と(?!ころ|にかく|ても|もかく|もあれ|りあえず|うとう|なり)")
# Abbreviations: those that never end a sentence, those that may, and those that stand before a number.
_TITLE = re.compile(r"[A-Z]|(?i:mrs?|ms|dr|prof|sr|jr|st|mt|gen|gov|sen|rev|capt|lt|col|sgt|vs|cf|(?:[a-z]+\.)+[a-z])")
_SHORT = re.compile(r"(?i)inc|ltd|co|corp|etc|al|dept|univ|jan|feb|aug|sept?|oct|nov|dec")
_NUMBERED = re.compile(r"(?i)nos?|vol|fig|eq|sec|ch|pp?|ver|approx|mar|apr|jun|jul|tel")


def sentences(text: str) -> list[str]:
    """The sentences of a text, which join to it. Closing quotes and whitespace stay with the sentence before them."""
    require_text([text], batch=False)
    starts = []
    for line in _LINE.finditer(text):
        if content := line[0].strip():
            first = line.end() - len(line[0].lstrip())
            starts += [first, *(first + start for start in _later_starts(content))]
    edges = [0, *starts[1:], len(text)]
    return [text[start:end] for start, end in pairwise(edges) if end > start]


def _later_starts(line: str) -> Iterator[int]:
    """Where each sentence but the first starts, in a line with no whitespace at its ends."""
    covered = bytearray(len(line))
    for start, end in (*find_addresses(line), *(match.span() for match in _INSET.finditer(line))):
        covered[start:end] = b"\1" * (end - start)
    start = counted = quotes = 0
    for marks in _MARKS.finditer(line):
        if marks.start() < counted or covered[marks.end() - 1]:
            continue
        quotes += line.count('"', counted, marks.end())
        end, closed = marks.end(), False
        while end < len(line):
            char = line[end]
            straight = quotes % 2 if char == '"' else char == "'" and not line[end + 1 : end + 2].isalnum()
            if straight or char in _CLOSERS:
                closed, quotes = True, quotes + (char == '"')
            elif char not in _STOPS and not _is_trailing(char):
                break
            end += 1
        counted, following = end, _SPACE.match(line, end).end()  # type: ignore[union-attr]
        if following == len(line) or line[following] in _PAUSES or (closed and _QUOTATIVE.match(line, following)):
            continue
        before = line[max(start, marks.start() - 24) : marks.start()]
        if before and _ends(before, line[marks.start() : end], line[following], following > end, closed):
            yield (start := following)


def _is_trailing(char: str) -> bool:
    """Emoji and what modifies them, which belong to the sentence that they follow."""
    kinds = ("Mn", "Me") if ord(char) < 0x1F000 else ("Mn", "So", "Sk", "Cf", "Cn")
    return char in "❤☺♥♪～~\u200d" or unicodedata.category(char) in kinds


def _ends(before: str, marks: str, after: str, spaced: bool, closed: bool) -> bool:
    """Whether ``marks`` end a sentence, given the text before them and the character after any whitespace."""
    tight = after.isascii() and not spaced
    if any(mark in _STOPS and not mark.isascii() for mark in marks):
        return True
    if "!" in marks or "?" in marks:  # but not in a!=b, or in Yahoo! is
        return not before[-1].isascii() or not (tight or after.islower())
    if marks[0] not in _DOTS or marks[1:2] in tuple(_DOTS):  # an ellipsis
        return closed or (spaced and after.isupper())
    if (marks[0] == "." and after.islower()) or "\u0e00" <= before[-1] <= "\u0e7f" or _LIST_NUMBER.search(before):
        return False
    if not spaced and not closed and _is_narrow(after) and (marks[0] == "." or _is_narrow(before[-1])):
        return False
    word = match[0] if (match := _WORD_BEFORE.search(before)) else ""
    if _TITLE.fullmatch(word) or (after.isdigit() and _NUMBERED.fullmatch(word)):
        return False
    return after.isupper() or not _SHORT.fullmatch(word)


def _is_narrow(char: str) -> bool:
    """Whether it is ASCII, in either width."""
    return unicodedata.normalize("NFKC", char).isascii()
