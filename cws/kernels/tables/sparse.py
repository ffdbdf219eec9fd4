"""Training's work on weight rows: sum them, gather their gradient, and update only those that a batch touched.

``rows`` is ``[batch, time + 2 * margin, groups]``, from ``Vocabulary.rows``, and ``slides`` is ``[groups, 2]``:
each group's first shift plus the margin, and its number of shifts. Widths are multiples of four.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.vector import adagrad_four, add_four, prefetch


@jit
def sum_rows(rows: np.ndarray, lengths: np.ndarray, slides: np.ndarray, weights: np.ndarray, time: int) -> np.ndarray:
    """``[batch, time, width]``; zero past each length."""
    width = weights.shape[1]
    scores = np.zeros((len(rows), time, width), np.float32)
    for sentence in range(len(rows)):
        for group in range(len(slides)):
            first, shifts = slides[group]
            for anchor in range(lengths[sentence] + shifts - 1):
                row = rows[sentence, uint64(first + anchor), group]
                prefetch(weights, width * row)
                prefetch(weights, width * (row + shifts) - 1)
        for group in range(len(slides)):
            first, shifts = slides[group]
            for shift in range(shifts):
                for i in range(lengths[sentence]):
                    at, row = width * (sentence * time + i), rows[sentence, uint64(first + shift + i), group] + shift
                    add_four(scores, at, weights, width * row)
                    for tag in range(4, width, 4):
                        add_four(scores, at + tag, weights, width * row + tag)
    return scores


@jit
def row_gradients(
    rows: np.ndarray, lengths: np.ndarray, slides: np.ndarray, gradient: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows that ``sum_rows`` read, less the unknown keys', and their gradients ``[rows, width]``."""
    _, time, width = gradient.shape
    anchors = rows.shape[0] * rows.shape[1]
    size = 16
    while size < 2 * anchors:
        size *= 2
    seen, seen_at = np.empty(size, np.int32), np.empty(size, np.int32)  # a small hash table of one group's blocks
    places = np.empty((len(slides), len(rows), rows.shape[1]), np.int32)
    touched = np.empty(anchors * slides[:, 1].sum() + slides[:, 1].max(), np.int64)
    count = spare = slides[:, 1].max()  # unknown keys pour their gradient into the first places, which are dropped
    for group in range(len(slides)):
        first, shifts = slides[group]
        seen[:] = 0
        for sentence in range(len(rows)):
            for anchor in range(lengths[sentence] + shifts - 1):
                row = rows[sentence, uint64(first + anchor), group]
                at = (uint64(row) * uint64(0x9E3779B1) >> uint64(15)) & uint64(size - 1)
                while seen[at] != row and seen[at] != 0:
                    at = (at + uint64(1)) & uint64(size - 1)
                if seen[at] != row:
                    seen[at], seen_at[at] = row, count
                    for shift in range(shifts):
                        touched[uint64(count + shift)] = row + shift
                    count += shifts
                places[group, sentence, anchor] = seen_at[at] if row else 0
    sums = np.zeros((count, width), np.float32)
    for group in range(len(slides)):
        for sentence in range(len(rows)):
            for shift in range(slides[group, 1]):
                for i in range(lengths[sentence]):
                    at, place = width * (sentence * time + i), places[group, sentence, uint64(shift + i)] + shift
                    add_four(sums, width * place, gradient, at)
                    for tag in range(4, width, 4):
                        add_four(sums, width * place + tag, gradient, at + tag)
    return touched[spare:count], sums[spare:]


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
