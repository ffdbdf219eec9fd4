"""Each back-end call as a function of plain tensors, registered as a custom operator.

Whatever depends on a value or on an empty time axis is decided in here, so a traced graph decides it on each run.
The arguments open with the fields of ``Scores`` or ``Words``, and then the back end's name.
"""

import math
from typing import Any

import torch
from torch import Tensor

from cws.crf import backends
from cws.crf.arguments import working_type
from cws.crf.backends.interface import Gradients, Scores, Words, widest
from cws.crf.tracing import operator, traced
from cws.errors import InputError

_CHAIN = "check them against the allowed transitions, starts and ends"
_WORDS = "check that its last gap may be cut and that each of its words has a slot"
_NO_TAGS, _NO_CUTS = (
    f"the scores and allowed tags leave no path; {_CHAIN}",
    f"the scores and cuts leave no path; {_WORDS}",
)


def randomness(scores: Tensor, generator: torch.Generator | None) -> Any:
    """An operator has no state, so a graph draws it a seed. A plain call hands on the generator."""
    if not traced(scores):
        return generator
    if generator is None:
        return torch.randint(2**62, (), device="cpu")
    return torch.randint(2**62, (), device=generator.device, generator=generator)


def sums_of_chains(
    scores: Scores, backend: str | None, labels: Tensor | None, margin: float, gradients: bool
) -> tuple[Tensor, Gradients | None]:
    """Log Z, or the loss if there are labels."""
    emissions, transitions = scores[:2]
    module, empty = backends.for_chain(backend, emissions), emissions.shape[1] == 0
    values, result = module.sums(_chains(*scores), None if empty else labels, margin, gradients)
    if labels is not None:
        _require_paths(values, f"the labels leave no path; {_CHAIN}", math.inf)
    if empty and result is not None:
        moves = result.transitions if transitions.dim() == 2 else result.transitions[:, :0]
        result = result._replace(emissions=result.emissions[:, :0], transitions=moves)
    return values, result


def _fake_chain_sums(emissions: Tensor, transitions: Tensor, *_: Any) -> tuple[Tensor, ...]:
    batch, _time, tags = emissions.shape
    shapes = (batch,), emissions.shape, (batch, *transitions.shape[-3:]), (batch, tags), (batch, tags)
    return tuple(emissions.new_empty(shape) for shape in shapes)


def _weigh_chains(weights: Tensor, *gradients: Tensor) -> tuple[Tensor, ...]:
    emissions, moves, start, end = (part * weights.reshape(-1, *[1] * (part.dim() - 1)) for part in gradients)
    return emissions, moves if moves.dim() == 4 else moves.sum(0), start.sum(0), end.sum(0)


@operator(_fake_chain_sums, _weigh_chains)
def chain_sums(
    emissions: Tensor, transitions: Tensor, start: Tensor, end: Tensor, lengths: Tensor, backend: str | None,
    labels: Tensor | None, margin: float,
) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:  # fmt: skip
    """Always with the gradients: a graph that was recorded without them may yet be trained."""
    values, result = sums_of_chains(Scores(emissions, transitions, start, end, lengths), backend, labels, margin, True)
    assert result is not None
    return values, *result


@operator(lambda emissions, *_: emissions.new_empty(emissions.shape))
def chain_marginals(
    emissions: Tensor, transitions: Tensor, start: Tensor, end: Tensor, lengths: Tensor, backend: str | None
) -> Tensor:
    log_z, result = backends.for_chain(backend, emissions).marginals(
        _chains(emissions, transitions, start, end, lengths)
    )
    _require_paths(log_z, _NO_TAGS)
    return result[:, : emissions.shape[1]]


@operator(lambda emissions, *_: emissions.new_empty(emissions.shape[:2], dtype=torch.int64))
def chain_viterbi(
    emissions: Tensor, transitions: Tensor, start: Tensor, end: Tensor, lengths: Tensor, backend: str | None
) -> Tensor:
    best, path = backends.for_chain(backend, emissions).viterbi(_chains(emissions, transitions, start, end, lengths))
    _require_paths(best, _NO_TAGS)
    return path[:, : emissions.shape[1]]


def _fake_paths(scores: Tensor, count: int, dtype: torch.dtype) -> Tensor:
    return scores.new_empty(scores.shape[0], count, scores.shape[1], dtype=dtype)


@operator(lambda scores, *rest: (_fake_paths(scores, rest[5], torch.int64), scores.new_empty(scores.shape[0], rest[5])))
def chain_nbest(
    emissions: Tensor, transitions: Tensor, start: Tensor, end: Tensor, lengths: Tensor, backend: str | None, k: int
) -> tuple[Tensor, Tensor]:
    module, dtype = backends.for_chain(backend, emissions), widest(emissions)  # for a small difference of large sums
    scores = _chains(emissions.to(dtype), transitions.to(dtype), start.to(dtype), end.to(dtype), lengths)
    best, paths = module.nbest(scores, k)
    _require_paths(best[:, 0], _NO_TAGS)
    return paths[..., : emissions.shape[1]], _normalised(best, module.sums(scores, None, 0.0, False)[0], emissions)


@operator(lambda scores, *rest: _fake_paths(scores, rest[5], torch.int64))
def chain_sample(
    emissions: Tensor, transitions: Tensor, start: Tensor, end: Tensor, lengths: Tensor, backend: str | None,
    count: int, seed: Tensor,
) -> Tensor:  # fmt: skip
    scores = _chains(emissions, transitions, start, end, lengths)
    log_z, paths = backends.for_chain(backend, emissions).sample(scores, count, _generator(seed, emissions))
    _require_paths(log_z, _NO_TAGS)
    return paths[..., : emissions.shape[1]]


