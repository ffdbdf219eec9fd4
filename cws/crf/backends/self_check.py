"""Triton is chosen unasked only after its kernels have matched the torch back end on that very device."""

import warnings
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import torch
from torch import Tensor

from cws.crf.backends import torch_chain, torch_words
from cws.crf.backends.interface import Scores, Words

_LENGTHS, _TIME = (9, 1, 0, 6), 9
_verdicts: dict[tuple[str, torch.device, torch.dtype, int], bool] = {}


def triton_is_sound(lattice: str, scores: Tensor) -> bool:
    """Tried once for each device, type and number of tags or slots, since each compiles to other code."""
    key = lattice, scores.device, scores.dtype, scores.shape[2]
    if key not in _verdicts:
        if scores.is_cuda and torch.cuda.is_current_stream_capturing():  # the check would read on the host
            return False
        _verdicts[key] = find_spec("triton") is not None and _passes(*key)
    return _verdicts[key]


def _passes(lattice: str, device: torch.device, dtype: torch.dtype, size: int) -> bool:
    try:
        kernels = import_module(f"cws.crf.backends.triton_{lattice}")
        if size > kernels.MAX_WIDTH:
            return False
        results, plain = (_on_chains, torch_chain) if lattice == "chain" else (_on_words, torch_words)
        ours, expected = (results(backend, device, dtype, size) for backend in (kernels, plain))
        torch.testing.assert_close(ours, expected, rtol=1e-3, atol=1e-3, check_dtype=False)
    except Exception as error:  # a missing compiler, an old driver and a wrong result all have the same remedy
        cause = f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"
        warnings.warn(
            f"Triton's kernels failed their check on {device} ({cause}), so the torch back end is used; "
            "set backend='torch' to skip the check",
            RuntimeWarning,
            stacklevel=2,
        )
        return False
    return True


def _numbers(device: torch.device, dtype: torch.dtype, *shape: int) -> Tensor:
    """Sixty-fourths, whose sums are exact, so that best paths must agree. The global generator is left alone."""
    generator = torch.Generator("cpu").manual_seed(sum(shape))
    return (torch.randint(-192, 192, shape, generator=generator, device="cpu") / 64).to(device, dtype)


def _on_chains(backend: Any, device: torch.device, dtype: torch.dtype, tags: int) -> list[Any]:
    shape = len(_LENGTHS), _TIME, tags
    emissions, varying = _numbers(device, dtype, *shape), _numbers(device, dtype, *shape, tags)
    start, end = _numbers(device, dtype, 2, tags)
    labels, lengths = emissions >= emissions.mean(2, keepdim=True), torch.tensor(_LENGTHS, device=device)
    batches = [Scores(emissions, moves, start, end, lengths) for moves in (varying[0, 0], varying)]
    return [(backend.sums(batch, labels, 1.0, True), backend.viterbi(batch)) for batch in batches]


def _on_words(backend: Any, device: torch.device, dtype: torch.dtype, slots: int) -> list[Any]:
    shape = len(_LENGTHS), _TIME, slots
    words, pairs = _numbers(device, dtype, *shape), _numbers(device, dtype, *shape, slots)
    lengths, spans = torch.tensor(_LENGTHS, device=device), torch.arange(1, slots + 1, device=device)
    ends = torch.arange(1, _TIME + 1, device=device)[:, None]
    spans = spans * ((spans <= ends) & (ends <= lengths[:, None, None]))
    batches = [Words(words, scored, spans, lengths, False) for scored in (None, pairs)]
    return [(backend.sums(batch, True), backend.viterbi(batch)) for batch in batches]
