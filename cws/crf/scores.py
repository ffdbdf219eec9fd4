"""The two kinds of lattice, as the layers hand them to a back end.

A layer checks its arguments, and merges them with its own weights and constraints into one of these tuples. From there
on, whatever is forbidden simply has a score of -inf. All floats in a tuple are float32, or all are float64.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad


class ChainScores(NamedTuple):
    """A padded batch of linear chains.

    Attributes:
        emissions: The score of each tag at each position, ``[batch, time, tags]``.
        transitions: ``[from, to]``, or ``[batch, time, from, to]`` if they vary with the position. In that case
            ``[:, t]`` scores the step into position t, and ``[:, 0]`` is ignored.
        start: The score of each tag for standing first, ``[tags]``.
        end: The score of each tag for standing last, ``[tags]``.
        lengths: ``[batch]``. Later positions are padding, and may hold anything.
    """

    emissions: Tensor
    transitions: Tensor
    start: Tensor
    end: Tensor
    lengths: Tensor

    def to(self, dtype: torch.dtype) -> "ChainScores":
        """Return the same scores in another float type."""
        emissions, transitions, start, end, lengths = self
        return ChainScores(emissions.to(dtype), transitions.to(dtype), start.to(dtype), end.to(dtype), lengths)

    def detach(self) -> "ChainScores":
        """Return the same scores, cut off from autograd."""
        emissions, transitions, start, end, lengths = self
        return ChainScores(emissions.detach(), transitions.detach(), start.detach(), end.detach(), lengths)

    def with_emissions(self, emissions: Tensor) -> "ChainScores":
        """Return the same chains with other emissions."""
        return ChainScores(emissions, self.transitions, self.start, self.end, self.lengths)

    def with_varying_transitions(self) -> "ChainScores":
        """Return the same scores with a matrix for each position, so that a back end reports each position's pairs."""
        batch, time, tags = self.emissions.shape
        transitions = self.transitions.expand(batch, time, tags, tags)
        return ChainScores(self.emissions, transitions, self.start, self.end, self.lengths)

    def nonempty(self) -> "ChainScores":
        """Return the scores with one position of padding if the time axis is empty, since a back end needs one."""
        if self.emissions.shape[1]:
            return self
        transitions = self.transitions if self.transitions.dim() == 2 else pad(self.transitions, (0, 0, 0, 0, 0, 1))
        return ChainScores(pad(self.emissions, (0, 0, 0, 1)), transitions, self.start, self.end, self.lengths)


class WordScores(NamedTuple):
    """A padded batch of semi-Markov lattices. Each position has *slots*, for the candidate words that end there.

    Attributes:
        words: The score of each candidate, ``[batch, time, slots]``.
        pairs: ``[batch, time, slots, slots]``, or None for zeros. ``[:, t, k, j]`` is added when the word in slot k
            follows the word in slot j of the position before its start. The start of a sentence counts as slot 0.
        spans: The length of each candidate, ``[batch, time, slots]`` int64. It is 0 in the padding, and for a word
            that is ruled out.
        lengths: ``[batch]``.
        regular: Whether slot k always holds a word of k + 1 characters, or none.
    """

    words: Tensor
    pairs: Tensor | None
    spans: Tensor
    lengths: Tensor
    regular: bool

    def to(self, dtype: torch.dtype) -> "WordScores":
        """Return the same scores in another float type."""
        pairs = None if self.pairs is None else self.pairs.to(dtype)
        return WordScores(self.words.to(dtype), pairs, self.spans, self.lengths, self.regular)

    def detach(self) -> "WordScores":
        """Return the same scores, cut off from autograd."""
        pairs = None if self.pairs is None else self.pairs.detach()
        return WordScores(self.words.detach(), pairs, self.spans, self.lengths, self.regular)

    def with_words(self, words: Tensor) -> "WordScores":
        """Return the same lattices with other scores for the words."""
        return WordScores(words, self.pairs, self.spans, self.lengths, self.regular)

    def with_spans(self, spans: Tensor) -> "WordScores":
        """Return the same lattices with some of their words ruled out."""
        return WordScores(self.words, self.pairs, spans, self.lengths, self.regular)

    def with_pairs(self) -> "WordScores":
        """Return the same scores with zeros for missing pairs, so that a back end reports the pairs' probabilities."""
        if self.pairs is not None:
            return self
        zeros = self.words.new_zeros(*self.words.shape, self.words.shape[2])
        return WordScores(self.words, zeros, self.spans, self.lengths, self.regular)

    def nonempty(self) -> "WordScores":
        """Return the scores with one position of padding if the time axis is empty."""
        if self.words.shape[1]:
            return self
        pairs = None if self.pairs is None else pad(self.pairs, (0, 0, 0, 0, 0, 1))
        one_more = (0, 0, 0, 1)
        return WordScores(pad(self.words, one_more), pairs, pad(self.spans, one_more), self.lengths, self.regular)


def without_start_and_end(emissions: Tensor, transitions: Tensor, lengths: Tensor) -> ChainScores:
    """Return chains whose start and end scores are zero."""
    zeros = emissions.new_zeros(emissions.shape[2])
    return ChainScores(emissions, transitions, zeros, zeros, lengths)


def working_type(scores: Tensor) -> torch.dtype:
    """Return the type of a layer's results: float64 for float64 scores, and float32 for any others."""
    return torch.float64 if scores.dtype == torch.float64 else torch.float32


def cast_to(tensor: Tensor, dtype: torch.dtype) -> Tensor:
    """Return ``tensor.to(dtype)``. Skipping the call when there is nothing to do is worth it on a small batch."""
    return tensor if tensor.dtype == dtype else tensor.to(dtype)


def widest_type(scores: Tensor) -> torch.dtype:
    """Return the type for sums over a whole sentence. It is float64, except on Apple's GPUs, which have none."""
    return torch.float32 if scores.device.type == "mps" else torch.float64


def within_lengths(scores: Tensor, lengths: Tensor) -> Tensor:
    """Return ``[batch, time]`` bool, which is false in the padding of ``[batch, time, ...]`` scores."""
    return torch.arange(scores.shape[1], device=lengths.device) < lengths.unsqueeze(1)


def allowed_tags(labels: Tensor, tags: int) -> Tensor:
    """Return labels as ``[batch, time, tags]`` bool, whether they are that or ids. An id out of range allows no tag."""
    return labels if labels.dim() == 3 else labels.unsqueeze(2) == torch.arange(tags, device=labels.device)
