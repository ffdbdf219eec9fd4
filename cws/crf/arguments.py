"""The layers' checks of their arguments.

Shapes and types are checked on every device. Values are checked only on the CPU, because reading one from any other
device would make the host wait for it.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from cws.crf.tracing import is_exported, operator, shape_of
from cws.errors import InputError

TensorLike = Tensor | np.ndarray | Sequence

INTEGER_TYPES = (torch.int64, torch.int32, torch.int16, torch.int8, torch.uint8)


def as_tensor(values: TensorLike) -> Tensor:
    """Return a tensor as it is, and anything else as a tensor on the CPU, whatever torch's default device is."""
    return values if isinstance(values, Tensor) else torch.from_numpy(np.array(values))


def describe(tensor: Tensor) -> str:
    """Return a tensor's type and shape, for an error message."""
    return f"{tensor.dtype} of shape {list(shape_of(tensor))}"


def check_positive(name: str, number: int) -> None:
    if number < 1:
        raise InputError(f"{name} must be at least 1, not {number}")


def check_emissions(emissions: Tensor, transitions: Tensor | None, tags: int) -> None:
    shape = shape_of(emissions)
    if len(shape) != 3 or shape[2] != tags or not emissions.is_floating_point():
        raise InputError(f"emissions must be floats of shape [batch, time, {tags}], not {describe(emissions)}")
    if transitions is not None and shape_of(transitions) != (*shape, tags):
        raise InputError(f"transitions must have shape {[*shape, tags]}, not {describe(transitions)}")


def check_words(words: Tensor, pairs: Tensor | None) -> None:
    shape = shape_of(words)
    if len(shape) != 3 or not shape[2] or not words.is_floating_point():
        raise InputError(f"words must be floats of shape [batch, time, slots], not {describe(words)}")
    if pairs is not None and shape_of(pairs) != (*shape, shape[2]):
        raise InputError(f"pairs must have shape {[*shape, shape[2]]}, not {describe(pairs)}")


def checked_mask(name: str, mask: TensorLike, shape: tuple[int, ...]) -> Tensor:
    """Return a mask as a bool tensor, or raise if it is not one of this shape."""
    mask = as_tensor(mask)
    if mask.dtype != torch.bool or shape_of(mask) != shape:
        raise InputError(f"{name} must be bool of shape {list(shape)}, not {describe(mask)}")
    return mask


def checked_labels(labels: TensorLike, emissions: Tensor) -> Tensor:
    """Return a chain's labels, which are tag ids or a mask of allowed tags, on the emissions' device."""
    labels = as_tensor(labels).to(emissions.device)
    shape = shape_of(emissions)
    is_mask = labels.dtype == torch.bool and shape_of(labels) == shape
    is_ids = labels.dtype in INTEGER_TYPES and shape_of(labels) == shape[:2]
    if not is_mask and not is_ids:
        raise InputError(
            f"labels must be ids of shape {list(shape[:2])} or bool of shape {list(shape)}, not {describe(labels)}"
        )
    return labels


def checked_cuts(cuts: Tensor, scores: Tensor) -> Tensor:
    """Return the ``[batch, time]`` gaps as int64, on the scores' device."""
    if shape_of(cuts) != shape_of(scores)[:2] or cuts.is_floating_point():
        raise InputError(f"cuts must be integers or bool of shape {list(scores.shape[:2])}, not {describe(cuts)}")
    return cuts.to(scores.device, torch.int64)


def checked_spans(spans: Tensor | None, scores: Tensor, lengths: Tensor) -> Tensor:
    """Return the length of the word in each of ``[batch, time, slots]``, or 0 where it would leave its sentence."""
    if spans is None:
        spans = torch.arange(1, scores.shape[2] + 1, device=lengths.device).expand(scores.shape[:3])
    elif shape_of(spans) != shape_of(scores)[:3] or spans.is_floating_point():
        raise InputError(f"spans must be integers of shape {list(scores.shape[:3])}, not {describe(spans)}")
    ends = torch.arange(1, scores.shape[1] + 1, device=lengths.device)
    longest = ends * (ends <= lengths[:, None])
    return spans.long().clamp_min(0) * (spans <= longest[..., None])


def checked_lengths(lengths: TensorLike | None, scores: Tensor, backend: str | None) -> Tensor:
    """Return the length of each sentence as int64, on the scores' device. None means that there is no padding."""
    if lengths is None:
        return torch.full((scores.shape[0],), scores.shape[1], dtype=torch.int64, device=scores.device)
    lengths = as_tensor(lengths)
    if shape_of(lengths) != shape_of(scores)[:1] or lengths.dtype not in INTEGER_TYPES:
        hint = "; give a mask as mask=" if lengths.dim() == 2 else ""
        raise InputError(f"lengths must be integers of shape [{len(scores)}], not {describe(lengths)}{hint}")
    if not is_exported(scores, backend):
        lengths = _lengths_within(lengths, scores)
    return lengths.to(scores.device, torch.int64, non_blocking=lengths.is_cpu)


@operator(lambda lengths, scores: lengths.new_empty(lengths.shape))
def _lengths_within(lengths: Tensor, scores: Tensor) -> Tensor:
    """Return the lengths, or raise if one does not fit the scores' time axis.

    It takes the scores and not their size, because ``torch.jit.trace`` records an operator's numbers as constants.
    """
    if lengths.is_cpu:
        listed = lengths.tolist()
        time = scores.shape[1]
        if listed and (min(listed) < 0 or max(listed) > time):
            sentence = next(index for index, length in enumerate(listed) if not 0 <= length <= time)
            raise InputError(f"sentence {sentence} of the batch: length {listed[sentence]} is not from 0 to {time}")
    return lengths


def refuse_sentences(values: Tensor, bad_value: float, reason: str) -> None:
    """On the CPU, raise an error that names the first sentence whose entry in ``values``, ``[batch]``, is bad."""
    if values.is_cpu and bad_value in (listed := values.tolist()):
        raise InputError(f"sentence {listed.index(bad_value)} of the batch: {reason}")
