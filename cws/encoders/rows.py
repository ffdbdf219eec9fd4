"""Read rows of a weight matrix, so that its gradient is a sparse tensor that lists only those rows."""

from typing import Any

import torch
from torch import Tensor


def suits_kernels(weight: Tensor) -> bool:
    """Return whether the numba kernels can read a weight matrix. If not, the same sums are computed with torch."""
    return weight.is_cpu and weight.dtype == torch.float32


def sparse_gradient(rows: Tensor, values: Tensor, shape: tuple[int, ...]) -> Tensor:
    """Return the gradient that has ``values``, ``[rows, width]``, in the given ``rows`` and is zero elsewhere."""
    return torch.sparse_coo_tensor(rows[None], values, shape, check_invariants=False)


class TakeRows(torch.autograd.Function):
    """Computes ``weight[rows]``.

    Its sparse gradient has one entry for each of ``rows``, repeats included, so the host knows its size without waiting
    for the device.
    """

    @staticmethod
    def forward(ctx: Any, weight: Tensor, rows: Tensor) -> Tensor:
        ctx.rows = rows
        ctx.shape = weight.shape
        return weight.index_select(0, rows)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return sparse_gradient(ctx.rows, gradient.contiguous(), ctx.shape), None
