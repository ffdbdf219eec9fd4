"""What a back end offers.

No back end uses autograd, raises an error for a missing path, or depends on what the padding holds. A chain that it is
given has at least one position.
"""

from typing import NamedTuple, Protocol, TypeVar

import torch
from torch import Tensor

from cws.crf.scores import ChainScores, WordScores


class ChainGradients(NamedTuple):
    """The gradients of each sentence's own value. Those of log Z are the marginals. They are zero in the padding.

    Attributes:
        emissions: ``[batch, time, tags]``.
        transitions: ``[batch, from, to]``, or ``[batch, time, from, to]`` if the scores vary with the position.
        start: ``[batch, tags]``.
        end: ``[batch, tags]``.
    """

    emissions: Tensor
    transitions: Tensor
    start: Tensor
    end: Tensor


ChainSums = tuple[Tensor, ChainGradients | None]  # A value for each sentence, and its gradients if they were wanted.
WordSums = tuple[Tensor, Tensor | None, Tensor | None]  # Log Z, and the words' and pairs' probabilities if wanted.

Scores = TypeVar("Scores", ChainScores, WordScores, contravariant=True)


class Backend(Protocol[Scores]):
    """A chain's path is ``[time]`` tag ids. A word lattice's is ``[time]`` bool, which is true where a word ends."""

    def viterbi(self, scores: Scores) -> tuple[Tensor, Tensor]:
        """Return the best scores ``[batch]`` and their paths ``[batch, time]``."""

    def nbest(self, scores: Scores, k: int) -> tuple[Tensor, Tensor]:
        """Return the k best scores ``[batch, k]`` and their paths ``[batch, k, time]``."""

    def sample(self, scores: Scores, count: int, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
        """Return log Z, and paths ``[batch, count, time]`` that are drawn by their probabilities."""


class ChainBackend(Backend[ChainScores], Protocol):
    def sums(self, scores: ChainScores, labels: Tensor | None, margin: float, gradients: bool) -> ChainSums:
        """Return log Z, or the loss if there are ``labels`` (ids or a mask). With no path they are -inf and +inf."""

    def marginals(self, scores: ChainScores) -> tuple[Tensor, Tensor]:
        """Return log Z, and the tags' probabilities ``[batch, time, tags]``."""

    def covariances(
        self, scores: ChainScores, tag_weights: Tensor, transition_weights: Tensor
    ) -> tuple[Tensor, Tensor]:
        """Return the covariance of each tag's count, and each transition's, with the sum of the weights along a path.

        The weights and the results are laid out as in ``ChainGradients``. ``covariance.py`` gives the formula.
        """


class WordsBackend(Backend[WordScores], Protocol):
    def sums(self, scores: WordScores, gradients: bool) -> WordSums:
        """Return log Z in the widest type and, if asked, the probabilities of the words and of any scored pairs."""

    def covariances(self, scores: WordScores, weights: Tensor) -> Tensor:
        """Return the covariance of each pair's count with the sum of the pairs' ``weights`` along a path.

        The scores have pairs, and the weights and the result are laid out as those are.
        """
