"""What a back end takes and gives.

A back end is a module for each lattice. None uses autograd, raises for a missing path, or depends on the padding.
"""

from typing import NamedTuple, Protocol, TypeVar

import torch
from torch import Tensor


class Scores(NamedTuple):
    """A padded batch of chains, in float32 or float64, with at least one time step. What is illegal scores -inf."""

    emissions: Tensor  # [batch, time, tags]
    transitions: Tensor  # [tags, tags] or [batch, time, tags, tags]
    start: Tensor  # [tags]
    end: Tensor  # [tags]
    lengths: Tensor  # [batch]


class Gradients(NamedTuple):
    """The gradients of each sentence's own value, zero in the padding."""

    emissions: Tensor  # [batch, time, tags]
    transitions: Tensor  # [batch, tags, tags] or [batch, time, tags, tags], following the scores
    start: Tensor  # [batch, tags]
    end: Tensor  # [batch, tags]


class Words(NamedTuple):
    """A padded batch of semi-Markov lattices, in float32 or float64."""

    words: Tensor  # [batch, time, slots]
    pairs: Tensor | None  # [batch, time, slots, slots]
    spans: Tensor  # [batch, time, slots] int64; 0 in the padding and for a word that is ruled out
    lengths: Tensor  # [batch]
    regular: bool  # slot k holds a word of k + 1 characters, or none


Lattice = TypeVar("Lattice", Scores, Words, contravariant=True)


class Backend(Protocol[Lattice]):
    """A path is ``[time]`` tag ids in a chain, and in a lattice of words ``[time]`` bool, true where one ends."""

    def viterbi(self, scores: Lattice) -> tuple[Tensor, Tensor]:
        """The best scores ``[batch]`` and their paths ``[batch, time]``."""

    def nbest(self, scores: Lattice, k: int) -> tuple[Tensor, Tensor]:
        """Scores ``[batch, k]`` and paths ``[batch, k, time]``."""

    def sample(self, scores: Lattice, count: int, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
        """Log Z and paths ``[batch, count, time]``."""


class ChainBackend(Backend[Scores], Protocol):
    def sums(
        self, scores: Scores, labels: Tensor | None, margin: float, gradients: bool
    ) -> tuple[Tensor, Gradients | None]:
        """Log Z ``[batch]``, or the loss given ``labels`` (ids or a mask): -inf and +inf where there is no path."""

    def marginals(self, scores: Scores) -> tuple[Tensor, Tensor]:
        """Log Z and ``[batch, time, tags]``."""


class WordsBackend(Backend[Words], Protocol):
    def sums(self, scores: Words, gradients: bool) -> tuple[Tensor, Tensor | None, Tensor | None]:
        """Log Z ``[batch]`` in the widest type and, if asked, the probabilities of the words and of any pairs."""


def widest(like: Tensor) -> torch.dtype:
    """The type for sums over time. Apple's GPUs have no float64."""
    return torch.float32 if like.device.type == "mps" else torch.float64
