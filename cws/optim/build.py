"""Build optimisers and learning-rate schedulers from the settings in the config groups ``optim`` and ``scheduler``."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import torch
from torch import Tensor
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LRScheduler, ReduceLROnPlateau

from cws.checks import require_choice, require_number
from cws.errors import InputError
from cws.optim.rows import ADF, SparseAdagrad
from cws.trust import locate

_Built = TypeVar("_Built")

# These keys of ``scheduler`` tell Lightning when to step it. The others go to its constructor.
_LIGHTNING_KEYS = ("interval", "frequency", "monitor")


def make_optimizer(parameters: Sequence[Tensor], settings: Mapping[str, Any], steps_per_epoch: int) -> Optimizer:
    """Build the optimiser that ``settings``, the keys of ``optim``, describe."""
    name = settings["name"]
    lr = settings["lr"]
    require_number("optim.lr", lr, 0, optional=name == "custom")
    if name == "adagrad":
        return SparseAdagrad(parameters, lr, settings["damping"])
    if name == "adf":
        window = max(steps_per_epoch // settings["windows"], 1)
        return ADF(
            parameters,
            lr,
            window,
            rare_decay=settings["rare_decay"],
            common_decay=settings["common_decay"],
            shrink=settings["l2"] * window / steps_per_epoch,
            clamp=settings["clamp"],
        )
    if name == "lbfgs":
        return torch.optim.LBFGS(
            parameters,
            lr,
            max_iter=settings["iterations"],
            max_eval=3 * settings["iterations"] + 10,  # With torch's default, a step of few iterations stalls.
            tolerance_grad=1e-7,
            tolerance_change=1e-9,
            history_size=settings["history"],
            line_search_fn="strong_wolfe",
        )
    arguments = {key: value for key, value in settings.items() if key != "name"}
    if lr is None:  # The class's own default then applies.
        del arguments["lr"]
    return _instantiate("optim", arguments, parameters, Optimizer)


def make_schedule(optimizer: Optimizer, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Build the scheduler that ``settings``, the keys of ``scheduler``, describe, as Lightning's ``lr_scheduler`` dict.

    By default it steps once an epoch. ``ReduceLROnPlateau`` follows the dev F1 in its mode ``max``, and otherwise the
    training loss.
    """
    arguments = {key: value for key, value in settings.items() if key not in _LIGHTNING_KEYS}
    schedule = {key: settings[key] for key in _LIGHTNING_KEYS if settings.get(key) is not None}
    require_choice("scheduler.interval", schedule.get("interval", "epoch"), ("epoch", "step"))
    scheduler = _instantiate("scheduler", arguments, optimizer, LRScheduler)
    if isinstance(scheduler, ReduceLROnPlateau):
        schedule.setdefault("monitor", "dev/f1" if scheduler.mode == "max" else "train/loss")
    return schedule | {"scheduler": scheduler}


def _instantiate(group: str, settings: Mapping[str, Any], first_argument: object, expected: type[_Built]) -> _Built:
    """Call the ``_target_`` of a config group with ``first_argument`` and the other settings, and check the result."""
    arguments = dict(settings)
    target = arguments.pop("_target_", None)
    arguments.pop("_partial_", None)
    if target is None:
        raise InputError(f"{group}._target_ is missing; give the name of a class")
    factory = locate(target) if isinstance(target, str) else target
    try:
        built = factory(first_argument, **arguments)
    except (TypeError, ValueError) as error:
        raise InputError(f"{group}._target_={target}: {error}") from error
    if not isinstance(built, expected):
        found = type(built).__name__
        raise InputError(f"{group}._target_={target}: it gave a {found}, which is no {expected.__name__}")
    return built
