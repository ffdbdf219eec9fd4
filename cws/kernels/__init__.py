"""Compiled routines on plain arrays, shared by training and the runtime.

Importing numba takes longer than all the rest of a segmenter's start. So the modules on that path name a kernel through
its package, as ``kernels.chain.viterbi`` or ``tables.trie.find_words``, and its module is imported on first use.
"""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


def submodule(package: str, name: str) -> ModuleType:
    """What a package's ``__getattr__`` returns."""
    if name.startswith("_") or find_spec(f"{package}.{name}") is None:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


def __getattr__(name: str) -> ModuleType:
    return submodule(__name__, name)
