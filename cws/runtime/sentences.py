"""Split a text into sentences by its punctuation and line breaks, without a model."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise

from cws.errors import require_text
from cws.text.addresses import find_addresses

_STOPS = "。｡！？!?‼⁇⁈⁉︒﹗﹖"
_DOTS = ".．"  # Unlike a stop, a dot may also belong to a number, an abbreviation or an ellipsis.
_CLOSERS = "”’」』）)】》〉〕］]｣»〞〟"
_PAUSES = "，,、；;：:"
_CONTEXT = 24  # The characters before a mark that help to decide whether it ends a sentence.

_LINE = re.compile(r"[^\n\r\x85\u2028\u2029]+")
_MARKS = re.compile(f"[{_STOPS}{_DOTS}…⋯]+")
# No sentence ends inside a title, a remark in brackets, or a short quotation that is part of a clause.
_INSET = re.compile(
    r"《[^《》]{1,80}》|〈[^〈〉]{1,80}〉"
    r"|(?<=\w)(?:（[^（）。]{1,40}）|\([^()。]{1,40}\))(?=\w)"
    r"|(?<=\w)(?<![说說道问問答])(?:“[^“”。]{1,20}”|「[^「」。]{1,20}」)(?=\w)"
)
_NOT_SPACE = re.compile(r"\S")
_WORD_BEFORE = re.compile(r"[A-Za-z.]+$")
_LIST_NUMBER = re.compile(r"(?:^|[:：;；]\s*)[(（]?(?:\d{1,3}(?:\.\d{1,3})*|[一二三四五六七八九十]{1,3})$")
# After a Japanese quotation, these particles carry the sentence on. Other words that start with と do not.
_QUOTATIVE = re.compile("って|と(?!ころ|にかく|ても|もかく|もあれ|りあえず|うとう|なり)")
# These abbreviations never end a sentence, end one only before a capital, and end none before a number.
_TITLE = re.compile(r"[A-Z]|(?i:mrs?|ms|dr|prof|sr|jr|st|mt|gen|gov|sen|rev|capt|lt|col|sgt|vs|cf|(?:[a-z]+\.)+[a-z])")
_ABBREVIATION = re.compile(r"(?i)inc|ltd|co|corp|etc|al|dept|univ|jan|feb|aug|sept?|oct|nov|dec")
_NUMBERED = re.compile(r"(?i)nos?|vol|fig|eq|sec|ch|pp?|ver|approx|mar|apr|jun|jul|tel")


def sentences(text: str) -> list[str]:
    """Return the sentences of a text. Joined together, they give the text back.

    Closing quotes, emoji and whitespace stay with the sentence before them.

    Example:
        >>> sentences("他说：“好。”3.5米够吗？Dr. Li说够。")
        ['他说：“好。”', '3.5米够吗？', 'Dr. Li说够。']
    """
    require_text([text], batch=False)
    starts = []
    for line in _LINE.finditer(text):
        content = line[0].strip()
        if content:
            first = line.end() - len(line[0].lstrip())
            starts.append(first)
            starts.extend(first + start for start in _later_starts(content))
    edges = [0, *starts[1:], len(text)]  # The first sentence also takes any whitespace before it.
    return [text[start:end] for start, end in pairwise(edges) if end > start]


def _later_starts(line: str) -> Iterator[int]:
    """Yield where each sentence but the first starts, in a line that has no whitespace at its ends."""
    protected = _protected(line)
    sentence_start = 0
    scanned = 0
    quotes = 0  # The straight double quotes in ``line[:scanned]``.
    for marks in _MARKS.finditer(line):
        if marks.start() < scanned or protected[marks.end() - 1]:
            continue
        quotes += line.count('"', scanned, marks.end())
        end, closed = _skip_closers(line, marks.end(), in_quotes=quotes % 2 == 1)
        quotes += line.count('"', marks.end(), end)
        scanned = end
        following = _NOT_SPACE.search(line, end)
        if not following or following[0] in _PAUSES or (closed and _QUOTATIVE.match(line, following.start())):
            continue
        before = line[max(sentence_start, marks.start() - _CONTEXT) : marks.start()]
        ending = line[marks.start() : end]
        if before and _ends_sentence(before, ending, following[0], spaced=following.start() > end, closed=closed):
            sentence_start = following.start()
            yield sentence_start


def _protected(line: str) -> bytearray:
    """Flag the characters of the addresses and insets in a line, where no sentence ends."""
    flags = bytearray(len(line))
    insets = [match.span() for match in _INSET.finditer(line)]
    for start, end in (*find_addresses(line), *insets):
        flags[start:end] = b"\1" * (end - start)
    return flags


def _skip_closers(line: str, position: int, in_quotes: bool) -> tuple[int, bool]:
    """Pass the closing quotes and brackets, the further stops and the emoji that follow a mark.

    Args:
        in_quotes: Whether a straight double quote is open, so that the next one closes it.

    Returns:
        The position after them, and whether they hold a closing quote or bracket.
    """
    closed = False
    while position < len(line):
        char = line[position]
        if char == '"' and in_quotes:
            in_quotes = False
            closed = True
        elif char in _CLOSERS or (char == "'" and not line[position + 1 : position + 2].isalnum()):
            closed = True
        elif char not in _STOPS and not _is_trailing(char):
            break
        position += 1
    return position, closed


def _is_trailing(char: str) -> bool:
    """Return whether a character is an emoji or modifies one, and so belongs to the sentence that it follows."""
    categories = ("Mn", "Me") if ord(char) < 0x1F000 else ("Mn", "So", "Sk", "Cf", "Cn")
    return char in "❤☺♥♪～~\u200d" or unicodedata.category(char) in categories


def _ends_sentence(before: str, ending: str, after: str, spaced: bool, closed: bool) -> bool:
    """Return whether a run of marks ends a sentence.

    Args:
        before: The last few characters of the sentence.
        ending: The marks, with any closers and emoji after them.
        after: The next character that is not whitespace.
        spaced: Whether whitespace comes before that character.
        closed: Whether the ending has a closing quote or bracket.
    """
    if any(mark in _STOPS and not mark.isascii() for mark in ending):
        return True
    if "!" in ending or "?" in ending:
        continues = (after.isascii() and not spaced) or after.islower()  # As in "a!=b" and "Yahoo! is".
        return not (before[-1].isascii() and continues)
    is_ellipsis = ending[0] not in _DOTS or ending[1:2] in tuple(_DOTS)
    if is_ellipsis:
        return closed or (spaced and after.isupper())
    return _is_full_stop(before, ending[0], after, separated=spaced or closed)


def _is_full_stop(before: str, dot: str, after: str, separated: bool) -> bool:
    """Return whether a single dot ends a sentence. It is ``separated`` if whitespace or a closer follows it."""
    after_thai = "\u0e00" <= before[-1] <= "\u0e7f"  # Thai has dots only in abbreviations.
    if (dot == "." and after.islower()) or after_thai or _LIST_NUMBER.search(before):
        return False
    if not separated and _is_ascii_in_any_width(after) and (dot == "." or _is_ascii_in_any_width(before[-1])):
        return False  # The dot is inside a number, a file's name or the like.
    last_word = _WORD_BEFORE.search(before)
    word = last_word[0] if last_word else ""
    if _TITLE.fullmatch(word) or (after.isdigit() and _NUMBERED.fullmatch(word)):
        return False
    return after.isupper() or not _ABBREVIATION.fullmatch(word)


def _is_ascii_in_any_width(char: str) -> bool:
    return unicodedata.normalize("NFKC", char).isascii()
