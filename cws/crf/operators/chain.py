"""The operations on a batch of linear chains. First come the functions that a layer calls, then their operators."""

from collections.abc import Sequence
from math import inf
from typing import Any, cast

import torch
from torch import Tensor

from cws.crf import backends, export, reference
from cws.crf.arguments import refuse_sentences
from cws.crf.backends.interface import ChainGradients
from cws.crf.derivatives import Gradients, differentiable_operator
from cws.crf.operators.draws import as_generator, empty_paths, log_probabilities, randomness
from cws.crf.scores import ChainScores, allowed_tags, widest_type, without_start_and_end
from cws.crf.tracing import is_exported, is_traced, operator

_ADVICE = "check them against the allowed transitions, starts and ends"
NO_PATH = f"the scores and allowed tags leave no path; {_ADVICE}"
_NO_LABELLED_PATH = f"the labels leave no path; {_ADVICE}"


def log_partition(scores: ChainScores, backend: str | None) -> Tensor:
    """Return log Z, ``[batch]``. ``reference.chain_log_partition`` is the same in plain torch."""
    return _sums(scores, backend, None, 0.0)


def loss(scores: ChainScores, backend: str | None, labels: Tensor, margin: float) -> Tensor:
    """Return log Z less log Z(labels), ``[batch]``. ``reference.chain_loss`` is the same in plain torch."""
    return _sums(scores, backend, labels, margin)


def expectations(
    emissions: Tensor, transitions: Tensor, lengths: Tensor, backend: str | None
) -> tuple[Tensor, Tensor, Tensor]:
    """Return log Z, the tags' probabilities and the transitions' expected counts, all with gradients.

    The emissions include the start and end scores. The counts are ``[batch, from, to]``, or ``[batch, time, from, to]``
    if the transitions vary.
    """
    if backend == "reference" and not is_traced(emissions):
        return _reference_expectations(emissions, transitions, lengths, backend)
    return chain_expectations(emissions, transitions, lengths, backend)


def marginals(scores: ChainScores, backend: str | None) -> Tensor:
    """Return the tags' probabilities, ``[batch, time, tags]``, with no gradient."""
    return chain_marginals(*scores.detach(), backend)


def decode(scores: ChainScores, backend: str | None) -> Tensor:
    """Return the best path's tags, ``[batch, time]``."""
    if is_exported(scores.emissions, backend):
        return export.decode_chain(scores.detach())
    return chain_viterbi(*scores.detach(), backend)


def nbest(scores: ChainScores, backend: str | None, k: int) -> tuple[Tensor, Tensor]:
    """Return the k best paths ``[batch, k, time]`` and their log-probabilities ``[batch, k]``."""
    return chain_nbest(*scores.detach(), backend, k)


def sample(scores: ChainScores, backend: str | None, count: int, generator: torch.Generator | None) -> Tensor:
    """Return paths that are drawn by their probabilities, ``[batch, count, time]``."""
    seed = cast(Tensor, randomness(scores.emissions, generator))
    return chain_sample(*scores.detach(), backend, count, seed)


# Log Z and the loss. A back end works out each sentence's gradients together with its value.


def _sums(scores: ChainScores, backend: str | None, labels: Tensor | None, margin: float) -> Tensor:
    """Return the loss if there are labels, and otherwise log Z."""
    if is_traced(scores.emissions):  # A graph that was recorded without gradients may yet be trained.
        return chain_sums(*scores, backend, labels, margin)[0]
    if backend == "reference":
        (values,) = _reference_sums(*scores, backend, labels, margin)
        refuse_sentences(values, inf, _NO_LABELLED_PATH)
        return values
    if not torch.is_grad_enabled():
        return _backend_sums(scores, backend, labels, margin, gradients=False)[0]
    # A second derivative needs the emissions. With a copy, the caller may change them before the backward pass.
    return chain_sums(*scores.with_emissions(scores.emissions.clone()), backend, labels, margin)[0]


