"""Turn a word into the terms under which a search index should hold it."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

Span = tuple[int, int]

LONGEST_WORD = 1000  # Nothing is looked for inside a longer word, such as an encoded image or a long row of dashes.
HAN = "〇\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
_HAN_CHARACTER = re.compile(f"[{HAN}]")
_ALL_HAN = re.compile("[\u4e00-\u9fff]+")

# The parts of a word are found in a string that has a letter for the kind of each character:
#   A, a  an upper-case letter, or another letter of a script that has spaces     0  a digit
#   H     a Han character          T  a letter of another script that has no spaces, such as kana or Thai
#   m     a combining mark         -  anything else
_UNSPACED = re.compile("[\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3005-\u31ff]")
_PARTS = [
    re.compile("[Aa0](?:[Aa0m-]*[Aa0m])?"),  # GPT-4o in GPT-4o模型, and 3.75 in 3.75%
    re.compile("[Aa0][Aa0m]*"),  # GPT and 4o
    re.compile("0[0m]*|[Aa][Aam]*"),  # 4 and o
    re.compile("(?:Am*)?a[am]*|(?:Am*(?![am]))+"),  # get, HTTP and Server in getHTTPServer
    re.compile("[HT][HTm]*"),  # 手机 in 5G手机
    re.compile("H"),
]


def word_terms(word: str, inner_spans: Iterable[Span] = ()) -> tuple[str, ...]:
    """Return the word, the words inside it, the parts of any date or code in it, and each of its Han characters.

    They are in order of their starts, the longer first. Each is in lower case and in Unicode's normal form NFKC, so
    that full-width and half-width forms are alike. A string with no letter or digit is no term.

    A word of one Han character is listed twice, as a word and as a character. A document in which it stands alone
    therefore ranks above one that has it only inside other words.

    Args:
        inner_spans: The start and end of each known word inside the word.

    Example:
        >>> word_terms("GPT-4o模型")
        ('gpt-4o模型', 'gpt-4o', 'gpt', '4o', '4', 'o', '模型', '模', '型')
    """
    if _ALL_HAN.fullmatch(word):  # This is the common case, which needs no patterns and no normal form.
        if len(word) <= 2:
            return (word, *word)
        spans = {(0, len(word)), *inner_spans, *zip(range(len(word)), range(1, len(word) + 1), strict=True)}
        return tuple([word[start:end] for start, end in in_order(spans)])
    kinds = "".join(map(_kind, word)) if len(word) <= LONGEST_WORD else ""
    spans = {(0, len(word)), *inner_spans}
    spans.update(match.span() for pattern in _PARTS for match in pattern.finditer(kinds))
    parts = [word, word] if kinds == "H" else [word[start:end] for start, end in in_order(spans)]
    terms = map(_plain, parts)
    return tuple(term for term in terms if any(map(str.isalnum, term)))


def _plain(part: str) -> str:
    """Return a string in lower case and in NFKC, except that ゛ gets no space before it and Thai's ำ stays whole."""
    return unicodedata.normalize("NFKC", part).lower().replace(" ", "").replace("\u0e4d\u0e32", "ำ")


def in_order(spans: Iterable[Span]) -> list[Span]:
    """Sort spans by their starts, and then the longer first."""
    return sorted(spans, key=lambda span: (span[0], -span[1]))


@lru_cache(maxsize=1 << 14)
def _kind(char: str) -> str:
    """Return the letter for the kind of a character."""
    plain = unicodedata.normalize("NFKC", char)[0]
    if unicodedata.category(plain).startswith("M"):
        return "m"
    if _HAN_CHARACTER.match(plain):
        return "H"
    if plain.isdecimal():
        return "0"
    if not plain.isalpha():
        return "-"
    if _UNSPACED.match(plain):
        return "T"
    return "A" if plain.isupper() else "a"
