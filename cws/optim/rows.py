"""Optimisers for sparse features. Each takes dense parameters too. Losses are sums over sentences, not means."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.optim import Optimizer

from cws.checks import require_number
from cws.kernels.tables.sparse import adagrad_rows
from cws.optim.gradients import row_sums


class RowOptimizer(Optimizer):
    """Steps only the rows that a sparse gradient names.

    On the CPU it must name each once, as our encoders' does. Elsewhere, merging a row's entries would make the host
    wait, so each entry stands for the row's sum, and an update assigns rows and never adds to them.
    """

    def step(self, closure: Any = None) -> Any:
        loss = closure() if closure else None
        self.advance()
        return loss

    def advance(self) -> None:
        """``step`` without the hooks that torch wraps it in."""
        for group in self.param_groups:
            for parameter in group["params"]:
                if (gradient := parameter.grad) is not None:
                    rows = None
                    if gradient.is_sparse:
                        rows, as_kernels = gradient._indices()[0], gradient.is_cpu and gradient.dtype == torch.float32
                        gradient = gradient._values() if as_kernels else row_sums(gradient)
                    self._update(parameter.detach(), rows, gradient, self.state[parameter], group)

    def _update(self, weight: Tensor, rows: Tensor | None, gradient: Tensor, state: dict, group: dict) -> None:
        raise NotImplementedError


class SparseAdagrad(RowOptimizer):
    """Adagrad (Duchi et al. 2011). The sums of squares start at ``damping``, so a faint gradient takes a small step."""

    def __init__(self, parameters: Iterable[Tensor], lr: float, damping: float) -> None:
        require_number("optim.damping", damping, 0, above=True)
        super().__init__(parameters, {"lr": lr, "damping": damping})

    def _update(self, weight: Tensor, rows: Tensor | None, gradient: Tensor, state: dict, group: dict) -> None:
        if not state:
            state["squares"] = torch.from_numpy(np.full(weight.shape, group["damping"], np.float32)).to(weight)
        squares, rate = state["squares"], group["lr"]
        if rows is None:
            weight.addcdiv_(gradient, squares.addcmul_(gradient, gradient).sqrt(), value=-rate)
        elif weight.is_cpu and weight.dtype == torch.float32 and weight.shape[1] % 4 == 0:
            adagrad_rows(weight.numpy(), squares.numpy(), rows.numpy(), gradient.numpy(), np.float32(rate))
        else:
            squares[rows] = summed = squares[rows] + gradient * gradient
            weight[rows] = weight[rows] - rate * gradient / summed.sqrt()


class ADF(RowOptimizer):
    """Adaptive online gradient descent by feature frequency (Sun, Wang and Li 2012).

    Each row has its own rate. After each ``window`` of steps it is multiplied by a factor between ``rare_decay``, for a
    row that no step touched, and ``common_decay``, for one that all did. ``shrink`` is the window's share of the L2
    penalty, which is applied then too. Each entry of a gradient is held within ``clamp``: the paper steps by one
    sentence, and a batch's sum would make its common features overshoot.
    """

    def __init__(
        self,
        parameters: Iterable[Tensor],
        lr: float,
        window: int,
        rare_decay: float = 0.995,
        common_decay: float = 0.6,
        shrink: float = 0.0,
        clamp: float | None = None,
    ) -> None:
        self._first_rate, self._clamp = lr, clamp
        super().__init__(
            parameters, {"lr": lr, "window": window, "decay": (rare_decay, common_decay), "shrink": shrink}
        )

    def _update(self, weight: Tensor, rows: Tensor | None, gradient: Tensor, state: dict, group: dict) -> None:
        if not state:
            shape = (len(weight), 1) if rows is not None else ()
            state.update(step=0, rates=weight.new_full(shape, self._first_rate), touches=weight.new_zeros(shape))
        rates, touches = state["rates"], state["touches"]
        gradient = gradient.clamp(-self._clamp, self._clamp) if self._clamp else gradient
        if group["lr"] != self._first_rate:  # a scheduler's doing
            gradient = gradient * (group["lr"] / self._first_rate)
        if rows is None:
            weight.sub_(rates * gradient)
            touches += 1
        else:
            weight[rows] = weight[rows] - gradient * rates[rows]
            touches[rows] += 1
        state["step"] += 1
        if state["step"] % group["window"] == 0:
            rare, common = group["decay"]
            if group["shrink"]:
                weight /= 1 + group["shrink"] * rates
            rates *= rare - touches / group["window"] * (rare - common)
            touches.zero_()
