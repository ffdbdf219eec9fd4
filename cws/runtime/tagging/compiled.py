"""Lay a tagger's arrays out as ``cws/runtime/engine/tagger.c`` reads them."""

import numpy as np

from cws.runtime.engine import native

TAG_BITS = 8  # An entry is ``weight << TAG_BITS | tag``.
MAX_TAGS = 1 << TAG_BITS
_SIZE_BITS = 3
MAX_ENTRIES = 2 ** (28 - _SIZE_BITS) - 1  # A hash table holds numbers of 28 bits.


def candidate_lists(allowed: np.ndarray) -> np.ndarray:
    """Return each profile's number of allowed tags, followed by those tags, ``[profiles, 1 + tags]`` int32.

    Example:
        >>> candidate_lists(np.array([[False, True, True]]))[0, :3].tolist()
        [2, 1, 2]
    """
    return np.column_stack([allowed.sum(1), np.argsort(~allowed, axis=1, kind="stable")]).astype(np.int32, order="C")


def feature_table(
    keys: np.ndarray, starts: np.ndarray, entries: np.ndarray, num_tags: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a hash table of the features, their entries, and dense rows of weights, ``[rows, tags]`` int32.

    A feature's number in the table says where its weights are. With a few entries, it is ``start << 3 | size``. A
    feature with more has a dense row, which is quicker to add, and its number is ``(row + 1) << 3``.
    """
    sizes = np.diff(starts)
    is_dense = sizes >= 1 << _SIZE_BITS
    rows_so_far = np.cumsum(is_dense)
    rows = np.zeros((np.count_nonzero(is_dense), num_tags), np.int32)
    dense_entries = entries[np.repeat(is_dense, sizes)]
    rows[np.repeat(np.arange(len(rows)), sizes[is_dense]), dense_entries % MAX_TAGS] = dense_entries >> TAG_BITS
    numbers = np.where(is_dense, rows_so_far << _SIZE_BITS, starts[:-1] << _SIZE_BITS | sizes)
    return native.build_table(keys, numbers), entries, rows
