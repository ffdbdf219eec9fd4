"""Check the arguments in a model file against the annotations of the constructor that will take them.

A constructor checks that its arrays fit each other, but takes for granted that an array is an array and a part is a
part. In a file that someone has edited they may be anything, which would fail only later, while text is segmented.
"""

from collections.abc import Callable, Mapping, Sequence
from types import NoneType, UnionType
from typing import get_args, get_origin

import numpy as np


def require_types(constructor: Callable[..., object], arguments: Mapping[str, object]) -> None:
    """Raise a ``TypeError`` if an array, a part, a list or a mapping is annotated and something else is given.

    Example:
        >>> from cws.runtime.models.cascade import Cascade
        >>> require_types(Cascade, {"groups": 3, "threshold": 1.0})
        Traceback (most recent call last):
        TypeError: Cascade cannot take int for groups
    """
    annotations = getattr(constructor.__init__, "__annotations__", {})
    for name, value in arguments.items():
        if not _fits(value, annotations.get(name)):
            raise TypeError(f"{constructor.__name__} cannot take {type(value).__name__} for {name}")


def _fits(value: object, annotation: object) -> bool:
    """Return whether a value may have a type. Numbers, and types that a file cannot hold, are left unchecked."""
    container = get_origin(annotation)
    inner = get_args(annotation)
    if container is UnionType:
        return any(_fits(value, option) for option in inner)
    if container in (Sequence, list):
        return isinstance(value, list | np.ndarray) and all(_fits(item, inner[0]) for item in value)
    if container in (Mapping, dict):
        return isinstance(value, dict) and all(_fits(item, inner[1]) for item in value.values())
    if annotation is str:
        return not isinstance(value, list | dict)
    if annotation is np.ndarray or annotation is NoneType:
        return isinstance(value, annotation)
    if isinstance(annotation, type) and hasattr(annotation, "state"):
        from_outside = hasattr(value, "state") and not type(value).__module__.startswith("cws.")
        return from_outside or annotation in type(value).__mro__
    return True
