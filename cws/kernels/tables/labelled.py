"""Sums over weights that are kept only for the labels that a feature was seen with.

A quad is four weights, for B, S, I and E. Row ``r`` of a vocabulary owns quads ``starts[r]:starts[r + 1]``, and
``slots`` says what each scores: 0 for every label, or one plus a label. ``rows`` is ``[positions, templates]``, and
row 0 owns nothing. Tags are laid out as ``TagScheme.words`` has them.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.vector import add_four, prefetch


@jit
def sum_quads(rows: np.ndarray, starts: np.ndarray, slots: np.ndarray, weights: np.ndarray, labels: int) -> np.ndarray:
    """``[positions, 4 * labels]``."""
    scores, sums = np.empty((len(rows), 4 * labels), np.float32), np.empty((labels + 1, 4), np.float32)
    for position in range(len(rows)):
        sums[:] = 0
        for template in range(rows.shape[1]):
            prefetch(starts, rows[min(position + 4, len(rows) - 1), template])
            soon = starts[uint64(rows[min(position + 2, len(rows) - 1), template])]
            prefetch(slots, soon)
            prefetch(weights, 4 * soon)
            row = rows[position, template]
            for quad in range(uint64(starts[uint64(row)]), uint64(starts[uint64(row + 1)])):
                add_four(sums, 4 * slots[quad], weights, uint64(4) * quad)
        for place in range(4):
            for label in range(labels):
                scores[position, uint64(place * labels + label)] = sums[0, place] + sums[uint64(label + 1), place]
    return scores


@jit
def quad_gradients(
    rows: np.ndarray, starts: np.ndarray, slots: np.ndarray, gradient: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct quads that ``sum_quads`` read, and their gradients ``[quads, 4]``.

    Args:
        gradient: ``[positions, 4 * labels]``.
        places: ``[rows]``, working space that is all -1 before and after.
    """
    labels, count, distinct = gradient.shape[1] // 4, 0, 0
    seen = np.empty(rows.size, np.int32)
    for row in rows.ravel():
        if places[row] < 0:
            places[row], seen[distinct] = count, row
            count, distinct = count + starts[row + 1] - starts[row], distinct + 1
    sums, by_slot = np.zeros((count, 4), np.float32), np.empty((labels + 1, 4), np.float32)
    for position in range(len(rows)):
        for place in range(4):
            total = np.float32(0)
            for label in range(labels):
                by_slot[uint64(label + 1), place] = slope = gradient[position, uint64(place * labels + label)]
                total += slope
            by_slot[0, place] = total
        for template in range(rows.shape[1]):
            row = rows[position, template]
            first, at = starts[uint64(row)], places[uint64(row)]
            for step in range(starts[uint64(row + 1)] - first):
                add_four(sums, 4 * (at + step), by_slot, 4 * slots[uint64(first + step)])
    quads = np.empty(count, np.int64)
    for row in seen[:distinct]:
        for step in range(starts[row + 1] - starts[row]):
            quads[places[row] + step] = starts[row] + step
        places[row] = -1
    return quads, sums
