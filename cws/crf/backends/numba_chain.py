"""Chains on the CPU: the compiled kernels, on views of the tensors."""

import numpy as np
import torch
from torch import Tensor

from cws.crf.backends.interface import Gradients, Scores
from cws.kernels import chain


def sums(scores: Scores, labels: Tensor | None, margin: float, gradients: bool) -> tuple[Tensor, Gradients | None]:
    lattice, (batch, time, tags) = _lattice(scores), scores.emissions.shape
    values, emissions, transitions = chain.sums(
        lattice,
        None if labels is None else _mask(labels.numpy(), tags),
        margin,
        emission_gradient=gradients,
        transition_gradient=gradients,
        threads=torch.get_num_threads(),
    )
    if not gradients:
        return _floats(values, lattice), None
    start = emissions.take(lattice.firsts, 0)
    end = emissions.take(lattice.firsts + np.maximum(lattice.lengths - 1, 0), 0)
    arrays = emissions.reshape(batch, time, tags), transitions, start, end
    result = Gradients(*map(torch.from_numpy, arrays))
    if scores.transitions.dim() == 4:
        result = result._replace(transitions=result.transitions.view(batch, time, tags, tags))
    return _floats(values, lattice), result


def marginals(scores: Scores) -> tuple[Tensor, Tensor]:
    lattice = _lattice(scores)
    log_z, probabilities = chain.marginals(lattice, torch.get_num_threads())
    return _floats(log_z, lattice), torch.from_numpy(probabilities).view(scores.emissions.shape)


def viterbi(scores: Scores) -> tuple[Tensor, Tensor]:
    lattice = _lattice(scores)
    best, path = chain.viterbi(lattice, torch.get_num_threads())
    return _floats(best, lattice), _paths(path[None], scores)[:, 0]


def nbest(scores: Scores, k: int) -> tuple[Tensor, Tensor]:
    lattice = _lattice(scores)
    best, paths = chain.nbest(lattice, k, threads=torch.get_num_threads())
    return _floats(best, lattice), _paths(paths, scores)


def sample(scores: Scores, count: int, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
    lattice = _lattice(scores)
    uniforms = torch.rand(count, len(lattice.emissions), dtype=torch.float64, device="cpu", generator=generator)
    log_z, paths = chain.sample(lattice, uniforms.numpy())
    return _floats(log_z, lattice), _paths(paths, scores)


def _lattice(scores: Scores) -> chain.Lattice:
    batch, time, tags = scores.emissions.shape
    emissions, transitions, start, end, lengths = [tensor.numpy() for tensor in scores]
    firsts = np.arange(0, batch * time, time)
    return chain.Lattice(emissions.reshape(-1, tags), transitions.reshape(-1, tags, tags), start, end, firsts, lengths)


def _mask(labels: np.ndarray, tags: int) -> np.ndarray:
    """Ids or a mask, as ``[positions, tags]`` bool. The padding may hold any id."""
    if labels.ndim == 2:
        labels = np.eye(tags, dtype=np.bool_).take(labels, 0, mode="clip")
    return labels.reshape(-1, tags)


def _floats(values: np.ndarray, lattice: chain.Lattice) -> Tensor:
    return torch.from_numpy(values.astype(lattice.emissions.dtype))


def _paths(paths: np.ndarray, scores: Scores) -> Tensor:
    """``[count, positions]`` as ``[batch, count, time]``."""
    padded = paths.reshape(len(paths), *scores.emissions.shape[:2]).swapaxes(0, 1)
    return torch.from_numpy(padded.astype(np.int64, order="C"))
