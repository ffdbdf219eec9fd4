"""The semi-Markov conditional random field."""

import math
from typing import Any

import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from cws.crf import backends, operators
from cws.crf.arguments import Counted, as_tensor, counted, describe, working_type
from cws.crf.backends.interface import Words
from cws.crf.tracing import sizes, traced
from cws.errors import InputError
from cws.text.codes import CUT, JOIN


class SemiMarkovCRF(nn.Module):
    """A distribution over segmentations, from scores of words and of pairs of words. It has no weights of its own.

    Sarawagi and Cohen (2005). Time is O(time * slots^2). The methods share these arguments:

    - ``words``: ``[batch, time, slots]``; ``[:, t, k]`` scores the word of ``k + 1`` characters that ends with ``t``.
    - ``lengths``: ``[batch]``, all of ``time`` if omitted. Later positions are ignored, and zero in every result.
    - ``cuts``: ``[batch, time]``, the gap after each character: 0 joins, 1 cuts and 2 leaves it open. Bool serves too.
    - ``pairs``: ``[batch, time, slots, slots]``; ``[:, t, k, j]`` is added when that word follows the one in slot
      ``j`` of the position before it. For a sentence's first word, ``j`` is 0.
    - ``spans``: ``[batch, time, slots]``, another length for the word in each slot, or 0 for none. With it, one long
      candidate costs one slot.
    - ``mask``: ``[batch, time]``, false where a position does not count. Words are made of the others, and their
      lengths count those alone. The positions left out are ignored, and zero in every result.

    Only ``loss`` and ``log_partition`` are differentiable. On the CPU, a sentence with no path is an error. Other
    devices are never made to wait for a check: there its loss is +inf, with no gradient.

    Args:
        backend: as for ``ChainCRF``.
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
        """Negative log-probability of all the segmentations that ``cuts`` allows, ``[batch]``.

        Args:
            cuts: a position whose cut is -100 does not count.
            costs: ``[batch, time, slots]``, added to the words in log Z only, for a softmax-margin loss.
        """
        _check_scores(words, pairs)
        kept = counted(words, lengths, mask, cuts := checked_cuts(cuts, words))
        scores = _scores(kept, words, None, pairs, spans)
        values, pairs, spans, lengths, regular = scores  # older compilers cannot follow ``_replace``
        labelled = self._log_z(Words(values, pairs, _within(spans, kept.gather(cuts)), lengths, regular), labelled=True)
        if costs is not None:
            costs = costs if kept.order is None else kept.gather(as_tensor(costs).expand_as(words))
            scores = Words(values + costs, pairs, spans, lengths, regular)
        log_z = self._log_z(scores)
        return torch.where(labelled == -math.inf, math.inf, log_z - labelled).to(scores.words.dtype)

    forward = loss

    def log_partition(
        self, words: Tensor, lengths: Tensor | None = None, cuts: Tensor | None = None, **lattice: Tensor | None
    ) -> Tensor:
        """Log of the summed exponentiated scores of all segmentations, ``[batch]``; -inf where there is none."""
        return self._log_z(_lattice(words, lengths, cuts, **lattice)[1]).to(working_type(words))

    def marginals(
        self, words: Tensor, lengths: Tensor | None = None, cuts: Tensor | None = None, **lattice: Tensor | None
    ) -> tuple[Tensor, Tensor]:
        """The probability of each word ``[batch, time, slots]`` and of each pair ``[batch, time, slots, slots]``."""
        kept, scores = _detached(words, lengths, cuts, **lattice)
        of_words, of_pairs = operators.word_marginals(*scores, self.backend)
        return kept.restore(of_words), kept.restore(of_pairs)

    def decode(
        self, words: Tensor, lengths: Tensor | None = None, cuts: Tensor | None = None, **lattice: Tensor | None
    ) -> Tensor:
        """The best segmentation, ``[batch, time]`` bool: true where a word ends."""
        kept, scores = _detached(words, lengths, cuts, **lattice)
        return kept.restore(operators.word_viterbi(*scores, self.backend))

    def nbest(
        self,
        words: Tensor,
        lengths: Tensor | None = None,
        cuts: Tensor | None = None,
        *,
        k: int,
        **lattice: Tensor | None,
    ) -> tuple[Tensor, Tensor]:
        """The k best ``[batch, k, time]`` and their log-probabilities ``[batch, k]``, -inf past the last."""
        if k < 1:
            raise InputError(f"k must be at least 1, not {k}")
        kept, scores = _detached(words, lengths, cuts, **lattice)
        paths, log_probabilities = operators.word_nbest(*scores, self.backend, k)
        return kept.restore(paths, 2), log_probabilities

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
        """Independent draws of a segmentation by its probability, ``[batch, count, time]``."""
        if count < 1:
            raise InputError(f"count must be at least 1, not {count}")
        kept, scores = _detached(words, lengths, cuts, **lattice)
        seed = operators.randomness(words, generator)
        return kept.restore(operators.word_sample(*scores, self.backend, count, seed), 2)

    def _log_z(self, scores: Words, labelled: bool = False) -> Tensor:
        """In the widest type, since a loss is a small difference of two of these."""
        if traced(scores.words):
            return operators.word_sums(*scores, self.backend, labelled)[0]
        if torch.is_grad_enabled():
            return _LogPartition.apply(*scores, self.backend, labelled)
        return operators.sums_of_words(scores, self.backend, labelled, False)[0]


class _LogPartition(torch.autograd.Function):
    """Its gradients are the marginals, saved in the forward pass. The arguments are those of ``word_sums``."""

    @staticmethod
    def forward(ctx: Any, *arguments: Any) -> Tensor:
        *scores, backend, labelled = arguments
        log_z, *marginals = operators.sums_of_words(Words(*scores), backend, labelled, True)
        ctx.save_for_backward(*marginals)
        return log_z

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, weights: Tensor) -> tuple[Tensor | None, ...]:
        words, pairs = ctx.saved_tensors
        return *operators.weigh_words(weights, words, pairs if ctx.needs_input_grad[1] else None), *[None] * 5


def checked_spans(spans: Tensor | None, slots: Tensor, lengths: Tensor) -> Tensor:
    """The length of the word in each of ``[batch, time, slots]``, or 0 where it would reach outside its sentence."""
    if spans is None:
        spans = torch.arange(1, slots.shape[2] + 1, device=lengths.device).expand(slots.shape[:3])
    elif sizes(spans) != sizes(slots)[:3] or spans.is_floating_point():
        raise InputError(f"spans must be integers of shape {list(slots.shape[:3])}, not {describe(spans)}")
    ends = torch.arange(1, slots.shape[1] + 1, device=lengths.device)
    room = ends * (ends <= lengths[:, None])
    return spans.long().clamp_min(0) * (spans <= room[..., None])


def word_starts(spans: Tensor) -> Tensor:
    """``[batch, time, slots]``, the position of each word's first character."""
    return torch.arange(1, spans.shape[1] + 1, device=spans.device)[:, None] - spans.clamp_min(1)


