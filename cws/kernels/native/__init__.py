"""The optional C extension, which segments with a linear model and imports no numba.

Each of its routines has a numba twin that gives the same result. They run if ``extension`` is None: it was not built,
its sources have changed since, or ``CWS_NATIVE=0``.
"""

import logging
import os
from importlib import import_module
from math import prod
from typing import Any

import numpy as np

from cws.kernels.native.sources import FOLDER, checksum

_SLOTS = 2  # in a table, for each key
_LEAST = 4096  # slots, so that a batch of keys cannot fill a table


def _load() -> Any:
    if os.environ.get("CWS_NATIVE") == "0":
        return None
    try:
        module = import_module(f"{__name__}._c")
    except ImportError:
        return None
    if next(FOLDER.glob("*.c"), None) and checksum() != module.SOURCES:
        logging.getLogger(__name__).warning(
            "%s: is older than its sources, so not used; install again", module.__file__
        )
        return None
    return module


extension = _load()


def build_table(keys: np.ndarray) -> np.ndarray:
    """A table that numbers under 2^28 uint64 keys from 1. Of equal keys the last wins."""
    table = _empty_table(len(keys))
    extension.fill_table(table, np.ascontiguousarray(keys, np.uint64), np.arange(1, len(keys) + 1, dtype=np.uint32))
    return table


def find_all(table: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """``[keys]`` uint32, the number of each key, or 0."""
    numbers = np.empty(len(keys), np.uint32)
    extension.find(table, keys, numbers)
    return numbers


def build_trie(chars: np.ndarray, offsets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The trie of the words ``chars[offsets[w]:offsets[w + 1]]``, each with a value under 2^26."""
    prefixes = min(len(chars), 3 * len(values) // 2)  # a guess
    while not extension.fill_trie(table := _empty_table(prefixes), chars, offsets, values.astype(np.uint32)):
        prefixes = 2 * prefixes + _LEAST
    return table


def aligned_zeros(shape: tuple[int, ...], kind: type) -> np.ndarray:
    """An array that starts a cache line, so that no bucket or row of weights lies across more than it must."""
    size = prod(shape) * np.dtype(kind).itemsize
    room = np.zeros(size + 64, np.uint8)
    first = -room.__array_interface__["data"][0] % 64
    return room[first : first + size].view(kind).reshape(shape)


def _empty_table(keys: int) -> np.ndarray:
    return aligned_zeros((4 * (int(keys * _SLOTS + _LEAST) // 4),), np.uint64)
