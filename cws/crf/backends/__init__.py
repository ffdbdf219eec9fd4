"""The layers' back ends, and the choice among them.

A back end is two modules, ``NAME_chain`` and ``NAME_words``, with the functions that ``interface.py`` lists. The choice
is made when tensors arrive, so a traced graph makes it on the machine that runs it.
"""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Literal, cast, get_args

from torch import Tensor

from cws.crf.backends import (
    numba_chain,
    numba_words,
    reference_chain,
    reference_words,
    self_check,
    torch_chain,
    torch_words,
)
from cws.crf.backends.interface import ChainBackend, WordsBackend
from cws.errors import InputError

Name = Literal["numba", "torch", "triton", "reference"]

# Triton's modules are imported only when they are chosen, because Triton is optional and slow to import.
_CHAIN: dict[str, ChainBackend] = {"numba": numba_chain, "torch": torch_chain, "reference": reference_chain}
_WORDS: dict[str, WordsBackend] = {"numba": numba_words, "torch": torch_words, "reference": reference_words}


def check_name(name: str | None) -> None:
    """Raise an error if there is no such back end, or if it is not installed."""
    if name is not None and name not in get_args(Name):
        raise InputError(f"backend must be 'numba', 'torch', 'triton', 'reference' or None, not {name!r}")
    if name == "triton" and find_spec("triton") is None:
        raise InputError("the triton back end needs Triton; install the triton extra, or leave backend unset")


def for_chain(name: str | None, emissions: Tensor) -> ChainBackend:
    """Return the back end of this name for chains, or with no name the best one for the emissions' device."""
    name = _choose(name, "chain", emissions)
    return cast(ChainBackend, _triton("chain")) if name == "triton" else _CHAIN[name]


def for_words(name: str | None, words: Tensor) -> WordsBackend:
    """Return the back end of this name for word lattices, or with no name the best one for the words' device."""
    name = _choose(name, "words", words)
    return cast(WordsBackend, _triton("words")) if name == "triton" else _WORDS[name]


def _choose(name: str | None, lattice: str, scores: Tensor) -> str:
    if name is None:
        if scores.is_cpu:
            return "numba"
        return "triton" if scores.is_cuda and self_check.triton_is_sound(lattice, scores) else "torch"
    if name == "triton" and scores.is_meta:  # There is nothing to compute, so the shapes may come from anywhere.
        return "torch"
    check_name(name)
    if name == "numba" and not scores.is_cpu:
        raise InputError(f"the numba back end cannot run on {scores.device}; leave backend unset")
    if name == "triton" and not scores.is_cuda and not (scores.is_cpu and _triton("tiles").interpreted()):
        raise InputError(
            f"the triton back end cannot run on {scores.device}; leave backend unset, "
            "or set TRITON_INTERPRET=1 before Python starts to try it on the CPU"
        )
    return name


def _triton(part: str) -> ModuleType:
    return import_module(f"{__name__}.triton_{part}")
