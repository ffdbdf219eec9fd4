"""The user's regular expressions, whose matches stay whole."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import cast

import numpy as np

from cws.corpus.corpus import Corpus
from cws.errors import InputError
from cws.runtime.constraints import NO_RULES, Constraints, Rules
from cws.text.addresses import find_addresses
from cws.text.alphabet import Alphabet
from cws.text.codes import CUT, JOIN

Keep = Iterable[str | re.Pattern[str]] | str | re.Pattern[str]

# A search that has no use for a match past some point reads this far beyond it, for the sake of a pattern's lookahead.
_LOOKAHEAD = 256
_UNTAKEN = re.compile(b"\0+")
_RE_FLAGS = {"i": re.IGNORECASE, "m": re.MULTILINE, "s": re.DOTALL, "x": re.VERBOSE, "a": re.ASCII}


class Patterns:
    """Makes each match of some regular expressions a word.

    A match overrides the rules, but not whitespace or a grapheme cluster. Where matches overlap, that of the earlier
    pattern wins.

    Attributes:
        sources: The patterns as text, with any flags written in.
    """

    def __init__(self, keep: Keep, alphabet: Alphabet, rules: Rules) -> None:
        is_one_pattern = isinstance(keep, str) or hasattr(keep, "pattern")
        patterns = cast(Iterable[str | re.Pattern[str]], [keep] if is_one_pattern else keep)
        self.sources = [_source(pattern) for pattern in patterns]
        self._compiled = [_compile(source) for source in self.sources]
        self._without_rules = Constraints(alphabet, NO_RULES)
        self._protect_addresses = rules.urls

    def occur_in(self, text: str) -> bool:
        """Return whether any pattern has a match in a text."""
        return any(pattern.search(text) for pattern in self._compiled)

    def constrain(self, texts: Sequence[str], corpus: Corpus) -> None:
        """Write the matches in ``texts`` into the gaps of their corpus."""
        matches = []
        offset = 0
        for text in texts:
            matches += [(offset + start, offset + end) for start, end in self._matches(text)]
            offset += len(text)
        if not matches:
            return
        spans = np.searchsorted(self._without_rules.positions("".join(texts)), matches)
        spans = spans[spans[:, 0] < spans[:, 1]]  # A match of nothing but whitespace has become empty.

        # Each match grows until it holds whole grapheme clusters.
        fixed_gaps = self._without_rules(texts).cuts
        cluster_edges = np.append(0, np.flatnonzero(fixed_gaps != JOIN) + 1)
        starts = cluster_edges[cluster_edges.searchsorted(spans[:, 0], "right") - 1]
        ends = cluster_edges[cluster_edges.searchsorted(spans[:, 1])]

        opened = np.bincount(starts, minlength=len(fixed_gaps))
        closed = np.bincount(ends - 1, minlength=len(fixed_gaps))
        inside_match = np.cumsum(opened - closed) > 0
        corpus.cuts[starts - 1] = CUT
        corpus.cuts[ends - 1] = CUT
        corpus.cuts[inside_match & (fixed_gaps != CUT)] = JOIN

    def _matches(self, text: str) -> Iterator[tuple[int, int]]:
        """Yield matches that do not overlap. None starts inside an address, so ``@\\S+`` leaves ``a@b.org`` alone."""
        if not self.occur_in(text):
            return
        taken = bytearray(len(text))
        in_address = self._inside_addresses(text)
        for pattern in self._compiled:
            for low, high in [stretch.span() for stretch in _UNTAKEN.finditer(taken)]:
                for start, end in _matches_between(pattern, text, low, high, in_address):
                    taken[start:end] = b"\1" * (end - start)
                    yield start, end

    def _inside_addresses(self, text: str) -> bytearray:
        """Flag each character of a URL or an e-mail address but its first, if their rule is on. A 0 follows."""
        flags = bytearray(len(text) + 1)
        if self._protect_addresses:
            for start, end in find_addresses(text):
                flags[start + 1 : end] = b"\1" * (end - start - 1)
        return flags


def _matches_between(
    pattern: re.Pattern[str], text: str, low: int, high: int, in_address: bytearray
) -> Iterator[tuple[int, int]]:
    """Yield a pattern's matches from ``low`` to ``high``, up to the first that would reach further.

    A pattern such as ``@\\S+`` may run to the end of the text from every start. So that the time stays linear, no
    search reads far past ``high``, and the text of a match that is dropped is not read to its end again.
    """
    position = low
    dropped_end = low
    while position < high:
        next_address = in_address.find(1, position, dropped_end)
        if next_address >= 0:
            probe = pattern.search(text, position, next_address + _LOOKAHEAD)
            if not probe or probe.start() >= next_address:
                position = in_address.find(0, next_address)
                continue
        match = pattern.search(text, position, high + _LOOKAHEAD)
        if not match:
            return
        start, end = match.span()
        if in_address[start]:
            position = in_address.find(0, start)
            dropped_end = end
        elif end > high:
            return
        else:
            position = max(end, start + 1)
            yield start, end


def _source(pattern: str | re.Pattern[str]) -> str:
    """Return a pattern as text, with its flags written in. It may have been compiled by ``re`` or by ``regex``."""
    if isinstance(pattern, str):
        return pattern
    if not isinstance(getattr(pattern, "pattern", None), str):
        raise InputError(f"keep: {pattern!r:.60} is of type {type(pattern).__name__}; give regular expressions")
    flags = _RE_FLAGS if isinstance(pattern, re.Pattern) else _regex_flags()
    letters = "".join(letter for letter, flag in flags.items() if pattern.flags & flag)
    return f"(?{letters}){pattern.pattern}" if letters else pattern.pattern


def _regex_flags() -> dict[str, int]:
    """Return the inline flags of ``regex``. Each pattern has ``V0`` or ``V1``, which ``re`` refuses to compile."""
    import regex

    return {letter: getattr(regex, letter.upper()) for letter in ("V0", "V1", *"imsxabefprw")}


def _compile(source: str) -> re.Pattern[str]:
    """Compile a pattern with ``re`` or, if it uses what only ``regex`` has, such as ``\\p{Han}``, with that."""
    try:
        return re.compile(source)
    except (re.error, OverflowError):
        import regex

    try:
        compiled = regex.compile(source)
    except regex.error as error:
        raise InputError(f"keep: {source!r} is not a regular expression ({error}); escape its signs with \\") from None
    if compiled.flags & regex.REVERSE:
        raise InputError(f"keep: {source!r} searches backwards, and matches are kept from the left; drop the flag r")
    return compiled
