"""The user's regular expressions, whose matches stay whole."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.errors import InputError
from cws.runtime.constraints import Constraints, Rules
from cws.text.addresses import find_addresses
from cws.text.alphabet import Alphabet
from cws.text.codes import CUT, JOIN

Keep = Iterable[str | re.Pattern[str]] | str | re.Pattern[str]


class Patterns:
    """Makes each match a word, over the rules but under whitespace and grapheme clusters. An earlier pattern wins."""

    def __init__(self, keep: Keep, alphabet: Alphabet, rules: Rules) -> None:
        listed = [keep] if isinstance(keep, str) or hasattr(keep, "pattern") else keep
        self.sources = [_source(each) for each in listed]
        self._compiled = [_compile(source) for source in self.sources]
        self._firm, self._urls = Constraints(alphabet, Rules(**dict.fromkeys(rules.state(), False))), rules.urls

    def constrain(self, texts: Sequence[str], corpus: Corpus) -> None:
        """Write the matches in ``texts`` into the gaps of their corpus."""
        found, first = [], 0
        for text in texts:
            found += [(first + start, first + end) for start, end in self._matches(text)]
            first += len(text)
        if not found:
            return
        firm = self._firm(texts).cuts
        spans = np.searchsorted(self._firm.places("".join(texts)), found)
        spans = spans[spans[:, 0] < spans[:, 1]]
        edges = np.append(0, np.flatnonzero(firm != JOIN) + 1)  # a match grows to whole clusters
        starts, ends = edges[edges.searchsorted(spans[:, 0], "right") - 1], edges[edges.searchsorted(spans[:, 1])]
        depth = np.cumsum(np.bincount(starts, minlength=len(firm)) - np.bincount(ends - 1, minlength=len(firm)))
        corpus.cuts[starts - 1] = corpus.cuts[ends - 1] = CUT
        corpus.cuts[(depth > 0) & (firm != CUT)] = JOIN

    def _matches(self, text: str) -> Iterator[tuple[int, int]]:
        """Matches that do not overlap. None starts inside an address, so ``@\\S+`` leaves ``a@b.org`` alone."""
        taken, addressed = bytearray(), bytearray()
        for pattern in self._compiled:
            at = 0
            while at < len(text) and (match := pattern.search(text, at)):
                if not taken:
                    taken, addressed = bytearray(len(text) + 1), bytearray(len(text) + 1)
                    for start, end in find_addresses(text) if self._urls else ():
                        addressed[start + 1 : end] = b"\1" * (end - start - 1)
                start, end = match.span()
                if addressed[start] or taken[start]:
                    at = (addressed if addressed[start] else taken).find(0, start)
                elif (clash := taken.find(1, start, end)) >= 0:
                    at = clash
                else:
                    taken[start:end], at = b"\1" * (end - start), max(end, start + 1)
                    yield start, end


def _source(pattern: Any) -> str:
    """The pattern as text, with its flags written in."""
    if isinstance(pattern, str):
        return pattern
    if not isinstance(getattr(pattern, "pattern", None), str):
        raise InputError(f"keep: {pattern!r:.60} is of type {type(pattern).__name__}; give regular expressions")
    flags = {"i": re.I, "m": re.M, "s": re.S, "x": re.X} | ({"a": re.A} if isinstance(pattern, re.Pattern) else {})
    letters = "".join(letter for letter, flag in flags.items() if pattern.flags & flag)
    return f"(?{letters}){pattern.pattern}" if letters else pattern.pattern


def _compile(source: str) -> Any:
    """With ``re``, or for what that lacks, such as ``\\p{Han}``, with ``regex``."""
    try:
        return re.compile(source)
    except (re.error, OverflowError):
        import regex

    try:
        return regex.compile(source)
    except regex.error as error:
        raise InputError(f"keep: {source!r} is not a regular expression ({error}); escape its signs with \\") from None
