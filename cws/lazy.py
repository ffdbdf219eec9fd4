"""Build a model's tables on first use, once among all threads, and so that the process can fork at any time.

A child process inherits each lock as it stood, but none of the threads that would release it. So a segmenter takes
only the one lock here, and a fork waits until that is free.
"""

import os
import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")

LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=LOCK.acquire, after_in_parent=LOCK.release, after_in_child=LOCK.release)


class built_once(Generic[Value]):
    """Like ``functools.cached_property``, whose own lock a fork may leave held, and which has none from Python 3.12.

    Example:
        >>> class Model:
        ...     @built_once
        ...     def table(self):
        ...         print("building")
        ...         return [1, 2]
        >>> model = Model()
        >>> model.table is model.table
        building
        True
    """

    def __init__(self, build: Callable[[Any], Value]) -> None:
        self._build = build
        self.__doc__ = build.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        with LOCK:  # Once the value is an attribute of the instance, Python finds it there and skips this method.
            attributes = vars(instance)
            if self._name not in attributes:
                attributes[self._name] = self._build(instance)
            return attributes[self._name]
