"""Lattices of words on the CPU: the compiled kernels, on the candidates that are not padding."""

import numpy as np
import torch
from torch import Tensor

from cws.crf.backends.interface import Words
from cws.kernels import semimarkov
from cws.kernels.semimarkov.lattice import WordLattice, edge_places, from_slots


def sums(scores: Words, gradients: bool) -> tuple[Tensor, Tensor | None, Tensor | None]:
    lattice, edges, word_places, pair_places = _packed(scores)
    filtered = semimarkov.forward(lattice, edges)
    log_z = torch.from_numpy(filtered.log_z)
    if not gradients:
        return log_z, None, None
    words, pairs = semimarkov.marginals(lattice, filtered)
    of_pairs = None if scores.pairs is None else _spread(pairs, pair_places, scores.pairs)
    return log_z, _spread(words, word_places, scores.words), of_pairs


def viterbi(scores: Words) -> tuple[Tensor, Tensor]:
    best, cuts = nbest(scores, 1)
    return best[:, 0], cuts[:, 0]


def nbest(scores: Words, k: int) -> tuple[Tensor, Tensor]:
    lattice, edges, _, _ = _packed(scores)
    best, cuts = semimarkov.nbest(lattice, edges, k)
    return torch.from_numpy(best), _padded(cuts, scores)


def sample(scores: Words, count: int, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
    lattice, edges, _, _ = _packed(scores)
    filtered = semimarkov.forward(lattice, edges)
    uniforms = torch.rand(count, int(lattice.offsets[-1]), dtype=torch.float64, device="cpu", generator=generator)
    cuts = np.array([semimarkov.sample(lattice, filtered, row) for row in uniforms.numpy()])
    return torch.from_numpy(filtered.log_z), _padded(cuts, scores)


def _packed(scores: Words) -> tuple[WordLattice, np.ndarray, np.ndarray, np.ndarray]:
    """The lattice, its edges' scores, and where its words and edges are in the padded tensors."""
    words, spans, lengths = (part.contiguous().numpy() for part in (scores.words, scores.spans, scores.lengths))
    offsets, firsts, word_lengths, word_places = from_slots(spans, lengths)
    lattice = WordLattice.linking(offsets, firsts, word_lengths)
    pair_places = edge_places(lattice, word_places, spans.shape[2])
    edges = np.repeat(words.take(word_places).astype(np.float64), np.diff(lattice.edges))
    if scores.pairs is not None:
        edges += scores.pairs.contiguous().numpy().take(pair_places)
    return lattice, edges, word_places, pair_places


def _spread(values: np.ndarray, places: np.ndarray, like: Tensor) -> Tensor:
    spread = like.new_zeros(like.shape)
    spread.numpy().reshape(-1)[places] = values
    return spread


def _padded(cuts: np.ndarray, scores: Words) -> Tensor:
    """``[count, chars]`` as ``[batch, count, time]``."""
    inside = np.arange(scores.words.shape[1]) < scores.lengths.numpy()[:, None]
    padded = np.zeros((len(cuts), *inside.shape), np.bool_)
    padded[:, inside] = cuts
    return torch.from_numpy(padded.swapaxes(0, 1).copy())
