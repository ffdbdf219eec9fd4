"""Choose among the overlapping matches of a user dictionary's entries, and make words of the chosen ones."""

import numpy as np

from cws.kernels.cache import jit
from cws.kernels.tables.trie import START, WORD
from cws.text.codes import CUT, JOIN

_FREE, _BARRED, _LOOSE = range(3)  # The kinds of gap, which ``cws.runtime.segmenter.edges`` explains.


@jit
def longest_at(matches: np.ndarray, size: int) -> np.ndarray:
    """Return the longest entry that starts at each character, or -1 where none does, as ``[size]`` int32.

    ``matches`` comes from ``find_words``, which lists shorter matches first, so the longest is written last.
    """
    words = np.full(size, -1, np.int32)
    for match in range(len(matches)):
        words[matches[match, START]] = matches[match, WORD]
    return words


@jit
def keep_words(
    words: np.ndarray,
    lengths: np.ndarray,
    shorter: np.ndarray,
    leaves_codes: np.ndarray,
    edges: np.ndarray,
    cuts: np.ndarray,
) -> None:
    """Make a word of each match that fits the gaps decided so far, taking the longest first and then the leftmost.

    Each start holds one candidate entry at a time. If that does not fit, the start falls back on its next shorter one.

    Args:
        words: ``[chars]``, the longest entry that starts at each character, or -1. It is overwritten.
        lengths: ``[entries]``, the length of each entry.
        shorter: ``[entries]``, the longest other entry that is a prefix of each entry, or -1.
        leaves_codes: ``[entries]``, whether each entry may start or end at a loose gap, which is then not cut.
        edges: ``[chars]``, the kind of each gap. It is overwritten.
        cuts: ``[chars]``, the gap after each character, which is updated in place.
    """
    starts = np.empty(len(words), np.int32)  # The first ``pending`` of these still have a candidate.
    pending = 0
    longest = 0
    for start in range(len(words)):
        if words[start] >= 0:
            starts[pending] = start
            longest = max(longest, lengths[words[start]])
            pending += 1

    # Each pass settles the candidates of the greatest length that is left.
    while pending:
        length = longest
        visited = pending
        longest = 0
        pending = 0
        for index in range(visited):
            start = starts[index]
            if edges[start - 1] == _BARRED:  # At start 0 this reads the text's last gap, which is always a free cut.
                continue
            if lengths[words[start]] == length:
                last = start + length - 1
                both_free = edges[start - 1] == _FREE and edges[last] == _FREE
                fits = both_free or (leaves_codes[words[start]] and edges[last] != _BARRED)
                inside = start
                while fits and inside < last:
                    fits = cuts[inside] != CUT
                    inside += 1
                if fits:
                    cuts[start:last] = JOIN
                    edges[start:last] = _BARRED
                    for end in (start - 1, last):
                        if edges[end] == _FREE:
                            cuts[end] = CUT
                    continue
                words[start] = shorter[words[start]]
            if words[start] >= 0:
                starts[pending] = start
                longest = max(longest, lengths[words[start]])
                pending += 1
