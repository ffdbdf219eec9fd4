"""The loss and its gradients from two sums over paths, for the back ends that work on whole tensors."""

import torch
from torch import Tensor

from cws.crf.backends.interface import ChainGradients, ChainSums


def with_start_and_end(tags: Tensor, transitions: Tensor, lengths: Tensor) -> ChainGradients:
    """Complete the gradients. Those of the start and end scores are the emissions' at the first and last positions."""
    _, time, size = tags.shape
    last = (lengths - 1).clamp(0, time - 1).view(-1, 1, 1).expand(-1, 1, size)
    return ChainGradients(tags, transitions, tags[:, 0], tags.gather(1, last).squeeze(1))


def halves(stacked: ChainSums) -> tuple[ChainSums, ChainSums]:
    """Split the sums of two batches that were worked as one."""
    log_z, gradients = stacked
    batch = len(log_z) // 2

    def rows(which: slice) -> ChainSums:
        return log_z[which], None if gradients is None else ChainGradients(*(each[which] for each in gradients))

    return rows(slice(batch)), rows(slice(batch, None))


def loss_from(all_paths: ChainSums, allowed_paths: ChainSums, dtype: torch.dtype) -> ChainSums:
    """Return the difference of two sums. It is +inf, with no gradient, where the labels allow no path."""
    log_z, expected = all_paths
    allowed_log_z, allowed_expected = allowed_paths
    has_no_path = allowed_log_z == -torch.inf
    loss = (log_z - allowed_log_z).masked_fill(has_no_path, torch.inf).to(dtype)
    if expected is None or allowed_expected is None:
        return loss, None
    gradients = []
    for overall, under_labels in zip(expected, allowed_expected, strict=True):
        is_dropped = has_no_path.view(-1, *[1] * (overall.dim() - 1))
        gradients.append((overall - under_labels).masked_fill_(is_dropped, 0))
    return loss, ChainGradients(*gradients)
