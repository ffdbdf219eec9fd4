"""Test whether two outputs differ in F1 by more than chance.

Both tests take the ``[sentences, COUNTS]`` arrays that ``count_by_sentence`` gives for each output on the same gold.
"""

import math

import numpy as np

from cws.evaluation.counts import CORRECT, GOLD, PREDICTED

RESAMPLES = 2000
_ROUNDING = 1e-12  # Differences that are this close count as equal.


def z_test(first: np.ndarray, second: np.ndarray) -> dict[str, float]:
    """Run the test of Yang and Vozila (2014), footnote 5.

    It takes an F-measure over N gold words to have the variance F (1 - F) / N, and the two outputs to be independent.

    Returns:
        ``z``, which is positive if the first output is better, and the two-sided ``p``.
    """
    num_words = max(int(first[:, GOLD].sum()), 1)
    first_f1 = float(_f1(_f1_terms(first).sum(axis=0)))
    second_f1 = float(_f1(_f1_terms(second).sum(axis=0)))
    variance = (first_f1 * (1 - first_f1) + second_f1 * (1 - second_f1)) / num_words
    if variance == 0:  # Each F is 0 or 1.
        variance = 1 / num_words
    z = (first_f1 - second_f1) / math.sqrt(variance)
    return {"z": z, "p": math.erfc(abs(z) / math.sqrt(2))}


def paired_bootstrap(
    first: np.ndarray, second: np.ndarray, resamples: int = RESAMPLES, seed: int = 0
) -> dict[str, float]:
    """Resample the sentences with replacement, drawing the same ones for both outputs.

    Returns:
        ``low`` and ``high``, the 95% interval of the first F1 minus the second, and the two-sided ``p``. That is how
        often a resample's difference is as far from the observed difference as the observed one is from zero.
    """
    terms = np.hstack([_f1_terms(first), _f1_terms(second)])
    num_sentences = len(terms)
    random = np.random.default_rng(seed)
    totals = np.empty((resamples, terms.shape[1]))
    for resample in range(resamples):
        times_drawn = np.bincount(random.integers(num_sentences, size=num_sentences), minlength=num_sentences)
        totals[resample] = times_drawn @ terms
    observed = _f1_difference(terms.sum(axis=0))
    resampled = _f1_difference(totals)
    num_extreme = np.count_nonzero(np.abs(resampled - observed) >= abs(observed) - _ROUNDING)
    low, high = np.quantile(resampled, [0.025, 0.975])
    # The observed sample counts as one more draw, so p is never 0.
    return {"low": float(low), "high": float(high), "p": (int(num_extreme) + 1) / (resamples + 1)}


def _f1_terms(counts: np.ndarray) -> np.ndarray:
    """Return what each sentence adds to the numerator and the denominator of F1, with shape ``[sentences, 2]``."""
    return np.stack([2 * counts[:, CORRECT], counts[:, GOLD] + counts[:, PREDICTED]], axis=1).astype(np.float64)


def _f1(terms: np.ndarray) -> np.ndarray:
    """Return F1 from its summed numerator and denominator, ``[..., 2]``."""
    return terms[..., 0] / np.maximum(terms[..., 1], 1)


def _f1_difference(terms: np.ndarray) -> np.ndarray:
    """Return the first output's F1 minus the second's, from their summed terms side by side, ``[..., 4]``."""
    return _f1(terms[..., :2]) - _f1(terms[..., 2:])
