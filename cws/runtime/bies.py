"""Without the C extension: Viterbi for plain segmentation, and spelling out its result."""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.text.codes import CUT, JOIN

B, S, I, E = range(4)  # noqa: E741  begins a word, is a word, is inside one, ends one


@jit
def best_cuts(emissions: np.ndarray, moves: np.ndarray, offsets: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """``[chars]``, the best segmentation that ``cuts`` allows. Each tag has two predecessors, so one bit remembers it.

    Args:
        emissions: ``[chars, 4]``.
        moves: ``[6, 4]``: the transitions, then the start and the end scores.
    """
    best = np.empty(len(cuts), np.uint8)
    sb, eb, ss, es = np.float64(moves[S, B]), np.float64(moves[E, B]), np.float64(moves[S, S]), np.float64(moves[E, S])
    bi, ii, be, ie = np.float64(moves[B, I]), np.float64(moves[I, I]), np.float64(moves[B, E]), np.float64(moves[I, E])
    for sentence in range(len(offsets) - 1):
        first, end = uint64(offsets[sentence]), uint64(offsets[sentence + 1])
        if first == end:
            continue
        b, s = np.float64(moves[4, B]) + emissions[first, B], np.float64(moves[4, S]) + emissions[first, S]
        i = e = -np.inf
        for at in range(first + uint64(1), end):
            before = cuts[at - uint64(1)]
            if before == CUT:
                b = i = -np.inf
            elif before == JOIN:
                s = e = -np.inf
            best[at] = (e + eb > s + sb) | (e + es > s + ss) << 1 | (i + ii > b + bi) << 2 | (i + ie > b + be) << 3
            b, s, i, e = (
                max(s + sb, e + eb) + emissions[at, B],
                max(s + ss, e + es) + emissions[at, S],
                max(b + bi, i + ii) + emissions[at, I],
                max(b + be, i + ie) + emissions[at, E],
            )
        tag = E if e + moves[5, E] > s + moves[5, S] else S
        for back in range(np.int64(end) - 1, np.int64(first) - 1, -1):
            choice = (best[uint64(back)] >> tag) & 1
            best[uint64(back)] = tag & 1  # S and E are odd, as CUT is
            tag = 2 * choice + (tag < I)
    return best


@jit
def spell(chars: np.ndarray, offsets: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """The code points of the text with a space between words and a line feed after each sentence."""
    spelt = np.empty(2 * len(chars) + len(offsets), np.uint32)
    at = uint64(0)
    for sentence in range(len(offsets) - 1):
        for i in range(uint64(offsets[sentence]), uint64(offsets[sentence + 1])):
            spelt[at], spelt[at + uint64(1)] = chars[i], 32
            at += uint64(1 + (cuts[i] == CUT))
        at += uint64(offsets[sentence] == offsets[sentence + 1])
        spelt[at - uint64(1)] = 10
    return spelt[:at]