def sums_of_words(
    scores: Words, backend: str | None, labelled: bool, gradients: bool
) -> tuple[Tensor, Tensor | None, Tensor | None]:
    """Log Z in the widest type. If the spans are those that labels allow, they must leave a path."""
    result = backends.for_words(backend, scores.words).sums(scores, gradients)
    if labelled:
        _require_paths(result[0], f"the labels leave no path; {_WORDS}")
    return result


def _fake_word_sums(words: Tensor, pairs: Tensor | None, *_: Any) -> tuple[Tensor, Tensor, Tensor]:
    log_z = words.new_empty(words.shape[0], dtype=widest(words))
    return (
        log_z,
        words.new_empty(words.shape),
        words.new_empty((words.shape[0], 0, 0, 0) if pairs is None else pairs.shape),
    )


def weigh_words(weights: Tensor, words: Tensor, pairs: Tensor | None) -> tuple[Tensor, Tensor | None]:
    weights = weights.to(words.dtype).reshape(-1, 1, 1)
    return words * weights, None if pairs is None else pairs * weights[..., None]


@operator(_fake_word_sums, weigh_words)
def word_sums(
    words: Tensor, pairs: Tensor | None, spans: Tensor, lengths: Tensor, regular: bool, backend: str | None,
    labelled: bool,
) -> tuple[Tensor, Tensor, Tensor]:  # fmt: skip
    log_z, of_words, of_pairs = sums_of_words(Words(words, pairs, spans, lengths, regular), backend, labelled, True)
    assert of_words is not None
    return log_z, of_words, words.new_empty(len(words), 0, 0, 0) if of_pairs is None else of_pairs


@operator(lambda words, *_: (words.new_empty(words.shape), words.new_empty(*words.shape, words.shape[2])))
def word_marginals(
    words: Tensor, pairs: Tensor | None, spans: Tensor, lengths: Tensor, regular: bool, backend: str | None
) -> tuple[Tensor, Tensor]:
    pairs = words.new_zeros(*words.shape, words.shape[2]) if pairs is None else pairs
    log_z, of_words, of_pairs = sums_of_words(Words(words, pairs, spans, lengths, regular), backend, False, True)
    _require_paths(log_z, _NO_CUTS)
    assert of_words is not None and of_pairs is not None
    return of_words, of_pairs


@operator(lambda words, *_: words.new_empty(words.shape[:2], dtype=torch.bool))
def word_viterbi(
    words: Tensor, pairs: Tensor | None, spans: Tensor, lengths: Tensor, regular: bool, backend: str | None
) -> Tensor:
    best, cuts = backends.for_words(backend, words).viterbi(Words(words, pairs, spans, lengths, regular))
    _require_paths(best, _NO_CUTS)
    return cuts


@operator(lambda words, *rest: (_fake_paths(words, rest[5], torch.bool), words.new_empty(words.shape[0], rest[5])))
def word_nbest(
    words: Tensor, pairs: Tensor | None, spans: Tensor, lengths: Tensor, regular: bool, backend: str | None, k: int
) -> tuple[Tensor, Tensor]:
    module, scores = backends.for_words(backend, words), Words(words.to(widest(words)), pairs, spans, lengths, regular)
    scores = scores._replace(pairs=None if pairs is None else pairs.to(widest(words)))
    best, cuts = module.nbest(scores, k)
    _require_paths(best[:, 0], _NO_CUTS)
    return cuts, _normalised(best, module.sums(scores, False)[0], words)


@operator(lambda words, *rest: _fake_paths(words, rest[5], torch.bool))
def word_sample(
    words: Tensor, pairs: Tensor | None, spans: Tensor, lengths: Tensor, regular: bool, backend: str | None,
    count: int, seed: Tensor,
) -> Tensor:  # fmt: skip
    scores = Words(words, pairs, spans, lengths, regular)
    log_z, cuts = backends.for_words(backend, words).sample(scores, count, _generator(seed, words))
    _require_paths(log_z, _NO_CUTS)
    return cuts


def _chains(emissions: Tensor, transitions: Tensor, start: Tensor, end: Tensor, lengths: Tensor) -> Scores:
    """With at least one time step, as the back ends need."""
    batch, time, tags = emissions.shape
    if time == 0:
        emissions = emissions.new_zeros(batch, 1, tags)
        transitions = transitions if transitions.dim() == 2 else transitions.new_zeros(batch, 1, tags, tags)
    return Scores(emissions, transitions, start, end, lengths)


def _normalised(best: Tensor, log_z: Tensor, like: Tensor) -> Tensor:
    return torch.where(best == -math.inf, best, best - log_z[:, None]).to(working_type(like))


def _generator(seed: Tensor | torch.Generator | None, scores: Tensor) -> torch.Generator | None:
    """From what ``randomness`` gave."""
    return torch.Generator(scores.device).manual_seed(int(seed)) if isinstance(seed, Tensor) else seed


def _require_paths(values: Tensor, message: str, missing: float = -math.inf) -> None:
    if values.is_cpu and missing in (listed := values.tolist()):
        raise InputError(f"sentence {listed.index(missing)} of the batch: {message}")
