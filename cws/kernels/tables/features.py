"""Turn characters into padded feature columns, and columns into keys.

In padded columns, ``margin`` zeros stand before each sentence and ``3 * margin`` zeros after the last, so that a
template can read across a sentence's edge with no test. Character ``i`` of the corpus, if it belongs to sentence ``s``,
is at position ``i + (s + 1) * margin``. ``cws.features.templates`` explains atoms, groups, anchors and shifts.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit

_NUM_BUILT_IN = 4
_CHAR, _TYPE, _SAME_AS_NEXT, _SAME_AS_SECOND_NEXT = range(_NUM_BUILT_IN)  # The built-in columns.
_COLUMN, _OFFSET, _MULTIPLIER = range(3)  # The fields of an atom.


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
def pack_keys(columns: np.ndarray, atoms: np.ndarray, salt: int, keys: np.ndarray) -> None:
    """Fill ``keys`` with the keys of one template group, anchored at each position from the first on.

    ``atoms`` is ``[atoms, 3]``: a column, an offset and a multiplier for each. Modulo 2^64, the key at position p is::

        salt + sum(multiplier * columns[column, p + offset] for column, offset, multiplier in atoms)
    """
    for i in range(len(keys)):
        keys[i] = uint64(salt)
    for atom in range(len(atoms)):
        column = uint64(atoms[atom, _COLUMN])
        start = uint64(atoms[atom, _OFFSET])
        multiplier = uint64(atoms[atom, _MULTIPLIER])
        for i in range(len(keys)):
            keys[i] += uint64(np.uint32(columns[column, start + uint64(i)])) * multiplier
