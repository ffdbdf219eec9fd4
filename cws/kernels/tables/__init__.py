"""Kernels for sparse features: hash tables, tries, n-gram counts, and sums over rows of weights.

Each module is imported on first use, so the constants here can be read without importing numba.

The kernels often convert an index to ``uint64``. numba tests every signed index for a negative value, which would count
from the end, and that test keeps a loop from being vectorised.
"""

from types import ModuleType

import numpy as np

from cws.kernels import submodule

LONGEST_NGRAM = 4  # The most characters in an n-gram's key, and the farthest that one may lie from its position.
LONGEST_WORD = 7  # In a lexicon's columns, longer words count as this long.
LENGTH_CLASSES = 3  # Each word of a word bigram has one character, two characters, or more.
WORD_BITS = 32  # The key of a word bigram holds the first word's number above this many bits of the second's.
MAX_NUMBER = 2**28 - 2  # The largest number that a hash table can hold for a key.

# The multiplier of our polynomial hashes, 2^64 over the golden ratio. Saved keys are built with it: never change it.
ODD = np.uint64(0x9E3779B97F4A7C15)


def __getattr__(name: str) -> ModuleType:
    return submodule(__name__, name)
