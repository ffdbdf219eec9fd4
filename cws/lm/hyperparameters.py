"""Sample the discount and the strength of each level of the model, by auxiliary variables (Teh, 2006, appendix C).

Let a level have the discount d and the strength s. For each of its restaurants that has c >= 2 customers at t tables,
and for each of its tables, with n customers, draw::

    x ~ Beta(s + 1, c - 1)
    y_i ~ Bernoulli(s / (s + d * i))        for i = 1 .. t - 1
    z_j ~ Bernoulli((j - 1) / (j - d))      for j = 1 .. n - 1

Given those, and the priors Beta(a, b) and Gamma(shape, rate)::

    d ~ Beta(a + sum(1 - y), b + sum(1 - z))
    s ~ Gamma(shape + sum(y), rate - sum(log x))
"""

import numpy as np

from cws.lm.seating import BINS_USED, RECORDS_USED, Seating

_DISCOUNT_A = 1.0
_DISCOUNT_B = 1.0
_STRENGTH_SHAPE = 1.0
_STRENGTH_RATE = 1.0


def resample(seating: Seating, random: np.random.Generator, skipping: int | None = None) -> None:
    """Take one Gibbs step on the discount and the strength of every level but ``skipping``, in place.

    Only the sums of y and z are needed, so all the variables that share a probability are drawn as one binomial.
    """
    records = seating.records[: seating.cursors[RECORDS_USED]]
    bins = seating.bins[: seating.cursors[BINS_USED]]
    restaurants = np.flatnonzero(records["all_customers"] > 1)
    levels = records["level"][restaurants] + 1  # An n-gram's restaurant is one level above the one that serves it.
    customers = records["all_customers"][restaurants]
    tables = records["all_tables"][restaurants]
    for level, (discount, strength) in enumerate(zip(seating.discounts, seating.strengths, strict=True)):
        if level == skipping:
            continue
        at_level = levels == level
        # Sorting makes the draw independent of the order of the records.
        sum_log_x = np.log(random.beta(strength + 1, np.sort(customers[at_level]) - 1)).sum()

        y_trials = _count_exceeding(np.bincount(tables[at_level]))
        i = np.arange(1, len(y_trials) + 1)
        sum_y = random.binomial(y_trials, strength / (strength + discount * i)).sum()

        table_sizes = bins[bins["level"] == level]
        z_trials = _count_exceeding(np.bincount(table_sizes["value"], table_sizes["count"]))
        j_minus_one = np.arange(len(z_trials))
        sum_not_z = random.binomial(z_trials, (1 - discount) / (j_minus_one + (1 - discount))).sum()

        seating.discounts[level] = random.beta(_DISCOUNT_A + y_trials.sum() - sum_y, _DISCOUNT_B + sum_not_z)
        seating.strengths[level] = random.gamma(_STRENGTH_SHAPE + sum_y, 1 / (_STRENGTH_RATE - sum_log_x))


def _count_exceeding(histogram: np.ndarray) -> np.ndarray:
    """Return how many of the values that a histogram counts exceed 1, how many exceed 2, and so on."""
    return np.cumsum(histogram[:1:-1])[::-1].astype(np.int64)
