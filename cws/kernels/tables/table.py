"""A hash table from uint64 keys to small numbers, held in one uint64 array and searched by linear probing.

A slot is 0 if it is empty. Otherwise its high 36 bits are those of the key's hash, and its low 28 bits are the key's
number plus one. The key itself is not kept, so a look-up touches one cache line. The price is that an absent key is
taken for a present one, less than once in 10^10 look-ups. Tables are built when a model loads and are never saved.

Example:
    >>> table = build(np.array([30, 10, 20], np.uint64))
    >>> find_all(table, np.array([10, 99, 30])).tolist()
    [1, -1, 0]
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables import MAX_NUMBER, ODD
from cws.kernels.vector import prefetch

NUMBER_BITS = 28
NUMBER_MASK = np.uint64(2**NUMBER_BITS - 1)
_PREFETCH_DISTANCE = 16  # A slot is prefetched this many keys before it is read.


def build(keys: np.ndarray, numbers: np.ndarray | None = None) -> np.ndarray:
    """Return a table that maps each key to its number, by default its index. A repeated key gets its last number."""
    numbers = np.arange(len(keys)) if numbers is None else numbers.astype(np.int64, copy=False)
    if len(keys) and not 0 <= numbers.min() <= numbers.max() <= MAX_NUMBER:
        raise ValueError(f"a table holds numbers up to {MAX_NUMBER:,}")
    # The size is a power of two with over 2.5 slots for each key, which keeps probe sequences short.
    size = 1 << (5 * len(keys) // 2 + 1).bit_length()
    table = np.zeros(size, np.uint64)
    _fill(table, np.require(keys, np.uint64, ["C", "W"]), numbers)
    return table


def find_all(table: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Return the number of each key, or -1 for one that is absent, as ``[keys]`` int32."""
    numbers = np.empty(len(keys), np.int32)
    find_into(table, keys.astype(np.uint64), numbers)
    return numbers


def count(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct keys in ascending order, and how often each occurs."""
    ordered = np.sort(keys)
    starts_run = np.ones(len(keys), bool)
    starts_run[1:] = ordered[1:] != ordered[:-1]
    firsts = np.flatnonzero(starts_run)
    return ordered[firsts], np.diff(firsts, append=len(keys))


@jit
def scramble(key: np.uint64) -> np.uint64:
    """Return the hash of a key. The mix is one-to-one, and every bit of the key affects both ends of the hash."""
    key = (key ^ (key >> uint64(32))) * ODD
    key = (key ^ (key >> uint64(32))) * ODD
    return key ^ (key >> uint64(32))


@jit(inline="always")
def probe(table: np.ndarray, hashed: np.uint64) -> np.uint64:
    """Return the index of the slot that holds a hashed key, or of the empty slot where it belongs."""
    mask = uint64(len(table) - 1)
    index = hashed & mask
    while table[index] != 0 and (table[index] ^ hashed) >> uint64(NUMBER_BITS) != 0:
        index = (index + uint64(1)) & mask
    return index


@jit(inline="always")
def find(table: np.ndarray, key: np.uint64) -> np.int64:
    """Return the number of a key, or -1 if it is absent."""
    return np.int64(table[probe(table, scramble(key))] & NUMBER_MASK) - 1


@jit
def find_into(table: np.ndarray, keys: np.ndarray, numbers: np.ndarray) -> None:
    """Write the number of each key, or -1, into ``numbers``. ``keys`` is overwritten with the hashes.

    On a large table this is several times as fast as calling ``find`` for each key, because the cache misses overlap.
    """
    mask = uint64(len(table) - 1)
    for i in range(len(keys)):
        keys[i] = scramble(keys[i])
    for i in range(min(_PREFETCH_DISTANCE, len(keys))):
        prefetch(table, keys[i] & mask)
    for i in range(len(keys)):
        if i + _PREFETCH_DISTANCE < len(keys):
            prefetch(table, keys[i + _PREFETCH_DISTANCE] & mask)
        numbers[i] = np.int64(table[probe(table, keys[i])] & NUMBER_MASK) - 1


@jit
def _fill(table: np.ndarray, keys: np.ndarray, numbers: np.ndarray) -> None:
    """Enter each key with its number into a table that has room for all of them."""
    mask = uint64(len(table) - 1)
    for i in range(len(keys)):
        if i + _PREFETCH_DISTANCE < len(keys):
            prefetch(table, scramble(keys[i + _PREFETCH_DISTANCE]) & mask)
        hashed = scramble(keys[i])
        table[probe(table, hashed)] = (hashed & ~NUMBER_MASK) | uint64(numbers[i] + 1)
