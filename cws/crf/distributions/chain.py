"""The distribution of a linear-chain CRF over tag sequences."""

from math import inf
from typing import Self

import torch
from torch import Tensor
from torch.distributions import constraints
from torch.distributions.utils import lazy_property

from cws.crf.arguments import INTEGER_TYPES, TensorLike, as_tensor, checked_mask, describe, refuse_sentences
from cws.crf.distributions.base import Expectations, PathDistribution, weighted_sum
from cws.crf.operators import chain as operators
from cws.crf.positions import Positions
from cws.crf.scores import ChainScores, widest_type, without_start_and_end
from cws.crf.tracing import is_traced, shape_of
from cws.errors import InputError


class ChainDistribution(PathDistribution):
    """The distribution over tag sequences that ``ChainCRF.distribution`` returns.

    Example:
        >>> from cws.crf import ChainCRF
        >>> p = ChainCRF(2).distribution(torch.zeros(1, 3, 2))  # Eight paths, all equally likely.
        >>> p.entropy().exp().round().item(), p.log_prob(torch.tensor([[0, 1, 1]])).exp().round(decimals=3).item()
        (8.0, 0.125)
        >>> p.pair_marginals.shape, p.sample((5,)).shape
        (torch.Size([1, 2, 2, 2]), torch.Size([5, 1, 3]))
    """

    _no_path = operators.NO_PATH

    def __init__(self, scores: ChainScores, positions: Positions, backend: str | None) -> None:
        super().__init__(scores.emissions, positions, backend)
        emissions, transitions, start, end, lengths = scores.to(widest_type(scores.emissions))
        # With the start and end scores added to the emissions, a path's only parts are tags and transitions.
        position = torch.arange(emissions.shape[1], device=emissions.device)[:, None]
        emissions = emissions + start.where(position == 0, 0) + end.where(position == lengths[:, None, None] - 1, 0)
        self._scores = without_start_and_end(emissions, transitions, lengths)

    @constraints.dependent_property(is_discrete=True, event_dim=1)
    def support(self) -> constraints.Constraint:
        return constraints.independent(constraints.integer_interval(0, self._shape[2] - 1), 1)

    @lazy_property
    def marginals(self) -> Tensor:
        """The probability of each tag at each position, ``[batch, time, tags]``."""
        return self._as_result(self._expectations.singles)

    @lazy_property
    def pair_marginals(self) -> Tensor:
        """The probability of each pair of neighbouring tags, ``[batch, time - 1, tags, tags]``.

        ``[:, t, a, b]`` is that of tag b at position t + 1, and tag a at the last position before it that counts.
        """
        return self._as_result(self._pairs_by_position)[:, 1:]

    @property
    def mode(self) -> Tensor:
        """The most probable path's tags, ``[batch, time]``."""
        return self._positions.unpack(operators.decode(self._scores, self._backend))

    def log_prob(self, value: TensorLike) -> Tensor:
        """Return the log-probability of paths, which is -inf for one that is forbidden.

        Args:
            value: Tag ids, ``[..., batch, time]``, which may be anything at a position that does not count. Or a bool
                mask ``[batch, time, tags]``, for the total probability of the paths through its true entries.

        Returns:
            ``[..., batch]``.
        """
        value = as_tensor(value)
        if value.dtype == torch.bool:
            emissions = self._scores.emissions
            allowed = self._positions.pack(checked_mask("a mask of tags", value, shape_of(emissions)))
            restricted = self._scores.with_emissions(emissions.where(allowed.to(emissions.device), -inf))
            return self._log_probability(operators.log_partition(restricted, self._backend))
        if value.dtype not in INTEGER_TYPES:
            raise InputError(f"paths must be tag ids or a bool mask, not {describe(value)}")
        scores = self._path_scores(self._paths_last(value))
        return self._log_probability(scores.T.reshape(*value.shape[:-2], self._shape[0]))

    def _path_scores(self, paths: Tensor) -> Tensor:
        """Return the scores of ``[batch, time, paths]`` tag ids, as ``[batch, paths]``."""
        emissions, transitions, *_ = self._scores
        tags = emissions.shape[2]
        inside = self._inside[:, :, None]
        is_no_tag = inside & ((paths < 0) | (paths >= tags))
        if not is_traced(paths):
            reason = f"a path has an id that is not from 0 to {tags - 1}; leave positions out with lengths or mask="
            refuse_sentences(is_no_tag.flatten(1).any(1), True, reason)
        paths = paths.clamp(0, tags - 1)
        tag_scores = emissions.gather(2, paths).masked_fill(is_no_tag, -inf)
        pairs = paths[:, :-1] * tags + paths[:, 1:]
        if transitions.dim() == 2:
            pair_scores = transitions.flatten()[pairs]
        else:
            pair_scores = transitions[:, 1:].flatten(2).gather(2, pairs)
        return tag_scores.where(inside, 0).sum(1) + pair_scores.where(inside[:, 1:], 0).sum(1)

    def _compute_expectations(self) -> Expectations:
        emissions, transitions, _, _, lengths = self._scores
        return Expectations(*operators.expectations(emissions, transitions, lengths, self._backend))

    @lazy_property
    def _pairs_by_position(self) -> Tensor:
        """``[batch, time, from, to]``. With fixed transitions, the expectations hold only its sum over time."""
        if self._scores.transitions.dim() == 4:
            return self._expectations.pairs
        emissions, transitions, _, _, lengths = self._scores.with_varying_transitions()
        return operators.expectations(emissions, transitions, lengths, self._backend)[2]

    def _expected_score(self, other: Self) -> Tensor:
        emissions, transitions, *_ = other._scores
        pairs = self._pairs_by_position if transitions.dim() == 4 else self._expectations.pairs
        return weighted_sum(self._expectations.singles, emissions) + weighted_sum(pairs, transitions)

    def _draw(self, count: int, generator: torch.Generator | None) -> Tensor:
        return operators.sample(self._scores, self._backend, count, generator)
