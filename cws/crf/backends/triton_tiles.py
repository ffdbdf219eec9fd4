"""What the Triton kernels share: sums in log space over a tile, and how a kernel is launched."""

from contextlib import nullcontext
from typing import Any

import torch
import triton
import triton.language as tl

NEVER = tl.constexpr(float("-inf"))


@triton.jit
def finite(peaks):
    """Replace -inf by 0, so that subtracting a row's peak never gives NaN."""
    return tl.where(peaks == NEVER, 0.0, peaks)


@triton.jit
def log_sum(logits, AXIS: tl.constexpr):
    """Return log(sum(exp(logits))) along an axis."""
    peaks = finite(tl.max(logits, AXIS))
    totals = tl.sum(tl.exp(logits - tl.expand_dims(peaks, AXIS)), AXIS)
    return tl.where(totals == 0, NEVER, peaks + tl.log(tl.where(totals == 0, 1.0, totals)))


@triton.jit
def normalised(weights, AXIS: tl.constexpr):
    """Divide the weights by their sum along an axis. Zeros stay zeros."""
    totals = tl.sum(weights, AXIS, keep_dims=True)
    return weights / tl.where(totals == 0, 1.0, totals)


@triton.jit
def softmax(logits, AXIS: tl.constexpr):
    return normalised(tl.exp(logits - finite(tl.max(logits, AXIS, keep_dims=True))), AXIS)


@triton.jit
def length_of(lengths, sentence, time):
    """Load a sentence's length. Nothing has checked it on the device, so it is clamped to stay inside the tensors."""
    return tl.minimum(tl.maximum(tl.load(lengths + sentence), 0), time).to(tl.int32)


def launch(kernel: Any, grid: tuple[int, ...], size: int, *arguments: Any, **constants: int) -> None:
    """Run a kernel on the first argument's device, with tiles that are wide enough for ``size`` tags or slots."""
    first = arguments[0]
    width = max(2, triton.next_power_of_2(size))
    with torch.cuda.device(first.device) if first.is_cuda else nullcontext():
        warps = min(16, max(1, width * width // 256))
        kernel[grid](*arguments, WIDTH=width, num_warps=warps, enable_fp_fusion=True, **constants)


def interpreted() -> bool:
    """Return whether the kernels run under Triton's interpreter, which takes CPU tensors."""
    return not isinstance(finite, triton.JITFunction)
