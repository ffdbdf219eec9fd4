"""Optimisers for sparse features. Each takes dense parameters too. Losses are sums over sentences, not means."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.optim import Optimizer

from cws.errors import InputError
from cws.kernels.tables.sparse import adagrad_rows


def make_optimizer(parameters: Iterable[Tensor], settings: Mapping[str, Any], steps_per_epoch: int) -> Optimizer:
    """The optimiser that an ``optim`` config describes."""
    name, rate = settings["name"], settings["lr"]
    if name == "adagrad":
        return SparseAdagrad(parameters, rate, settings["damping"])
    if name == "adf":
        window = max(steps_per_epoch // settings["windows"], 1)
        shrink = settings["l2"] * window / steps_per_epoch
        return ADF(parameters, rate, window, settings["rare_decay"], settings["common_decay"], shrink)
    if name == "lbfgs":
        steps, history = settings["iterations"], settings["history"]
        return torch.optim.LBFGS(parameters, rate, steps, 3 * steps + 10, 1e-7, 1e-9, history, "strong_wolfe")
    raise InputError(f"optim.name={name}: choose with optim=adagrad, optim=adf or optim=lbfgs")


class _RowOptimizer(Optimizer):
    """Steps only the rows that a sparse gradient names. On the CPU it must name each once, as our encoder's does."""

    def step(self, closure: Any = None) -> Any:
        loss = closure() if closure else None
        for group in self.param_groups:
            for parameter in group["params"]:
                if (gradient := parameter.grad) is not None:
                    rows = None
                    if gradient.is_sparse:
                        gradient = gradient if gradient.is_cpu else gradient.coalesce()
                        rows, gradient = gradient._indices()[0], gradient._values()
                    self._update(parameter.detach(), rows, gradient, self.state[parameter], group)
        return loss

    def _update(self, weight: Tensor, rows: Tensor | None, gradient: Tensor, state: dict, group: dict) -> None:
        raise NotImplementedError


class SparseAdagrad(_RowOptimizer):
    """Adagrad (Duchi et al. 2011). The sums of squares start at ``damping``, so a faint gradient takes a small step."""

    def __init__(self, parameters: Iterable[Tensor], lr: float, damping: float) -> None:
        if damping <= 0:
            raise InputError(f"optim.damping={damping}: it must be above 0")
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
            squares.index_add_(0, rows, gradient * gradient)
            weight.index_add_(0, rows, gradient / squares[rows].sqrt(), alpha=-rate)


class ADF(_RowOptimizer):
    """Adaptive online gradient descent by feature frequency (Sun, Wang and Li 2012).

    Each row has its own rate. After each ``window`` of steps it is multiplied by a factor between ``rare_decay``, for a
    row that no step touched, and ``common_decay``, for one that all did. ``shrink`` is the window's share of the L2
    penalty, which is applied then too.
    """

    def __init__(
        self,
        parameters: Iterable[Tensor],
        lr: float,
        window: int,
        rare_decay: float = 0.995,
        common_decay: float = 0.6,
        shrink: float = 0.0,
    ) -> None:
        super().__init__(
            parameters, {"lr": lr, "window": window, "decay": (rare_decay, common_decay), "shrink": shrink}
        )

    def _update(self, weight: Tensor, rows: Tensor | None, gradient: Tensor, state: dict, group: dict) -> None:
        if not state:
            shape = (len(weight), 1) if rows is not None else ()
            state.update(step=0, rates=weight.new_full(shape, group["lr"]), touches=weight.new_zeros(shape))
        rates, touches = state["rates"], state["touches"]
        if rows is None:
            weight.sub_(rates * gradient)
            touches += 1
        else:
            weight.index_put_((rows,), gradient * -rates[rows], accumulate=True)
            touches[rows] += 1
        state["step"] += 1
        if state["step"] % group["window"] == 0:
            rare, common = group["decay"]
            if group["shrink"]:
                weight /= 1 + group["shrink"] * rates
            rates *= rare - touches / group["window"] * (rare - common)
            touches.zero_()
