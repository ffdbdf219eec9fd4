"""Train on rows of weights: sum the rows of a batch's features, gather their gradient, and update only those rows.

The kernels share these arguments. ``cws.features.templates`` explains groups, anchors and shifts.

* ``rows``, ``[batch, time + 2 * margin, groups]``: the first weight row of the key that each template group has at each
  anchor, from ``Vocabulary.rows``. A key owns one row for each shift. An unknown key has row 0.
* ``lengths``, ``[batch]``: the number of characters in each sentence.
* ``slides``, ``[groups, 2]``: each group's first shift plus the margin, and its number of shifts.

With ``first, num_shifts = slides[g]``, the scores of character ``i`` in sentence ``s`` are the sum of
``weights[rows[s, first + k + i, g] + k]`` over every group ``g`` and every ``k`` below ``num_shifts``.

The width of a row is a multiple of four. The usual width, 4, is passed to the inner loops as a constant, so that the
compiler drops the loop over it.
"""

import numpy as np
from numba import uint64
from numba.extending import register_jitable

from cws.kernels.cache import jit
from cws.kernels.vector import adagrad_four, add_four, prefetch

_NUM_SHIFTS = 1  # The column of ``slides`` that holds the number of shifts.
_PREFETCH_DISTANCE = 32  # Adagrad prefetches a row this many rows before it updates it.

# A row's number is hashed by multiplying it by 2^32 over the golden ratio, and dropping the poorly mixed low bits.
_HASH_MULTIPLIER = np.uint64(0x9E3779B1)
_HASH_SHIFT = np.uint64(15)

_inlined = register_jitable(forceinline=True)


@jit
def sum_rows(rows: np.ndarray, lengths: np.ndarray, slides: np.ndarray, weights: np.ndarray, time: int) -> np.ndarray:
    """Return the scores of a batch, ``[batch, time, width]``. They are zero past the end of each sentence."""
    width = weights.shape[1]
    scores = np.zeros((len(rows), time, width), np.float32)
    if width == 4:
        _gather(rows, lengths, slides, weights, scores, 4)
    else:
        _gather(rows, lengths, slides, weights, scores, width)
    return scores


@_inlined
def _gather(
    rows: np.ndarray, lengths: np.ndarray, slides: np.ndarray, weights: np.ndarray, scores: np.ndarray, width: int
) -> None:
    """Add each character's weight rows to its scores. The next sentence's rows are prefetched meanwhile."""
    for sentence in range(len(rows)):
        next_sentence = min(sentence + 1, len(rows) - 1)
        for group in range(len(slides)):
            first, num_shifts = slides[group]
            for shift in range(num_shifts):
                for i in range(lengths[sentence]):
                    anchor = uint64(first + shift + i)
                    first_score = width * (sentence * scores.shape[1] + i)
                    prefetch(weights, width * (rows[next_sentence, anchor, group] + shift))
                    row = rows[sentence, anchor, group] + shift
                    for tag in range(0, width, 4):
                        add_four(scores, first_score + tag, weights, width * row + tag)


