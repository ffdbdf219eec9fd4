"""Kernels: functions on plain numpy arrays that numba compiles, for both training and inference.

Importing numba takes longer than all the rest of a segmenter's start. So the modules that a segmenter needs name each
kernel through its package, as in ``tables.trie.find_words``, and the kernel's module is imported on first use.
"""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


def submodule(package: str, name: str) -> ModuleType:
    """Import and return a module of a package. The package's ``__getattr__`` calls this to import it lazily."""
    if name.startswith("_") or find_spec(f"{package}.{name}") is None:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return import_module(f"{package}.{name}")


def __getattr__(name: str) -> ModuleType:
    return submodule(__name__, name)
