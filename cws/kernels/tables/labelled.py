"""Score a joint tag set, BIES times labels, in which a feature has weights only for the labels that it was seen with.

The weights come in entries of four, for the position tags B, S, I and E. Each entry belongs to one feature, and scores
either one label or all of them. Tags are laid out as in ``TagScheme.words``: ``position_tag * labels + label``.

The kernels share these arguments:

* ``rows``, ``[positions, templates]``: the feature that each template gives at each position, as a row of the
  vocabulary. Row 0 stands for an unknown feature, and owns no entry.
* ``starts``, ``[vocabulary size + 1]``: row ``r`` owns the entries ``starts[r]:starts[r + 1]``.
* ``slots``, ``[entries]``: 0 for an entry that is shared by all labels, and otherwise one plus the entry's label.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.vector import add_four, prefetch

_SHARED = 0  # The slot of an entry that scores every label.


@jit
def sum_entries(
    rows: np.ndarray, starts: np.ndarray, slots: np.ndarray, weights: np.ndarray, labels: int
) -> np.ndarray:
    """Return the score of each tag at each position, ``[positions, 4 * labels]``, from ``[entries, 4]`` weights."""
    scores = np.empty((len(rows), 4 * labels), np.float32)
    slot_sums = np.empty((labels + 1, 4), np.float32)
    last_position = len(rows) - 1
    for position in range(len(rows)):
        slot_sums[:] = 0
        for template in range(rows.shape[1]):
            # An entry is reached through ``starts``, so that is prefetched 4 positions ahead, and the entry 2.
            prefetch(starts, rows[min(position + 4, last_position), template])
            coming_entry = starts[uint64(rows[min(position + 2, last_position), template])]
            prefetch(slots, coming_entry)
            prefetch(weights, 4 * coming_entry)
            row = rows[position, template]
            for entry in range(uint64(starts[uint64(row)]), uint64(starts[uint64(row + 1)])):
                add_four(slot_sums, 4 * slots[entry], weights, uint64(4) * entry)
        for position_tag in range(4):
            for label in range(labels):
                score = slot_sums[_SHARED, position_tag] + slot_sums[uint64(label + 1), position_tag]
                scores[position, uint64(position_tag * labels + label)] = score
    return scores


@jit
def entry_gradients(
    rows: np.ndarray, starts: np.ndarray, slots: np.ndarray, gradient: np.ndarray, result_starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct entries that ``sum_entries`` read, and their gradients as ``[entries read, 4]``.

    Args:
        gradient: The gradient of the scores, ``[positions, 4 * labels]``.
        result_starts: Working space with a number for each row of the vocabulary. It is all -1 before and after.
    """
    labels = gradient.shape[1] // 4

    # Give the entries of each distinct row a stretch of the result.
    distinct_rows = np.empty(rows.size, np.int32)
    num_rows = 0
    num_entries = 0
    for row in rows.ravel():
        if result_starts[row] < 0:
            result_starts[row] = num_entries
            distinct_rows[num_rows] = row
            num_entries += starts[row + 1] - starts[row]
            num_rows += 1

    gradients = np.zeros((num_entries, 4), np.float32)
    slot_gradients = np.empty((labels + 1, 4), np.float32)
    for position in range(len(rows)):
        for position_tag in range(4):
            total = np.float32(0)
            for label in range(labels):
                tag_gradient = gradient[position, uint64(position_tag * labels + label)]
                slot_gradients[uint64(label + 1), position_tag] = tag_gradient
                total += tag_gradient
            slot_gradients[_SHARED, position_tag] = total
        for template in range(rows.shape[1]):
            row = rows[position, template]
            first_entry = starts[uint64(row)]
            first_result = result_starts[uint64(row)]
            for i in range(starts[uint64(row + 1)] - first_entry):
                add_four(gradients, 4 * (first_result + i), slot_gradients, 4 * slots[uint64(first_entry + i)])

    entries = np.empty(num_entries, np.int64)
    for row in distinct_rows[:num_rows]:
        for i in range(starts[row + 1] - starts[row]):
            entries[result_starts[row] + i] = starts[row] + i
        result_starts[row] = -1
    return entries, gradients
