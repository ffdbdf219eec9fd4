"""Find the entries of a dictionary in a text."""

from functools import cache

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.runtime.engine.routines import Trie, keep_words
from cws.runtime.segmenter.edges import Edges
from cws.text.codes import CODE_POINTS, to_codes

_CASED_CODE_POINTS = 0x1F000  # No later character has a case.


class Matcher:
    """Finds some entries in a text, with both folded alike.

    Args:
        labels: The word of each entry, and the index of its label, which is negative if it has none.
        fold: The form in which each code point is matched.

    Attributes:
        labels, lengths: Those of the entries, ``[entries]``.
        leaves_codes: Whether each entry has any character but letters and digits, and so may end at a loose gap.
        longest_prefixes: For each entry, the longest other entry that it starts with, or -1.
    """

    def __init__(self, labels: dict[str, int], fold: np.ndarray, edges: Edges) -> None:
        self.fold = fold
        self.labels = np.fromiter(labels.values(), np.int16, len(labels))
        self.has_tags = bool((self.labels >= 0).any())
        self.lengths = np.fromiter(map(len, labels), np.int32, len(labels))
        chars = to_codes("".join(labels))
        offsets = running_offsets(self.lengths)
        self.trie = Trie(fold.take(chars), offsets, np.arange(len(labels)))
        self.leaves_codes = np.diff(running_offsets(~edges.is_alphanumeric(chars))[offsets]) > 0
        # An entry's longest prefix is the longest match at the start of its stem, which lacks the last character.
        stems = np.delete(chars, offsets[1:] - 1)
        stem_offsets = offsets - np.arange(len(offsets))
        longest = np.append(self._longest_at(stems, stem_offsets), np.int32(-1))  # The last stem may be empty.
        self.longest_prefixes = np.where(self.lengths > 1, longest[stem_offsets[:-1]], np.int32(-1))

    def __len__(self) -> int:
        return len(self.labels)

    def matches(self, corpus: Corpus) -> np.ndarray | None:
        """Return the longest entry that starts at each character, or -1. Return None if there is no match at all."""
        if not self:
            return None
        longest = self._longest_at(corpus.chars, corpus.offsets)
        return longest if longest.max(initial=-1) >= 0 else None

    def keep(self, matches: np.ndarray, edges: np.ndarray, cuts: np.ndarray) -> None:
        """Write what ``matches`` gave into ``cuts``, as far as the kinds of the gaps allow. All three are changed."""
        keep_words(matches, self.lengths, self.longest_prefixes, self.leaves_codes, edges, cuts)

    def spans_in(self, text: str, longest: int) -> dict[tuple[int, int], bool]:
        """Return the span of each match of up to ``longest`` characters, and whether it may end at a loose gap."""
        found = self.trie.words_in(text, self.fold, longest) if self else []
        return {(start, end): bool(self.leaves_codes[entry]) for start, end, entry in found}

    def look_up(self, words: Corpus) -> np.ndarray:
        """Return the entry that each word of a segmented corpus is, or -1, as ``[words]``."""
        edges = words.word_offsets()
        if not self:
            return np.full(len(edges) - 1, -1)
        longest = self._longest_at(words.chars, edges)[edges[:-1]]
        return np.where(self.lengths[longest] == np.diff(edges), longest, -1)

    def _longest_at(self, chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        return self.trie.longest_at(self.fold.take(chars), offsets)


@cache
def lower_case() -> np.ndarray:
    """Return a table that maps all the cases of a letter to one code point."""
    table = np.arange(CODE_POINTS, dtype=np.uint32)
    for code in range(_CASED_CODE_POINTS):
        char = chr(code)
        if char.islower() or char.istitle():
            folded = char.casefold()
            table[code] = ord(folded if len(folded) == 1 else char.lower()[0])
    return table
