"""The chain recurrences of ``cws/crf/reference.py`` as a back end.

A plain call of a loss or a distribution does not come here, but lets autograd differentiate those recurrences. This
module serves the methods with no gradient, and the operators in a traced graph.
"""

import torch
from torch import Tensor

from cws.crf import reference
from cws.crf.backends import covariance, torch_chain
from cws.crf.backends.chain_sums import loss_from, with_start_and_end
from cws.crf.backends.interface import ChainSums
from cws.crf.scores import ChainScores, allowed_tags, widest_type

# The torch back end's forms of these two are plain loops already.
nbest = torch_chain.nbest
sample = torch_chain.sample


def sums(scores: ChainScores, labels: Tensor | None, margin: float, gradients: bool) -> ChainSums:
    emissions = scores.emissions
    if labels is None:
        log_z, expected = _log_partition(scores, gradients)
        return log_z.to(emissions.dtype), expected
    allowed = allowed_tags(labels, emissions.shape[2])
    all_paths = _log_partition(scores.with_emissions(emissions.where(allowed, emissions + margin)), gradients)
    allowed_paths = _log_partition(scores.with_emissions(emissions.where(allowed, -torch.inf)), gradients)
    return loss_from(all_paths, allowed_paths, emissions.dtype)


def marginals(scores: ChainScores) -> tuple[Tensor, Tensor]:
    log_z, tags, _ = reference.chain_marginals(_widened(scores))
    return log_z, tags.to(scores.emissions.dtype)


def covariances(scores: ChainScores, tag_weights: Tensor, transition_weights: Tensor) -> tuple[Tensor, Tensor]:
    return covariance.of_chains(sums, scores, tag_weights, transition_weights)


def viterbi(scores: ChainScores) -> tuple[Tensor, Tensor]:
    return reference.chain_viterbi(_widened(scores))


def _log_partition(scores: ChainScores, gradients: bool) -> ChainSums:
    if not gradients:
        return reference.chain_log_partition(_widened(scores)), None
    log_z, tags, pairs = reference.chain_marginals(_widened(scores))
    counts = pairs.sum(1) if scores.transitions.dim() == 2 else pairs
    dtype = scores.emissions.dtype
    return log_z, with_start_and_end(tags.to(dtype), counts.to(dtype), scores.lengths)


def _widened(scores: ChainScores) -> ChainScores:
    """Return the scores in the widest type, because the textbook recurrences do not rescale their sums."""
    return scores.to(widest_type(scores.emissions))
