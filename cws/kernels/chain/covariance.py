"""The derivative of a chain's marginals along one direction, which the gradients of entropy and KL divergence need.

Let V be the sum of some weights along a path. The derivative of a marginal in the direction of those weights is the
covariance of that tag's count, or that transition's, with V. Write p(a | b) for the probability of tag a at position
i - 1, given tag b at position i. Then one pass in each direction is enough:

    forwards    expected[i, b] = E[V up to i | b] = tag_weights[i, b] + sum_a p(a | b) * (expected[i - 1, a] + w[a, b])
    at the end  covariance[last, b] = p(b) * (expected[last, b] - E[V])
    backwards   covariance[i, a, b] = p(a | b) * (covariance[i, b] + p(b) * (E[V up to i | a, b] - expected[i, b]))

where w is the transitions' weights, and covariance[i - 1, a] is the sum of the last line over b.
"""

import numpy as np

from cws.kernels.cache import jit
from cws.kernels.chain.blocks import tag_count
from cws.kernels.chain.exact import normalise, previous_tags

# If the mass that enters a tag is above this, whatever underflowed on the way is too small to matter.
_SAFE_MASS = 1e-150


@jit(error_model="numpy", fastmath={"contract", "nsz", "reassoc"})
def covariances(
    low: int,
    high: int,
    lanes: tuple,
    links: np.ndarray,
    emissions: np.ndarray,
    transitions: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    firsts: np.ndarray,
    lengths: np.ndarray,
    tag_weights: np.ndarray,
    transition_weights: np.ndarray,
    of_tags: np.ndarray,
    of_transitions: np.ndarray,
) -> None:
    """Add the covariances of the sentences from ``low`` to ``high`` to ``of_tags`` and ``of_transitions``."""
    tags = tag_count(lanes, links)  # With four tags it is a constant, so that every loop below is unrolled.
    is_varying = len(transitions) > 1
    longest = 1
    for sentence in range(low, high):
        longest = max(longest, lengths[sentence])
    alpha = np.empty((longest, tags))  # The log forward values.
    expected = np.empty((longest, tags))
    conditionals = np.empty((tags, tags))  # [a, b] is p(a | b) at the present position.
    factors = np.empty((tags, tags))
    peaks = np.empty(tags)
    masses = np.empty(tags)
    scratch = np.empty(tags)
    marginals = np.empty(tags)
    _to_factors(tags, transitions[0], factors, peaks)

    for sentence in range(low, high):
        first = firsts[sentence]
        length = lengths[sentence]
        if length == 0:
            continue
        own_transitions = transitions[first : first + length] if is_varying else transitions

        for tag in range(tags):
            alpha[0, tag] = np.float64(start[tag]) + emissions[first, tag]
            expected[0, tag] = tag_weights[first, tag]
        for position in range(1, length):
            row = first + position
            matrix = row if is_varying else sentence
            _condition(tags, alpha, own_transitions, position, factors, peaks, conditionals, masses, scratch, True)
            for tag in range(tags):
                alpha[position, tag] += emissions[row, tag]
                expected[position, tag] = tag_weights[row, tag]
            for source in range(tags):
                before = expected[position - 1, source]
                for tag in range(tags):
                    given_pair = before + transition_weights[matrix, source, tag]
                    expected[position, tag] += conditionals[source, tag] * given_pair

        for tag in range(tags):
            marginals[tag] = alpha[length - 1, tag] + end[tag]
        normalise(marginals)
        mean = 0.0
        for tag in range(tags):
            mean += marginals[tag] * expected[length - 1, tag]
        for tag in range(tags):
            of_tags[first + length - 1, tag] = marginals[tag] * (expected[length - 1, tag] - mean)

        for position in range(length - 1, 0, -1):
            row = first + position
            matrix = row if is_varying else sentence
            _condition(tags, alpha, own_transitions, position, factors, peaks, conditionals, masses, scratch, False)
            for source in range(tags):
                before = expected[position - 1, source]
                probability = 0.0
                covariance = 0.0
                for tag in range(tags):
                    given_pair = before + transition_weights[matrix, source, tag] + tag_weights[row, tag]
                    surprise = marginals[tag] * (given_pair - expected[position, tag])
                    of_pair = conditionals[source, tag] * (of_tags[row, tag] + surprise)
                    of_transitions[matrix, source, tag] += of_pair
                    covariance += of_pair
                    probability += conditionals[source, tag] * marginals[tag]
                of_tags[row - 1, source] = covariance
                scratch[source] = probability
            for tag in range(tags):
                marginals[tag] = scratch[tag]


@jit(inline="always")
def _to_factors(tags: int, transitions: np.ndarray, factors: np.ndarray, peaks: np.ndarray) -> None:
    """Set ``factors`` to the exponential of a ``[from, to]`` matrix less ``peaks``, the maximum of each column."""
    for tag in range(tags):
        peak = -np.inf
        for source in range(tags):
            peak = max(peak, transitions[source, tag])
        peaks[tag] = peak
        for source in range(tags):
            factors[source, tag] = np.exp(transitions[source, tag] - peak) if peak > -np.inf else 0.0


@jit(inline="always")
def _condition(
    tags: int,
    alpha: np.ndarray,
    transitions: np.ndarray,
    position: int,
    factors: np.ndarray,
    peaks: np.ndarray,
    conditionals: np.ndarray,
    masses: np.ndarray,
    scratch: np.ndarray,
    sets_alpha: bool,
) -> None:
    """Fill ``conditionals`` with p(a | b) at a position, and if asked set its alpha to the log of each tag's mass.

    This takes one exponential for each tag. A column that might have underflowed is redone with one for each pair.
    """
    if len(transitions) > 1:
        _to_factors(tags, transitions[position], factors, peaks)
    peak = -np.inf
    for source in range(tags):
        peak = max(peak, alpha[position - 1, source])
        masses[source] = 0.0
    for source in range(tags):
        forward = np.exp(alpha[position - 1, source] - peak)
        for tag in range(tags):
            conditionals[source, tag] = forward * factors[source, tag]
            masses[tag] += conditionals[source, tag]
    for tag in range(tags):
        if masses[tag] > _SAFE_MASS:
            log_mass = np.log(masses[tag]) + peak + peaks[tag] if sets_alpha else 0.0
            masses[tag] = 1 / masses[tag]
        else:
            log_mass = previous_tags(alpha, transitions, position, tag, scratch)
            masses[tag] = 1.0
            for source in range(tags):
                conditionals[source, tag] = scratch[source]
        if sets_alpha:
            alpha[position, tag] = log_mass
    for source in range(tags):
        for tag in range(tags):
            conditionals[source, tag] *= masses[tag]
