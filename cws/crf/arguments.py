"""The layers' checks of their arguments, and the positions that count. Values are checked only on the CPU."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from cws.crf.tracing import operator, sizes, traced
from cws.errors import InputError

IGNORED = -100  # the label of a position that does not count, as in torch's own losses
INTEGERS = (torch.int64, torch.int32, torch.int16, torch.int8, torch.uint8)


class Counted(NamedTuple):
    """The positions that count, moved to the front of each sentence. What is left behind them is padding."""

    lengths: Tensor  # [batch]
    order: Tensor | None = None  # [batch, time], where each position came from; None if none moves

    def gather(self, values: Any) -> Any:
        """Move ``[batch, time, ...]`` values. Anything else is returned as it is, for its own check to refuse."""
        if self.order is None or values is None or sizes(values)[:2] != sizes(self.order):
            return values
        values = values.to(self.order.device)
        return values.gather(1, _along(self.order, values, 1))

    def restore(self, results: Tensor, axis: int = 1) -> Tensor:
        """Move results back, so that the padding's zeros fall on the positions that do not count."""
        return results if self.order is None else results.scatter(axis, _along(self.order, results, axis), results)


def counted(scores: Tensor, lengths: Any, mask: Any, labels: Tensor | None = None, tags: int = 0) -> Counted:
    """The positions of ``[batch, time, any]`` scores that are within ``lengths``, in ``mask``, and not labelled -100.

    Args:
        labels: ``[batch, time]`` integers.
        tags: if not 0, the labels that count must be ids below it.
    """
    lengths = checked_lengths(lengths, scores)
    if mask is not None:
        mask = as_tensor(mask)
        if sizes(mask) != sizes(scores)[:2] or mask.is_floating_point():
            raise InputError(f"mask must be bool or 0 and 1, of shape {list(scores.shape[:2])}, not {describe(mask)}")
        mask = mask.to(scores.device, torch.bool)
    if labels is not None:
        labels = labels if mask is None else labels.long().where(mask, IGNORED)
        if traced(labels) or not labels.is_cpu:
            mask = _labelled(labels, lengths, tags)
        else:
            mask = _labelled(labels, lengths, tags) if _skips(labels.numpy(), lengths, tags) else None
    if mask is None:
        return Counted(lengths)
    mask = mask & (torch.arange(scores.shape[1], device=scores.device) < lengths.unsqueeze(1))
    return Counted(mask.sum(1), (~mask).to(torch.uint8).sort(dim=1, stable=True).indices)


def checked_lengths(lengths: Any, scores: Tensor) -> Tensor:
    if lengths is None:
        return torch.full((scores.shape[0],), scores.shape[1], dtype=torch.int64, device=scores.device)
    lengths = as_tensor(lengths)
    if sizes(lengths) != sizes(scores)[:1] or lengths.dtype not in INTEGERS:
        hint = "; give a mask as mask=" if lengths.dim() == 2 else ""
        raise InputError(f"lengths must be integers of shape [{len(scores)}], not {describe(lengths)}{hint}")
    return _lengths_within(lengths, scores).to(scores.device, torch.int64, non_blocking=lengths.is_cpu)


def check_emissions(emissions: Tensor, transitions: Tensor | None, tags: int) -> None:
    shape = sizes(emissions)
    if len(shape) != 3 or shape[2] != tags or not emissions.is_floating_point():
        raise InputError(f"emissions must be floats of shape [batch, time, {tags}], not {describe(emissions)}")
    if transitions is not None and sizes(transitions) != (*shape, tags):
        raise InputError(f"transitions must have shape {[*shape, tags]}, not {describe(transitions)}")


def check_mask(name: str, mask: Tensor, shape: tuple[int, ...]) -> None:
    if mask.dtype != torch.bool or sizes(mask) != shape:
        raise InputError(f"{name} must be bool of shape {list(shape)}, not {describe(mask)}")


def working_type(scores: Tensor) -> torch.dtype:
    return torch.float64 if scores.dtype == torch.float64 else torch.float32


def as_tensor(values: Any) -> Tensor:
    return values if isinstance(values, Tensor) else torch.from_numpy(np.array(values))


def describe(tensor: Tensor) -> str:
    return f"{tensor.dtype} of shape {list(sizes(tensor))}"


@operator(lambda lengths, scores: lengths.new_empty(lengths.shape))
def _lengths_within(lengths: Tensor, scores: Tensor) -> Tensor:
    """It takes the scores, not their time, because ``torch.jit.trace`` records an operator's numbers as constants."""
    if lengths.is_cpu:
        listed, time = lengths.tolist(), scores.shape[1]
        if listed and (min(listed) < 0 or max(listed) > time):
            sentence = next(index for index, length in enumerate(listed) if not 0 <= length <= time)
            raise InputError(f"sentence {sentence} of the batch: length {listed[sentence]} is not from 0 to {time}")
    return lengths


@operator(lambda labels, lengths, tags: labels.new_empty(labels.shape, dtype=torch.bool))
def _labelled(labels: Tensor, lengths: Tensor, tags: int) -> Tensor:
    if labels.is_cpu:
        _skips(labels.numpy(), lengths, tags)
    return labels.long() != IGNORED


def _skips(ids: np.ndarray, lengths: Tensor, tags: int) -> bool:
    """Whether a label inside a sentence is -100. Any other id out of range is an error."""
    if not ids.size or (ids.min() >= 0 and (not tags or ids.max() < tags)):
        return False
    inside = np.arange(ids.shape[1]) < lengths.numpy()[:, None]
    unusual = inside & ((ids < 0) | (ids >= tags) if tags else ids == IGNORED)
    if not unusual.any():
        return False
    if (wrong := unusual & (ids != IGNORED)).any():
        sentence, position = np.argwhere(wrong)[0]
        raise InputError(
            f"sentence {sentence} of the batch: label {ids[sentence, position]} at position {position} is not "
            f"from 0 to {tags - 1}; use {IGNORED} to skip a position, or a bool mask to leave a tag open"
        )
    return True


def _along(order: Tensor, values: Tensor, axis: int) -> Tensor:
    """``order`` as an index into ``values``, whose time is ``axis``."""
    for other in range(1, values.dim()):
        order = order if other == axis else order.unsqueeze(other)
    return order.expand_as(values)
