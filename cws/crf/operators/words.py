"""The operations on a batch of word lattices. First come the functions that a layer calls, then their operators."""

from collections.abc import Sequence
from math import inf
from typing import Any, cast

import torch
from torch import Tensor

from cws.crf import backends, export, reference
from cws.crf.arguments import refuse_sentences
from cws.crf.derivatives import Gradients, differentiable_operator
from cws.crf.operators.draws import as_generator, empty_paths, log_probabilities, randomness
from cws.crf.scores import WordScores, widest_type
from cws.crf.tracing import is_exported, is_traced, operator

_ADVICE = "check that its last gap may be cut and that each of its words has a slot"
NO_PATH = f"the scores and cuts leave no path; {_ADVICE}"
_NO_LABELLED_PATH = f"the labels leave no path; {_ADVICE}"


def log_partition(scores: WordScores, backend: str | None, is_labelled: bool = False) -> Tensor:
    """Return log Z, ``[batch]``, in the widest type, because a loss is a small difference of two of these.

    ``reference.word_log_partition`` is the same in plain torch.

    Args:
        is_labelled: Whether the spans are those that labels allow, so that a sentence with no path is an error.
    """
    if is_traced(scores.words):  # A graph that was recorded without gradients may yet be trained.
        return word_sums(*scores, backend, is_labelled)[0]
    if backend == "reference":
        log_z = reference.word_log_partition(scores.to(widest_type(scores.words)).nonempty())
    elif torch.is_grad_enabled():
        # A second derivative needs the scores. With copies, the caller may change them before the backward pass.
        words, pairs, spans, lengths, regular = scores
        pairs = None if pairs is None else pairs.clone()
        log_z, _, _ = word_sums(words.clone(), pairs, spans, lengths, regular, backend, False)
    else:
        log_z, _, _ = backends.for_words(backend, scores.words).sums(scores, False)
    if is_labelled:
        refuse_sentences(log_z, -inf, _NO_LABELLED_PATH)
    return log_z


def expectations(scores: WordScores, backend: str | None) -> tuple[Tensor, Tensor, Tensor]:
    """Return log Z and the probabilities of the words and the pairs, all with gradients.

    The last is empty if the pairs have no scores.
    """
    if backend == "reference" and not is_traced(scores.words):
        return _reference_sums(*scores)
    return word_sums(*scores, backend, False)


def marginals(scores: WordScores, backend: str | None) -> tuple[Tensor, Tensor]:
    """Return the probabilities of the words and of the pairs, with no gradient."""
    return word_marginals(*scores.detach(), backend)


def decode(scores: WordScores, backend: str | None) -> Tensor:
    """Return ``[batch, time]`` bool, which is true where a word of the best segmentation ends."""
    if is_exported(scores.words, backend):
        return export.decode_words(scores.detach())
    return word_viterbi(*scores.detach(), backend)


def nbest(scores: WordScores, backend: str | None, k: int) -> tuple[Tensor, Tensor]:
    """Return the k best segmentations ``[batch, k, time]`` and their log-probabilities ``[batch, k]``."""
    return word_nbest(*scores.detach(), backend, k)


def sample(scores: WordScores, backend: str | None, count: int, generator: torch.Generator | None) -> Tensor:
    """Return segmentations that are drawn by their probabilities, ``[batch, count, time]``."""
    seed = cast(Tensor, randomness(scores.words, generator))
    return word_sample(*scores.detach(), backend, count, seed)


# Log Z and the marginals. The marginals are the derivative of log Z, so their own derivative is a covariance.


def _no_pairs(words: Tensor) -> Tensor:
    """Return what stands for the pairs' results if they have no scores, since an operator cannot return None."""
    return words.new_empty(words.shape[0], 0, 0, 0)


def _reference_sums(*arguments: Any) -> tuple[Tensor, Tensor, Tensor]:
    scores = WordScores(*arguments[:5])
    time = scores.words.shape[1]
    dtype = scores.words.dtype
    log_z, words, pairs = reference.word_marginals(scores.to(widest_type(scores.words)).nonempty())
    return (
        log_z,
        words[:, :time].to(dtype),
        _no_pairs(scores.words) if scores.pairs is None else pairs[:, :time].to(dtype),
    )


def _fake_sums(words: Tensor, pairs: Tensor | None, *_: Any) -> tuple[Tensor, Tensor, Tensor]:
    log_z = words.new_empty(words.shape[0], dtype=widest_type(words))
    return log_z, words.new_empty(words.shape), _no_pairs(words) if pairs is None else words.new_empty(pairs.shape)


