"""Positions that do not count, such as a transformer's special tokens and later subwords.

A layer moves the positions that count to the front of each sentence, runs as usual on the shorter sentences, and moves
the results back. So no back end has to know about skipped positions.
"""

from typing import NamedTuple, overload

import numpy as np
import torch
from torch import Tensor

from cws.crf.arguments import TensorLike, as_tensor, checked_lengths, describe
from cws.crf.scores import within_lengths
from cws.crf.tracing import is_traced, operator, shape_of
from cws.errors import InputError

IGNORED = -100  # The label of a position that does not count, as in torch's own losses.


class Positions(NamedTuple):
    """The positions that count in each sentence of a batch.

    Attributes:
        lengths: How many count, ``[batch]``.
        order: A permutation of each sentence's positions that puts those first, ``[batch, time]``. It is None if they
            stand first already.
    """

    lengths: Tensor
    order: Tensor | None = None

    @overload
    def pack(self, values: Tensor) -> Tensor: ...
    @overload
    def pack(self, values: None) -> None: ...
    def pack(self, values: Tensor | None) -> Tensor | None:
        """Move the positions that count to the front of ``[batch, time, ...]`` values. The rest become padding.

        A tensor of any other shape is returned as it is, so that its own check can refuse it by name.
        """
        if self.order is None or values is None or shape_of(values)[:2] != shape_of(self.order):
            return values
        values = values.to(self.order.device)
        return values.gather(1, _as_index(self.order, values, 1))

    def unpack(self, results: Tensor, time_axis: int = 1) -> Tensor:
        """Move results back, so that the zeros of the padding fall on the positions that do not count."""
        if self.order is None:
            return results
        return torch.zeros_like(results).scatter(time_axis, _as_index(self.order, results, time_axis), results)


def counted_positions(
    scores: Tensor,
    lengths: TensorLike | None,
    mask: TensorLike | None,
    backend: str | None,
    labels: Tensor | None = None,
    tags: int = 0,
) -> Positions:
    """Return the positions that are within ``lengths``, are true in ``mask``, and are not labelled -100.

    Args:
        scores: ``[batch, time, any]``, for its shape and device.
        labels: ``[batch, time]`` integers.
        tags: If it is not 0, each label that counts must be an id below it.
    """
    lengths = checked_lengths(lengths, scores, backend)
    counts = None if mask is None else _checked_mask(mask, scores)
    if labels is not None:
        if counts is not None:
            labels = labels.long().where(counts, IGNORED)
        must_assume_holes = is_traced(labels) or not labels.is_cpu
        has_holes = must_assume_holes or _has_holes(labels.numpy(), lengths, tags)
        counts = _labelled(labels, lengths, tags) if has_holes else None
    if counts is None:
        return Positions(lengths)
    return _moved_to_front(counts & within_lengths(scores, lengths))


def _checked_mask(mask: TensorLike, scores: Tensor) -> Tensor:
    mask = as_tensor(mask)
    if shape_of(mask) != shape_of(scores)[:2] or mask.is_floating_point():
        raise InputError(f"mask must be bool or 0 and 1, of shape {list(scores.shape[:2])}, not {describe(mask)}")
    return mask.to(scores.device, torch.bool)


def _moved_to_front(counts: Tensor) -> Positions:
    """Sort each sentence's positions by whether they count. It uses running sums, as ONNX has no stable sort."""
    position = torch.arange(counts.shape[1], device=counts.device).expand_as(counts)
    lengths = counts.long().sum(1)
    counted_so_far = counts.long().cumsum(1)
    destination = torch.where(counts, counted_so_far - 1, lengths[:, None] + position - counted_so_far)
    return Positions(lengths, torch.zeros_like(destination).scatter(1, destination, position))


@operator(lambda labels, lengths, tags: labels.new_empty(labels.shape, dtype=torch.bool))
def _labelled(labels: Tensor, lengths: Tensor, tags: int) -> Tensor:
    """Return where the labels are not -100. It is an operator so that a graph checks the labels on each run."""
    if labels.is_cpu:
        _has_holes(labels.numpy(), lengths, tags)
    return labels.long() != IGNORED


def _has_holes(ids: np.ndarray, lengths: Tensor, tags: int) -> bool:
    """Return whether a label inside a sentence is -100, and raise if one is any other id out of range."""
    if not ids.size or (ids.min() >= 0 and (not tags or ids.max() < tags)):
        return False
    inside = np.arange(ids.shape[1]) < lengths.numpy()[:, None]
    is_ignored = ids == IGNORED
    is_wrong = inside & ~is_ignored & ((ids < 0) | (ids >= tags))
    if tags and is_wrong.any():
        sentence, position = np.argwhere(is_wrong)[0]
        raise InputError(
            f"sentence {sentence} of the batch: label {ids[sentence, position]} at position {position} is not "
            f"from 0 to {tags - 1}; use {IGNORED} to skip a position, or a bool mask to leave a tag open"
        )
    return bool((inside & is_ignored).any())


def _as_index(order: Tensor, values: Tensor, time_axis: int) -> Tensor:
    """Expand ``order``, which is ``[batch, time]``, to the shape of ``values``."""
    for axis in range(1, values.dim()):
        if axis != time_axis:
            order = order.unsqueeze(axis)
    return order.expand_as(values)
