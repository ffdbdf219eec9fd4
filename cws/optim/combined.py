"""Several optimisers as one, since Lightning clips, accumulates and scales for only one."""

from collections.abc import Sequence
from typing import Any

import torch
from torch.optim import Optimizer

from cws.optim.gradients import adapt_layouts, entries, parameters_of
from cws.optim.rows import RowOptimizer


class Combined(Optimizer):
    """Its groups and state are those of its ``members``, which have no parameter in common."""

    _step_supports_amp_scaling = True  # so a GradScaler hands over its tensors, and does not read them on the host

    def __init__(self, members: Sequence[Optimizer]) -> None:
        super().__init__([group for member in members for group in member.param_groups], {})
        self.members = list(members)
        self._share()

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        super().load_state_dict(state_dict)
        self._share()

    def zero_grad(self, set_to_none: bool = True) -> None:
        """The inherited one's profiling and hooks show in a step as short as a sparse model's."""
        if not set_to_none:
            return super().zero_grad(False)
        for parameter in parameters_of(self):
            parameter.grad = None

    def step(self, closure: Any = None) -> Any:
        with torch.enable_grad():
            loss = closure() if closure else None
        overflowed, scale = getattr(self, "found_inf", None), getattr(self, "grad_scale", None)
        if overflowed is not None:
            for values in (entries(each.grad) for each in parameters_of(self) if each.grad is not None):
                values.masked_fill_(overflowed.bool(), 0).div_(1 if scale is None else scale)
        for member in self.members:
            if isinstance(member, RowOptimizer):
                member.advance()
            else:
                adapt_layouts(member)
                member.found_inf = overflowed  # type: ignore[attr-defined]
                member.step()
        return loss

    def _share(self) -> None:
        groups = iter(self.param_groups)
        for member in self.members:
            member.param_groups, member.state = [next(groups) for _ in member.param_groups], self.state


def merged_state(states: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The ``state_dict`` of a ``Combined``, from those of its members."""
    merged: dict[str, Any] = {"state": {}, "param_groups": []}
    for each in states:
        before = sum(len(group["params"]) for group in merged["param_groups"])
        merged["state"] |= {before + number: value for number, value in each["state"].items()}
        merged["param_groups"] += [
            group | {"params": [before + number for number in group["params"]]} for group in each["param_groups"]
        ]
    return merged
