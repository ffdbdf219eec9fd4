"""Sparse gradients under clipping, and under optimisers that were not made for them."""

from collections.abc import Iterable

import torch
from torch import Tensor
from torch.optim import Optimizer


def parameters_of(optimizer: Optimizer) -> list[Tensor]:
    return [each for group in optimizer.param_groups for each in group["params"]]


def entries(gradient: Tensor) -> Tensor:
    """The numbers that a gradient holds, to change in place."""
    return gradient._values() if gradient.is_sparse else gradient


def row_sums(gradient: Tensor) -> Tensor:
    """For each entry of a sparse gradient, the sum of all the entries of its row. It never makes the host wait."""
    rows, values = gradient._indices()[0], gradient._values()
    return values.new_zeros(gradient.shape).index_add_(0, rows, values)[rows]


def merge_rows(parameters: Iterable[Tensor]) -> None:
    """On the CPU, leave each sparse gradient one entry a row."""
    for each in parameters:
        if each.grad is not None and each.grad.is_sparse and each.is_cpu:
            each.grad = each.grad.coalesce()


def clip(parameters: list[Tensor], limit: float, by_value: bool) -> None:
    """As ``clip_grad_norm_`` and ``clip_grad_value_`` do for dense gradients."""
    merge_rows(parameters)
    gradients = [each.grad for each in parameters if each.grad is not None]
    pairs = [
        (entries(each), row_sums(each) if each.is_sparse and not each.is_cpu else entries(each)) for each in gradients
    ]
    if by_value:
        for values, sums in pairs:
            values.mul_((limit / sums.abs()).clamp(max=1))
    elif pairs:
        norm = torch.stack([(values * sums).sum(dtype=torch.float32) for values, sums in pairs]).sum().sqrt()
        torch._foreach_mul_([values for values, _ in pairs], (limit / (norm + 1e-6)).clamp(max=1))


def adapt_layouts(optimizer: Optimizer) -> None:
    """Give one of torch's optimisers, or the user's, gradients of the layout that it can take."""
    for group in optimizer.param_groups:
        takes_both = type(optimizer) in (torch.optim.SGD, torch.optim.Adagrad) and not any(
            group.get(name) for name in ("momentum", "weight_decay", "fused", "foreach")
        )
        for each in group["params"]:
            if each.grad is None or takes_both:
                continue
            if isinstance(optimizer, torch.optim.SparseAdam):
                each.grad = each.grad if each.grad.is_sparse else each.grad.to_sparse()
            elif each.grad.is_sparse:
                each.grad = each.grad.to_dense()
