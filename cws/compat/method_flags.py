"""A method that is a plain function states its requirements as upper-case names in its module, such as ``NEEDS``."""

import sys
from collections.abc import Callable, Mapping
from typing import Any

_FLAGS = ("NEEDS", "USES", "DISTRIBUTED", "NEURAL", "LABELS", "INIT", "LBFGS", "CRF")


def flags_of(train: Callable[..., object], keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return the flags that a function's module sets, as arguments of ``Requirements``.

    A flag is a value, or a function from the method's keys to a value.
    """
    module = sys.modules.get(getattr(train, "__module__", ""))
    flags = {name.lower(): getattr(module, name) for name in _FLAGS if hasattr(module, name)}
    return {name: flag(dict(keys)) if callable(flag) else flag for name, flag in flags.items()}