def _backend_sums(
    scores: ChainScores, backend: str | None, labels: Tensor | None, margin: float, gradients: bool
) -> tuple[Tensor, ChainGradients | None]:
    is_empty = scores.emissions.shape[1] == 0
    module = backends.for_chain(backend, scores.emissions)
    values, found = module.sums(scores.nonempty(), None if is_empty else labels, margin, gradients)
    if labels is not None:
        refuse_sentences(values, inf, _NO_LABELLED_PATH)
    if is_empty and found is not None:
        transitions = found.transitions if scores.transitions.dim() == 2 else found.transitions[:, :0]
        found = ChainGradients(found.emissions[:, :0], transitions, found.start, found.end)
    return values, found


def _reference_sums(*arguments: Any) -> tuple[Tensor]:
    *fields, _backend, labels, margin = arguments
    given = ChainScores(*fields)
    _, time, tags = given.emissions.shape
    scores = given.to(widest_type(given.emissions)).nonempty()
    if labels is None or time == 0:
        values = reference.chain_log_partition(scores)
    else:
        values = reference.chain_loss(scores, allowed_tags(labels, tags), margin)
    return (values.to(given.emissions.dtype),)


def _fake_sums(emissions: Tensor, transitions: Tensor, *_: Any) -> tuple[Tensor, ...]:
    batch, _time, tags = emissions.shape
    shapes = (batch,), emissions.shape, (batch, *transitions.shape[-3:]), (batch, tags), (batch, tags)
    return tuple(emissions.new_empty(shape) for shape in shapes)


def _sums_backward(_arguments: Sequence[Any], results: Sequence[Tensor], upstream: Gradients) -> Gradients:
    """Multiply each sentence's gradients by its weight, and add up those of the scores that all sentences share."""
    _, emissions, transitions, start, end = results
    weights = cast(Tensor, upstream[0]).contiguous()
    if transitions.dim() == 4:
        transitions = transitions * weights.reshape(-1, 1, 1, 1)
    else:
        transitions = (weights @ transitions.flatten(1)).view(transitions.shape[1:])
    return emissions * weights.view(-1, 1, 1), transitions, weights @ start, weights @ end


@differentiable_operator(_fake_sums, _sums_backward, _reference_sums, differentiable_results=1)
def chain_sums(
    emissions: Tensor, transitions: Tensor, start: Tensor, end: Tensor, lengths: Tensor, backend: str | None,
    labels: Tensor | None, margin: float,
) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:  # fmt: skip
    """Return log Z or the loss, followed by the fields of its ``ChainGradients``."""
    scores = ChainScores(emissions, transitions, start, end, lengths)
    values, found = _backend_sums(scores, backend, labels, margin, gradients=True)
    assert found is not None
    return values, *found


# Marginals that carry gradients. They are the first derivative of log Z, so their own derivative is a covariance.


def _reference_expectations(
    emissions: Tensor, transitions: Tensor, lengths: Tensor, _backend: str | None
) -> tuple[Tensor, Tensor, Tensor]:
    scores = without_start_and_end(emissions, transitions, lengths)
    time = emissions.shape[1]
    log_z, tags, pairs = reference.chain_marginals(scores.nonempty())
    return log_z, tags[:, :time], pairs.sum(1) if scores.transitions.dim() == 2 else pairs[:, :time]


def _expectations_backward(arguments: Sequence[Any], results: Sequence[Tensor], upstream: Gradients) -> Gradients:
    _, tags, counts = results
    weights, tag_weights, count_weights = upstream
    emissions = transitions = tags.new_zeros(())
    if weights is not None:
        emissions = tags * weights.reshape(-1, 1, 1)
        transitions = counts * weights.reshape(-1, *[1] * (counts.dim() - 1))
    if tag_weights is not None or count_weights is not None:
        tag_weights = torch.zeros_like(tags) if tag_weights is None else tag_weights
        count_weights = torch.zeros_like(counts) if count_weights is None else count_weights
        of_tags, of_transitions = chain_covariances(*arguments, tag_weights, count_weights)  # type: ignore[call-arg]
        emissions = emissions + of_tags
        transitions = transitions + of_transitions
    return emissions, transitions if counts.dim() == 4 else transitions.sum(0)


