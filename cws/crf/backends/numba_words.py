"""Word lattices on the CPU. This hands the slots that hold a word to the kernels of ``cws.kernels.semimarkov``."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from cws.crf.backends.interface import WordSums
from cws.crf.scores import WordScores
from cws.kernels import semimarkov
from cws.kernels.semimarkov.lattice import WordLattice, edge_indices, from_slots


class _Ragged(NamedTuple):
    """A batch without its padding and its empty slots. An *edge* is a pair of words, and carries the second's score."""

    lattice: WordLattice
    edge_scores: np.ndarray
    word_indices: np.ndarray  # Into the flattened ``words``.
    edge_indices: np.ndarray  # Into the flattened ``pairs``.


def sums(scores: WordScores, gradients: bool) -> WordSums:
    ragged = _as_ragged(scores)
    filtered = semimarkov.forward(ragged.lattice, ragged.edge_scores)
    log_z = torch.from_numpy(filtered.log_z)
    if not gradients:
        return log_z, None, None
    words, edges = semimarkov.marginals(ragged.lattice, filtered)
    of_pairs = None if scores.pairs is None else _in_slots(edges, ragged.edge_indices, scores.pairs)
    return log_z, _in_slots(words, ragged.word_indices, scores.words), of_pairs


def covariances(scores: WordScores, weights: Tensor) -> Tensor:
    ragged = _as_ragged(scores)
    filtered = semimarkov.forward(ragged.lattice, ragged.edge_scores)
    edge_weights = weights.contiguous().numpy().take(ragged.edge_indices).astype(np.float64)
    return _in_slots(semimarkov.covariances(ragged.lattice, filtered, edge_weights), ragged.edge_indices, weights)


def viterbi(scores: WordScores) -> tuple[Tensor, Tensor]:
    best, cuts = nbest(scores, 1)
    return best[:, 0], cuts[:, 0]


def nbest(scores: WordScores, k: int) -> tuple[Tensor, Tensor]:
    ragged = _as_ragged(scores)
    best, cuts = semimarkov.nbest(ragged.lattice, ragged.edge_scores, k)
    return torch.from_numpy(best), _as_paths(cuts, scores)


def sample(scores: WordScores, count: int, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
    lattice, edge_scores, _, _ = _as_ragged(scores)
    filtered = semimarkov.forward(lattice, edge_scores)
    uniforms = torch.rand(count, int(lattice.offsets[-1]), dtype=torch.float64, device="cpu", generator=generator)
    cuts = np.array([semimarkov.sample(lattice, filtered, row) for row in uniforms.numpy()])
    return torch.from_numpy(filtered.log_z), _as_paths(cuts, scores)


def _as_ragged(scores: WordScores) -> _Ragged:
    words, spans, lengths = (each.contiguous().numpy() for each in (scores.words, scores.spans, scores.lengths))
    offsets, firsts, word_lengths, of_words = from_slots(spans, lengths)
    lattice = WordLattice.linking(offsets, firsts, word_lengths)
    of_edges = edge_indices(lattice, of_words, spans.shape[2])
    edge_scores = np.repeat(words.take(of_words).astype(np.float64), np.diff(lattice.edges))
    if scores.pairs is not None:
        edge_scores += scores.pairs.contiguous().numpy().take(of_edges)
    return _Ragged(lattice, edge_scores, of_words, of_edges)


def _in_slots(values: np.ndarray, indices: np.ndarray, like: Tensor) -> Tensor:
    """Return a padded tensor that holds the values at their flat indices, and zeros elsewhere."""
    padded = like.new_zeros(like.shape)
    padded.numpy().reshape(-1)[indices] = values
    return padded


def _as_paths(cuts: np.ndarray, scores: WordScores) -> Tensor:
    """Return a kernel's ``[count, characters]`` cuts as ``[batch, count, time]``."""
    inside = np.arange(scores.words.shape[1]) < scores.lengths.numpy()[:, None]
    padded = np.zeros((len(cuts), *inside.shape), np.bool_)
    padded[:, inside] = cuts
    return torch.from_numpy(padded.swapaxes(0, 1).copy())
