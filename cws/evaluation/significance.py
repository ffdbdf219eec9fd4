"""Whether two outputs differ in F1 by more than chance. Both tests take ``count_by_sentence``'s counts."""

import math

import numpy as np

from cws.evaluation.counts import CORRECT, GOLD, PREDICTED

RESAMPLES = 2000


def z_test(first: np.ndarray, second: np.ndarray) -> dict[str, float]:
    """Yang and Vozila (2014), footnote 5: an F-measure over N words has the deviation sqrt(F (1 - F) / N).

    Args:
        first, second: ``[sentences, COUNTS]``, against the same gold.

    Returns:
        ``z``, positive if the first is better, and the two-sided ``p``.
    """
    words = max(int(first[:, GOLD].sum()), 1)
    one, other = (float(_f1(_fraction(counts).sum(axis=0))) for counts in (first, second))
    variance = (one * (1 - one) + other * (1 - other)) / words
    z = (one - other) / math.sqrt(variance or 1 / words)  # no variance when each F is 0 or 1
    return {"z": z, "p": math.erfc(abs(z) / math.sqrt(2))}


def paired_bootstrap(
    first: np.ndarray, second: np.ndarray, resamples: int = RESAMPLES, seed: int = 0
) -> dict[str, float]:
    """Resample sentences, the same ones for both outputs.

    Returns:
        ``low`` and ``high``, the 95% interval of the first F1 less the second, and the two-sided ``p``: how often a
        resample's difference is as far from the observed one as that is from zero.
    """
    fractions = np.hstack([_fraction(first), _fraction(second)])
    size, random = len(fractions), np.random.default_rng(seed)
    draws = (np.bincount(random.integers(size, size=size), minlength=size) for _ in range(resamples))
    totals = np.array([fractions.sum(axis=0), *(draw @ fractions for draw in draws)])
    differences = _f1(totals[:, :2]) - _f1(totals[:, 2:])
    observed, resampled = differences[0], differences[1:]
    extreme = np.count_nonzero(np.abs(resampled - observed) >= abs(observed) - 1e-12)
    low, high = np.quantile(resampled, [0.025, 0.975])
    return {"low": float(low), "high": float(high), "p": (int(extreme) + 1) / (resamples + 1)}


def _fraction(counts: np.ndarray) -> np.ndarray:
    """``[sentences, 2]``: what each sentence adds to F1's numerator and denominator."""
    return np.stack([2 * counts[:, CORRECT], counts[:, GOLD] + counts[:, PREDICTED]], axis=1).astype(np.float64)


def _f1(fraction: np.ndarray) -> np.ndarray:
    return fraction[..., 0] / np.maximum(fraction[..., 1], 1)
