"""The optimiser of a network."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_WARM_UP = 0.05  # of all steps, and at most an epoch


class ScheduledAdamW(torch.optim.AdamW):
    """AdamW with clipped gradients, whose rate rises briefly and then falls to zero at ``steps``.

    Args:
        steps: None leaves the rate to a scheduler.
    """

    def __init__(self, parameters: Iterable[Tensor], lr: float, steps: int | None, steps_per_epoch: int) -> None:
        listed = list(parameters)
        super().__init__([{"params": listed, "taken": 0}], lr, fused=not any(each.is_meta for each in listed) or None)
        self._peak, self._steps = lr, steps
        self._warm_up = min(_WARM_UP, max(steps_per_epoch, 1) / max(steps or 1, 1))

    def step(self, closure: Any = None) -> Any:
        loss = closure() if closure else None
        (group,) = self.param_groups
        if self._steps is not None:
            group["taken"] += 1
            done = group["taken"] / (max(self._steps, 1) + 1)
            group["lr"] = self._peak * max(min(done / self._warm_up, (1 - done) / (1 - self._warm_up)), 0)
        torch.nn.utils.clip_grad_norm_(group["params"], 1.0)
        super().step()
        return loss
