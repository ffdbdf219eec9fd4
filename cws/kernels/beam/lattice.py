"""Probabilities and runners-up in the lattice that a beam search leaves.

``targets`` and ``gains`` are as ``search.search`` fills them. A sentence starts at candidate 0, and each of
its paths is one segmentation.
"""

import numpy as np

from cws.kernels.cache import jit
from cws.text.codes import CUT, JOIN


@jit
def futures(targets: np.ndarray, gains: np.ndarray, offsets: np.ndarray, summed: bool) -> np.ndarray:
    """``[chars, beam, 2]``: the best score, or the log of the sum, of the paths from each choice to the end."""
    future = np.full(gains.shape, -np.inf)
    for sentence in range(len(offsets) - 1):
        end = offsets[sentence + 1]
        for i in range(end - 1, offsets[sentence] - 1, -1):
            for row in range(targets.shape[1]):
                for choice in range(2):
                    target = targets[i, row, choice]
                    if target >= 0:
                        rest = 0.0
                        if i + 1 < end:
                            by_join, by_cut = future[i + 1, target, JOIN], future[i + 1, target, CUT]
                            rest = np.logaddexp(by_join, by_cut) if summed else max(by_join, by_cut)
                        future[i, row, choice] = gains[i, row, choice] + rest
    return future


@jit
def cut_probabilities(targets: np.ndarray, future: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """``[chars]``, from summed ``futures``: each candidate shares its probability between its two choices."""
    beam = targets.shape[1]
    result, mass = np.zeros(len(targets)), np.zeros((2, beam))
    for sentence in range(len(offsets) - 1):
        for i in range(offsets[sentence], offsets[sentence + 1]):
            now, then = i % 2, 1 - i % 2
            for row in range(beam):
                mass[then, row] = 0.0
                if i == offsets[sentence]:
                    mass[now, row] = row == 0
            for row in range(beam):
                both = np.logaddexp(future[i, row, JOIN], future[i, row, CUT])
                for choice in range(2):
                    if future[i, row, choice] > -np.inf:
                        share = mass[now, row] * np.exp(future[i, row, choice] - both)
                        mass[then, targets[i, row, choice]] += share
                        result[i] += share * (choice == CUT)
    return result


@jit
def complete(targets: np.ndarray, future: np.ndarray, cuts: np.ndarray, fixed: int) -> np.ndarray:
    """Keep the first ``fixed`` of one sentence's ``cuts``, and overwrite the rest with their best continuation.

    Returns:
        ``[chars]``, from best ``futures``: what is lost by choosing otherwise at each gap; infinite for no path.
    """
    losses, row = np.empty(len(cuts)), 0
    for i in range(len(cuts)):
        if i >= fixed:
            cuts[i] = future[i, row, CUT] >= future[i, row, JOIN]
        losses[i] = max(future[i, row, cuts[i]] - future[i, row, 1 - cuts[i]], 0.0)
        row = targets[i, row, cuts[i]]
    return losses


@jit
def regrets(
    emissions: np.ndarray, transitions: np.ndarray, start: np.ndarray, end: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """A BIES chain as the search's ``extra``, ``[chars, 8]``: what each choice loses of the chain's best future.

    Over a sentence these add up to a path's score less the best path's. So they rank segmentations as the chain does,
    and they tell the beam early what a choice will cost later.
    """
    extra, ahead, here = np.empty((len(emissions), 8), np.float32), np.empty(4), np.empty(4)
    for sentence in range(len(offsets) - 1):
        for tag in range(4):
            ahead[tag] = end[tag]
        for i in range(offsets[sentence + 1] - 1, offsets[sentence] - 1, -1):
            moves = i if len(transitions) > 1 else 0
            for tag in range(4):
                here[tag] = emissions[i, tag] + ahead[tag]
            for history in range(4):
                previous, opened = history ^ 2, 0 if history & 1 else 2  # a tag is its two gaps, the first negated
                by_join, by_cut = here[opened], here[opened + 1]
                if i == offsets[sentence]:
                    by_join, by_cut = by_join + start[opened], by_cut + start[opened + 1]
                else:
                    by_join += transitions[moves, previous, opened]
                    by_cut += transitions[moves, previous, opened + 1]
                ahead[previous] = best = max(by_join, by_cut)
                best = best if best > -np.inf else 0.0
                extra[i, 2 * history + JOIN], extra[i, 2 * history + CUT] = by_join - best, by_cut - best
    return extra
