"""Clip sparse gradients, and convert them for optimisers that cannot take them.

A sparse gradient here is a COO tensor whose *entries* are gradients of single rows of a weight matrix. It may be
uncoalesced, listing a row several times, in which case the row's gradient is the sum of its entries. Coalescing makes
the host wait for the device, so it is done only on the CPU.

``Tensor.values`` and ``Tensor.indices`` refuse an uncoalesced tensor. Despite their underscores, ``_values`` and
``_indices`` are what the documentation of ``torch.sparse`` gives for reading one.
"""

from collections.abc import Iterable

import torch
from torch import Tensor
from torch.optim import Optimizer

_NORM_EPSILON = 1e-6  # torch adds this to a norm before it divides by it.

# Without these options, torch's SGD and Adagrad take sparse and dense gradients alike.
_DENSE_ONLY_OPTIONS = ("momentum", "weight_decay", "fused", "foreach")


def parameters_of(optimizer: Optimizer) -> list[Tensor]:
    """Return the parameters of all of an optimiser's groups."""
    return [parameter for group in optimizer.param_groups for parameter in group["params"]]


def entries(gradient: Tensor) -> Tensor:
    """Return the numbers that a sparse or dense gradient stores, as a dense tensor that shares its memory."""
    return gradient._values() if gradient.is_sparse else gradient


def listed_rows(gradient: Tensor) -> Tensor:
    """Return the row that each entry of a sparse gradient belongs to, ``[entries]``."""
    return gradient._indices()[0]


def row_sums(gradient: Tensor) -> Tensor:
    """Return, for each entry of a sparse gradient, the sum of all the entries of its row. It does not coalesce."""
    rows = listed_rows(gradient)
    values = entries(gradient)
    return values.new_zeros(gradient.shape).index_add_(0, rows, values)[rows]


def merge_rows(parameters: Iterable[Tensor]) -> None:
    """Coalesce each sparse gradient that is on the CPU, so that it lists every row once."""
    for parameter in parameters:
        if parameter.grad is not None and parameter.grad.is_sparse and parameter.is_cpu:
            parameter.grad = parameter.grad.coalesce()


def clip(parameters: list[Tensor], limit: float, by_value: bool) -> None:
    """Clip sparse and dense gradients in place, as ``clip_grad_norm_`` and ``clip_grad_value_`` clip dense ones.

    Args:
        parameters: The parameters whose gradients are clipped.
        limit: The largest norm of all the gradients together or, with ``by_value``, the largest size of one element.
        by_value: Whether to clip each element by itself.
    """
    merge_rows(parameters)
    gradients = [parameter.grad for parameter in parameters if parameter.grad is not None]
    if by_value:
        for gradient in gradients:
            entries(gradient).mul_((limit / _totals(gradient).abs()).clamp(max=1))
    elif gradients:
        # Each entry times its row's total, summed over the row's entries, is the square of that total.
        squares = [(entries(gradient) * _totals(gradient)).sum(dtype=torch.float32) for gradient in gradients]
        norm = torch.stack(squares).sum().sqrt()
        dense = [parameter for parameter in parameters if parameter.grad is not None and not parameter.grad.is_sparse]
        torch.nn.utils.clip_grads_with_norm_(dense, limit, norm)
        factor = (limit / (norm + _NORM_EPSILON)).clamp(max=1)
        for gradient in gradients:
            if gradient.is_sparse:
                entries(gradient).mul_(factor)


def _totals(gradient: Tensor) -> Tensor:
    """Return the whole gradient of the element that each entry belongs to. ``merge_rows`` must have been called."""
    if gradient.is_sparse and not gradient.is_cpu:
        return row_sums(gradient)
    return entries(gradient)


def adapt_layouts(optimizer: Optimizer) -> None:
    """Convert each gradient to the layout, sparse or dense, that one of torch's optimisers or the user's can take."""
    wants_sparse = isinstance(optimizer, torch.optim.SparseAdam)
    may_take_both = type(optimizer) in (torch.optim.SGD, torch.optim.Adagrad)
    for group in optimizer.param_groups:
        if may_take_both and not any(group.get(option) for option in _DENSE_ONLY_OPTIONS):
            continue
        for parameter in group["params"]:
            gradient = parameter.grad
            if gradient is not None and gradient.is_sparse != wants_sparse:
                parameter.grad = gradient.to_sparse() if wants_sparse else gradient.to_dense()
