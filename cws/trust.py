"""Find code from outside the package by its name. A name that comes from a file is imported only if it is trusted."""

import json
import os
import pkgutil
import sys
from collections.abc import Iterable
from typing import Any

from cws.errors import InputError

Trust = Iterable[str] | str  # The dotted names that the caller allows us to import.


def locate(name: str) -> Any:
    """Import and return what a dotted name stands for, from an installed module or one in the working folder."""
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # It goes last, so that it hides no installed module.
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(f"{name}: cannot be imported ({error}); install it, or work in its folder") from error


def name_of(code: object) -> str | None:
    """Return the name by which ``locate`` finds a class or function, or None if it has no such name."""
    module = getattr(code, "__module__", "")
    name = getattr(code, "__qualname__", "<unnamed>")
    found = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, part, None)
    return f"{module}.{name}" if found is code else None


def listed(trust: Trust) -> list[str]:
    """Return the trusted names as a list."""
    return [trust] if isinstance(trust, str) else list(trust)


def require_trusted(names: Iterable[str], trust: Trust) -> None:
    """Refuse names that were read from a file, unless the caller trusts them all."""
    wanted = sorted(set(names))
    if not set(wanted) <= set(listed(trust)):
        flags = " ".join(f"--trust {name}" for name in wanted)
        raise InputError(
            f"it runs code from outside cws; if you trust that code, pass trust={json.dumps(wanted)} or {flags}"
        )
