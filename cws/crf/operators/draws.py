"""What the two kinds of lattice share in order to sample paths and to rank them."""

from math import inf

import torch
from torch import Tensor

from cws.crf.scores import working_type
from cws.crf.tracing import is_traced

_SEEDS = 2**62


def randomness(scores: Tensor, generator: torch.Generator | None) -> Tensor | torch.Generator | None:
    """Return the generator itself, or in a graph a seed that is drawn from it, because an operator has no state."""
    if not is_traced(scores):
        return generator
    if generator is None:
        return torch.randint(_SEEDS, (), device="cpu")
    return torch.randint(_SEEDS, (), device=generator.device, generator=generator)


def as_generator(seed: Tensor | torch.Generator | None, scores: Tensor) -> torch.Generator | None:
    """Return a generator on the scores' device, from what ``randomness`` gave."""
    return torch.Generator(scores.device).manual_seed(int(seed)) if isinstance(seed, Tensor) else seed


def log_probabilities(path_scores: Tensor, log_z: Tensor, like: Tensor) -> Tensor:
    """Return the log-probabilities of paths with scores ``[batch, k]``, in the type of the results for ``like``."""
    return torch.where(path_scores == -inf, path_scores, path_scores - log_z[:, None]).to(working_type(like))


def empty_paths(scores: Tensor, count: int, dtype: torch.dtype) -> Tensor:
    """Return an empty ``[batch, count, time]`` tensor, which shows a compiler the shape of an operator's paths."""
    return scores.new_empty(scores.shape[0], count, scores.shape[1], dtype=dtype)
