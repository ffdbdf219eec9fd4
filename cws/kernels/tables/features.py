"""Turn characters into padded feature columns, columns into keys, and keys into tag scores.

In padded columns, ``margin`` zeros stand before each sentence and ``3 * margin`` zeros after the last, so that a
template can read across a sentence's edge with no test. Character ``i`` of the corpus, if it belongs to sentence ``s``,
is at position ``i + (s + 1) * margin``. ``cws.features.templates`` explains atoms, groups, anchors and shifts.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.tables.table import find_into
from cws.kernels.vector import add_four, prefetch

_NUM_BUILT_IN = 4
_CHAR, _TYPE, _SAME_AS_NEXT, _SAME_AS_SECOND_NEXT = range(_NUM_BUILT_IN)  # The built-in columns.
_COLUMN, _OFFSET, _MULTIPLIER = range(3)  # The fields of an atom.
_FIRST_ATOM, _END_ATOM, _FIRST_SHIFT, _NUM_SHIFTS, _SALT, _LAST_ROW = range(6)  # The fields of a scoring step.

_TILE = 512  # Positions are scored this many at a time, so that their keys, rows and scores stay in the L1 cache.


@jit
def pad_columns(
    chars: np.ndarray, offsets: np.ndarray, fold: np.ndarray, types: np.ndarray, extra: np.ndarray, margin: int
) -> np.ndarray:
    """Return the padded columns of a text, as ``[4 + len(extra), positions]`` int32.

    The first four are built in: the folded character, its type, whether it equals the next character, and whether it
    equals the one after that. The columns of ``extra``, which is ``[columns, chars]``, follow them.
    """
    columns = np.zeros((_NUM_BUILT_IN + len(extra), len(chars) + (len(offsets) + 2) * margin), np.int32)
    for sentence in range(len(offsets) - 1):
        first = uint64(offsets[sentence])
        end = uint64(offsets[sentence + 1])
        padding = uint64((sentence + 1) * margin)
        for i in range(first, end):
            folded = fold[chars[i]]
            char_type = types[folded]
            columns[_CHAR, i + padding] = folded
            columns[_TYPE, i + padding] = char_type
        for column in range(len(extra)):
            for i in range(first, end):
                columns[_NUM_BUILT_IN + column, i + padding] = extra[column, i]
    for i in range(columns.shape[1] - 2):
        char = columns[_CHAR, i]
        columns[_SAME_AS_NEXT, i] = (char == columns[_CHAR, i + 1]) & (char != 0)
        columns[_SAME_AS_SECOND_NEXT, i] = (char == columns[_CHAR, i + 2]) & (char != 0)
    return columns


@jit
def pack_keys(columns: np.ndarray, atoms: np.ndarray, first: int, salt: int, keys: np.ndarray) -> None:
    """Fill ``keys`` with the keys of one template group, anchored at consecutive positions from ``first`` on.

    ``atoms`` is ``[atoms, 3]``: a column, an offset and a multiplier for each. Modulo 2^64, the key at position p is::

        salt + sum(multiplier * columns[column, p + offset] for column, offset, multiplier in atoms)
    """
    for i in range(len(keys)):
        keys[i] = uint64(salt)
    for atom in range(len(atoms)):
        column = uint64(atoms[atom, _COLUMN])
        start = uint64(first + atoms[atom, _OFFSET])
        multiplier = uint64(atoms[atom, _MULTIPLIER])
        for i in range(len(keys)):
            keys[i] += uint64(np.uint32(columns[column, start + uint64(i)])) * multiplier


@jit(inline="always")
def _add_rows(scores: np.ndarray, first: int, size: int, rows: np.ndarray, shift: int, weights: np.ndarray) -> None:
    """Add ``weights[rows[i + shift] + shift]`` to ``scores[first + i]``, for each ``i`` below ``size``."""
    width = scores.shape[1]
    if width == 4:
        for i in range(size):
            add_four(scores, 4 * (first + i), weights, 4 * (rows[uint64(i + shift)] + shift))
    else:
        for i in range(size):
            for tag in range(0, width, 4):
                add_four(scores, width * (first + i) + tag, weights, width * (rows[uint64(i + shift)] + shift) + tag)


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
    """Return the sum of the weight rows of each character's features, as ``[chars, width]``.

    Args:
        columns: What ``pad_columns`` returns for these ``offsets`` and this ``margin``.
        steps: ``[steps, 6]``. A step computes one key at each position. Its fields are the start and the end of its
            rows in ``atoms``, its first shift, its number of shifts, its salt, and its last row in ``tabulated``. A
            step whose last row is 0 looks its keys up in ``table``. Any other uses them as rows of ``tabulated``.
        atoms: ``[atoms, 3]``, as ``pack_keys`` takes them.
        table: A hash table from a salted key to the first of its rows in ``weights``.
        weights: ``[rows, width]``, where ``width`` is a multiple of four.
        tabulated: ``[rows, width]``, sums of weights that were worked out in advance.
    """
    end = columns.shape[1] - 3 * margin
    width = weights.shape[1]
    scores = np.zeros((end, width), np.float32)
    max_anchors = min(_TILE, end) + 2 * margin
    keys = np.empty(max_anchors, np.uint64)
    rows = np.empty(max_anchors, np.int32)
    for first in range(margin, end, _TILE):
        size = min(_TILE, end - first)
        for step in range(len(steps)):
            num_shifts = steps[step, _NUM_SHIFTS]
            last_row = steps[step, _LAST_ROW]
            num_anchors = size + num_shifts - 1
            step_atoms = atoms[steps[step, _FIRST_ATOM] : steps[step, _END_ATOM]]
            pack_keys(columns, step_atoms, first + steps[step, _FIRST_SHIFT], steps[step, _SALT], keys[:num_anchors])
            if last_row:
                for i in range(num_anchors):
                    rows[i] = min(keys[i], uint64(last_row))
                _add_rows(scores, first, size, rows, 0, tabulated)
            else:
                find_into(table, keys[:num_anchors], rows)
                for i in range(num_anchors):
                    rows[i] = max(rows[i], 0)  # An unknown key gets the first block of rows, which is zero.
                    prefetch(weights, width * rows[i])
                    prefetch(weights, width * (rows[i] + num_shifts) - 1)
                for shift in range(num_shifts):
                    _add_rows(scores, first, size, rows, shift, weights)

    # Remove the padding, in place.
    flat = scores.reshape(-1)
    for sentence in range(len(offsets) - 1):
        padding = uint64((sentence + 1) * margin * width)
        for i in range(uint64(offsets[sentence] * width), uint64(offsets[sentence + 1] * width)):
            flat[i] = flat[i + padding]
    return scores[: offsets[-1]]
