"""Choose among the overlapping matches of a user dictionary."""

import numpy as np

from cws.kernels.cache import jit
from cws.text.codes import CUT, JOIN


@jit
def longest_at(matches: np.ndarray, size: int) -> np.ndarray:
    """``[size]`` int32, the longest word that starts at each character, or -1. ``matches`` is shortest first."""
    words = np.full(size, -1, np.int32)
    for match in range(len(matches)):
        words[matches[match, 0]] = matches[match, 2]
    return words


@jit
def keep_words(
    words: np.ndarray, lengths: np.ndarray, shorter: np.ndarray, barred: np.ndarray, cuts: np.ndarray
) -> None:
    """Make each match a word, longest first and then leftmost, unless it goes against a known gap.

    A start holds one candidate at a time, and falls back on the next shorter one.

    Args:
        words: ``[chars]``, the longest entry at each start, or -1. It is spoilt.
        lengths, shorter: For each entry, its length, and the longest other entry that it starts with, or -1.
        barred: ``[chars]``, open gaps at which no entry may start or end.
    """
    starts, count, longest = np.empty(len(words), np.int32), 0, 0
    for start in range(len(words)):
        if words[start] >= 0:
            starts[count], longest = start, max(longest, lengths[words[start]])
            count += 1
    while count:
        length, waiting, longest, count = longest, count, 0, 0
        for index in range(waiting):
            start = starts[index]
            if cuts[start - 1] == JOIN:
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
                    cuts[start - 1] = cuts[last] = CUT
                    continue
                words[start] = shorter[words[start]]
            if words[start] >= 0:
                starts[count], longest = start, max(longest, lengths[words[start]])
                count += 1
