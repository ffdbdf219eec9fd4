"""Training's work on weight rows: sum them, gather their gradient, and update only those that a batch touched.

``rows`` is ``[batch, time + 2 * margin, groups]``, from ``Vocabulary.rows``, and ``slides`` is ``[groups, 2]``:
each group's first shift plus the margin, and its number of shifts. Widths are multiples of four.
The usual width, 4, is passed to the inner loops as a constant, so that the compiler drops the loop over it.
"""

import numpy as np
from numba import uint64
from numba.extending import register_jitable

from cws.kernels.cache import jit
from cws.kernels.vector import adagrad_four, add_four, prefetch

_inlined = register_jitable(forceinline=True)


@jit
def sum_rows(rows: np.ndarray, lengths: np.ndarray, slides: np.ndarray, weights: np.ndarray, time: int) -> np.ndarray:
    """``[batch, time, width]``; zero past each length."""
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
    """While one sentence is summed, the next one's weights are fetched."""
    for sentence in range(len(rows)):
        following = min(sentence + 1, len(rows) - 1)
        for group in range(len(slides)):
            first, shifts = slides[group]
            for shift in range(shifts):
                for i in range(lengths[sentence]):
                    anchor, at = uint64(first + shift + i), width * (sentence * scores.shape[1] + i)
                    prefetch(weights, width * (rows[following, anchor, group] + shift))
                    row = rows[sentence, anchor, group] + shift
                    for tag in range(0, width, 4):
                        add_four(scores, at + tag, weights, width * row + tag)


@jit
def row_gradients(
    rows: np.ndarray, lengths: np.ndarray, slides: np.ndarray, gradient: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows that ``sum_rows`` read, less the unknown keys', and their gradients ``[rows, width]``."""
    width, anchors = gradient.shape[2], rows.shape[0] * rows.shape[1]
    size = 16
    while size < 2 * anchors:
        size *= 2
    seen = np.zeros(
        size, np.int32
    )  # a hash table of the places of one group's blocks; an earlier group's count as free
    places = np.empty((len(slides), len(rows), rows.shape[1]), np.int32)
    touched = np.empty(anchors * slides[:, 1].sum() + slides[:, 1].max(), np.int64)
    count = spare = slides[:, 1].max()  # unknown keys pour their gradient into the first places, which are dropped
    for group in range(len(slides)):
        (first, shifts), begun = slides[group], count
        for sentence in range(len(rows)):
            for anchor in range(lengths[sentence] + shifts - 1):
                row = rows[sentence, uint64(first + anchor), group]
                at = (uint64(row) * uint64(0x9E3779B1) >> uint64(15)) & uint64(size - 1)
                while seen[at] >= begun and touched[uint64(seen[at])] != row:
                    at = (at + uint64(1)) & uint64(size - 1)
                if row and seen[at] < begun:
                    seen[at] = count
                    for shift in range(shifts):
                        touched[uint64(count + shift)] = row + shift
                    count += shifts
                places[group, sentence, anchor] = seen[at] if row else 0
    sums = np.zeros((count, width), np.float32)
    if width == 4:
        _scatter(places, lengths, slides, gradient, sums, 4)
    else:
        _scatter(places, lengths, slides, gradient, sums, width)
    return touched[spare:count], sums[spare:]


@_inlined
def _scatter(
    places: np.ndarray, lengths: np.ndarray, slides: np.ndarray, gradient: np.ndarray, sums: np.ndarray, width: int
) -> None:
    """Shifts take turns, so that in a run of one key an addition need not wait for the one before."""
    for group in range(len(slides)):
        shifts = slides[group, 1]
        for sentence in range(len(lengths)):
            for i in range(lengths[sentence]):
                at = width * (sentence * gradient.shape[1] + i)
                for shift in range(shifts):
                    place = places[group, sentence, uint64(shift + i)] + shift
                    for tag in range(0, width, 4):
                        add_four(sums, width * place + tag, gradient, at + tag)


@jit
def adagrad_rows(
    weights: np.ndarray, squares: np.ndarray, rows: np.ndarray, gradient: np.ndarray, rate: np.float32
) -> None:
    """One Adagrad step on the given rows."""
    width = weights.shape[1]
    for i in range(len(rows)):
        ahead = width * rows[min(i + 32, len(rows) - 1)]
        prefetch(weights, ahead)
        prefetch(squares, ahead)
        for tag in range(0, width, 4):
            adagrad_four(
                weights, width * rows[i] + tag, squares, width * rows[i] + tag, gradient, width * i + tag, rate
            )


@jit
def windows(values: np.ndarray, firsts: np.ndarray, lengths: np.ndarray, time: int) -> np.ndarray:
    """``[batch, time, width]``: for each sentence its rows of ``values``, then zeros."""
    width, flat = values.shape[1], values.reshape(-1)
    batch = np.zeros((len(firsts), time * width), values.dtype)
    for sentence in range(len(firsts)):
        first = uint64(firsts[sentence] * width)
        for i in range(uint64(lengths[sentence] * width)):
            batch[sentence, i] = flat[first + i]
    return batch.reshape(len(firsts), time, width)