@differentiable_operator(
    lambda *arguments: _fake_sums(*arguments)[:3],
    _expectations_backward,
    _reference_expectations,
    differentiable_results=3,
)
def chain_expectations(
    emissions: Tensor, transitions: Tensor, lengths: Tensor, backend: str | None
) -> tuple[Tensor, Tensor, Tensor]:
    scores = without_start_and_end(emissions, transitions, lengths)
    log_z, counts = _backend_sums(scores, backend, None, 0.0, gradients=True)
    assert counts is not None
    return log_z, counts.emissions, counts.transitions


@operator(lambda *arguments: _fake_sums(*arguments)[1:3])
def chain_covariances(
    emissions: Tensor, transitions: Tensor, lengths: Tensor, backend: str | None,
    tag_weights: Tensor, transition_weights: Tensor,
) -> tuple[Tensor, Tensor]:  # fmt: skip
    if not emissions.numel():
        return torch.zeros_like(tag_weights), torch.zeros_like(transition_weights)
    scores = without_start_and_end(emissions, transitions, lengths)
    return backends.for_chain(backend, emissions).covariances(scores, tag_weights, transition_weights)


# The operators with no gradient.


@operator(lambda emissions, *_: emissions.new_empty(emissions.shape))
def chain_marginals(
    emissions: Tensor, transitions: Tensor, start: Tensor, end: Tensor, lengths: Tensor, backend: str | None
) -> Tensor:
    scores = ChainScores(emissions, transitions, start, end, lengths).nonempty()
    log_z, tags = backends.for_chain(backend, emissions).marginals(scores)
    refuse_sentences(log_z, -inf, NO_PATH)
    return tags[:, : emissions.shape[1]]


@operator(lambda emissions, *_: emissions.new_empty(emissions.shape[:2], dtype=torch.int64))
def chain_viterbi(
    emissions: Tensor, transitions: Tensor, start: Tensor, end: Tensor, lengths: Tensor, backend: str | None
) -> Tensor:
    scores = ChainScores(emissions, transitions, start, end, lengths).nonempty()
    best, path = backends.for_chain(backend, emissions).viterbi(scores)
    refuse_sentences(best, -inf, NO_PATH)
    return path[:, : emissions.shape[1]]


def _fake_nbest(emissions: Tensor, *rest: Any) -> tuple[Tensor, Tensor]:
    k = rest[-1]
    return empty_paths(emissions, k, torch.int64), emissions.new_empty(emissions.shape[0], k)


@operator(_fake_nbest)
def chain_nbest(
    emissions: Tensor, transitions: Tensor, start: Tensor, end: Tensor, lengths: Tensor, backend: str | None, k: int
) -> tuple[Tensor, Tensor]:
    # A log-probability is a small difference of two large sums, so those are taken in the widest type.
    scores = ChainScores(emissions, transitions, start, end, lengths).to(widest_type(emissions)).nonempty()
    module = backends.for_chain(backend, emissions)
    best, paths = module.nbest(scores, k)
    refuse_sentences(best[:, 0], -inf, NO_PATH)
    log_z, _ = module.sums(scores, None, 0.0, False)
    return paths[..., : emissions.shape[1]], log_probabilities(best, log_z, emissions)


@operator(lambda emissions, *rest: empty_paths(emissions, rest[-2], torch.int64))
def chain_sample(
    emissions: Tensor, transitions: Tensor, start: Tensor, end: Tensor, lengths: Tensor, backend: str | None,
    count: int, seed: Tensor,
) -> Tensor:  # fmt: skip
    scores = ChainScores(emissions, transitions, start, end, lengths).nonempty()
    log_z, paths = backends.for_chain(backend, emissions).sample(scores, count, as_generator(seed, emissions))
    refuse_sentences(log_z, -inf, NO_PATH)
    return paths[..., : emissions.shape[1]]
