"""Zhang and Clark's (2007) fourteen word features as uint64 keys, and the table that holds their weights.

A word is its key in ``tables.trie``. Character 0 and word 0 stand for the outside of a sentence. Keys are stored
in models, so nothing that makes them may change.

The table is that of ``tables.table``, with a fixed-point weight in place of the number: one cache miss a feature.
"""

import numpy as np
from numba import int64, uint64
from numba.extending import register_jitable

from cws.kernels.cache import jit
from cws.kernels.tables.table import ODD, build, find, probe, scramble
from cws.text.codes import CUT

# The paper's templates in its order, and one for a lexicon.
(
    WORD,
    WORD_BIGRAM,
    SINGLE_CHARACTER,
    FIRST_AND_LENGTH,
    LAST_AND_LENGTH,
    CUT_BIGRAM,
    JOINED_BIGRAM,
    FIRST_AND_LAST,
    WORD_AND_NEXT,
    PREVIOUS_AND_WORD,
    TWO_FIRSTS,
    TWO_LASTS,
    WORD_AND_NEXT_LENGTH,
    LENGTH_AND_NEXT_WORD,
    LISTED_LENGTH,
) = range(15)

TEMPLATE_MASK = 15  # a key's low bits name its template
LONGEST = 16  # longer words count as this long
KEYS_PER_CHARACTER = 14  # the most that ``differing_keys`` writes
UNIT = 256  # a weight of one
MAX_WEIGHT = 2**26 - 1

_LEFT, _BOTH = np.uint64(0xD6E8FEB86659FD93), np.uint64(0xA0761D6478BD642F * 16 % 2**64)
_LOW = np.uint64(2**28 - 1)


@register_jitable  # ``njit`` would compile it anew for each constant template
def key_of(template: int, left: int, right: int) -> np.uint64:
    return (uint64(left) * _LEFT + uint64(right)) * _BOTH + uint64(template)


@jit
def extended(word: np.uint64, char: int) -> np.uint64:
    """A word with one more character."""
    return word * ODD + uint64(char + 1)


@jit
def edge_keys(before: int, first: int, last: int, after: int, length: int) -> tuple:
    """The features that see only a word's edges. For a single character, template 3 stands for 4, 5 and 8."""
    by_first = key_of(SINGLE_CHARACTER, first, 0) if length == 1 else key_of(FIRST_AND_LENGTH, first, length)
    neighbours = key_of(TWO_FIRSTS, first, after), key_of(TWO_LASTS, before, last)
    return *neighbours, by_first, key_of(LAST_AND_LENGTH, last, length), key_of(FIRST_AND_LAST, first, last)


@jit
def edge_count(length: int) -> int:
    """How many of ``edge_keys`` apply."""
    return 3 if length == 1 else 5


@jit(inline="always")
def is_listed(lexicon: np.ndarray, word: np.uint64) -> bool:
    """Whether a trie holds a word. An empty array is no lexicon."""
    return len(lexicon) > 0 and find(lexicon, word) > 1


@jit
def weight_in(slot: np.uint64) -> np.int64:
    """The weight in a slot; zero in an empty one."""
    return int64(slot << uint64(36)) >> 37


@jit
def slot_of(hashed: np.uint64, weight: int) -> np.uint64:
    """The slot of a scrambled key. Its lowest bit is set, so a weight of zero is still there."""
    return (hashed & ~_LOW) | (uint64(2 * min(max(weight, -MAX_WEIGHT), MAX_WEIGHT) + 1) & _LOW)


@jit(inline="always")
def look_up(table: np.ndarray, key: np.uint64) -> np.uint64:
    """The slot of a key, or zero."""
    return table[probe(table, scramble(key))]


def fixed_point(weights: np.ndarray) -> np.ndarray:
    """Weights as int64 multiples of ``1 / UNIT``."""
    return np.clip(np.rint(weights * UNIT).astype(np.int64), -MAX_WEIGHT, MAX_WEIGHT)


def weight_table(keys: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The table of ``[features]`` keys and weights."""
    return build(keys, 2 * fixed_point(weights) % 2**28)


def weights_in(slots: np.ndarray) -> np.ndarray:
    """``weight_in`` of each slot."""
    return (slots << np.uint64(36)).view(np.int64) >> 37


@jit
def differing_keys(
    chars: np.ndarray, cuts: np.ndarray, other: np.ndarray, lexicon: np.ndarray, keys: np.ndarray, counts: np.ndarray
) -> int:
    """Write the features of one segmented sentence, less some that ``other`` has too, and return how many.

    ``counts`` gets 1 for each, and 0 for the ``WORD`` key of a word that only its neighbour's features name: the
    search relies on every word that a feature names having that key.
    """
    found = start = previous_length = 0
    word = previous = uint64(0)
    differed = -2  # the last gap at which the two differ
    for i in range(len(chars)):
        word, last = extended(word, chars[i]), int64(chars[i])
        after = int64(chars[i + 1]) if i + 1 < len(chars) else 0
        if cuts[i] != other[i]:
            differed = i
            if i + 1 < len(chars):
                keys[found], counts[found] = key_of(CUT_BIGRAM if cuts[i] == CUT else JOINED_BIGRAM, last, after), 1
                found += 1
        if cuts[i] != CUT:
            continue
        if differed >= start - previous_length - 1:
            before, length = int64(chars[start - 1]) if start else 0, min(i + 1 - start, LONGEST)
            own = (
                key_of(WORD, previous, 0),
                key_of(WORD, word, 0),
                key_of(WORD_AND_NEXT, word, after),
                key_of(PREVIOUS_AND_WORD, word, before),
                key_of(WORD_BIGRAM, previous, word),
                key_of(WORD_AND_NEXT_LENGTH, previous, length),
                key_of(LENGTH_AND_NEXT_WORD, word, min(previous_length, LONGEST)),
                *edge_keys(before, int64(chars[start]), last, after, length),
            )
            for number in range(7 + edge_count(length)):
                keys[found], counts[found] = own[number], number > 0
                found += 1
            if is_listed(lexicon, word):
                keys[found], counts[found] = key_of(LISTED_LENGTH, length, 0), 1
                found += 1
        previous, previous_length, word, start = word, i + 1 - start, uint64(0), i + 1
    return found
