"""Compute probabilities and runners-up in the lattice that a beam search leaves, and feed a CRF's scores to the search.

The lattice is the pair ``targets`` and ``gains`` that ``search`` fills, both ``[chars, beam, 2]``. At character ``i``,
the candidate in ``row`` makes a ``choice``, ``JOIN`` or ``CUT``. That adds ``gains[i, row, choice]`` to its score, and
leads to the candidate ``targets[i, row, choice]`` at the next character, or nowhere if that is -1. A sentence starts at
candidate 0, and each path through it is one segmentation.
"""

import numpy as np

from cws.kernels.beam.search import GAP_PATTERNS
from cws.kernels.cache import jit
from cws.text.codes import CUT, JOIN

_NUM_TAGS = 4
_B, _S, _I, _E = range(_NUM_TAGS)


@jit
def backward_scores(targets: np.ndarray, gains: np.ndarray, offsets: np.ndarray, summed: bool) -> np.ndarray:
    """Return the backward score of each choice, ``[chars, beam, 2]``.

    That is the score of the best path from the choice, whose own gain is included, to the end of the sentence. If
    ``summed`` is true, it is the log-sum-exp over all such paths. It is minus infinity where there is no path.
    """
    backward = np.full(gains.shape, -np.inf)
    for sentence in range(len(offsets) - 1):
        end = offsets[sentence + 1]
        for i in range(end - 1, offsets[sentence] - 1, -1):
            for row in range(targets.shape[1]):
                for choice in range(2):
                    target = targets[i, row, choice]
                    if target < 0:
                        continue
                    rest = 0.0
                    if i + 1 < end:
                        by_join = backward[i + 1, target, JOIN]
                        by_cut = backward[i + 1, target, CUT]
                        rest = np.logaddexp(by_join, by_cut) if summed else max(by_join, by_cut)
                    backward[i, row, choice] = gains[i, row, choice] + rest
    return backward


@jit
def cut_probabilities(targets: np.ndarray, backward: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the probability of a cut after each character, ``[chars]``, from the summed backward scores.

    A sentence starts with all its probability on candidate 0. Each candidate then divides its probability between its
    two choices, in proportion to the exponentials of their backward scores.
    """
    beam = targets.shape[1]
    probabilities = np.zeros(len(targets))
    reached = np.zeros((2, beam))  # The probability of each candidate, at this character and at the next by turns.
    for sentence in range(len(offsets) - 1):
        for i in range(offsets[sentence], offsets[sentence + 1]):
            current = i % 2
            following = 1 - current
            for row in range(beam):
                reached[following, row] = 0.0
                if i == offsets[sentence]:
                    reached[current, row] = 1.0 if row == 0 else 0.0
            for row in range(beam):
                both = np.logaddexp(backward[i, row, JOIN], backward[i, row, CUT])
                for choice in range(2):
                    if backward[i, row, choice] > -np.inf:
                        share = reached[current, row] * np.exp(backward[i, row, choice] - both)
                        reached[following, targets[i, row, choice]] += share
                        if choice == CUT:
                            probabilities[i] += share
    return probabilities


@jit
def complete(targets: np.ndarray, backward: np.ndarray, cuts: np.ndarray, fixed: int) -> np.ndarray:
    """Keep the first ``fixed`` of one sentence's ``cuts``, and overwrite the rest with their best continuation.

    ``backward`` holds the backward scores of the best paths, not the summed ones.

    Returns:
        ``[chars]``, the score that is lost by making the other choice at each gap, and going on as well as possible. It
        is infinite if the lattice has no such path.
    """
    losses = np.empty(len(cuts))
    row = 0
    for i in range(len(cuts)):
        if i >= fixed:
            cuts[i] = CUT if backward[i, row, CUT] >= backward[i, row, JOIN] else JOIN
        losses[i] = max(backward[i, row, cuts[i]] - backward[i, row, 1 - cuts[i]], 0.0)
        row = targets[i, row, cuts[i]]
    return losses


@jit
def chain_gap_scores(
    emissions: np.ndarray, transitions: np.ndarray, start: np.ndarray, end: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """Express the scores of a BIES chain CRF as the ``extra`` scores of a beam search, ``[chars, 8]``.

    This lets one search decode under both models, as in section 3.4 of Zeng et al. (2013). The entry for a choice is
    the score of the chain's best continuation with that choice, minus that of its best continuation with either. Along
    a path the entries add up to the path's score minus the best path's, so they rank segmentations as the chain does.
    Unlike the chain's own scores, they tell the beam at once what a choice will cost later.

    Args:
        emissions: ``[chars, 4]``, for the tags B, S, I and E.
        transitions: ``[chars, 4, 4]``, or ``[1, 4, 4]`` if they are the same everywhere.
        start: ``[4]``, the score of each tag at the start of a sentence.
        end: ``[4]``, the same at its end.
        offsets: The bounds of the sentences, ``[sentences + 1]``.
    """
    extra = np.empty((len(emissions), GAP_PATTERNS), np.float32)
    backward = np.empty(_NUM_TAGS)  # The best score after the current character, given its tag.
    with_emission = np.empty(_NUM_TAGS)
    for sentence in range(len(offsets) - 1):
        for tag in range(_NUM_TAGS):
            backward[tag] = end[tag]
        for i in range(offsets[sentence + 1] - 1, offsets[sentence] - 1, -1):
            matrix = i if len(transitions) > 1 else 0
            for tag in range(_NUM_TAGS):
                with_emission[tag] = emissions[i, tag] + backward[tag]
            # The two gaps around the previous character spell 0b10 for B, 0b11 for S, 0b00 for I and 0b01 for E.
            for earlier_gaps in range(4):
                previous_tag = earlier_gaps ^ 0b10
                starts_word = earlier_gaps & 1
                join_tag = _B if starts_word else _I
                cut_tag = _S if starts_word else _E
                if i == offsets[sentence]:
                    by_join = with_emission[join_tag] + start[join_tag]
                    by_cut = with_emission[cut_tag] + start[cut_tag]
                else:
                    by_join = with_emission[join_tag] + transitions[matrix, previous_tag, join_tag]
                    by_cut = with_emission[cut_tag] + transitions[matrix, previous_tag, cut_tag]
                best = max(by_join, by_cut)
                backward[previous_tag] = best
                baseline = best if best > -np.inf else 0.0  # Subtracting minus infinity from itself would give NaN.
                extra[i, 2 * earlier_gaps + JOIN] = by_join - baseline
                extra[i, 2 * earlier_gaps + CUT] = by_cut - baseline
    return extra
