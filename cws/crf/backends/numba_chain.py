"""Chains on the CPU. This hands numpy views of the tensors to the compiled kernels of ``cws.kernels.chain``."""

from functools import cache

import numpy as np
import torch
from torch import Tensor

from cws.crf.backends.interface import ChainGradients, ChainSums
from cws.crf.scores import ChainScores
from cws.kernels import chain


def sums(scores: ChainScores, labels: Tensor | None, margin: float, gradients: bool) -> ChainSums:
    batch, time, tags = scores.emissions.shape
    lattice = _as_lattice(scores)
    values, emissions, transitions = chain.sums(
        lattice,
        None if labels is None else _allowed_tags(labels.numpy(), tags),
        margin,
        emission_gradient=gradients,
        transition_gradient=gradients,
        threads=torch.get_num_threads(),
    )
    if not gradients:
        return _as_values(values, lattice), None
    start = emissions.take(lattice.firsts, 0)
    end = emissions.take(lattice.firsts + np.maximum(lattice.lengths - 1, 0), 0)
    if scores.transitions.dim() == 4:
        transitions = transitions.reshape(batch, time, tags, tags)
    arrays = emissions.reshape(batch, time, tags), transitions, start, end
    return _as_values(values, lattice), ChainGradients(*map(torch.from_numpy, arrays))


def marginals(scores: ChainScores) -> tuple[Tensor, Tensor]:
    lattice = _as_lattice(scores)
    log_z, probabilities = chain.marginals(lattice, torch.get_num_threads())
    return _as_values(log_z, lattice), torch.from_numpy(probabilities).view(scores.emissions.shape)


def covariances(scores: ChainScores, tag_weights: Tensor, transition_weights: Tensor) -> tuple[Tensor, Tensor]:
    tags = scores.emissions.shape[2]
    of_tags, of_transitions = chain.covariances(
        _as_lattice(scores),
        tag_weights.numpy().reshape(-1, tags),
        transition_weights.numpy().reshape(-1, tags, tags),
        torch.get_num_threads(),
    )
    return torch.from_numpy(of_tags).view(tag_weights.shape), torch.from_numpy(of_transitions).view_as(
        transition_weights
    )


def viterbi(scores: ChainScores) -> tuple[Tensor, Tensor]:
    lattice = _as_lattice(scores)
    best, path = chain.viterbi(lattice, torch.get_num_threads())
    return _as_values(best, lattice), _as_paths(path[None], scores)[:, 0]


def nbest(scores: ChainScores, k: int) -> tuple[Tensor, Tensor]:
    lattice = _as_lattice(scores)
    best, paths = chain.nbest(lattice, k, threads=torch.get_num_threads())
    return _as_values(best, lattice), _as_paths(paths, scores)


def sample(scores: ChainScores, count: int, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
    lattice = _as_lattice(scores)
    uniforms = torch.rand(count, len(lattice.emissions), dtype=torch.float64, device="cpu", generator=generator)
    log_z, paths = chain.sample(lattice, uniforms.numpy())
    return _as_values(log_z, lattice), _as_paths(paths, scores)


def _as_lattice(scores: ChainScores) -> chain.Lattice:
    """Return the scores with the batch and time axes flattened into one axis of positions."""
    batch, time, tags = scores.emissions.shape
    emissions, transitions, start, end, lengths = [tensor.numpy() for tensor in scores]
    firsts = np.arange(0, batch * time, time)
    return chain.Lattice(emissions.reshape(-1, tags), transitions.reshape(-1, tags, tags), start, end, firsts, lengths)


def _allowed_tags(labels: np.ndarray, tags: int) -> np.ndarray:
    """Return ids or a mask as ``[positions, tags]`` bool. The padding may hold any id."""
    if labels.ndim == 2:
        labels = _one_hot_rows(tags).take(labels, 0, mode="clip")
    return labels.reshape(-1, tags)


@cache
def _one_hot_rows(tags: int) -> np.ndarray:
    return np.eye(tags, dtype=np.bool_)


def _as_values(values: np.ndarray, lattice: chain.Lattice) -> Tensor:
    """Return a kernel's float64 results in the scores' own type."""
    return torch.from_numpy(values.astype(lattice.emissions.dtype))


def _as_paths(paths: np.ndarray, scores: ChainScores) -> Tensor:
    """Return a kernel's ``[count, positions]`` paths as ``[batch, count, time]``."""
    padded = paths.reshape(len(paths), *scores.emissions.shape[:2]).swapaxes(0, 1)
    return torch.from_numpy(padded.astype(np.int64, order="C"))
