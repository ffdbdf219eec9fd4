"""Find the listed word bigrams in a text, for ``cws.features.words.Words``, which says what its columns mean."""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables import LENGTH_CLASSES, WORD_BITS
from cws.kernels.tables.table import find


@jit
def bigram_columns(starting: np.ndarray, offsets: np.ndarray, bigram_table: np.ndarray) -> np.ndarray:
    """Return the columns ``b11`` to ``b33``, as ``[9, chars]``.

    ``starting[n - 1, i]`` is one plus the number of the word of ``n`` characters that starts at character ``i``, or 0.
    """
    longest = len(starting)
    columns = np.zeros((LENGTH_CLASSES * LENGTH_CLASSES, starting.shape[1]), np.int32)
    for sentence in range(len(offsets) - 1):
        for i in range(offsets[sentence] + 1, offsets[sentence + 1]):
            # ``left`` and ``right`` are the lengths of the two words, minus one.
            for left in range(min(longest, i - offsets[sentence])):
                first_word = starting[left, i - left - 1]
                if not first_word:
                    continue
                for right in range(longest):
                    second_word = starting[right, i]
                    if not second_word:
                        continue
                    key = (uint64(first_word - 1) << uint64(WORD_BITS)) | uint64(second_word - 1)
                    bigram = find(bigram_table, key)
                    if bigram >= 0:
                        column = min(left, LENGTH_CLASSES - 1) * LENGTH_CLASSES + min(right, LENGTH_CLASSES - 1)
                        columns[column, i] = bigram + 1
    return columns
