"""Triton is chosen by default only after its kernels have matched the torch back end on the very same device."""

import warnings
from importlib import import_module
from importlib.util import find_spec

import torch
from torch import Tensor

from cws.crf.backends import torch_chain, torch_words
from cws.crf.backends.interface import ChainBackend, WordsBackend
from cws.crf.scores import ChainScores, WordScores

_LENGTHS = (9, 1, 0, 6)
_TIME = max(_LENGTHS)
_verdicts: dict[tuple[str, torch.device, torch.dtype, int], bool] = {}


def triton_is_sound(lattice: str, scores: Tensor) -> bool:
    """Return whether the kernels for ``"chain"`` or ``"words"`` work on scores like these.

    Each variant of the compiled code is tried once. There is one for each device and type, and for each number of tags,
    or each power of two that holds the slots.
    """
    size = scores.shape[2]
    if lattice == "words":
        size = max(2, 1 << (size - 1).bit_length())
    key = lattice, scores.device, scores.dtype, size
    if key not in _verdicts:
        if scores.is_cuda and torch.cuda.is_current_stream_capturing():  # The check would read on the host.
            return False
        _verdicts[key] = find_spec("triton") is not None and _passes(*key)
    return _verdicts[key]


def _passes(lattice: str, device: torch.device, dtype: torch.dtype, size: int) -> bool:
    try:
        kernels = import_module(f"cws.crf.backends.triton_{lattice}")
        if size > kernels.MAX_WIDTH:
            return False
        if lattice == "chain":
            ours, expected = (_on_chains(backend, device, dtype, size) for backend in (kernels, torch_chain))
        else:
            ours, expected = (_on_words(backend, device, dtype, size) for backend in (kernels, torch_words))
        torch.testing.assert_close(ours, expected, rtol=1e-3, atol=1e-3, check_dtype=False)
    except Exception as error:  # A missing compiler, an old driver and a wrong result all have the same remedy.
        cause = f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"
        warnings.warn(
            f"Triton's kernels failed their check on {device} ({cause}), so the torch back end is used; "
            "set backend='torch' to skip the check",
            RuntimeWarning,
            stacklevel=2,
        )
        return False
    return True


def _random_scores(device: torch.device, dtype: torch.dtype, *shape: int) -> Tensor:
    """Return sixty-fourths, whose sums are exact, so that best paths must agree. The global generator is left alone."""
    generator = torch.Generator("cpu").manual_seed(sum(shape))
    return (torch.randint(-192, 192, shape, generator=generator, device="cpu") / 64).to(device, dtype)


def _on_chains(backend: ChainBackend, device: torch.device, dtype: torch.dtype, tags: int) -> list[object]:
    """Return a back end's loss, gradients and best paths, with fixed transitions and with varying ones."""
    shape = len(_LENGTHS), _TIME, tags
    emissions = _random_scores(device, dtype, *shape)
    varying = _random_scores(device, dtype, *shape, tags)
    start, end = _random_scores(device, dtype, 2, tags)
    labels = emissions >= emissions.mean(2, keepdim=True)
    lengths = torch.tensor(_LENGTHS, device=device)
    batches = [ChainScores(emissions, transitions, start, end, lengths) for transitions in (varying[0, 0], varying)]
    return [(backend.sums(batch, labels, 1.0, True), backend.viterbi(batch)) for batch in batches]


def _on_words(backend: WordsBackend, device: torch.device, dtype: torch.dtype, slots: int) -> list[object]:
    """Return a back end's log Z, marginals and best paths, without scores for pairs and with them."""
    shape = len(_LENGTHS), _TIME, slots
    words = _random_scores(device, dtype, *shape)
    pairs = _random_scores(device, dtype, *shape, slots)
    lengths = torch.tensor(_LENGTHS, device=device)
    spans = torch.arange(1, slots + 1, device=device)
    ends = torch.arange(1, _TIME + 1, device=device)[:, None]
    spans = spans * ((spans <= ends) & (ends <= lengths[:, None, None]))
    batches = [WordScores(words, pair_scores, spans, lengths, False) for pair_scores in (None, pairs)]
    return [(backend.sums(batch, True), backend.viterbi(batch)) for batch in batches]
