"""The fourteen word features of Zhang and Clark (2007) as uint64 keys, and the hash table that holds their weights.

A word is represented by its key in ``cws.kernels.tables.trie``. Character 0 and word 0 stand for the outside of a
sentence. Feature keys are saved in models, so nothing that goes into them may change.

The table is laid out like those of ``cws.kernels.tables.table``, but the low 28 bits of a slot hold the feature's
weight itself, so a feature costs one cache miss. They hold ``2 * weight + 1``, where the weight is a signed fixed-point
number. The added 1 tells a feature whose weight is zero from an empty slot.
"""

import numpy as np
from numba import int64, uint64
from numba.extending import register_jitable

from cws.kernels.cache import jit
from cws.kernels.tables import ODD
from cws.kernels.tables.table import NUMBER_BITS, NUMBER_MASK, build, find, probe, scramble
from cws.text.codes import CUT

# The paper's templates, in its order. The last is ours.
(
    WORD,  # A word.
    WORD_BIGRAM,  # Two consecutive words.
    SINGLE_CHARACTER,  # A word of one character.
    FIRST_AND_LENGTH,  # A word's first character and its length.
    LAST_AND_LENGTH,  # A word's last character and its length.
    CUT_BIGRAM,  # The two characters around a word boundary.
    JOINED_BIGRAM,  # Two consecutive characters inside a word.
    FIRST_AND_LAST,  # A word's first and last characters.
    WORD_AND_NEXT,  # A word and the character after it.
    PREVIOUS_AND_WORD,  # A word and the character before it.
    TWO_FIRSTS,  # The first characters of two consecutive words.
    TWO_LASTS,  # The last characters of two consecutive words.
    WORD_AND_NEXT_LENGTH,  # A word and the length of the next word.
    LENGTH_AND_NEXT_WORD,  # A word and the length of the previous word.
    LISTED_LENGTH,  # The length of a word that is in the lexicon.
) = range(15)

TEMPLATE_MASK = 15  # The low four bits of a key are its template's number.
LONGEST = 16  # In a feature, longer words count as this long.
KEYS_PER_CHARACTER = 14  # ``differing_keys`` writes at most this many keys for each character.
UNIT = 256  # The fixed-point value of a weight of 1.
MAX_WEIGHT = 2**26 - 1  # The largest fixed-point weight that a slot can hold.

_LEFT_MULTIPLIER = np.uint64(0xD6E8FEB86659FD93)
_PAIR_MULTIPLIER = np.uint64(0xA0761D6478BD642F * 16 % 2**64)  # A multiple of 16 leaves the template's bits clear.
_HASH_BITS = 64 - NUMBER_BITS  # The high bits of a slot, which hold part of the key's hash.


@register_jitable  # Under ``jit`` it would be compiled anew for each constant template.
def key_of(template: int, left: int, right: int) -> np.uint64:
    """Return the key of the feature that a template makes from two values. A template of one value passes 0 too."""
    return (uint64(left) * _LEFT_MULTIPLIER + uint64(right)) * _PAIR_MULTIPLIER + uint64(template)


@jit
def extended(word: np.uint64, char: int) -> np.uint64:
    """Return the key of a word with one more character at its end."""
    return word * ODD + uint64(char + 1)


@jit
def edge_keys(before: int, first: int, last: int, after: int, length: int) -> tuple[np.uint64, ...]:
    """Return the five feature keys that depend only on a word's length and on the characters at its edges.

    ``first`` and ``last`` are the word's own characters, and ``before`` and ``after`` are their neighbours. Only the
    first ``edge_count(length)`` keys apply: for a word of one character, template 3 takes the place of 4, 5 and 8.
    """
    by_first = key_of(SINGLE_CHARACTER, first, 0) if length == 1 else key_of(FIRST_AND_LENGTH, first, length)
    return (
        key_of(TWO_FIRSTS, first, after),
        key_of(TWO_LASTS, before, last),
        by_first,
        key_of(LAST_AND_LENGTH, last, length),
        key_of(FIRST_AND_LAST, first, last),
    )


@jit
def edge_count(length: int) -> int:
    """Return how many of ``edge_keys`` apply to a word of this length."""
    return 3 if length == 1 else 5


@jit(inline="always")
def is_listed(lexicon: np.ndarray, word: np.uint64) -> bool:
    """Return whether a word is in the trie ``lexicon``. An empty array stands for no lexicon."""
    return len(lexicon) > 0 and find(lexicon, word) > 1  # The number 1 marks a mere prefix of a word.


