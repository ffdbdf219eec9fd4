"""The loss of the commonest model, sparse features under a plain chain on the CPU, as one node of autograd.

Its step is so short that the layers' checks, tensors and nodes cost as much as the kernels. This calls the same kernels
on arrays, and gives the layers' result to within rounding.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.crf import ChainCRF
from cws.data.batch import Batch
from cws.encoders.encoder import sparse_gradient
from cws.encoders.sparse import FeatureWeights, SparseEncoder
from cws.kernels import chain
from cws.kernels.chain.weighing import weighed
from cws.kernels.tables.sparse import row_gradients, sum_rows

_HOOKS = ("_forward_pre_hooks", "_forward_hooks", "_backward_pre_hooks", "_backward_hooks")


class FusedLoss:
    """The sum of a batch's losses, each times its weight. Make it with ``of``."""

    def __init__(self, table: FeatureWeights, crf: ChainCRF) -> None:
        self.table, self.parameters = table, (table.weight, crf.transitions, crf.start, crf.end)
        allowed = crf.allowed_transitions[None], crf.allowed_starts, crf.allowed_ends
        self.barriers = [np.where(each.numpy(), 0, -np.inf).astype(np.float32) for each in allowed]

    @classmethod
    def of(cls, encoder: nn.Module, crf: ChainCRF) -> "FusedLoss | None":
        """None unless the layers are exactly those that it stands for, and nothing is watching their calls."""
        if type(encoder) is not SparseEncoder or type(crf) is not ChainCRF or crf.backend not in (None, "numba"):
            return None
        table, *pairs = encoder.tables
        if type(table) is not FeatureWeights or pairs or encoder.blocks is not None or crf.num_tags % 4:
            return None
        if any(getattr(layer, hooks) for layer in (encoder, table, crf) for hooks in _HOOKS):
            return None
        usual = all(each.is_cpu and each.dtype == torch.float32 for each in (table.weight, *crf.parameters()))
        return cls(table, crf) if usual else None

    def __call__(self, batch: Batch, margin: float) -> Tensor:
        """Infinite or NaN if the labels leave a sentence no path."""
        return _Node.apply(self, batch, margin, *self.parameters)

    def backward(self, loss: Tensor) -> bool:
        """Set the gradients without autograd's engine, and say so, if that is all that ``loss.backward()`` would do.

        That is when ``loss`` is a result of ours over 1, as Lightning hands it back. DDP's hooks cannot be seen here.
        """
        if loss.grad_fn is None or loss.grad_fn.name() != "DivBackward0" or loss._backward_hooks:
            return False
        node, divisor = (each for each, _ in loss.grad_fn.next_functions)
        if getattr(node, "made", None) != (self, loss.item()) or divisor is not None:
            return False
        for each in self.parameters:
            hooked = each._backward_hooks or each._post_accumulate_grad_hooks
            if hooked or each.grad is not None or not each.requires_grad:
                return False
        for each, gradient in zip(self.parameters, _gradients(node, 1.0), strict=True):
            each.grad = gradient
        return True


class _Node(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, loss: FusedLoss, batch: Batch, margin: float, *parameters: Tensor) -> Tensor:
        weight, *moves = [each.numpy() for each in parameters]
        rows, lengths, allowed = batch.rows[0].numpy(), batch.lengths.numpy(), batch.allowed.numpy()
        size, time, tags = allowed.shape
        ctx.read, ctx.shape, ctx.weights = (rows, lengths, loss.table.slides(rows)), weight.shape, batch.weights.numpy()
        emissions = sum_rows(*ctx.read, weight, time).reshape(-1, tags)
        transitions, start, end = map(np.add, moves, loss.barriers)
        lattice = chain.Lattice(emissions, transitions, start, end, np.arange(0, size * time, time), lengths)
        ctx.sums = chain.sums(lattice, allowed.reshape(-1, tags), margin, threads=torch.get_num_threads())
        total = np.array(np.vdot(ctx.sums.values, ctx.weights), np.float32)
        ctx.made = loss, total.item()
        return torch.from_numpy(total)

    @staticmethod
    def backward(ctx: Any, scale: Tensor) -> Any:
        return None, None, None, *_gradients(ctx, scale.item())


def _gradients(ctx: Any, scale: float) -> list[Tensor]:
    emissions, *moves = weighed(ctx.sums.emissions, ctx.sums.transitions, ctx.read[1], ctx.weights, scale)
    rows, sums = map(torch.from_numpy, row_gradients(*ctx.read, emissions))
    return [sparse_gradient(rows, sums, ctx.shape), *map(torch.from_numpy, moves)]
