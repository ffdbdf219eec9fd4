"""The semi-Markov conditional random field, which scores whole words in place of tags.

Sarawagi and Cohen (2005). A segmentation into the words w_1 ... w_n, which is a *path* through the lattice, has

    score = sum_i words[w_i] + sum_i pairs[w_(i-1), w_i],    p = exp(score) / Z.

A label says of each gap between characters that it is cut, joined or open. It rules out the words that contradict it,
and the loss is log Z less the log Z of the words that remain, as in ``chain.py``. ``word_forward`` in ``reference.py``
is the recurrence. It takes O(time * slots^2) steps.
"""

from math import inf

import torch
from torch import Tensor, nn

from cws.crf import backends
from cws.crf.arguments import as_tensor, check_positive, check_words, checked_cuts, checked_spans
from cws.crf.distributions.words import SegmentationDistribution
from cws.crf.operators import words as operators
from cws.crf.positions import Positions, counted_positions
from cws.crf.scores import WordScores, working_type
from cws.crf.spans import restricted_to_cuts


class SemiMarkovCRF(nn.Module):
    """A distribution over segmentations, from scores of words and of pairs of words. It has no weights of its own.

    Each position has *slots* for the candidate words that end there. The methods share these arguments, of which the
    last three are given by name:

    - ``words``: ``[batch, time, slots]``. ``[:, t, k]`` scores the word of ``k + 1`` characters that ends with ``t``.
    - ``lengths``: ``[batch]``, or None for no padding. Later positions are ignored, and are zero in every result.
    - ``cuts``: ``[batch, time]``, the gap after each character: 0 joins, 1 cuts and 2 leaves it open. Bool serves too.
    - ``pairs``: ``[batch, time, slots, slots]``. ``[:, t, k, j]`` is added when that word follows the one in slot
      ``j`` of the position before its start. For a sentence's first word, ``j`` is 0.
    - ``spans``: ``[batch, time, slots]``, the length of the word in each slot k, in place of k + 1, or 0 for no word.
      With it, a long candidate costs only one slot.
    - ``mask``: ``[batch, time]``, false where a position does not count. Words are made of the others, and their
      lengths count those alone. The positions left out are ignored, and are zero in every result.

    Gradients, sentences with no path, and ``backend`` are as for ``ChainCRF``.

    Example:
        >>> words = torch.tensor([[[0.0, 0.0], [0.0, 2.0], [0.0, 1.0]]])  # The first two characters make a good word.
        >>> SemiMarkovCRF().decode(words).tolist()
        [[False, True, True]]
    """

    def __init__(self, *, backend: backends.Name | None = None) -> None:
        super().__init__()
        backends.check_name(backend)
        self.backend = backend

    def loss(
        self,
        words: Tensor,
        cuts: Tensor,
        lengths: Tensor | None = None,
        *,
        pairs: Tensor | None = None,
        spans: Tensor | None = None,
        costs: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Return the negative log-probability of all the segmentations that ``cuts`` allows, ``[batch]``.

        Args:
            cuts: A position whose cut is -100 does not count.
            costs: ``[batch, time, slots]``. Softmax-margin adds them to the words, in the sum over all segmentations.
        """
        check_words(words, pairs)
        cuts = checked_cuts(cuts, words)
        positions = counted_positions(words, lengths, mask, self.backend, cuts)
        scores = word_scores(positions, words, None, pairs, spans)
        labelled = scores.with_spans(restricted_to_cuts(scores.spans, positions.pack(cuts)))
        if costs is not None:
            scores = scores.with_words(
                scores.words + positions.pack(as_tensor(costs).to(words.device).expand_as(words))
            )
        allowed_paths = operators.log_partition(labelled, self.backend, is_labelled=True)
        all_paths = operators.log_partition(scores, self.backend)
        return torch.where(allowed_paths == -inf, inf, all_paths - allowed_paths).to(scores.words.dtype)

    def forward(self, words: Tensor, cuts: Tensor, lengths: Tensor | None = None, **options: Tensor | None) -> Tensor:
        """Return ``loss``."""
        return self.loss(words, cuts, lengths, **options)

    def distribution(
        self, words: Tensor, lengths: Tensor | None = None, cuts: Tensor | None = None, **lattice: Tensor | None
    ) -> SegmentationDistribution:
        """Return the distribution over segmentations, whose marginals, entropy and KL divergence carry gradients."""
        positions, scores = self._lattice(words, lengths, cuts, **lattice)
        return SegmentationDistribution(scores, positions, self.backend)

    def log_partition(
        self, words: Tensor, lengths: Tensor | None = None, cuts: Tensor | None = None, **lattice: Tensor | None
    ) -> Tensor:
        """Return log Z, ``[batch]``. It is -inf for a sentence with no path."""
        _, scores = self._lattice(words, lengths, cuts, **lattice)
        return operators.log_partition(scores, self.backend).to(working_type(words))

    def marginals(
        self, words: Tensor, lengths: Tensor | None = None, cuts: Tensor | None = None, **lattice: Tensor | None
    ) -> tuple[Tensor, Tensor]:
        """Return the probabilities of the words and of the pairs, laid out as their scores are, with no gradient."""
        positions, scores = self._lattice(words, lengths, cuts, **lattice)
        of_words, of_pairs = operators.marginals(scores, self.backend)
        return positions.unpack(of_words), positions.unpack(of_pairs)

    def decode(
        self, words: Tensor, lengths: Tensor | None = None, cuts: Tensor | None = None, **lattice: Tensor | None
    ) -> Tensor:
        """Return the best segmentation, as ``[batch, time]`` bool that is true where a word ends."""
        positions, scores = self._lattice(words, lengths, cuts, **lattice)
        return positions.unpack(operators.decode(scores, self.backend))

    def nbest(
        self,
        words: Tensor,
        lengths: Tensor | None = None,
        cuts: Tensor | None = None,
        *,
        k: int,
        **lattice: Tensor | None,
    ) -> tuple[Tensor, Tensor]:
        """Return the k best segmentations ``[batch, k, time]``, and log-probabilities that are -inf past the last."""
        check_positive("k", k)
        positions, scores = self._lattice(words, lengths, cuts, **lattice)
        paths, log_probabilities = operators.nbest(scores, self.backend, k)
        return positions.unpack(paths, time_axis=2), log_probabilities

    def sample(
        self,
        words: Tensor,
        lengths: Tensor | None = None,
        cuts: Tensor | None = None,
        *,
        count: int = 1,
        generator: torch.Generator | None = None,
        **lattice: Tensor | None,
    ) -> Tensor:
        """Return independent draws of a segmentation by its probability, ``[batch, count, time]``."""
        check_positive("count", count)
        positions, scores = self._lattice(words, lengths, cuts, **lattice)
        return positions.unpack(operators.sample(scores, self.backend, count, generator), time_axis=2)

    def _lattice(
        self,
        words: Tensor,
        lengths: Tensor | None,
        cuts: Tensor | None,
        pairs: Tensor | None = None,
        spans: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> tuple[Positions, WordScores]:
        """Check the arguments of a method with no labels, and return the positions that count and their scores."""
        check_words(words, pairs)
        positions = counted_positions(words, lengths, mask, self.backend)
        return positions, word_scores(positions, words, cuts, pairs, spans)


def word_scores(
    positions: Positions, words: Tensor, cuts: Tensor | None, pairs: Tensor | None, spans: Tensor | None
) -> WordScores:
    """Return the lattice of the positions that count, less the words that leave a sentence or contradict ``cuts``."""
    is_regular = spans is None
    spans = checked_spans(positions.pack(spans), words, positions.lengths)
    if cuts is not None:
        spans = restricted_to_cuts(spans, positions.pack(checked_cuts(cuts, words)))
    scores = WordScores(positions.pack(words), positions.pack(pairs), spans, positions.lengths, is_regular)
    return scores.to(working_type(words))
