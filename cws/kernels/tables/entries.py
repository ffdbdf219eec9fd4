"""Choose among the overlapping matches of a user dictionary's entries, and make words of the chosen ones."""

import numpy as np

from cws.kernels.cache import jit
from cws.kernels.tables.trie import START, WORD
from cws.text.codes import CUT, JOIN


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
    words: np.ndarray, lengths: np.ndarray, shorter: np.ndarray, barred: np.ndarray, cuts: np.ndarray
) -> None:
    """Make a word of each match that fits the gaps decided so far, taking the longest first and then the leftmost.

    Each start holds one candidate entry at a time. If that does not fit, the start falls back on its next shorter one.

    Args:
        words: ``[chars]``, the longest entry that starts at each character, or -1. It is overwritten.
        lengths: ``[entries]``, the length of each entry.
        shorter: ``[entries]``, the longest other entry that is a prefix of each entry, or -1.
        barred: ``[chars]``, true for an open gap at which no entry may start or end.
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
            if cuts[start - 1] == JOIN:  # At start 0 this reads the text's last gap, which is always a cut.
                continue
            if lengths[words[start]] == length:
                last = start + length - 1
                fits = cuts[start - 1] == CUT or not barred[start - 1]
                fits &= cuts[last] == CUT or not (barred[last] or cuts[last] == JOIN)
                inside = start
                while fits and inside < last:
                    fits = cuts[inside] != CUT
                    inside += 1
                if fits:
                    cuts[start:last] = JOIN
                    cuts[start - 1] = CUT
                    cuts[last] = CUT
                    continue
                words[start] = shorter[words[start]]
            if words[start] >= 0:
                starts[pending] = start
                longest = max(longest, lengths[words[start]])
                pending += 1
