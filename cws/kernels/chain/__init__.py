"""Sums, best paths and samples for a batch of linear chains, on plain arrays.

This module checks the arrays and shares the sentences among threads. The kernels are in ``exact.py`` (the plain
forward-backward in log space, to read first), ``scaled.py`` (the fast one), ``covariance.py`` and ``best.py``.

Time and memory are linear in the positions. A position outside every sentence is never read, and is zero in every
result. An empty sentence has one path, whose score is zero. No result depends on ``threads``.
"""

from typing import NamedTuple

import numpy as np

from cws.kernels.chain import best, covariance, exact, scaled
from cws.kernels.chain.blocks import blocks
from cws.kernels.lattice import Lattice
from cws.kernels.threads import over_sentences


class Sums(NamedTuple):
    """A value for each sentence, and its gradients. Those of the start and end are the first and last emissions'.

    Attributes:
        values: ``[sentences]`` float64.
        emissions: ``[positions, tags]``.
        transitions: ``[sentences, tags, tags]``, or ``[positions, tags, tags]`` if the lattice's transitions vary.
    """

    values: np.ndarray
    emissions: np.ndarray
    transitions: np.ndarray


def log_partition(lattice: Lattice, threads: int = 1) -> np.ndarray:
    """Return log Z, ``[sentences]`` float64. It is -inf where there is no path."""
    return sums(lattice, emission_gradient=False, transition_gradient=False, threads=threads).values


