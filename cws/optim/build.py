"""Optimisers and schedulers from their settings."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import torch
from torch import Tensor
from torch.optim import Optimizer

from cws.checks import require_choice, require_number
from cws.errors import InputError
from cws.optim.rows import ADF, SparseAdagrad
from cws.trust import locate

_SCHEDULE_KEYS = ("interval", "frequency", "monitor")


def make_optimizer(parameters: Sequence[Tensor], settings: Mapping[str, Any], steps_per_epoch: int) -> Optimizer:
    name, rate = settings["name"], settings["lr"]
    require_number("optim.lr", rate, 0, optional=name == "custom")
    if name == "adagrad":
        return SparseAdagrad(parameters, rate, settings["damping"])
    if name == "adf":
        window = max(steps_per_epoch // settings["windows"], 1)
        decays, shrink = (settings["rare_decay"], settings["common_decay"]), settings["l2"] * window / steps_per_epoch
        return ADF(parameters, rate, window, *decays, shrink, settings["clamp"])
    if name == "lbfgs":
        steps, history = settings["iterations"], settings["history"]
        return torch.optim.LBFGS(parameters, rate, steps, 3 * steps + 10, 1e-7, 1e-9, history, "strong_wolfe")
    arguments = {key: value for key, value in settings.items() if key != "name" and (key, value) != ("lr", None)}
    return _call("optim", arguments, parameters, Optimizer)


def make_schedule(optimizer: Optimizer, settings: Mapping[str, Any]) -> dict[str, Any]:
    """As Lightning takes a scheduler. It steps each epoch unless told, and one that needs a score follows dev F1."""
    arguments = {key: value for key, value in settings.items() if key not in _SCHEDULE_KEYS}
    schedule = {key: settings[key] for key in _SCHEDULE_KEYS if settings.get(key) is not None}
    require_choice("scheduler.interval", schedule.get("interval", "epoch"), ("epoch", "step"))
    scheduler = _call("scheduler", arguments, optimizer, torch.optim.lr_scheduler.LRScheduler)
    if isinstance(scheduler, torch.optim.lr_scheduler.ReduceLROnPlateau):
        schedule.setdefault("monitor", "dev/f1" if scheduler.mode == "max" else "train/loss")
    return schedule | {"scheduler": scheduler}


def _call(group: str, arguments: dict[str, Any], first: Any, kind: type) -> Any:
    target = arguments.pop("_target_", None)
    arguments.pop("_partial_", None)
    if target is None:
        raise InputError(f"{group}._target_ is missing; give the name of a class")
    make: Callable[..., Any] = locate(target) if isinstance(target, str) else target
    try:
        made = make(first, **arguments)
    except (TypeError, ValueError) as error:
        raise InputError(f"{group}._target_={target}: {error}") from error
    if not isinstance(made, kind):
        raise InputError(f"{group}._target_={target}: it gave a {type(made).__name__}, which is no {kind.__name__}")
    return made
