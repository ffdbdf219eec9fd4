"""From characters to columns, keys and scores.

Columns are padded: ``margin`` zeros stand before each sentence and three margins after the last, so that a template
reads across a sentence's edge with no test. Character ``i`` of sentence ``s`` is at ``i + (s + 1) * margin``.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables.table import find_into
from cws.kernels.vector import add_four, prefetch

_TILE = 512  # positions scored at a time; their keys, rows and scores stay in the first-level cache


@jit
def pad_columns(
    chars: np.ndarray, offsets: np.ndarray, fold: np.ndarray, types: np.ndarray, extra: np.ndarray, margin: int
) -> np.ndarray:
    """``[4 + len(extra), padded]`` int32: folded character, type, equal to the next, to the next but one, ``extra``."""
    columns = np.zeros((4 + len(extra), len(chars) + (len(offsets) + 2) * margin), np.int32)
    for sentence in range(len(offsets) - 1):
        first, shift = offsets[sentence], (sentence + 1) * margin
        for i in range(uint64(first), uint64(offsets[sentence + 1])):
            folded = fold[chars[i]]
            columns[0, i + uint64(shift)], columns[1, i + uint64(shift)] = folded, types[folded]
        for column in range(len(extra)):
            for i in range(uint64(first), uint64(offsets[sentence + 1])):
                columns[4 + column, i + uint64(shift)] = extra[column, i]
    for i in range(columns.shape[1] - 2):
        columns[2, i] = (columns[0, i] == columns[0, i + 1]) & (columns[0, i] != 0)
        columns[3, i] = (columns[0, i] == columns[0, i + 2]) & (columns[0, i] != 0)
    return columns


@jit
def pack_keys(columns: np.ndarray, atoms: np.ndarray, first: int, salt: int, keys: np.ndarray) -> None:
    """Fill ``keys`` for the positions from ``first`` on. ``atoms`` is ``[atoms, 3]``: column, offset, multiplier."""
    for i in range(len(keys)):
        keys[i] = uint64(salt)
    for atom in range(len(atoms)):
        column, start, multiplier = uint64(atoms[atom, 0]), uint64(first + atoms[atom, 1]), uint64(atoms[atom, 2])
        for i in range(len(keys)):
            keys[i] += uint64(np.uint32(columns[column, start + uint64(i)])) * multiplier


@jit(inline="always")
def _add_rows(scores: np.ndarray, at: int, size: int, rows: np.ndarray, shift: int, weights: np.ndarray) -> None:
    width = scores.shape[1]
    if width == 4:
        for i in range(size):
            add_four(scores, 4 * (at + i), weights, 4 * (rows[uint64(i + shift)] + shift))
    else:
        for i in range(size):
            for tag in range(0, width, 4):
                add_four(scores, width * (at + i) + tag, weights, width * (rows[uint64(i + shift)] + shift) + tag)


@jit
def score_columns(
    columns: np.ndarray,
    offsets: np.ndarray,
    margin: int,
    steps: np.ndarray,
    atoms: np.ndarray,
    table: np.ndarray,
    weights: np.ndarray,
    tabulated: np.ndarray,
) -> np.ndarray:
    """``[chars, width]``, the sum of the weight rows that each character sees. ``width`` is a multiple of four.

    ``steps`` is ``[steps, 6]``: first atom, end of atoms, first shift, shifts, salt, last row. A step with a last row
    uses its key as a row of ``tabulated``; any other looks its key up in ``table`` to find a block of ``weights``.
    """
    end = columns.shape[1] - 3 * margin
    width = weights.shape[1]
    scores = np.zeros((end, width), np.float32)
    room = min(_TILE, end) + 2 * margin
    keys, rows = np.empty(room, np.uint64), np.empty(room, np.int32)
    for at in range(margin, end, _TILE):
        size = min(_TILE, end - at)
        for step in range(len(steps)):
            shifts, last_row = steps[step, 3], steps[step, 5]
            anchors = size + shifts - 1
            pack_keys(
                columns, atoms[steps[step, 0] : steps[step, 1]], at + steps[step, 2], steps[step, 4], keys[:anchors]
            )
            if last_row:
                for i in range(anchors):
                    rows[i] = min(keys[i], uint64(last_row))
                _add_rows(scores, at, size, rows, 0, tabulated)
            else:
                find_into(table, keys[:anchors], rows)
                for i in range(anchors):
                    rows[i] = max(rows[i], 0)
                    prefetch(weights, width * rows[i])
                    prefetch(weights, width * (rows[i] + shifts) - 1)
                for shift in range(shifts):
                    _add_rows(scores, at, size, rows, shift, weights)
    flat = scores.reshape(-1)
    for sentence in range(len(offsets) - 1):
        gap = uint64((sentence + 1) * margin * width)
        for i in range(uint64(offsets[sentence] * width), uint64(offsets[sentence + 1] * width)):
            flat[i] = flat[i + gap]
    return scores[: offsets[-1]]