@jit
def weight_in(slot: np.uint64) -> np.int64:
    """Return the fixed-point weight in a slot, which is zero for an empty slot."""
    # The left shift drops the hash. The signed right shift restores the weight's sign and drops the added 1.
    return int64(slot << uint64(_HASH_BITS)) >> (_HASH_BITS + 1)


def weights_in(slots: np.ndarray) -> np.ndarray:
    """Return ``weight_in`` of each slot of an array."""
    return (slots << np.uint64(_HASH_BITS)).view(np.int64) >> (_HASH_BITS + 1)


@jit
def slot_of(hashed: np.uint64, weight: int) -> np.uint64:
    """Return the slot that holds a hashed key and its fixed-point weight. A weight that is too large is clipped."""
    clipped = min(max(weight, -MAX_WEIGHT), MAX_WEIGHT)
    return (hashed & ~NUMBER_MASK) | (uint64(2 * clipped + 1) & NUMBER_MASK)


@jit(inline="always")
def look_up(table: np.ndarray, key: np.uint64) -> np.uint64:
    """Return the slot that holds a feature, or 0 if the table lacks it."""
    return table[probe(table, scramble(key))]


def fixed_point(weights: np.ndarray) -> np.ndarray:
    """Return weights as int64 multiples of ``1 / UNIT``."""
    return np.clip(np.rint(weights * UNIT).astype(np.int64), -MAX_WEIGHT, MAX_WEIGHT)


def weight_table(keys: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the table that holds some features' keys and their floating-point weights, both ``[features]``."""
    return build(keys, 2 * fixed_point(weights) % 2**NUMBER_BITS)  # ``build`` adds the 1.


@jit
def differing_keys(
    chars: np.ndarray, cuts: np.ndarray, other: np.ndarray, lexicon: np.ndarray, keys: np.ndarray, counts: np.ndarray
) -> int:
    """Write the feature keys of a segmented sentence that another segmentation may lack, and return their number.

    Features that the two are sure to share are skipped, since they would cancel in the perceptron's update.

    Args:
        chars: The folded sentence, ``[chars]``.
        cuts: The segmentation whose features are written, ``[chars]``.
        other: The segmentation that it is compared with, ``[chars]``.
        lexicon: A trie, or an empty array.
        keys: Receives the keys. It needs ``KEYS_PER_CHARACTER`` entries for each character.
        counts: Receives 1 for each feature. It receives 0 for a ``WORD`` key that is written only so that the table
            will hold it: the search relies on there being one for every word that appears in any feature.
    """
    found = 0
    start = 0
    word = uint64(0)
    previous_word = uint64(0)
    previous_length = 0
    last_difference = -2  # The latest gap at which the two segmentations differ. No word's features reach back to -2.
    for i in range(len(chars)):
        word = extended(word, chars[i])
        last = int64(chars[i])
        after = int64(chars[i + 1]) if i + 1 < len(chars) else 0
        if cuts[i] != other[i]:
            last_difference = i
            if i + 1 < len(chars):
                keys[found] = key_of(CUT_BIGRAM if cuts[i] == CUT else JOINED_BIGRAM, last, after)
                counts[found] = 1
                found += 1
        if cuts[i] != CUT:
            continue

        # A word ends here. Its features depend on every gap from the one before the previous word.
        if last_difference >= start - previous_length - 1:
            before = int64(chars[start - 1]) if start else 0
            length = min(i + 1 - start, LONGEST)
            keys[found] = key_of(WORD, previous_word, 0)
            counts[found] = 0
            found += 1
            whole_word_keys = (
                key_of(WORD, word, 0),
                key_of(WORD_AND_NEXT, word, after),
                key_of(PREVIOUS_AND_WORD, word, before),
                key_of(WORD_BIGRAM, previous_word, word),
                key_of(WORD_AND_NEXT_LENGTH, previous_word, length),
                key_of(LENGTH_AND_NEXT_WORD, word, min(previous_length, LONGEST)),
            )
            word_keys = whole_word_keys + edge_keys(before, int64(chars[start]), last, after, length)
            for number in range(len(whole_word_keys) + edge_count(length)):
                keys[found] = word_keys[number]
                counts[found] = 1
                found += 1
            if is_listed(lexicon, word):
                keys[found] = key_of(LISTED_LENGTH, length, 0)
                counts[found] = 1
                found += 1
        previous_word = word
        previous_length = i + 1 - start
        word = uint64(0)
        start = i + 1
    return found
