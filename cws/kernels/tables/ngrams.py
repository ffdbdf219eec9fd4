"""Count the n-grams of a text, and look up those of another.

A character is 16 bits here and 0 is the edge of a sentence, so four make a uint64 key, the first in the highest place.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables import LONGEST_NGRAM
from cws.kernels.tables.table import find_into
from cws.kernels.vector import prefetch

SYMBOLS = 1 << 16
_BITS, _LAST = np.uint64(16), np.uint64(SYMBOLS - 1)
_TILE = 1024  # keys looked up at a time


@jit
def narrow(chars: np.ndarray, offsets: np.ndarray, fold: np.ndarray) -> np.ndarray:
    """Folded uint16 text, with ``LONGEST_NGRAM`` edges before each sentence and after the last.

    Characters past the basic plane share the surrogates' 2,048 numbers. Stored keys depend on this: never change it.
    """
    text = np.zeros(len(chars) + LONGEST_NGRAM * len(offsets), np.uint16)
    for sentence in range(len(offsets) - 1):
        shift = uint64(LONGEST_NGRAM * (sentence + 1))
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
            seen = text[offsets[sentence] + LONGEST_NGRAM * (sentence + 1) + place :]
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
def surroundings(text: np.ndarray, records: np.ndarray) -> int:
    """Write a record for each character of ``narrow`` text, and give their number.

    Its ``key`` is of the four characters from there on. Its ``value`` is the one before those, then the one after.
    """
    found, key = 0, uint64(0)
    for i in range(LONGEST_NGRAM, len(text) - 1):
        key = key << _BITS | uint64(text[i])
        if key >> uint64(16 * (LONGEST_NGRAM - 1)):
            records[found]["key"] = key
            records[found]["value"] = uint64(text[i - LONGEST_NGRAM]) << _BITS | uint64(text[i + 1])
            found += 1
    return found


@jit
def tally(
    records: np.ndarray, length: int, least: int, marks: np.ndarray, last: np.ndarray, met: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The keys, in order, and the ``[keys, 5]`` counts of the n-grams of one length that occur ``least`` times.

    The counts are of occurrences, marks before, marks after, distinct characters before and distinct ones after. The
    last n-gram may go on in the next call's records, so it is held back until another key comes. The key 0 ends all.

    Args:
        records: The next of all the ``surroundings``, sorted by key.
        marks: ``[SYMBOLS]``, 1 for punctuation and the edge.
        last: ``[6]`` uint64, zeros at first: the n-gram that is held back, and its counts so far.
        met: ``[2, SYMBOLS]`` uint64, zeros at first: the last n-gram that each character stood before, and after.
    """
    room = len(records) // least + 1
    keys, counts, found = np.empty(room, np.uint64), np.empty((room, 5), np.int64), 0
    shift = uint64(16 * (LONGEST_NGRAM - length))
    key, occurrences, marks_before, marks_after, kinds_before, kinds_after = last
    for record in records:
        whole, sides = record["key"], uint64(record["value"])
        if whole >> shift != key:
            # Edges come ``LONGEST_NGRAM`` in a row, so an n-gram that holds one ends in one.
            if occurrences >= uint64(least) and key & _LAST:
                keys[found], counts[found, 0] = key, occurrences
                counts[found, 1], counts[found, 2] = marks_before, marks_after
                counts[found, 3], counts[found, 4] = kinds_before, kinds_after
                found += 1
            key = whole >> shift
            occurrences = marks_before = marks_after = kinds_before = kinds_after = uint64(0)
        before, after = sides >> _BITS, (sides if length == LONGEST_NGRAM else whole >> shift - _BITS) & _LAST
        occurrences += uint64(1)
        marks_before += uint64(marks[before])
        marks_after += uint64(marks[after])
        kinds_before += uint64(met[0, before] != key)
        kinds_after += uint64(met[1, after] != key)
        met[0, before] = met[1, after] = key
    last[0], last[1], last[2], last[3] = key, occurrences, marks_before, marks_after
    last[4], last[5] = kinds_before, kinds_after
    return keys[:found].copy(), counts[:found].copy()
