"""Count the n-grams of a text, and look up those of another.

A character is 16 bits here and 0 is the edge of a sentence, so four make a uint64 key, the first in the highest place.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables.table import find_into
from cws.kernels.vector import prefetch

LONGEST = 4
SYMBOLS = 1 << 16
_BITS, _LAST = np.uint64(16), np.uint64(SYMBOLS - 1)
_TILE = 1024  # keys looked up at a time


@jit
def narrow(chars: np.ndarray, offsets: np.ndarray, fold: np.ndarray) -> np.ndarray:
    """Folded uint16 text, with ``LONGEST`` edges before each sentence and after the last.

    Characters past the basic plane share the surrogates' 2,048 numbers. Stored keys depend on this: never change it.
    """
    text = np.zeros(len(chars) + LONGEST * len(offsets), np.uint16)
    for sentence in range(len(offsets) - 1):
        shift = uint64(LONGEST * (sentence + 1))
        for i in range(uint64(offsets[sentence]), uint64(offsets[sentence + 1])):
            code = fold[chars[i]]
            text[i + shift] = code if code < SYMBOLS else 0xD800 + (code & 0x7FF)
    return text


@jit
def context_keys(text: np.ndarray, offsets: np.ndarray, places: np.ndarray) -> np.ndarray:
    """``[chars]``, for each character of ``narrow`` text the key of those at ``places`` from it."""
    keys = np.zeros(offsets[-1], np.uint64)
    for sentence in range(len(offsets) - 1):
        own = keys[offsets[sentence] : offsets[sentence + 1]]
        for place in places:
            seen = text[offsets[sentence] + LONGEST * (sentence + 1) + place :]
            for i in range(len(own)):
                own[i] = own[i] << _BITS | uint64(seen[i])
    return keys


@jit
def look_up(table: np.ndarray, keys: np.ndarray, values: np.ndarray, columns: np.ndarray) -> None:
    """Fill ``columns`` ``[width, keys]`` with row 1 + each key's number of ``values``. ``keys`` is spoilt."""
    width = values.shape[1]
    rows = np.empty(_TILE, np.int32)
    for first in range(0, len(keys), _TILE):
        size = min(_TILE, len(keys) - first)
        find_into(table, keys[first : first + size], rows)
        for i in range(size):
            rows[i] += 1
            prefetch(values, width * rows[i])
        for column in range(width):
            filled = columns[column, first : first + size]
            for i in range(size):
                filled[i] = values[uint64(rows[i]), column]


@jit
def deal(text: np.ndarray, low: int, high: int, cursors: np.ndarray, rights: np.ndarray, lefts: np.ndarray) -> None:
    """Put the surroundings of each character from ``low`` to before ``high`` at its cursor, which moves on.

    ``rights`` gets the four characters after it, and ``lefts`` three of those and then the one before it.
    """
    chosen = np.empty(_TILE, np.uint64)
    for first in range(1, len(text) - LONGEST, _TILE):
        found = uint64(0)
        for i in range(uint64(first), uint64(min(first + _TILE, len(text) - LONGEST))):
            chosen[found] = i  # write first and count after: no branch to mispredict
            found += uint64((text[i] >= low) & (text[i] < high))
        for at in chosen[:found]:
            after = uint64(0)
            for step in range(1, LONGEST + 1):
                after = after << _BITS | uint64(text[at + uint64(step)])
            place = uint64(cursors[text[at]])
            rights[place], lefts[place] = after, after & ~_LAST | uint64(text[at - uint64(1)])
            cursors[text[at]] += 1


@jit
def tally(
    rights: np.ndarray, lefts: np.ndarray, bounds: np.ndarray, low: int, length: int, least: int, marks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The keys, in order, and the ``[keys, 5]`` counts of the n-grams of one length that occur ``least`` times.

    The counts are of occurrences, marks before, marks after, distinct characters before and distinct ones after.

    Args:
        rights, lefts: As ``deal`` leaves them, but sorted for each character, so both hold an n-gram in the same run.
        bounds: Where the run of each character from ``low`` on starts, and where the last ends.
        marks: ``[SYMBOLS]``, 1 for punctuation and the edge.
    """
    room = len(rights) // least
    keys, counts, found = np.empty(room, np.uint64), np.empty((room, 5), np.int64), 0
    met = np.full(SYMBOLS, -1, np.int64)  # the last n-gram that each character stood before
    shift, tail_bits = uint64(16 * (LONGEST - length)), uint64(16 * (length - 1))
    for number in range(len(bounds) - 1):
        first = bounds[number]
        while first < bounds[number + 1]:
            tail, end = rights[first] >> shift >> _BITS, first + 1
            while end < bounds[number + 1] and rights[end] >> shift >> _BITS == tail:
                end += 1
            if end - first >= least and _within_sentence(tail, length - 1):
                marks_before = marks_after = kinds_before = kinds_after = 0
                previous = uint64(SYMBOLS)
                for i in range(uint64(first), uint64(end)):
                    before, after = lefts[i] & _LAST, rights[i] >> shift & _LAST
                    marks_before += marks[before]
                    marks_after += marks[after]
                    kinds_before += met[before] != found
                    kinds_after += after != previous
                    met[before], previous = found, after
                keys[found] = uint64(low + number) << tail_bits | tail
                counts[found, 0], counts[found, 1], counts[found, 2] = end - first, marks_before, marks_after
                counts[found, 3], counts[found, 4] = kinds_before, kinds_after
                found += 1
            first = end
    return keys[:found].copy(), counts[:found].copy()


@jit(inline="always")
def _within_sentence(key: np.uint64, length: int) -> bool:
    """Edges come ``LONGEST`` in a row, so an n-gram that holds one ends in one."""
    return length == 0 or key & _LAST != 0
