"""Find every listed word in a text. The trie is a hash table of the words' prefixes."""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables import ODD
from cws.kernels.tables.table import build, find_into


@jit
def prefix_keys(chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """``[chars]`` uint64, for each character the key of its word up to there."""
    keys = np.empty(len(chars), np.uint64)
    for word in range(len(offsets) - 1):
        key = uint64(0)
        for i in range(offsets[word], offsets[word + 1]):
            key = key * ODD + uint64(chars[i] + 1)
            keys[i] = key
    return keys


def build_trie(chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The trie of the non-empty words ``chars[offsets[w]:offsets[w + 1]]``. Of equal words the last wins.

    A prefix's number is twice (one plus the word that it spells, or zero), plus one if a longer word goes through it.
    """
    keys = prefix_keys(chars, offsets)
    lasts = offsets[1:] - 1
    inner = np.delete(keys, lasts)
    distinct, inverse = np.unique(np.concatenate([keys[lasts], inner]), return_inverse=True)
    numbers = np.zeros(len(distinct), np.int64)
    numbers[inverse[: len(lasts)]] = 2 * np.arange(1, len(lasts) + 1)
    numbers[inverse[len(lasts) :]] |= 1
    return build(distinct, numbers)


@jit
def _drop_enclosed(matches: np.ndarray, found: int, size: int, every: int) -> int:
    """Of the matches longer than ``every``, keep the longest at each start and at each end. How many are left."""
    seen, first, kept = np.zeros(size, np.uint8), found, found
    while first and matches[first - 1, 1] > every:
        first -= 1
        start, last = uint64(matches[first, 0]), uint64(matches[first, 0] + matches[first, 1] - 1)
        if not (seen[start] & 1 and seen[last] & 2):
            seen[start] |= 1
            seen[last] |= 2
            kept -= 1
            for column in range(3):
                matches[kept, column] = matches[first, column]
    for match in range(found - kept):
        for column in range(3):
            matches[first + match, column] = matches[kept + match, column]
    return first + found - kept


@jit
def find_words(trie: np.ndarray, chars: np.ndarray, offsets: np.ndarray, every: int) -> np.ndarray:
    """``[matches, 3]`` int32: start, length and word of every match inside a sentence, shortest first, then leftmost.

    A match longer than ``every`` may be left out if a longer one shares its start and another its end. So memory is
    linear in the text, however the words nest.

    All starts advance one character at a time together, so that their cache misses overlap.
    """
    alive = len(chars)
    starts, room = np.empty(alive, np.int32), np.empty(alive, np.int32)
    keys, probes, numbers = np.zeros(alive, np.uint64), np.empty(alive, np.uint64), np.empty(alive, np.int32)
    for sentence in range(len(offsets) - 1):
        for i in range(offsets[sentence], offsets[sentence + 1]):
            starts[i], room[i] = i, offsets[sentence + 1] - i
    matches, found, length = np.empty((2 * alive + 1, 3), np.int32), 0, 0
    while alive:
        for i in range(alive):
            keys[i] = probes[i] = keys[i] * ODD + uint64(chars[starts[i] + length] + 1)
        length += 1
        find_into(trie, probes[:alive], numbers)
        if found + alive >= len(matches):
            found = _drop_enclosed(matches, found, len(chars), every)
            if 2 * (found + alive) >= len(matches):
                matches = np.concatenate((matches, matches))
        kept = 0
        for i in range(alive):  # write first and count after: no branch to mispredict
            number = max(numbers[i], 0)
            matches[found, 0], matches[found, 1], matches[found, 2] = starts[i], length, (number >> 1) - 1
            found += number > 1
            goes_on = (number & 1) & (room[i] > length)
            starts[kept], room[kept], keys[kept] = starts[i], room[i], keys[i]
            kept += goes_on
        alive = kept
    return matches[:found]
