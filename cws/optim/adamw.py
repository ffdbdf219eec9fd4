"""The optimiser of a neural encoder: AdamW with gradient clipping and a built-in learning-rate schedule."""

from collections.abc import Callable, Iterable

import torch
from torch import Tensor

_WARM_UP_SHARE = 0.05
_MAX_GRADIENT_NORM = 1.0


class ScheduledAdamW(torch.optim.AdamW):
    """AdamW that clips the gradient's norm to 1, and whose learning rate rises linearly and then falls linearly to 0.

    The rise takes 5% of the steps, or one epoch if that is shorter.

    Args:
        parameters: The parameters to train.
        lr: The peak learning rate.
        steps: The number of steps in the whole of training. None turns the schedule off, so that a scheduler can set
            the learning rate.
        steps_per_epoch: The number of steps in an epoch.
    """

    def __init__(self, parameters: Iterable[Tensor], lr: float, steps: int | None, steps_per_epoch: int) -> None:
        parameters = list(parameters)
        # The fused kernel has no version for the meta device, where None lets torch choose.
        fused = None if any(parameter.is_meta for parameter in parameters) else True
        # The count of steps taken is kept in the parameter group, so that a checkpoint holds it.
        super().__init__([{"params": parameters, "taken": 0}], lr, fused=fused)
        self._peak_lr = lr
        self._steps = steps
        self._warm_up_share = min(_WARM_UP_SHARE, max(steps_per_epoch, 1) / max(steps or 1, 1))

    def step(self, closure: Callable[[], float] | None = None) -> float | None:  # type: ignore[override]
        """Set the learning rate, clip the gradients and take an AdamW step. Return the closure's loss, if any."""
        loss = closure() if closure else None
        (group,) = self.param_groups
        if self._steps is not None:
            group["taken"] += 1
            progress = group["taken"] / (max(self._steps, 1) + 1)
            rising = progress / self._warm_up_share
            falling = (1 - progress) / (1 - self._warm_up_share)
            group["lr"] = self._peak_lr * max(min(rising, falling), 0)
        torch.nn.utils.clip_grad_norm_(group["params"], _MAX_GRADIENT_NORM)
        super().step()
        return loss
