"""Load the C extension, and build the hash tables that it searches.

``extension`` is None if the extension was not built, if its sources have changed since, or if ``CWS_NATIVE=0``. Callers
then use numba, which gives the same results. ``native.h`` describes the layout of the tables.
"""

import logging
import os
from importlib import import_module
from typing import Any

import numpy as np

from cws.runtime.engine.memory import Arena
from cws.runtime.engine.sources import FOLDER, checksum

log = logging.getLogger(__name__)

_BUCKET = 4  # The slots in a bucket.
_SLOTS_PER_KEY = 2
_SPARE_SLOTS = 4096  # These keep one batch of keys from filling a small table.


def _load() -> Any:
    """Return the compiled module, or None if it is missing, outdated or turned off."""
    if os.environ.get("CWS_NATIVE") == "0":
        return None
    try:
        module = import_module("cws.runtime.engine._c")
    except ImportError:
        return None
    has_sources = any(FOLDER.glob("*.c"))
    if has_sources and checksum() != module.SOURCES:
        log.warning("%s: is older than its sources, so not used; install again", module.__file__)
        return None
    return module


extension = _load()


def build_table(keys: np.ndarray, numbers: np.ndarray | None = None, arena: Arena | None = None) -> np.ndarray:
    """Return a hash table from uint64 keys to numbers under 2^28, by default from 1. Of equal keys, the last wins."""
    table = _empty_table(len(keys), arena)
    numbers = np.arange(1, len(keys) + 1, dtype=np.uint32) if numbers is None else numbers.astype(np.uint32)
    extension.fill_table(table, np.ascontiguousarray(keys, np.uint64), numbers)
    return table


def find_all(table: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Return the number of each key in a table, or 0 for one that is absent, as ``[keys]`` uint32."""
    numbers = np.empty(len(keys), np.uint32)
    extension.find(table, keys, numbers)
    return numbers


def build_trie(chars: np.ndarray, offsets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the trie of the words ``chars[offsets[w]:offsets[w + 1]]``, each with a value under 2^26."""
    prefixes = min(len(chars), 3 * len(values) // 2)  # This is a guess, which is doubled until the words fit.
    while True:
        table = _empty_table(prefixes)
        if extension.fill_trie(table, chars, offsets, values.astype(np.uint32)):
            return table
        prefixes = 2 * prefixes + _SPARE_SLOTS


def _empty_table(keys: int, arena: Arena | None = None) -> np.ndarray:
    buckets = (keys * _SLOTS_PER_KEY + _SPARE_SLOTS) // _BUCKET
    return (arena or Arena()).zeros((buckets * _BUCKET,), np.uint64)
