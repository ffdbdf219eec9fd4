"""Compute the eight columns of ``cws.features.lexicon.Lexicon``, which says what each of them means.

Log counts and log-probabilities are integers here, in quarters of a nat.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables import LONGEST_WORD
from cws.kernels.tables.trie import LENGTH, START, WORD, find_words

_NUM_COLUMNS = 8
_BEGIN, _INSIDE, _END, _POSITION, _FREQUENCY, _TAG, _FIRST_CHAR, _LAST_CHAR = range(_NUM_COLUMNS)

# One int32 holds a word's score in its high bits, and the word's tag in the low 16.
_TAG_BITS = 16
_TAG_MASK = (1 << _TAG_BITS) - 1

# One int64 holds a path's score in its high bits, and 7 minus the length of its last word in the low 3. One ``max``
# then finds the best score together with its back pointer, and breaks a tie in favour of the shorter word.
_LENGTH_BITS = 3
_LENGTH_MASK = (1 << _LENGTH_BITS) - 1

_NUM_BANDS = 5  # Words fall into this many bands of frequency.
_BAND_SHIFT = 3  # A band spans 2^3 quarters of a nat, so its counts are e^2 times those of the band before.

# The column ``lp``, indexed by a word's length and by how many of its characters follow this one. Words of one, two and
# three characters have a value for each position. Longer words share 7 for B, 8 for I and 9 for E.
_POSITION_VALUES = np.array(
    [
        [0, 0, 0, 0, 0, 0, 0],
        [1, 0, 0, 0, 0, 0, 0],
        [3, 2, 0, 0, 0, 0, 0],
        [6, 5, 4, 0, 0, 0, 0],
        [9, 8, 8, 7, 0, 0, 0],
        [9, 8, 8, 8, 7, 0, 0],
        [9, 8, 8, 8, 8, 7, 0],
        [9, 8, 8, 8, 8, 8, 7],
    ]
)


def lexicon_columns(
    trie: np.ndarray, chars: np.ndarray, offsets: np.ndarray, facts: np.ndarray, log_total: int
) -> np.ndarray:
    """Return a lexicon's columns for a text, as ``[8, chars]`` int32.

    Args:
        trie: The lexicon's words, from ``build_trie``.
        chars: The folded text, ``[chars]``.
        offsets: The bounds of its sentences, ``[sentences + 1]``.
        facts: ``[words]`` int32, each word's ``log_count << 16 | tag``.
        log_total: The log of the sum of all the counts.
    """
    columns = np.zeros((_NUM_COLUMNS, len(chars)), np.int32)
    matches = find_words(trie, chars, offsets, LONGEST_WORD)
    _fill_longest_matches(matches, columns)
    _fill_likeliest_words(matches, chars, facts, log_total, columns)
    return columns


@jit
def _fill_longest_matches(matches: np.ndarray, columns: np.ndarray) -> None:
    """Write F_B, F_I and F_E of Xia et al. (2016). Shorter matches come first, so the longest is written last."""
    for match in range(len(matches)):
        start = uint64(matches[match, START])
        last = start + uint64(matches[match, LENGTH]) - uint64(1)
        value = min(matches[match, LENGTH], LONGEST_WORD)
        columns[_BEGIN, start] = value
        columns[_END, last] = value
        for inside in range(start + uint64(1), last):
            columns[_INSIDE, inside] = value


@jit
def _fill_likeliest_words(
    matches: np.ndarray, chars: np.ndarray, facts: np.ndarray, log_total: int, columns: np.ndarray
) -> None:
    """Segment the text under a unigram model of the lexicon, and write the columns that describe each character's word.

    A listed word of up to ``LONGEST_WORD`` characters has the log-probability ``log_count - log_total``. An unlisted
    character is a word a little rarer than any listed one, with ``-1 - log_total``. Viterbi's algorithm runs on each
    word's gain over as many unlisted characters::

        gain = log_count + (length - 1) * (log_total + 1) + 1

    A span that is no word then has the gain 0 and never beats its single characters, so it needs no test.
    """
    spans = np.zeros((len(chars), LONGEST_WORD + 1), np.int32)  # By last character and length: the gain and the tag.
    for match in range(len(matches)):
        start = matches[match, START]
        length = matches[match, LENGTH]
        if length <= LONGEST_WORD:
            length_gain = (length - 1) * (log_total + 1) + 1
            fact = facts[uint64(matches[match, WORD])]
            spans[uint64(start + length - 1), uint64(length)] = (length_gain << _TAG_BITS) + fact

    # ``best[i + LONGEST_WORD]`` is the score of the best path through character i. The zeros before it need no test.
    best = np.zeros(len(chars) + LONGEST_WORD, np.int64)
    best_lengths = np.empty(len(chars), np.int32)
    for last in range(len(chars)):
        top = 0
        for length in range(LONGEST_WORD, 0, -1):
            gain = spans[last, length] >> _TAG_BITS
            before = best[uint64(last + LONGEST_WORD - length)]
            top = max(top, before + (gain << _LENGTH_BITS) + _LENGTH_MASK - length)
        best[uint64(last + LONGEST_WORD)] = top & ~_LENGTH_MASK
        best_lengths[last] = _LENGTH_MASK - (top & _LENGTH_MASK)

    # Follow the best path backwards. ``last`` and ``length`` describe the word that holds the current character.
    last = len(chars)
    length = 0
    for position in range(len(chars) - 1, -1, -1):
        i = uint64(position)
        ends_word = last - position >= length
        last = position if ends_word else last
        length = best_lengths[i] if ends_word else length
        span = spans[uint64(last), uint64(length)]
        log_count_plus_one = max((span >> _TAG_BITS) - (length - 1) * (log_total + 1), 0)
        columns[_POSITION, i] = _POSITION_VALUES[uint64(length), uint64(last - position)]
        columns[_FREQUENCY, i] = min(log_count_plus_one >> _BAND_SHIFT, _NUM_BANDS - 1) + 1
        columns[_TAG, i] = span & _TAG_MASK
        columns[_FIRST_CHAR, i] = chars[uint64(last - length + 1)]
        columns[_LAST_CHAR, i] = chars[uint64(last)]