@jit
def row_gradients(
    rows: np.ndarray, lengths: np.ndarray, slides: np.ndarray, gradient: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows that ``sum_rows`` read, and their gradients as ``[rows read, width]``.

    ``gradient`` is that of the scores, ``[batch, time, width]``. The rows of unknown keys are left out, so they stay 0.
    """
    width = gradient.shape[2]
    num_anchors = rows.shape[0] * rows.shape[1]
    max_shifts = slides[:, _NUM_SHIFTS].max()

    # ``result_rows`` lists the distinct rows, and ``result_indices`` says where in it each anchor's key begins. Unknown
    # keys send their gradient to the first ``max_shifts`` entries, which are dropped at the end.
    result_rows = np.empty(num_anchors * slides[:, _NUM_SHIFTS].sum() + max_shifts, np.int64)
    result_indices = np.empty((len(slides), len(rows), rows.shape[1]), np.int32)
    count = max_shifts

    # ``listed`` is a hash table from a key's first row to its index in ``result_rows``. An index below ``group_start``
    # was left by an earlier group and counts as an empty slot, so the table never has to be cleared.
    size = 16
    while size < 2 * num_anchors:
        size *= 2
    listed = np.zeros(size, np.int32)
    mask = uint64(size - 1)

    for group in range(len(slides)):
        first, num_shifts = slides[group]
        group_start = count
        for sentence in range(len(rows)):
            for anchor in range(lengths[sentence] + num_shifts - 1):
                row = rows[sentence, uint64(first + anchor), group]
                slot = ((uint64(row) * _HASH_MULTIPLIER) >> _HASH_SHIFT) & mask
                while listed[slot] >= group_start and result_rows[uint64(listed[slot])] != row:
                    slot = (slot + uint64(1)) & mask
                if row and listed[slot] < group_start:
                    listed[slot] = count
                    for shift in range(num_shifts):
                        result_rows[uint64(count + shift)] = row + shift
                    count += num_shifts
                result_indices[group, sentence, anchor] = listed[slot] if row else 0

    sums = np.zeros((count, width), np.float32)
    if width == 4:
        _scatter(result_indices, lengths, slides, gradient, sums, 4)
    else:
        _scatter(result_indices, lengths, slides, gradient, sums, width)
    return result_rows[max_shifts:count], sums[max_shifts:]


@_inlined
def _scatter(
    indices: np.ndarray, lengths: np.ndarray, slides: np.ndarray, gradient: np.ndarray, sums: np.ndarray, width: int
) -> None:
    """Add each character's gradient to the rows of ``sums`` that stand for its features.

    The loop over shifts is inside the loop over characters. So where neighbours share a key, successive additions go to
    different rows, and none has to wait for the one before.
    """
    for group in range(len(slides)):
        num_shifts = slides[group, _NUM_SHIFTS]
        for sentence in range(len(lengths)):
            for i in range(lengths[sentence]):
                first_score = width * (sentence * gradient.shape[1] + i)
                for shift in range(num_shifts):
                    index = indices[group, sentence, uint64(shift + i)] + shift
                    for tag in range(0, width, 4):
                        add_four(sums, width * index + tag, gradient, first_score + tag)


@jit
def adagrad_rows(
    weights: np.ndarray, squares: np.ndarray, rows: np.ndarray, gradient: np.ndarray, rate: np.float32
) -> None:
    """Take one Adagrad step, in place, on the distinct ``rows`` of ``weights``.

    With ``g = gradient[i]`` and ``r = rows[i]``, the step is ``squares[r] += g ** 2`` and then
    ``weights[r] -= rate * g / sqrt(squares[r])``.
    """
    width = weights.shape[1]
    for i in range(len(rows)):
        coming = width * rows[min(i + _PREFETCH_DISTANCE, len(rows) - 1)]
        prefetch(weights, coming)
        prefetch(squares, coming)
        for tag in range(0, width, 4):
            index = width * rows[i] + tag
            adagrad_four(weights, index, squares, index, gradient, width * i + tag, rate)


@jit
def windows(values: np.ndarray, firsts: np.ndarray, lengths: np.ndarray, time: int) -> np.ndarray:
    """Cut a padded batch, ``[batch, time, width]``, out of ``values``, which is ``[positions, width]``.

    Sentence ``s`` gets ``values[firsts[s]:firsts[s] + lengths[s]]``, followed by zeros.
    """
    width = values.shape[1]
    flat = values.reshape(-1)
    batch = np.zeros((len(firsts), time * width), values.dtype)
    for sentence in range(len(firsts)):
        first = uint64(firsts[sentence] * width)
        for i in range(uint64(lengths[sentence] * width)):
            batch[sentence, i] = flat[first + i]
    return batch.reshape(len(firsts), time, width)