def at_starts(values: Tensor, starts: Tensor) -> Tensor:
    """``[batch, time]`` values read at the ``word_starts``."""
    return values.gather(1, starts.flatten(1)).view(starts.shape)


def checked_cuts(cuts: Tensor, spans: Tensor) -> Tensor:
    if sizes(cuts) != sizes(spans)[:2] or cuts.is_floating_point():
        raise InputError(f"cuts must be integers or bool of shape {list(spans.shape[:2])}, not {describe(cuts)}")
    return cuts.to(spans.device, torch.int64)


def _within(spans: Tensor, cuts: Tensor) -> Tensor:
    """Rule out the words that end at a join or hold a cut. No path then reaches one that starts at a join."""
    cuts = checked_cuts(cuts, spans)
    ends = (cuts == CUT).long()
    passed = ends.cumsum(1) - ends
    return spans * ((cuts != JOIN)[..., None] & (at_starts(passed, word_starts(spans)) == passed[..., None]))


def _check_scores(words: Tensor, pairs: Tensor | None) -> None:
    shape = sizes(words)
    if len(shape) != 3 or not shape[2] or not words.is_floating_point():
        raise InputError(f"words must be floats of shape [batch, time, slots], not {describe(words)}")
    if pairs is not None and sizes(pairs) != (*shape, shape[2]):
        raise InputError(f"pairs must have shape {[*shape, shape[2]]}, not {describe(pairs)}")


def _scores(kept: Counted, words: Tensor, cuts: Tensor | None, pairs: Tensor | None, spans: Tensor | None) -> Words:
    dtype, regular = working_type(words), spans is None
    spans = checked_spans(kept.gather(spans), words, kept.lengths)
    spans = spans if cuts is None else _within(spans, kept.gather(cuts))
    pairs = None if pairs is None else kept.gather(pairs).to(dtype)
    return Words(kept.gather(words).to(dtype), pairs, spans, kept.lengths, regular)


def _lattice(
    words: Tensor,
    lengths: Any,
    cuts: Tensor | None,
    pairs: Tensor | None = None,
    spans: Tensor | None = None,
    mask: Tensor | None = None,
) -> tuple[Counted, Words]:
    _check_scores(words, pairs)
    kept = counted(words, lengths, mask)
    return kept, _scores(kept, words, cuts, pairs, spans)


def _detached(words: Tensor, lengths: Any, cuts: Tensor | None, **lattice: Tensor | None) -> tuple[Counted, Words]:
    kept, (words, pairs, spans, lengths, regular) = _lattice(words, lengths, cuts, **lattice)
    return kept, Words(words.detach(), None if pairs is None else pairs.detach(), spans, lengths, regular)