def _sums_backward(arguments: Sequence[Any], results: Sequence[Tensor], upstream: Gradients) -> Gradients:
    _, word_probabilities, pair_probabilities = results
    weights, word_weights, pair_weights = upstream
    words = pairs = word_probabilities.new_zeros(())
    if weights is not None:
        weights = weights.to(word_probabilities.dtype).reshape(-1, 1, 1)
        words = word_probabilities * weights
        pairs = pair_probabilities * weights[..., None]
    if word_weights is not None or pair_weights is not None:
        word_weights = torch.zeros_like(word_probabilities) if word_weights is None else word_weights
        pair_weights = torch.zeros_like(pair_probabilities) if pair_weights is None else pair_weights
        scores = WordScores(*arguments[:5])
        backend = arguments[5]
        of_words, of_pairs = word_covariances(*scores, backend, word_weights, pair_weights)
        words = words + of_words
        pairs = pairs + of_pairs
    return words, pairs


@differentiable_operator(_fake_sums, _sums_backward, _reference_sums, differentiable_results=3)
def word_sums(
    words: Tensor, pairs: Tensor | None, spans: Tensor, lengths: Tensor, regular: bool, backend: str | None,
    labelled: bool,
) -> tuple[Tensor, Tensor, Tensor]:  # fmt: skip
    """Return log Z, and the probabilities of the words and of the pairs."""
    scores = WordScores(words, pairs, spans, lengths, regular)
    log_z, of_words, of_pairs = backends.for_words(backend, words).sums(scores, True)
    if labelled:
        refuse_sentences(log_z, -inf, _NO_LABELLED_PATH)
    assert of_words is not None
    return log_z, of_words, _no_pairs(words) if of_pairs is None else of_pairs


@operator(lambda *arguments: _fake_sums(*arguments)[1:])
def word_covariances(
    words: Tensor, pairs: Tensor | None, spans: Tensor, lengths: Tensor, regular: bool, backend: str | None,
    word_weights: Tensor, pair_weights: Tensor,
) -> tuple[Tensor, Tensor]:  # fmt: skip
    if not words.numel():
        return torch.zeros_like(word_weights), torch.zeros_like(pair_weights)
    scores = WordScores(words, pairs, spans, lengths, regular)
    weights = word_weights[..., None].expand(*words.shape, words.shape[2])
    if pairs is not None:
        weights = weights + pair_weights
    of_pairs = backends.for_words(backend, words).covariances(scores.with_pairs(), weights)
    return of_pairs.sum(3), _no_pairs(words) if pairs is None else of_pairs


# The operators with no gradient.


@operator(lambda words, *_: (words.new_empty(words.shape), words.new_empty(*words.shape, words.shape[2])))
def word_marginals(
    words: Tensor, pairs: Tensor | None, spans: Tensor, lengths: Tensor, regular: bool, backend: str | None
) -> tuple[Tensor, Tensor]:
    scores = WordScores(words, pairs, spans, lengths, regular).with_pairs()
    log_z, of_words, of_pairs = backends.for_words(backend, words).sums(scores, True)
    refuse_sentences(log_z, -inf, NO_PATH)
    assert of_words is not None and of_pairs is not None
    return of_words, of_pairs


@operator(lambda words, *_: words.new_empty(words.shape[:2], dtype=torch.bool))
def word_viterbi(
    words: Tensor, pairs: Tensor | None, spans: Tensor, lengths: Tensor, regular: bool, backend: str | None
) -> Tensor:
    best, cuts = backends.for_words(backend, words).viterbi(WordScores(words, pairs, spans, lengths, regular))
    refuse_sentences(best, -inf, NO_PATH)
    return cuts


def _fake_nbest(words: Tensor, *rest: Any) -> tuple[Tensor, Tensor]:
    k = rest[-1]
    return empty_paths(words, k, torch.bool), words.new_empty(words.shape[0], k)


@operator(_fake_nbest)
def word_nbest(
    words: Tensor, pairs: Tensor | None, spans: Tensor, lengths: Tensor, regular: bool, backend: str | None, k: int
) -> tuple[Tensor, Tensor]:
    # A log-probability is a small difference of two large sums, so those are taken in the widest type.
    scores = WordScores(words, pairs, spans, lengths, regular).to(widest_type(words))
    module = backends.for_words(backend, words)
    best, cuts = module.nbest(scores, k)
    refuse_sentences(best[:, 0], -inf, NO_PATH)
    log_z, _, _ = module.sums(scores, False)
    return cuts, log_probabilities(best, log_z, words)


@operator(lambda words, *rest: empty_paths(words, rest[-2], torch.bool))
def word_sample(
    words: Tensor, pairs: Tensor | None, spans: Tensor, lengths: Tensor, regular: bool, backend: str | None,
    count: int, seed: Tensor,
) -> Tensor:  # fmt: skip
    scores = WordScores(words, pairs, spans, lengths, regular)
    log_z, cuts = backends.for_words(backend, words).sample(scores, count, as_generator(seed, words))
    refuse_sentences(log_z, -inf, NO_PATH)
    return cuts
