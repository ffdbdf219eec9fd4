"""Optimisers for sparse feature weights, which update only the rows that a batch has touched.

They take dense parameters too. Their learning rates suit a loss that is summed over sentences, not averaged.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.optim import Optimizer

from cws.checks import require_number
from cws.kernels.tables.sparse import adagrad_rows
from cws.optim.gradients import entries, listed_rows, row_sums


class RowOptimizer(Optimizer):
    """The base of optimisers that update only the rows that a sparse gradient lists. A subclass defines ``_update``.

    A float32 gradient on the CPU must list each row once, as the gradients of our encoders do. Any other may repeat a
    row, because merging its entries would make the host wait for the device. Each entry is then replaced by the sum
    over its row. So ``_update`` must assign to rows and never add to them, which makes the repeats harmless.
    """

    def step(self, closure: Callable[[], float] | None = None) -> float | None:  # type: ignore[override]
        """Update every parameter that has a gradient, and return the closure's loss, if there is a closure."""
        loss = closure() if closure else None
        for group in self.param_groups:
            for parameter in group["params"]:
                if parameter.grad is not None:
                    rows, gradient = _rows_and_values(parameter.grad)
                    self._update(parameter.detach(), rows, gradient, self.state[parameter], group)
        return loss

    def _update(
        self, weight: Tensor, rows: Tensor | None, gradient: Tensor, state: dict[str, Any], group: dict[str, Any]
    ) -> None:
        """Update one parameter in place.

        Args:
            weight: The parameter's values.
            rows: The rows to update, or None to update the whole of a parameter that has a dense gradient.
            gradient: The gradient of ``weight[rows]``, or of the whole parameter.
            state: The parameter's state, which is empty at its first step.
            group: Its parameter group.
        """
        raise NotImplementedError


def _rows_and_values(gradient: Tensor) -> tuple[Tensor | None, Tensor]:
    """Return a gradient as the ``rows`` and ``gradient`` that ``RowOptimizer._update`` takes."""
    if not gradient.is_sparse:
        return None, gradient
    if gradient.is_cpu and gradient.dtype == torch.float32:
        return listed_rows(gradient), entries(gradient)
    return listed_rows(gradient), row_sums(gradient)


class SparseAdagrad(RowOptimizer):
    """Adagrad (Duchi et al., 2011). For each weight ``w`` with gradient ``g``, a step is::

        squares += g ** 2
        w -= lr * g / sqrt(squares)

    Args:
        parameters: The parameters to train.
        lr: The learning rate.
        damping: The value at which ``squares`` starts. It makes a faint first gradient take a small step, not a step
            of the full ``lr``.
    """

    def __init__(self, parameters: Iterable[Tensor], lr: float, damping: float) -> None:
        require_number("optim.damping", damping, 0, above=True)
        super().__init__(parameters, {"lr": lr, "damping": damping})

    def _update(
        self, weight: Tensor, rows: Tensor | None, gradient: Tensor, state: dict[str, Any], group: dict[str, Any]
    ) -> None:
        if not state:
            state["squares"] = torch.from_numpy(np.full(weight.shape, group["damping"], np.float32)).to(weight)
        squares = state["squares"]
        lr = group["lr"]
        if rows is None:
            squares.addcmul_(gradient, gradient)
            weight.addcdiv_(gradient, squares.sqrt(), value=-lr)
        elif weight.is_cpu and weight.dtype == torch.float32 and weight.shape[1] % 4 == 0:
            # This kernel does the same as the branch below, four floats at a time.
            adagrad_rows(weight.numpy(), squares.numpy(), rows.numpy(), gradient.numpy(), np.float32(lr))
        else:
            row_squares = squares[rows] + gradient * gradient
            squares[rows] = row_squares
            weight[rows] = weight[rows] - lr * gradient / row_squares.sqrt()


class ADF(RowOptimizer):
    """Adaptive online gradient descent based on feature frequency (Sun, Wang and Li, 2012).

    Each row has its own learning rate, which falls faster the more often the row is touched. A step is
    ``w -= rate * g``. After each window of steps, of which ``touches`` have touched the row::

        w /= 1 + shrink * rate
        rate *= rare_decay - touches / window * (rare_decay - common_decay)

    Args:
        parameters: The parameters to train.
        lr: The rate at which every row starts.
        window: The number of steps in a window.
        rare_decay: The factor on the rate of a row that no step of the window touched.
        common_decay: The factor for a row that every step touched.
        shrink: The strength of the L2 penalty, times the fraction of an epoch that one window takes.
        clamp: The largest absolute value of an element of the gradient, or None for no limit. The paper takes a step
            for each sentence. A gradient that is summed over a batch is larger, and makes common features overshoot.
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
        self._initial_lr = lr
        self._clamp = clamp
        defaults = {"lr": lr, "window": window, "decay": (rare_decay, common_decay), "shrink": shrink}
        super().__init__(parameters, defaults)

    def _update(
        self, weight: Tensor, rows: Tensor | None, gradient: Tensor, state: dict[str, Any], group: dict[str, Any]
    ) -> None:
        if not state:
            shape = () if rows is None else (len(weight), 1)  # Every step touches the whole of a dense parameter.
            state.update(step=0, rates=weight.new_full(shape, self._initial_lr), touches=weight.new_zeros(shape))
        rates = state["rates"]
        touches = state["touches"]

        if self._clamp:
            gradient = gradient.clamp(-self._clamp, self._clamp)
        if group["lr"] != self._initial_lr:  # A scheduler has changed it, and the change applies to every row's rate.
            gradient = gradient * (group["lr"] / self._initial_lr)
        if rows is None:
            weight.sub_(rates * gradient)
            touches += 1
        else:
            weight[rows] = weight[rows] - gradient * rates[rows]
            touches[rows] += 1

        state["step"] += 1
        if state["step"] % group["window"] == 0:
            if group["shrink"]:
                weight /= 1 + group["shrink"] * rates
            rare_decay, common_decay = group["decay"]
            rates *= rare_decay - touches / group["window"] * (rare_decay - common_decay)
            touches.zero_()
