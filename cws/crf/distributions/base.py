"""A distribution over the paths of a lattice, with its entropy, cross-entropy and KL divergence.

A path y is a set of *parts*, which are tags and transitions in a chain, or words and pairs of words in a word lattice.
Its score is the sum of its parts' scores, and p(y) = exp(score(y)) / Z. So the expected score is a sum over the parts,
each weighted by its marginal probability, and everything else follows from that:

    H(p, q) = log Z_q - E_p[score_q(y)],    H(p) = H(p, p),    KL(p || q) = H(p, q) - H(p).

These are small differences of large sums, so they are worked out in float64 on any device that has it. Their gradients
need the derivative of the marginals along one direction, which costs one more pass forwards and backwards.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import inf, nan
from typing import NamedTuple, Self

import torch
from torch import Tensor
from torch.distributions import Distribution, register_kl
from torch.distributions.utils import lazy_property

from cws.crf.arguments import refuse_sentences
from cws.crf.positions import Positions
from cws.crf.scores import within_lengths
from cws.crf.tracing import operator, shape_of
from cws.errors import InputError


class Expectations(NamedTuple):
    """Log Z, ``[batch]``, and the expected count of each single part and each pair, laid out as their scores are."""

    log_z: Tensor
    singles: Tensor
    pairs: Tensor


class PathDistribution(Distribution, ABC):
    """The base of the layers' distributions. The batch shape is ``[batch]``, and the event shape is ``[time]``.

    Every result that is a real number carries a gradient. Each is computed when it is first asked for, and they share
    one graph, so add up the terms of a loss before calling ``backward``.

    Args:
        scores: The layer's ``[batch, time, any]`` scores, whose shape and type the results follow.
        positions: The positions that count.
    """

    arg_constraints = {}  # noqa: RUF012
    _no_path: str  # The reason to give for a sentence with no path.

    def __init__(self, scores: Tensor, positions: Positions, backend: str | None) -> None:
        self._shape = scores.shape
        self._dtype = scores.dtype
        self._positions = positions
        self._backend = backend
        self._inside = within_lengths(scores, positions.lengths)  # After packing, so with no holes.
        super().__init__(scores.shape[:1], scores.shape[1:2], validate_args=False)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(batch_shape={list(self.batch_shape)}, event_shape={list(self.event_shape)})"

    @property
    def log_partition(self) -> Tensor:
        """Log Z, ``[batch]``. It is -inf for a sentence with no path."""
        return self._expectations.log_z.to(self._dtype)

    def entropy(self) -> Tensor:
        """Return the entropy of each sentence's paths, in nats, ``[batch]``."""
        return self._nonnegative(self._cross_entropy(self))

    def cross_entropy(self, other: Self) -> Tensor:
        """Return -E[log other(y)], ``[batch]``. It is +inf, with no gradient, if ``other`` forbids a likely path."""
        is_comparable = self._is_comparable(other)
        return self._nonnegative(self._cross_entropy(other).where(is_comparable, nan))

    def kl_divergence(self, other: Self) -> Tensor:
        """Return KL(self || other), ``[batch]``. ``torch.distributions.kl_divergence`` calls this."""
        is_comparable = self._is_comparable(other)
        cross_entropy = self._cross_entropy(other)
        divergence = torch.where(cross_entropy == inf, inf, cross_entropy - self._cross_entropy(self))
        return self._nonnegative(divergence.where(is_comparable, nan))

    def sample(self, sample_shape: Sequence[int] = (), *, generator: torch.Generator | None = None) -> Tensor:
        """Return independent draws of a path, ``[*sample_shape, batch, time]``."""
        count = torch.Size(sample_shape).numel()
        paths = self._positions.unpack(self._draw(max(count, 1), generator), time_axis=2)
        return paths.transpose(0, 1)[:count].reshape(*sample_shape, *self._shape[:2])

    # What each kind of lattice supplies. It works on the packed positions, and in the widest type.

    @abstractmethod
    def _compute_expectations(self) -> Expectations:
        """Run forward-backward."""

    @abstractmethod
    def _expected_score(self, other: Self) -> Tensor:
        """Return the expectation, under this distribution, of a path's score under the other, ``[batch]``."""

    @abstractmethod
    def _draw(self, count: int, generator: torch.Generator | None) -> Tensor:
        """Return ``[batch, count, time]`` paths."""

    def _has_same_parts(self, other: Self) -> Tensor:
        """Return whether each sentence has the same parts to choose from under both distributions, ``[batch]``."""
        return (self._positions.unpack(self._inside) == other._positions.unpack(other._inside)).all(1)

    # Shared steps.

    @lazy_property
    def _expectations(self) -> Expectations:
        return self._compute_expectations()

    def _has_path(self) -> Tensor:
        """Return whether each sentence has a path, ``[batch]``. On the CPU, one that has none is an error."""
        return _required(self._expectations.log_z.detach() != -inf, self._no_path)

    def _cross_entropy(self, other: Self) -> Tensor:
        expected_score = self._expected_score(other)
        value = torch.where(expected_score == -inf, inf, other._expectations.log_z - expected_score)
        return value.where(self._has_path(), 0)

    def _is_comparable(self, other: Self) -> Tensor:
        if not isinstance(other, type(self)) and not isinstance(self, type(other)):
            raise InputError(f"a {type(self).__name__} cannot be compared with a {type(other).__name__}")
        ours = shape_of(self._expectations.singles)
        theirs = shape_of(other._expectations.singles)
        if ours != theirs:
            raise InputError(
                f"the two distributions must have scores of one shape, not {list(ours)} and {list(theirs)}"
            )
        reason = "the two distributions count different positions or words; give both the same lengths, mask and spans"
        return _required(self._has_same_parts(other), reason)

    def _nonnegative(self, value: Tensor) -> Tensor:
        """Return the value with any negative rounding error removed, and with its derivatives as they were."""
        return (value - value.detach().clamp_max(0)).to(self._dtype)

    def _as_result(self, probabilities: Tensor) -> Tensor:
        """Return ``[batch, time, ...]`` probabilities in the caller's layout and type.

        No gradient passes through a probability of zero. Its derivative is zero, and a caller's logarithm of it
        would otherwise turn every gradient into NaN.
        """
        has_path = self._has_path().view(-1, *[1] * (probabilities.dim() - 1))
        probabilities = probabilities.to(self._dtype)
        return self._positions.unpack(probabilities.where(has_path & (probabilities != 0), 0))

    def _log_probability(self, score: Tensor) -> Tensor:
        """Return score - log Z for ``[..., batch]`` scores. A score of -inf stays so, and gets no gradient."""
        is_possible = self._has_path() & (score != -inf)
        return torch.where(is_possible, score - self._expectations.log_z, -inf).to(self._dtype)

    def _paths_last(self, paths: Tensor) -> Tensor:
        """Return ``[..., batch, time]`` paths as ``[batch, time, paths]``, with their positions packed."""
        shape = shape_of(paths)
        wanted = shape_of(self._inside)
        if len(shape) < 2 or shape[-1] != wanted[1] or shape[-2] not in (1, wanted[0]):
            raise InputError(f"paths must have shape [..., {wanted[0]}, {wanted[1]}], not {list(shape)}")
        paths = paths.to(self._inside.device, torch.int64).expand(*paths.shape[:-2], *self._inside.shape)
        return self._positions.pack(paths.unsqueeze(0).flatten(0, -3).permute(1, 2, 0))


def weighted_sum(probabilities: Tensor, scores: Tensor) -> Tensor:
    """Return the sum of probabilities times scores for each sentence, ``[batch]``, taking 0 * -inf to be zero."""
    is_used = probabilities != 0
    is_forbidden = is_used & (scores == -inf)
    total = (probabilities * scores.where(is_used & ~is_forbidden, 0)).flatten(1).sum(1)
    return total.masked_fill(is_forbidden.flatten(1).any(1), -inf)


@operator(lambda holds, reason: holds.new_empty(holds.shape))
def _required(holds: Tensor, reason: str) -> Tensor:
    """Return ``[batch]`` bool as it is. On the CPU, raise an error for the first sentence where it is false."""
    refuse_sentences(holds, False, reason)
    return holds


register_kl(PathDistribution, PathDistribution)(PathDistribution.kl_divergence)
