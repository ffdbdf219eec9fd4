"""The layers' back ends, and the choice among them. ``interface`` says what each offers.

The choice is made when tensors arrive, so a traced graph makes it on the machine that runs it.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import Any, Literal, get_args

from torch import Tensor

from cws.crf.backends import numba_chain, numba_words, self_check, torch_chain, torch_words
from cws.crf.backends.interface import ChainBackend, WordsBackend
from cws.errors import InputError

Name = Literal["numba", "torch", "triton"]

_MODULES = {"chain": (numba_chain, torch_chain), "words": (numba_words, torch_words)}


def check_name(name: str | None) -> None:
    if name is not None and name not in get_args(Name):
        raise InputError(f"backend must be 'numba', 'torch', 'triton' or None, not {name!r}")
    if name == "triton" and find_spec("triton") is None:
        raise InputError("the triton back end needs Triton; install the triton extra, or leave backend unset")


def for_chain(name: str | None, emissions: Tensor) -> ChainBackend:
    return _choose("chain", name, emissions)


def for_words(name: str | None, words: Tensor) -> WordsBackend:
    return _choose("words", name, words)


def _choose(lattice: str, name: str | None, scores: Tensor) -> Any:
    on_cpu, anywhere = _MODULES[lattice]
    if name == "numba" or (name is None and scores.is_cpu):
        if not scores.is_cpu:
            raise InputError(f"the numba back end cannot run on {scores.device}; leave backend unset")
        return on_cpu
    if name == "torch" or scores.is_meta:
        return anywhere
    if name is None and not (scores.is_cuda and self_check.triton_is_sound(lattice, scores)):
        return anywhere
    if name is not None:
        check_name(name)
    if not scores.is_cuda and not (scores.is_cpu and import_module(f"{__name__}.triton_tiles").interpreted()):
        raise InputError(
            f"the triton back end cannot run on {scores.device}; leave backend unset, "
            "or set TRITON_INTERPRET=1 before Python starts to try it on the CPU"
        )
    return import_module(f"{__name__}.triton_{lattice}")
