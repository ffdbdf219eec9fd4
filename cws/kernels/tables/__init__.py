"""Hash tables, tries and rows of weights. Each module is imported on first use."""

from types import ModuleType

import numpy as np

from cws.kernels import submodule

LONGEST_NGRAM = 4  # the most characters in a key of ``ngrams``, and the furthest that one may be from its anchor
LONGEST_WORD = 7  # in a lexicon's columns, longer words count as this long
MAX_NUMBER = 2**28 - 2  # in a table
ODD = np.uint64(0x9E3779B97F4A7C15)  # stored keys are built with it: never change it


def __getattr__(name: str) -> ModuleType:
    return submodule(__name__, name)
