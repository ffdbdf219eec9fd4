"""The static statistical features of Zhang et al. (2013), sections 2.4.2 and 2.4.4.

They are the mutual information, the punctuation rate and the accessor variety of n-grams in raw text. Each is a sign of
whether an n-gram is a word, and is quantised on a log scale.
"""

from collections.abc import Sequence

import numpy as np

from cws.features.contexts import CHAR_BITS, Contexts, ContextTable
from cws.features.counting import Counts

# For each length of n-gram, the lengths of the two parts whose mutual information is a feature.
_SPLITS = {2: [(1, 1)], 3: [(1, 2), (2, 1)], 4: [(2, 2)]}

# Values beyond these bounds, which are in bits, are rare and are clipped.
_MIN_INFORMATION = -6
_MAX_INFORMATION = 16
_MAX_LOG = 13


def static_source(counts: Sequence[Counts], chars: int) -> Contexts:
    """Return a source whose columns describe the n-grams that start at each position.

    For each length n up to 4, ``lpr<n>`` and ``rpr<n>`` are the left and right punctuation rates, and ``lav<n>`` and
    ``rav<n>`` are the left and right accessor varieties. ``mi11``, ``mi12``, ``mi21`` and ``mi22`` are the mutual
    information of two adjacent strings of those lengths. A column is 0 where the raw text lacks the n-gram.

    Args:
        counts: The counts for each length, from ``count_strings``.
        chars: The number of characters in the raw text.
    """
    tables = []
    for length, ngrams in enumerate(counts, 1):
        columns = {
            f"lpr{length}": _punctuation_rate(ngrams.left_punctuation, ngrams.occurrences, chars),
            f"rpr{length}": _punctuation_rate(ngrams.right_punctuation, ngrams.occurrences, chars),
            f"lav{length}": _accessor_variety(ngrams.left_variety),
            f"rav{length}": _accessor_variety(ngrams.right_variety),
        }
        for left, right in _SPLITS.get(length, []):
            columns[f"mi{left}{right}"] = _mutual_information(counts, left, right, chars)
        tables.append(ContextTable.of(range(length), ngrams.keys, columns))
    return Contexts(tables)


def _mutual_information(counts: Sequence[Counts], left: int, right: int, chars: int) -> np.ndarray:
    """Return ``log2(P(xy) / (P(x) P(y)))`` for each n-gram xy whose parts have these lengths, as a value from 1 up."""
    ngrams = counts[left + right - 1]
    left_keys, right_keys = np.divmod(ngrams.keys, np.uint64(1 << (CHAR_BITS * right)))
    product = _occurrences(counts[left - 1], left_keys) * _occurrences(counts[right - 1], right_keys)
    information = np.rint(np.log2(ngrams.occurrences / product * chars))
    return information.clip(_MIN_INFORMATION, _MAX_INFORMATION) - _MIN_INFORMATION + 1


def _occurrences(counts: Counts, keys: np.ndarray) -> np.ndarray:
    """Return how often some parts of n-grams occur. A part is as frequent as its whole or more, so none was pruned."""
    return counts.occurrences[np.searchsorted(counts.keys, keys)].astype(np.float64)


def _punctuation_rate(beside_punctuation: np.ndarray, occurrences: np.ndarray, chars: int) -> np.ndarray:
    """Quantise the punctuation rate ``log2(beside_punctuation / P(n-gram))``.

    The result is 1 for an n-gram that never stands beside punctuation. It is 2 for the highest possible rate, that of
    one that always does, and rises by 1 for each bit less.
    """
    rate = np.rint(np.log2(np.maximum(beside_punctuation, 1) / occurrences * chars))
    highest_rate = np.rint(np.log2(max(chars, 1)))
    return np.where(beside_punctuation > 0, 2 + np.minimum(highest_rate - rate, _MAX_LOG), 1)


def _accessor_variety(variety: np.ndarray) -> np.ndarray:
    """Quantise the number of distinct neighbours, as 1 plus its rounded logarithm."""
    return 1 + np.minimum(np.rint(np.log2(variety)), _MAX_LOG)
