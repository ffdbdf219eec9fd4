"""Several optimisers that act as one, because Lightning clips, accumulates and scales gradients for only one."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch.optim import Optimizer

from cws.optim.gradients import adapt_layouts, entries, parameters_of
from cws.optim.rows import RowOptimizer


class Combined(Optimizer):
    """An optimiser that steps each of its members in turn.

    It shares its parameter groups and its state with them, so a scheduler or a checkpoint reaches them all.

    Args:
        members: Optimisers that have no parameter in common. Under a ``GradScaler``, any that is not a ``RowOptimizer``
            must skip its step when its ``found_inf`` attribute is set, as torch's fused optimisers do.
    """

    # With this flag, which has no public form, a GradScaler sets the tensors ``found_inf`` and ``grad_scale`` on the
    # optimiser and leaves it to act on them. Without it, the scaler makes the host wait for the device at every step.
    _step_supports_amp_scaling = True

    def __init__(self, members: Sequence[Optimizer]) -> None:
        super().__init__([group for member in members for group in member.param_groups], {})
        self.members = list(members)
        self._share_with_members()

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Load a state. That replaces the groups and the state with new objects, so the members are given those."""
        super().load_state_dict(state_dict)
        self._share_with_members()

    def step(self, closure: Callable[[], float] | None = None) -> float | None:  # type: ignore[override]
        """Take one step with each member, and return the closure's loss, if there is a closure."""
        with torch.enable_grad():
            loss = closure() if closure else None
        overflowed = getattr(self, "found_inf", None)
        if overflowed is not None:
            self._unscale_gradients(overflowed, getattr(self, "grad_scale", None))
        for member in self.members:
            if not isinstance(member, RowOptimizer):
                adapt_layouts(member)
                member.found_inf = overflowed  # type: ignore[attr-defined]
            member.step()
        return loss

    def _unscale_gradients(self, overflowed: torch.Tensor, scale: torch.Tensor | None) -> None:
        """Divide the gradients by a GradScaler's ``scale``, or set them all to zero if any has overflowed.

        ``scale`` is None if the scaler has already unscaled them.
        """
        for parameter in parameters_of(self):
            if parameter.grad is not None:
                values = entries(parameter.grad)
                values.masked_fill_(overflowed.bool(), 0)
                if scale is not None:
                    values.div_(scale)

    def _share_with_members(self) -> None:
        """Give each member its own share of this optimiser's parameter groups, and the common state."""
        groups = iter(self.param_groups)
        for member in self.members:
            member.param_groups = [next(groups) for _ in member.param_groups]
            member.state = self.state