def marginals(lattice: Lattice, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return log Z, and each tag's probability ``[positions, tags]``, which is zero where there is no path."""
    return sums(lattice, transition_gradient=False, threads=threads)[:2]


def sums(
    lattice: Lattice,
    labels: np.ndarray | None = None,
    margin: float = 0.0,
    *,
    emission_gradient: bool = True,
    transition_gradient: bool = True,
    threads: int = 1,
) -> Sums:
    """Return log Z, or with ``labels`` the loss, which is log Z less the log Z of the paths that they allow.

    Args:
        labels: ``[positions, tags]`` bool. Where they allow no path the loss is +inf and its gradients mean nothing.
        margin: It is added, in the first log Z only, to each tag that the labels do not allow.
        emission_gradient: Whether it is wanted. If not, it comes back empty.
        transition_gradient: The same for the transitions. Wanting this implies wanting the emissions' too.
    """
    lattice = _checked(lattice)
    positions, tags = lattice.emissions.shape
    dtype = lattice.emissions.dtype
    sentences = len(lattice.lengths)
    if labels is not None and labels.shape != (positions, tags):
        raise ValueError(f"labels have shape {labels.shape}, not {(positions, tags)}")
    labels = np.empty((0, tags), np.bool_) if labels is None else np.ascontiguousarray(labels, np.bool_)
    matrices = sentences if len(lattice.transitions) == 1 else positions
    result = Sums(
        np.zeros(sentences),
        np.zeros((positions if emission_gradient or transition_gradient else 0, tags), dtype),
        np.zeros((matrices if transition_gradient else 0, tags, tags), dtype),
    )
    arguments = (
        *blocks(lattice.transitions),
        *(array.ravel() for array in (*lattice, labels)),
        float(margin),
        *(array.ravel() for array in result),
    )
    over_sentences(scaled.sums, lattice.lengths, _cost(tags), threads, *arguments)
    for sentence in np.isnan(result.values).nonzero()[0].tolist():  # The fast kernel gave up on these.
        _redo_in_log_space(lattice, sentence, labels, margin, result)
    return result


def covariances(
    lattice: Lattice, tag_weights: np.ndarray, transition_weights: np.ndarray, threads: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Return the derivatives of the tags' probabilities and of the transitions' counts, in the weights' direction.

    The weights and the results are laid out as the gradients of ``Sums`` are. ``covariance.py`` gives the formula.
    """
    lattice = _checked(lattice)
    positions, tags = lattice.emissions.shape
    matrices = len(lattice.lengths) if len(lattice.transitions) == 1 else positions
    if tag_weights.shape != (positions, tags) or transition_weights.shape != (matrices, tags, tags):
        shapes = f"{tag_weights.shape} and {transition_weights.shape}"
        raise ValueError(f"the weights have shapes {shapes}, not {(positions, tags)} and {(matrices, tags, tags)}")
    weights = [np.ascontiguousarray(each, lattice.emissions.dtype) for each in (tag_weights, transition_weights)]
    of_tags, of_transitions = (np.zeros_like(each) for each in weights)
    arguments = *blocks(lattice.transitions), *lattice, *weights, of_tags, of_transitions
    over_sentences(covariance.covariances, lattice.lengths, 8 * _cost(tags), threads, *arguments)
    return of_tags, of_transitions


def viterbi(lattice: Lattice, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return the best scores ``[sentences]``, which are -inf with no path, and their tags ``[positions]`` int32."""
    lattice = _checked(lattice)
    positions, tags = lattice.emissions.shape
    scores = np.zeros(len(lattice.lengths))
    path = np.zeros(positions, np.int32)
    arguments = *blocks(lattice.transitions), *lattice, scores, path
    over_sentences(best.viterbi, lattice.lengths, _cost(tags), threads, *arguments)
    return scores, path


def nbest(
    lattice: Lattice, k: int, classes: np.ndarray | None = None, threads: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """Return the k best scores ``[sentences, k]``, which are -inf past the last, and tags ``[k, positions]`` int32.

    The first is Viterbi's path, ties included. With ``classes`` (``[tags]`` integers), paths that have the same
    sequence of classes count once, and the best of them stands for all.
    """
    lattice = _checked(lattice)
    positions, tags = lattice.emissions.shape
    if not 1 <= k < 2**31 // tags:
        raise ValueError(f"k must be from 1 to {2**31 // tags - 1}, not {k}")
    if classes is not None and np.shape(classes) != (tags,):
        raise ValueError(f"classes have shape {np.shape(classes)}, not {(tags,)}")
    classes = np.array(() if classes is None else classes, np.int64)
    scores = np.full((len(lattice.lengths), k), -np.inf)
    paths = np.zeros((k, positions), np.int32)
    over_sentences(best.nbest, lattice.lengths, k * _cost(tags), threads, classes, *lattice, scores, paths)
    return scores, paths


def sample(lattice: Lattice, uniforms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return log Z, and paths ``[draws, positions]`` int32 that are drawn with uniform numbers of that shape."""
    lattice = _checked(lattice)
    if uniforms.shape[1:] != lattice.emissions.shape[:1]:
        raise ValueError(f"uniforms have shape {uniforms.shape}, not (draws, {len(lattice.emissions)})")
    log_z = np.zeros(len(lattice.lengths))
    paths = np.zeros(uniforms.shape, np.int32)
    for sentence in lattice.lengths.nonzero()[0].tolist():
        span, scores, transitions = _sentence(lattice, sentence)
        own = np.ascontiguousarray(uniforms[:, span], np.float64)
        log_z[sentence], paths[:, span] = exact.sample(scores, transitions, own)
    return log_z, paths


def _cost(tags: int) -> float:
    """Return roughly how many nanoseconds a position takes, which decides how many threads are worth waking."""
    return 12 + tags * (3 + tags / 25)


def _checked(lattice: Lattice) -> Lattice:
    """Return the lattice as the kernels take it: contiguous, of one float type, and with nothing out of bounds."""
    dtype = np.float64 if lattice.emissions.dtype == np.float64 else np.float32
    emissions, transitions, start, end = [np.ascontiguousarray(scores, dtype) for scores in lattice[:4]]
    firsts = np.ascontiguousarray(lattice.firsts, np.int64)
    lengths = np.ascontiguousarray(lattice.lengths, np.int64)
    if emissions.ndim != 2 or emissions.shape[1] == 0:
        raise ValueError(f"emissions have shape {emissions.shape}, not (positions, tags)")
    positions, tags = emissions.shape
    if transitions.shape not in ((1, tags, tags), (positions, tags, tags)):
        raise ValueError(f"transitions have shape {transitions.shape}, not (1 or {positions}, {tags}, {tags})")
    if start.shape != (tags,) or end.shape != (tags,):
        raise ValueError(f"start and end have shapes {start.shape} and {end.shape}, not {(tags,)}")
    if firsts.ndim != 1 or firsts.shape != lengths.shape:
        raise ValueError(f"firsts and lengths have shapes {firsts.shape} and {lengths.shape}, not (sentences,)")
    if (sentence := best.first_outside(firsts, lengths, positions)) >= 0:
        raise ValueError(f"sentence {sentence} does not lie within the {positions} positions")
    if positions == 0:
        transitions = np.zeros((1, tags, tags), dtype)
    return Lattice(emissions, transitions, start, end, firsts, lengths)


def _sentence(lattice: Lattice, sentence: int) -> tuple[slice, np.ndarray, np.ndarray]:
    """Return a sentence's positions, and its scores and transitions as the log-space kernels take them."""
    span = slice(lattice.firsts[sentence], lattice.firsts[sentence] + lattice.lengths[sentence])
    scores = lattice.emissions[span].astype(np.float64)
    scores[0] += lattice.start
    scores[-1] += lattice.end
    transitions = lattice.transitions[span] if len(lattice.transitions) > 1 else lattice.transitions
    return span, scores, transitions.astype(np.float64)


def _redo_in_log_space(lattice: Lattice, sentence: int, labels: np.ndarray, margin: float, result: Sums) -> None:
    """Put one sentence's value and gradients into ``result``, using the kernel that cannot underflow."""
    span, scores, transitions = _sentence(lattice, sentence)
    costs = margin * ~labels[span] if len(labels) else 0.0
    value, tags, pairs = exact.expectations(scores + costs, transitions)
    if len(labels):
        allowed_scores = np.where(labels[span], scores, -np.inf)
        allowed_log_z, allowed_tags, allowed_pairs = exact.expectations(allowed_scores, transitions)
        value = np.inf if allowed_log_z == -np.inf else value - allowed_log_z
        tags -= allowed_tags
        pairs -= allowed_pairs
    result.values[sentence] = value
    if len(result.emissions):
        result.emissions[span] = tags
    if len(result.transitions):
        result.transitions[span if len(lattice.transitions) > 1 else slice(sentence, sentence + 1)] = pairs
