"""The columns of ``cws.features.lexicon.Lexicon``."""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables import LONGEST_WORD
from cws.kernels.tables.trie import find_words

_BANDS = 5  # of frequency; each is e^2 times the one before

# ``lp``, by a word's length and how many of its characters follow. Words of four or more share their B, I and E.
_PLACES = np.array(
    [
        np.pad(row, (0, LONGEST_WORD - len(row)))
        for row in ([0], [1], [3, 2], [6, 5, 4], *([9, *[8] * n, 7] for n in range(2, 6)))
    ]
)


def lexicon_columns(
    trie: np.ndarray, chars: np.ndarray, offsets: np.ndarray, facts: np.ndarray, log_total: int
) -> np.ndarray:
    """``[8, chars]`` int32. ``facts`` has each word's log count above 16 bits of its tag."""
    columns, matches = np.zeros((8, len(chars)), np.int32), find_words(trie, chars, offsets, LONGEST_WORD)
    _longest(matches, columns)
    _likeliest(matches, chars, facts, log_total, columns[3:])
    return columns


@jit
def _longest(matches: np.ndarray, columns: np.ndarray) -> None:
    for match in range(len(matches)):  # shortest first, so the longest is written last
        start, length = uint64(matches[match, 0]), uint64(matches[match, 1])
        value, last = min(matches[match, 1], LONGEST_WORD), start + length - uint64(1)
        columns[0, start] = columns[2, last] = value
        for inside in range(start + uint64(1), last):
            columns[1, inside] = value


@jit
def _likeliest(matches: np.ndarray, chars: np.ndarray, facts: np.ndarray, log_total: int, columns: np.ndarray) -> None:
    """Viterbi under a unigram model of the words of up to ``LONGEST_WORD`` characters. Fills ``lp`` to ``lz``.

    An unlisted character is a word a little rarer than any listed. Scores are gains over a text of only those, so a
    span that is no word gains nothing, and needs no test. The low three bits of a score favour the shorter word.
    """
    spans = np.zeros((len(chars), 8), np.int32)  # by last character and length: the gain, above 16 bits of tag
    for match in range(len(matches)):
        start, length = matches[match, 0], matches[match, 1]
        if length <= LONGEST_WORD:
            joined = (length - 1) * (log_total + 1) + 1
            spans[uint64(start + length - 1), uint64(length)] = (joined << 16) + facts[uint64(matches[match, 2])]
    best, lengths = np.zeros(len(chars) + LONGEST_WORD, np.int64), np.empty(len(chars), np.int32)
    for last in range(len(chars)):
        top = 0
        for length in range(LONGEST_WORD, 0, -1):
            top = max(top, best[uint64(last + LONGEST_WORD - length)] + 8 * (spans[last, length] >> 16) + 7 - length)
        best[uint64(last + LONGEST_WORD)], lengths[last] = top & ~7, 7 - (top & 7)
    last, length = len(chars), 0
    for back in range(len(chars) - 1, -1, -1):
        at, ends = uint64(back), last - back >= length
        last, length = (back if ends else last), (lengths[at] if ends else length)
        span = spans[uint64(last), uint64(length)]
        columns[0, at] = _PLACES[uint64(length), uint64(last - back)]
        columns[1, at] = min(max((span >> 16) - (length - 1) * (log_total + 1), 0) >> 3, _BANDS - 1) + 1
        columns[2, at] = span & 0xFFFF
        columns[3, at], columns[4, at] = chars[uint64(last - length + 1)], chars[uint64(last)]
