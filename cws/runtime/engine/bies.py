"""Viterbi over the four position tags, and the spelling of its result, for use without the C extension.

Indices are made unsigned so that numba leaves out its check for negative ones.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.text.codes import CUT, JOIN

B, S, I, E = range(4)  # noqa: E741  A character begins a word, is a single one, is inside one, or ends one.
_START = 4  # The rows of the start and end scores follow the transitions.
_END = 5
_SPACE = ord(" ")
_LINE_FEED = ord("\n")


@jit
def best_cuts(emissions: np.ndarray, transitions: np.ndarray, offsets: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Return the best segmentation that ``cuts`` allows, as ``[chars]`` cuts.

    B and S can follow only S or E, and I and E can follow only B or I. So one bit remembers the predecessor of each
    tag, and the result holds these backpointers until it is overwritten with the cuts.

    Args:
        emissions: ``[chars, 4]``.
        transitions: ``[6, 4]``: the transitions, then the start and the end scores.
    """
    best = np.empty(len(cuts), np.uint8)
    transition = transitions.astype(np.float64)
    for sentence in range(len(offsets) - 1):
        first = uint64(offsets[sentence])
        end = uint64(offsets[sentence + 1])
        if first == end:
            continue
        b = transition[_START, B] + emissions[first, B]
        s = transition[_START, S] + emissions[first, S]
        i = e = -np.inf
        for at in range(first + uint64(1), end):
            gap_before = cuts[at - uint64(1)]
            if gap_before == CUT:
                b = i = -np.inf
            elif gap_before == JOIN:
                s = e = -np.inf
            s_to_b = s + transition[S, B]
            e_to_b = e + transition[E, B]
            s_to_s = s + transition[S, S]
            e_to_s = e + transition[E, S]
            b_to_i = b + transition[B, I]
            i_to_i = i + transition[I, I]
            b_to_e = b + transition[B, E]
            i_to_e = i + transition[I, E]
            best[at] = (e_to_b > s_to_b) << B | (e_to_s > s_to_s) << S | (i_to_i > b_to_i) << I | (i_to_e > b_to_e) << E
            b = max(s_to_b, e_to_b) + emissions[at, B]
            s = max(s_to_s, e_to_s) + emissions[at, S]
            i = max(b_to_i, i_to_i) + emissions[at, I]
            e = max(b_to_e, i_to_e) + emissions[at, E]
        tag = E if e + transition[_END, E] > s + transition[_END, S] else S
        for back in range(np.int64(end) - 1, np.int64(first) - 1, -1):
            choice = (best[uint64(back)] >> tag) & 1
            best[uint64(back)] = tag & 1  # S and E end a word, and are odd, as CUT is.
            tag = 2 * choice + (tag < I)  # Before B or S stands S = 1 or E = 3; before I or E stands B = 0 or I = 2.
    return best


@jit
def spell(chars: np.ndarray, offsets: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Return the code points of the text, with a space between words and a line feed after each sentence."""
    spelt = np.empty(2 * len(chars) + len(offsets), np.uint32)
    at = uint64(0)
    for sentence in range(len(offsets) - 1):
        for i in range(uint64(offsets[sentence]), uint64(offsets[sentence + 1])):
            spelt[at] = chars[i]
            spelt[at + uint64(1)] = _SPACE  # The next character overwrites it, unless a word ends here.
            at += uint64(1 + (cuts[i] == CUT))
        if offsets[sentence] == offsets[sentence + 1]:
            at += uint64(1)  # An empty sentence has no last space for the line feed to replace.
        spelt[at - uint64(1)] = _LINE_FEED
    return spelt[:at]
