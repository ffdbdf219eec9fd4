"""A hash table from uint64 keys to numbers, as one array.

A slot holds 36 bits of the key's hash and a 28-bit number, so a look-up touches one cache line. An absent key is
taken for a present one less than once in 10^10 look-ups. Tables are built when a model loads and are never stored.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables import MAX_NUMBER, ODD
from cws.kernels.vector import prefetch

_NUMBER_BITS = np.uint64(28)
_NUMBER_MASK = np.uint64(2**28 - 1)
_AHEAD = 16  # keys between asking for a slot and reading it


@jit
def scramble(key: np.uint64) -> np.uint64:
    """A one-to-one mix in which every bit of the key reaches the slot's index and its check bits."""
    key = (key ^ (key >> uint64(32))) * ODD
    key = (key ^ (key >> uint64(32))) * ODD
    return key ^ (key >> uint64(32))


@jit(inline="always")
def probe(table: np.ndarray, hashed: np.uint64) -> np.uint64:
    """The slot that holds a scrambled key, or the empty one where it belongs."""
    mask = uint64(len(table) - 1)
    at = hashed & mask
    while table[at] != 0 and (table[at] ^ hashed) >> _NUMBER_BITS != 0:
        at = (at + uint64(1)) & mask
    return at


@jit(inline="always")
def find(table: np.ndarray, key: np.uint64) -> np.int64:
    """The number of a key, or -1."""
    return np.int64(table[probe(table, scramble(key))] & _NUMBER_MASK) - 1


@jit
def find_into(table: np.ndarray, keys: np.ndarray, numbers: np.ndarray) -> None:
    """Write the number of each key, or -1. Several times as fast as ``find`` on a large table; ``keys`` is spoilt."""
    mask = uint64(len(table) - 1)
    for i in range(len(keys)):
        keys[i] = scramble(keys[i])
    for i in range(min(_AHEAD, len(keys))):
        prefetch(table, keys[i] & mask)
    for i in range(len(keys)):
        if i + _AHEAD < len(keys):
            prefetch(table, keys[i + _AHEAD] & mask)
        numbers[i] = np.int64(table[probe(table, keys[i])] & _NUMBER_MASK) - 1


@jit
def _fill(table: np.ndarray, keys: np.ndarray, numbers: np.ndarray) -> None:
    mask = uint64(len(table) - 1)
    for i in range(len(keys)):
        if i + _AHEAD < len(keys):
            prefetch(table, scramble(keys[i + _AHEAD]) & mask)
        hashed = scramble(keys[i])
        table[probe(table, hashed)] = (hashed & ~_NUMBER_MASK) | uint64(numbers[i] + 1)


def build(keys: np.ndarray, numbers: np.ndarray | None = None) -> np.ndarray:
    """A table that gives each key its number, by default its index. Of equal keys the last wins."""
    numbers = np.arange(len(keys)) if numbers is None else numbers.astype(np.int64, copy=False)
    if len(keys) and not 0 <= numbers.min() <= numbers.max() <= MAX_NUMBER:
        raise ValueError(f"a table holds numbers up to {MAX_NUMBER:,}")
    table = np.zeros(1 << (5 * len(keys) // 2 + 1).bit_length(), np.uint64)
    _fill(table, np.require(keys, np.uint64, ["C", "W"]), numbers)
    return table


def find_all(table: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """``[keys]`` int32, the number of each key, or -1."""
    numbers = np.empty(len(keys), np.int32)
    find_into(table, keys.astype(np.uint64), numbers)
    return numbers


def count(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in order, and how often each occurs."""
    ordered = np.sort(keys)
    firsts = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1]])[: len(keys)])
    return ordered[firsts], np.diff(firsts, append=len(keys))
