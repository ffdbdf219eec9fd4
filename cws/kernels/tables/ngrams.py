"""Count the character n-grams of raw text, and look up what is known of the n-grams in another text.

These kernels work on 16-bit text, which ``narrow`` makes, and in which 0 marks the edge of a sentence. The key of up to
four characters is one uint64 that holds them side by side, with the first in the highest bits.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables import LONGEST_NGRAM
from cws.kernels.tables.table import find_into
from cws.kernels.vector import prefetch

SYMBOLS = 1 << 16  # The number of values that a character of 16-bit text can have.
NUM_COUNTS = 5  # ``tally`` gives this many counts for each n-gram.

_CHAR_BITS = np.uint64(16)
_CHAR_MASK = np.uint64(SYMBOLS - 1)
_FIRST_SURROGATE = 0xD800
_SURROGATE_MASK = 0x7FF
_TILE = 1024  # Keys are looked up this many at a time, so that their rows stay in the cache.


@jit
def narrow(chars: np.ndarray, offsets: np.ndarray, fold: np.ndarray) -> np.ndarray:
    """Return the folded text as uint16, with ``LONGEST_NGRAM`` zeros before each sentence and after the last.

    Characters beyond the Basic Multilingual Plane share the 2,048 values of the surrogates. Saved keys depend on this
    mapping, so it must never change.
    """
    text = np.zeros(len(chars) + LONGEST_NGRAM * len(offsets), np.uint16)
    for sentence in range(len(offsets) - 1):
        padding = uint64(LONGEST_NGRAM * (sentence + 1))
        for i in range(uint64(offsets[sentence]), uint64(offsets[sentence + 1])):
            code = fold[chars[i]]
            text[i + padding] = code if code < SYMBOLS else _FIRST_SURROGATE + (code & _SURROGATE_MASK)
    return text


@jit
def context_keys(text: np.ndarray, offsets: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the key of each character's context, as ``[chars]`` uint64.

    Args:
        text: What ``narrow`` returns.
        offsets: The bounds of the sentences, as they were given to ``narrow``.
        places: The relative positions that make up a context, such as ``[-1, 1]`` for the two neighbours.
    """
    keys = np.zeros(offsets[-1], np.uint64)
    for sentence in range(len(offsets) - 1):
        sentence_keys = keys[offsets[sentence] : offsets[sentence + 1]]
        for place in places:
            shifted = text[offsets[sentence] + LONGEST_NGRAM * (sentence + 1) + place :]
            for i in range(len(sentence_keys)):
                sentence_keys[i] = (sentence_keys[i] << _CHAR_BITS) | uint64(shifted[i])
    return keys


@jit
def look_up(table: np.ndarray, keys: np.ndarray, values: np.ndarray, columns: np.ndarray) -> None:
    """Write the values of each key into ``columns``.

    Args:
        table: A hash table that numbers the known keys from 0.
        keys: ``[keys]`` uint64. It is overwritten.
        values: ``[1 + known keys, width]``. Row 0 serves every unknown key.
        columns: ``[width, keys]``, which receives the result.
    """
    width = values.shape[1]
    rows = np.empty(_TILE, np.int32)
    for first in range(0, len(keys), _TILE):
        size = min(_TILE, len(keys) - first)
        find_into(table, keys[first : first + size], rows)
        for i in range(size):
            rows[i] += 1
            prefetch(values, width * rows[i])
        for column in range(width):
            tile = columns[column, first : first + size]
            for i in range(size):
                tile[i] = values[uint64(rows[i]), column]


@jit
def surroundings(text: np.ndarray, records: np.ndarray) -> int:
    """Write a record for each character of 16-bit text, and return the number of records.

    A record's ``key`` holds the four characters that start at the character. Its ``value`` holds the character before
    those four in its high half, and the character after them in its low half. So one record gives both neighbours of
    every n-gram that starts there.
    """
    found = 0
    key = uint64(0)
    for i in range(LONGEST_NGRAM, len(text) - 1):
        key = (key << _CHAR_BITS) | uint64(text[i])
        first_char = key >> (_CHAR_BITS * uint64(LONGEST_NGRAM - 1))
        if first_char:
            records[found]["key"] = key
            records[found]["value"] = (uint64(text[i - LONGEST_NGRAM]) << _CHAR_BITS) | uint64(text[i + 1])
            found += 1
    return found


@jit
def tally(
    records: np.ndarray,
    length: int,
    min_count: int,
    is_punctuation: np.ndarray,
    unfinished: np.ndarray,
    last_seen_with: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Count the n-grams of one length in the next piece of a sorted stream of ``surroundings``.

    The last n-gram of a piece may go on in the next, so it is held back until another key arrives. End the stream with
    a record whose key is 0.

    Args:
        records: The next records of the stream, which is sorted by key.
        length: The number of characters in an n-gram.
        min_count: An n-gram that occurs less often is dropped.
        is_punctuation: ``[SYMBOLS]``, 1 for a punctuation mark and for the edge of a sentence.
        unfinished: ``[1 + NUM_COUNTS]`` uint64 state, zero at first: the key that is held back, and its counts so far.
        last_seen_with: ``[2, SYMBOLS]`` uint64 state, zero at first: the last n-gram that each character preceded, and
            the last that it followed. An n-gram's records are adjacent, so this tells whether a neighbour is new to it.

    Returns:
        The keys in ascending order, and their counts as ``[keys, NUM_COUNTS]``: occurrences, occurrences after
        punctuation, occurrences before punctuation, distinct left neighbours, and distinct right neighbours.
    """
    capacity = len(records) // min_count + 1
    keys = np.empty(capacity, np.uint64)
    counts = np.empty((capacity, NUM_COUNTS), np.int64)
    found = 0
    unused_bits = _CHAR_BITS * uint64(LONGEST_NGRAM - length)  # An n-gram is the high end of a record's key.
    key, occurrences, left_punctuation, right_punctuation, left_variety, right_variety = unfinished
    for record in records:
        four_chars = record["key"]
        neighbours = uint64(record["value"])
        if four_chars >> unused_bits != key:
            # Edges come ``LONGEST_NGRAM`` in a row, so an n-gram that crosses one has 0 as its last character.
            if occurrences >= uint64(min_count) and key & _CHAR_MASK:
                keys[found] = key
                counts[found, 0] = occurrences
                counts[found, 1] = left_punctuation
                counts[found, 2] = right_punctuation
                counts[found, 3] = left_variety
                counts[found, 4] = right_variety
                found += 1
            key = four_chars >> unused_bits
            occurrences = left_punctuation = right_punctuation = left_variety = right_variety = uint64(0)

        left = neighbours >> _CHAR_BITS
        # The right neighbour of a shorter n-gram is the next character of the record's key.
        right = (neighbours if length == LONGEST_NGRAM else four_chars >> (unused_bits - _CHAR_BITS)) & _CHAR_MASK
        occurrences += uint64(1)
        left_punctuation += uint64(is_punctuation[left])
        right_punctuation += uint64(is_punctuation[right])
        left_variety += uint64(last_seen_with[0, left] != key)
        right_variety += uint64(last_seen_with[1, right] != key)
        last_seen_with[0, left] = key
        last_seen_with[1, right] = key

    unfinished[0] = key
    unfinished[1] = occurrences
    unfinished[2] = left_punctuation
    unfinished[3] = right_punctuation
    unfinished[4] = left_variety
    unfinished[5] = right_variety
    return keys[:found].copy(), counts[:found].copy()
