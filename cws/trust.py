"""Code from outside the package: finding it by name, and only with the caller's leave if a file gave the name."""

import json
import os
import pkgutil
import sys
from collections.abc import Iterable
from typing import Any

from cws.errors import InputError

Trust = Iterable[str] | str


def locate(name: str) -> Any:
    """What a dotted name stands for, in an installed module or in one in the working folder."""
    if (here := os.getcwd()) not in sys.path:
        sys.path.append(here)  # last, so that it hides no installed module
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(f"{name}: cannot be imported ({error}); install it, or work in its folder") from error


def name_of(code: Any) -> str | None:
    """The name by which ``locate`` finds a class or function, if there is one."""
    module, name = getattr(code, "__module__", ""), getattr(code, "__qualname__", "<")
    found = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, part, None)
    return f"{module}.{name}" if found is code else None


def listed(trust: Trust) -> list[str]:
    return [trust] if isinstance(trust, str) else list(trust)


def require_trusted(names: Iterable[str], trust: Trust) -> None:
    """Refuse names that were read from a file, unless the caller gave them all."""
    wanted = sorted(set(names))
    if not set(wanted) <= set(listed(trust)):
        flags = " ".join(f"--trust {name}" for name in wanted)
        raise InputError(
            f"it runs code from outside cws; if you trust that code, pass trust={json.dumps(wanted)} or {flags}"
        )
