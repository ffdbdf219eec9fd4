"""The distribution of a semi-Markov CRF over segmentations."""

from math import inf
from typing import Self

import torch
from torch import Tensor
from torch.distributions import constraints
from torch.distributions.utils import lazy_property

from cws.crf.arguments import TensorLike, as_tensor, describe
from cws.crf.distributions.base import Expectations, PathDistribution, weighted_sum
from cws.crf.operators import words as operators
from cws.crf.positions import Positions
from cws.crf.scores import WordScores, widest_type
from cws.crf.spans import restricted_to_cuts
from cws.errors import InputError


class SegmentationDistribution(PathDistribution):
    """The distribution that ``SemiMarkovCRF.distribution`` returns. A path is bool, and true where a word ends.

    Example:
        >>> from cws.crf import SemiMarkovCRF
        >>> p = SemiMarkovCRF().distribution(torch.zeros(1, 3, 2))  # The word lengths are 1 1 1, 1 2, or 2 1.
        >>> p.entropy().exp().round().item()
        3.0
    """

    support = constraints.independent(constraints.boolean, 1)
    _no_path = operators.NO_PATH

    def __init__(self, scores: WordScores, positions: Positions, backend: str | None) -> None:
        super().__init__(scores.words, positions, backend)
        # The results are computed later, so the scores must not be the caller's own tensors.
        words, pairs, spans, lengths, regular = scores.to(widest_type(scores.words))
        self._scores = WordScores(words.clone(), None if pairs is None else pairs.clone(), spans, lengths, regular)

    @lazy_property
    def word_marginals(self) -> Tensor:
        """The probability of each candidate word, ``[batch, time, slots]``."""
        return self._as_result(self._expectations.singles)

    @lazy_property
    def word_pair_marginals(self) -> Tensor:
        """The probability of each pair of words, ``[batch, time, slots, slots]``, laid out as their scores are."""
        return self._as_result(self._word_pairs)

    @property
    def marginals(self) -> Tensor:
        """The same as ``word_marginals``."""
        return self.word_marginals

    @property
    def pair_marginals(self) -> Tensor:
        """The same as ``word_pair_marginals``."""
        return self.word_pair_marginals

    @property
    def mode(self) -> Tensor:
        """The most probable segmentation, ``[batch, time]``."""
        return self._positions.unpack(operators.decode(self._scores, self._backend))

    def log_prob(self, value: TensorLike) -> Tensor:
        """Return the log-probability of the segmentations that fit some cuts, ``[..., batch]``, or -inf if none does.

        Args:
            value: ``[..., batch, time]``, the gap after each character: 0 joins, 1 cuts and 2 leaves it open.
        """
        value = as_tensor(value)
        if value.is_floating_point():
            raise InputError(f"cuts must be integers or bool, not {describe(value)}")
        cuts = self._paths_last(value).permute(2, 0, 1)

        def for_each_path(values: Tensor) -> Tensor:
            return values.expand(cuts.shape[0], *values.shape).flatten(0, 1)

        words, pairs, spans, lengths, regular = self._scores
        spans = restricted_to_cuts(for_each_path(spans), cuts.flatten(0, 1))
        pairs = None if pairs is None else for_each_path(pairs)
        restricted = WordScores(for_each_path(words), pairs, spans, for_each_path(lengths), regular)
        log_z = operators.log_partition(restricted, self._backend)
        return self._log_probability(log_z.reshape(*value.shape[:-2], self._shape[0]))

    def _compute_expectations(self) -> Expectations:
        return Expectations(*operators.expectations(self._scores, self._backend))

    @lazy_property
    def _word_pairs(self) -> Tensor:
        """The pairs' probabilities, which the expectations hold only if the pairs have scores."""
        if self._scores.pairs is not None:
            return self._expectations.pairs
        return operators.expectations(self._scores.with_pairs(), self._backend)[2]

    def _expected_score(self, other: Self) -> Tensor:
        words, pairs, spans, *_ = other._scores
        expected = weighted_sum(self._expectations.singles, words.masked_fill(spans == 0, -inf))
        return expected if pairs is None else expected + weighted_sum(self._word_pairs, pairs)

    def _has_same_parts(self, other: Self) -> Tensor:
        ours = self._scores.spans
        theirs = other._scores.spans
        is_same_word = (ours == theirs) | (ours == 0) | (theirs == 0)
        return super()._has_same_parts(other) & is_same_word.flatten(1).all(1)

    def _draw(self, count: int, generator: torch.Generator | None) -> Tensor:
        return operators.sample(self._scores, self._backend, count, generator)
