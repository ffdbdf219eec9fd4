"""Find every occurrence of a list of words in a text, with a trie that is a hash table of the words' prefixes.

The key of a string is a polynomial hash: the empty string has 0, and appending a character ``c`` turns ``key`` into
``key * ODD + c + 1``. The table maps the key of each prefix to ``2 * (word + 1) + continues``. There, ``word`` is the
index of the word that the prefix spells, or -1, and ``continues`` is 1 if a longer word starts with the prefix.

Example:
    >>> trie = build_trie(np.array([7, 8, 8], np.uint32), np.array([0, 2, 3]))  # The words are [7, 8] and [8].
    >>> find_words(trie, np.array([9, 7, 8], np.uint32), np.array([0, 3]), 7).tolist()
    [[2, 1, 1], [1, 2, 0]]
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables import ODD
from cws.kernels.tables.table import build, find_into

START, LENGTH, WORD = range(3)  # The fields of a match.
_MATCH_FIELDS = 3

# These bits mark a character at which a longer match starts or ends.
_STARTS_HERE = 1
_ENDS_HERE = 2


@jit
def prefix_keys(chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return, for each character of some words, the key of its word up to and including it, as ``[chars]`` uint64."""
    keys = np.empty(len(chars), np.uint64)
    for word in range(len(offsets) - 1):
        key = uint64(0)
        for i in range(offsets[word], offsets[word + 1]):
            key = key * ODD + uint64(chars[i] + 1)
            keys[i] = key
    return keys


def build_trie(chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the trie of the words ``chars[offsets[w]:offsets[w + 1]]``.

    No word may be empty. A word that is listed twice is found under its last index.
    """
    keys = prefix_keys(chars, offsets)
    last_chars = offsets[1:] - 1
    num_words = len(last_chars)
    whole_words = keys[last_chars]
    proper_prefixes = np.delete(keys, last_chars)
    distinct, inverse = np.unique(np.concatenate([whole_words, proper_prefixes]), return_inverse=True)
    numbers = np.zeros(len(distinct), np.int64)
    numbers[inverse[:num_words]] = 2 * np.arange(1, num_words + 1)
    numbers[inverse[num_words:]] |= 1
    return build(distinct, numbers)


@jit
def find_words(trie: np.ndarray, chars: np.ndarray, offsets: np.ndarray, complete_up_to: int) -> np.ndarray:
    """Return the occurrences of the trie's words that lie inside a sentence.

    A search begins at every character. All searches advance together, one character at a time, so that their cache
    misses overlap.

    Args:
        trie: What ``build_trie`` returns.
        chars: The text, ``[chars]``.
        offsets: The bounds of its sentences, ``[sentences + 1]``.
        complete_up_to: Every match of up to this length is returned. A longer match may be left out if a still longer
            one has the same start and another has the same end. That keeps memory linear in the text, however the
            words nest.

    Returns:
        ``[matches, 3]`` int32: each match's start, length and word. They are sorted by length, and then by start.
    """
    active = len(chars)  # The first ``active`` entries of these arrays belong to the searches that are still going.
    starts = np.empty(active, np.int32)
    max_lengths = np.empty(active, np.int32)
    keys = np.zeros(active, np.uint64)
    key_copies = np.empty(active, np.uint64)  # ``find_into`` overwrites its keys.
    numbers = np.empty(active, np.int32)
    for sentence in range(len(offsets) - 1):
        for i in range(offsets[sentence], offsets[sentence + 1]):
            starts[i] = i
            max_lengths[i] = offsets[sentence + 1] - i

    matches = np.empty((2 * active + 1, _MATCH_FIELDS), np.int32)
    found = 0
    length = 0
    while active:
        for i in range(active):
            key = keys[i] * ODD + uint64(chars[starts[i] + length] + 1)
            keys[i] = key
            key_copies[i] = key
        length += 1
        find_into(trie, key_copies[:active], numbers)
        if found + active >= len(matches):
            found = _drop_enclosed(matches, found, len(chars), complete_up_to)
            if 2 * (found + active) >= len(matches):
                matches = np.concatenate((matches, matches))

        # Each entry is written at once and is counted only if it is wanted, which leaves no branch to mispredict.
        still_active = 0
        for i in range(active):
            number = max(numbers[i], 0)
            start = starts[i]
            max_length = max_lengths[i]
            matches[found, START] = start
            matches[found, LENGTH] = length
            matches[found, WORD] = (number >> 1) - 1
            found += number > 1
            starts[still_active] = start
            max_lengths[still_active] = max_length
            keys[still_active] = keys[i]
            still_active += (number & 1) & (max_length > length)
        active = still_active
    return matches[:found]


@jit
def _drop_enclosed(matches: np.ndarray, found: int, num_chars: int, complete_up_to: int) -> int:
    """Thin out the first ``found`` matches in place, and return how many are left.

    A match longer than ``complete_up_to`` stays only if it is the longest at its start or the longest at its end.
    """
    marks = np.zeros(num_chars, np.uint8)
    # Go through the long matches, longest first, and pack those that stay into ``matches[first_kept:found]``.
    first_long = found
    first_kept = found
    while first_long and matches[first_long - 1, LENGTH] > complete_up_to:
        first_long -= 1
        start = uint64(matches[first_long, START])
        last = uint64(matches[first_long, START] + matches[first_long, LENGTH] - 1)
        if not (marks[start] & _STARTS_HERE and marks[last] & _ENDS_HERE):
            marks[start] |= _STARTS_HERE
            marks[last] |= _ENDS_HERE
            first_kept -= 1
            for field in range(_MATCH_FIELDS):
                matches[first_kept, field] = matches[first_long, field]

    # Move them down to follow the short matches.
    for match in range(found - first_kept):
        for field in range(_MATCH_FIELDS):
            matches[first_long + match, field] = matches[first_kept + match, field]
    return first_long + found - first_kept
