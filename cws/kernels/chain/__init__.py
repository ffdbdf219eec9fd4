"""Inference on a batch of linear chains, on plain arrays.

Time and memory are linear in the positions. Positions outside every sentence are never read, and are zero in every
result. An empty sentence has one path, of score zero. No result depends on ``threads``.
"""

from typing import NamedTuple

import numpy as np

from cws.kernels.chain import best, covariance, exact, scaled
from cws.kernels.chain.blocks import blocks
from cws.kernels.threads import over_sentences


class Lattice(NamedTuple):
    """Scores of a batch, in a padded or a flat layout. A score of -inf removes its tag or transition."""

    emissions: np.ndarray  # [positions, tags], float32 or float64
    transitions: np.ndarray  # [1 or positions, tags, tags]; [i, a, b] scores tag a at i - 1 to tag b at i
    start: np.ndarray  # [tags]
    end: np.ndarray  # [tags]
    firsts: np.ndarray  # [sentences], the first position of each
    lengths: np.ndarray  # [sentences]


class Sums(NamedTuple):
    """A value for each sentence and its gradients. Those by start and end are the first and last emissions'."""

    values: np.ndarray  # [sentences], float64
    emissions: np.ndarray  # [positions, tags]
    transitions: np.ndarray  # [sentences, tags, tags], or [positions, tags, tags] if the lattice's vary


def log_partition(lattice: Lattice, threads: int = 1) -> np.ndarray:
    """Log Z, ``[sentences]`` float64; -inf where there is no path."""
    return sums(lattice, emission_gradient=False, transition_gradient=False, threads=threads).values


def marginals(lattice: Lattice, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Log Z, and each tag's probability ``[positions, tags]``, which is zero where there is no path."""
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
    """Log Z, or with ``labels`` the loss: log Z less the log Z of the paths that they allow.

    Args:
        labels: ``[positions, tags]`` bool. Where they allow no path the loss is +inf and its gradients mean nothing.
        margin: added, in the first log Z only, to each tag that the labels do not allow.
        emission_gradient, transition_gradient: one that is not wanted comes back empty. The second implies the first.
    """
    lattice = _checked(lattice)
    (positions, tags), dtype, sentences = lattice.emissions.shape, lattice.emissions.dtype, len(lattice.lengths)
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
    for sentence in np.isnan(result.values).nonzero()[0].tolist():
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
    arguments = *lattice, *weights, of_tags, of_transitions
    over_sentences(covariance.covariances, lattice.lengths, 8 * _cost(tags), threads, *arguments)
    return of_tags, of_transitions


def viterbi(lattice: Lattice, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The best scores ``[sentences]``, -inf where there is no path, and their tags ``[positions]`` int32."""
    lattice = _checked(lattice)
    positions, tags = lattice.emissions.shape
    scores, path = np.zeros(len(lattice.lengths)), np.zeros(positions, np.int32)
    arguments = *blocks(lattice.transitions), *lattice, scores, path
    over_sentences(best.viterbi, lattice.lengths, _cost(tags), threads, *arguments)
    return scores, path


def nbest(
    lattice: Lattice, k: int, classes: np.ndarray | None = None, threads: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """The k best scores ``[sentences, k]``, -inf past the last path, and their tags ``[k, positions]`` int32.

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
    scores, paths = np.full((len(lattice.lengths), k), -np.inf), np.zeros((k, positions), np.int32)
    over_sentences(best.nbest, lattice.lengths, k * _cost(tags), threads, classes, *lattice, scores, paths)
    return scores, paths


def sample(lattice: Lattice, uniforms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Log Z, and paths ``[draws, positions]`` int32 drawn by their probability with uniform numbers of that shape."""
    lattice = _checked(lattice)
    if uniforms.shape[1:] != lattice.emissions.shape[:1]:
        raise ValueError(f"uniforms have shape {uniforms.shape}, not (draws, {len(lattice.emissions)})")
    log_z, paths = np.zeros(len(lattice.lengths)), np.zeros(uniforms.shape, np.int32)
    for sentence in lattice.lengths.nonzero()[0].tolist():
        span, scores, transitions = _sentence(lattice, sentence)
        own = np.ascontiguousarray(uniforms[:, span], np.float64)
        log_z[sentence], paths[:, span] = exact.sample(scores, transitions, own)
    return log_z, paths


def _cost(tags: int) -> float:
    """Rough nanoseconds a position."""
    return 12 + tags * (3 + tags / 25)


def _checked(lattice: Lattice) -> Lattice:
    """The lattice as the kernels take it: contiguous, of one float type, and with nothing to read out of bounds."""
    dtype = np.float64 if lattice.emissions.dtype == np.float64 else np.float32
    emissions, transitions, start, end = [np.ascontiguousarray(scores, dtype) for scores in lattice[:4]]
    firsts, lengths = np.ascontiguousarray(lattice.firsts, np.int64), np.ascontiguousarray(lattice.lengths, np.int64)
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
    """A sentence's positions, and its scores and transitions as the log-space kernels take them."""
    span = slice(lattice.firsts[sentence], lattice.firsts[sentence] + lattice.lengths[sentence])
    scores = lattice.emissions[span].astype(np.float64)
    scores[0] += lattice.start
    scores[-1] += lattice.end
    transitions = lattice.transitions[span] if len(lattice.transitions) > 1 else lattice.transitions
    return span, scores, transitions.astype(np.float64)


def _redo_in_log_space(lattice: Lattice, sentence: int, labels: np.ndarray, margin: float, result: Sums) -> None:
    span, scores, transitions = _sentence(lattice, sentence)
    costs = margin * ~labels[span] if len(labels) else 0.0
    value, tags, pairs = exact.expectations(scores + costs, transitions)
    if len(labels):
        labelled = exact.expectations(np.where(labels[span], scores, -np.inf), transitions)
        value = np.inf if labelled[0] == -np.inf else value - labelled[0]
        tags, pairs = tags - labelled[1], pairs - labelled[2]
    result.values[sentence] = value
    if len(result.emissions):
        result.emissions[span] = tags
    if len(result.transitions):
        result.transitions[span if len(lattice.transitions) > 1 else slice(sentence, sentence + 1)] = pairs
