"""Test whether two systems differ by more than chance, where chance is both the seeds and the choice of sentences.

A test of sentences alone takes each model as fixed. Two groups of seeds of one system then differ "significantly" about
half of the time, because their models do differ. Here seeds and sentences are both random, and are crossed: every run
is scored on every sentence. The variance of the gain has a part for each,

    V = V_seeds + max(V_sentences - V_both, 0).

``V_seeds`` comes from how the runs' scores vary. ``V_sentences`` comes from how the gain varies over the sentences.
Both contain ``V_both``, the way in which each run errs on sentences of its own, so that is taken off once. The gain
over the root of V is compared with Student's t, whose degrees of freedom are Satterthwaite's approximation.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from cws.evaluation.counts import CORRECT, GOLD, LABELS_CORRECT, OOV, OOV_CORRECT, PREDICTED

# Each metric is a ratio of sums over the sentences. These are the counts that its numerator and its denominator add.
RATIOS = {
    "precision": ([CORRECT], [PREDICTED]),
    "recall": ([CORRECT], [GOLD]),
    "f1": ([CORRECT, CORRECT], [GOLD, PREDICTED]),
    "oov_recall": ([OOV_CORRECT], [OOV]),
    "joint_f1": ([LABELS_CORRECT, LABELS_CORRECT], [GOLD, PREDICTED]),
}

_ROUNDING = 1e-12  # A gain or a standard error below this is zero.


@dataclass(frozen=True)
class Difference:
    """One system's gain over another, on a scale of 0 to 1.

    Attributes:
        low, high: The ends of its 95% interval.
        p: The two-sided p-value of there being no gain.
    """

    gain: float
    low: float
    high: float
    p: float


@dataclass(frozen=True)
class _Runs:
    """The scores of some runs on one test set, and each sentence's part in them.

    Attributes:
        scores: ``[runs]``.
        influence: How much each sentence moves each score, ``[runs, sentences]``. A row sums to 0, and by the delta
            method the sum of its squares is the score's variance over test sets of this size.
    """

    scores: np.ndarray
    influence: np.ndarray

    @classmethod
    def of(cls, counts: Sequence[np.ndarray], metric: str) -> "_Runs":
        numerators, denominators = (np.stack(counts)[..., columns].sum(axis=-1) for columns in RATIOS[metric])
        totals = np.maximum(denominators.sum(axis=1, keepdims=True), 1)
        scores = numerators.sum(axis=1, keepdims=True) / totals
        return cls(scores[:, 0], (numerators - scores * denominators) / totals)

    def __len__(self) -> int:
        return len(self.scores)


def score_of(counts: np.ndarray, metric: str) -> float:
    """Return one of ``RATIOS`` from a run's ``[sentences, COUNTS]`` array."""
    return float(_Runs.of([counts], metric).scores[0])


def over_seeds_and_sentences(
    first: Mapping[object, np.ndarray], second: Mapping[object, np.ndarray], metric: str = "f1"
) -> Difference | None:
    """Return the first system's mean score less the second's, on one test set.

    If both systems have the same seeds, their runs are paired, because a seed also chooses the dev set and any sample
    of the training set. If only one system has several seeds, the other is taken to vary as much. If neither has, the
    test covers the sentences alone.

    Args:
        first, second: For each seed, the ``[sentences, COUNTS]`` array that ``count_by_sentence`` gives.
        metric: One of ``RATIOS``.

    Returns:
        None if there is only one sentence.
    """
    is_paired = first.keys() == second.keys()
    ours = _Runs.of(list(first.values()), metric)
    theirs = _Runs.of([second[seed] for seed in (first if is_paired else second)], metric)
    num_sentences = ours.influence.shape[1]
    if num_sentences < 2:
        return None

    # Each of these is a sample of runs, with the factor that turns its variance into a variance of the gain.
    if is_paired:
        samples = [(_Runs(ours.scores - theirs.scores, ours.influence - theirs.influence), 1 / len(ours))]
    elif min(len(ours), len(theirs)) == 1:
        samples = [(max(ours, theirs, key=len), 1 / len(ours) + 1 / len(theirs))]
    else:
        samples = [(ours, 1 / len(ours)), (theirs, 1 / len(theirs))]
    samples = [(runs, factor) for runs, factor in samples if len(runs) > 1]

    unbiased = num_sentences / (num_sentences - 1)
    sentences = unbiased * np.square(ours.influence.mean(axis=0) - theirs.influence.mean(axis=0)).sum()
    seeds = np.array([factor * runs.scores.var(ddof=1) for runs, factor in samples])
    both = np.array([factor * unbiased * runs.influence.var(axis=0, ddof=1).sum() for runs, factor in samples])
    sentences_alone = max(sentences - both.sum(), 0)
    variance = seeds.sum() + sentences_alone

    # The seeds' true variance is at least ``both``. A few seeds that agree by luck must not pass for many.
    parts = np.append(np.maximum(seeds, both), sentences_alone)
    degrees = np.array([*(len(runs) - 1 for runs, _ in samples), num_sentences - 1])
    freedom = parts.sum() ** 2 / np.sum(parts**2 / degrees) if parts.any() else 1
    return _t_test(ours.scores.mean() - theirs.scores.mean(), variance, freedom)


def over_test_sets(gains: Sequence[float]) -> Difference:
    """Return the mean of the gains on two or more test sets, such as folds, with a paired t-test.

    Each set has models and sentences of its own, so the variance between the sets covers both.

    Example:
        >>> round(over_test_sets([0.01, 0.02, 0.03]).p, 3)
        0.074
    """
    return _t_test(float(np.mean(gains)), float(np.var(gains, ddof=1)) / len(gains), freedom=len(gains) - 1)


def _t_test(gain: float, variance: float, freedom: float) -> Difference:
    """Test a gain, given an estimate of its variance with this many degrees of freedom."""
    gain = float(gain)
    error = math.sqrt(variance)
    if error < _ROUNDING:
        return Difference(gain, gain, gain, p=1.0 if abs(gain) < _ROUNDING else 0.0)
    reach = error * float(stdtrit(freedom, 0.975))
    return Difference(gain, gain - reach, gain + reach, p=2 * float(stdtr(freedom, -abs(gain) / error)))
