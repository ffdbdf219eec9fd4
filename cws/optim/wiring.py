"""Connect our optimisers to Lightning's Trainer."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pytorch_lightning as pl
from torch import Tensor
from torch.optim import Optimizer

from cws.optim import gradients
from cws.optim.build import make_optimizer
from cws.optim.combined import Combined

_DEFAULT_MAX_EPOCHS = 1000  # Lightning trains for this long when it is given no limit.
_SCALE_FOR_MEAN_LOSS = 2.0**16  # A GradScaler starts with this.
_SCALE_FOR_SUMMED_LOSS = 2.0**5


def count_steps(trainer: pl.Trainer, batches_per_epoch: int) -> tuple[int, int]:
    """Return how many optimiser steps each process will take in all, and in one epoch."""
    batches = math.ceil(batches_per_epoch / trainer.world_size)
    limit = trainer.limit_train_batches
    batches = int(batches * limit) if isinstance(limit, float) else min(batches, limit)
    steps_per_epoch = max(math.ceil(batches / trainer.accumulate_grad_batches), 1)
    bounds = []
    if trainer.max_epochs is not None and trainer.max_epochs >= 0:
        bounds.append(steps_per_epoch * trainer.max_epochs)
    if trainer.max_steps >= 0:
        bounds.append(trainer.max_steps)
    return min(bounds, default=steps_per_epoch * _DEFAULT_MAX_EPOCHS), steps_per_epoch


def optimizer_for(
    parameters: Sequence[Tensor], settings: Mapping[str, Any], steps_per_epoch: int, others: list[Optimizer] | None
) -> Optimizer:
    """Build the optimiser that the keys of ``optim`` describe.

    Args:
        others: Optimisers that have some of the parameters already. The configured one gets the rest, and they are all
            combined into one. None gives the configured optimiser alone, with every parameter.
    """
    if others is None:
        return make_optimizer(parameters, settings, steps_per_epoch)
    taken = {id(parameter) for optimizer in others for parameter in gradients.parameters_of(optimizer)}
    rest = [parameter for parameter in parameters if id(parameter) not in taken]
    return Combined([make_optimizer(rest, settings, steps_per_epoch), *others] if rest else others)


def prepare_gradients(trainer: pl.Trainer, optimizer: Optimizer, limit: float | None, by_value: bool) -> None:
    """Unscale and clip the gradients, dense or sparse, and give them the layout that the optimiser can take."""
    is_ours = isinstance(optimizer, Combined)
    scaler = getattr(trainer.precision_plugin, "scaler", None)
    # Lightning leaves the gradients scaled for an optimiser that declares this, but clipping needs their true size.
    if scaler is not None and getattr(optimizer, "_step_supports_amp_scaling", False):
        scaler.unscale_(optimizer)
    if limit:
        gradients.clip(gradients.parameters_of(optimizer), limit, by_value)
    elif is_ours and trainer.accumulate_grad_batches > 1:
        gradients.merge_rows(gradients.parameters_of(optimizer))
    if not is_ours:
        gradients.adapt_layouts(optimizer)


def lower_initial_scale(trainer: pl.Trainer) -> None:
    """Start a GradScaler lower than usual. Our loss is a sum, so the first steps would otherwise all overflow."""
    scaler = getattr(trainer.precision_plugin, "scaler", None)
    if scaler is not None and scaler.get_scale() == _SCALE_FOR_MEAN_LOSS:
        scaler.load_state_dict(scaler.state_dict() | {"scale": _SCALE_FOR_SUMMED_LOSS})
