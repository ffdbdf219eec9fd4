"""Tell which distribution is installed, and explain what cws-runtime lacks.

cws-runtime installs some of the full package's files, unchanged, and ``left_out.txt``, which names the other modules.
Where that list exists, importing a module on it raises ``NeedsFullPackage``. So no other code has to ask which
distribution it is in.
"""

import os
import sys
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import NoReturn

from cws.errors import NeedsFullPackage

_FOLDER = os.path.dirname(__file__)
_LISTING = os.path.join(_FOLDER, "left_out.txt")
_SHIMS = "cws.compat.commands."  # These modules are imported as ``cws.NAME``.
_FALLBACK = ("cws.kernels", "cws.text", "cws.features")  # These stand in for the C extension, with numba.

# Opening a model imports these. A user knows each by the kind of model that needs it.
_PURPOSES = {
    "cws.encoders": "a neural model (cws.encoders)",
    "cws.lm": "NPYCRF or NPYLM",
    "cws.runtime.models.npycrf": "NPYCRF or NPYLM",
    "cws.runtime.models.perceptron": "a model with a perceptron",
}


def is_runtime() -> bool:
    """Return whether these files are those of cws-runtime alone, with no full package installed over them."""
    return os.path.exists(_LISTING) and not os.path.exists(os.path.join(_FOLDER, "train.py"))


def left_out() -> set[str]:
    """Return the names of the modules that only the full package has. In the full package, there are none."""
    if not is_runtime():
        return set()
    with open(_LISTING, encoding="utf-8") as file:
        return {name.replace(_SHIMS, "cws.") for name in file.read().split()}


def installed_versions() -> dict[str, str]:
    """Return the version of each of the two distributions that is installed, that of these files first."""
    from importlib.metadata import distributions

    names = ("cws-runtime", "cws") if is_runtime() else ("cws", "cws-runtime")
    return {name: found.version for name in names for found in list(distributions(name=name))[:1]}


def needs_full_package(what: str) -> NeedsFullPackage:
    """Return the error which says that cws-runtime cannot do something, and how to get the package that can."""
    return NeedsFullPackage(
        f"{what} needs the full package, and this is cws-runtime; "
        "run: pip uninstall cws-runtime && pip install PATH_TO_CLONE"
    )


def explain_left_out_modules() -> None:
    """In cws-runtime, make each module that was left out raise ``NeedsFullPackage`` when it is imported or run."""
    if names := left_out():
        sys.meta_path.append(_LeftOutModules(names))


def warn_of_hidden_runtime() -> None:
    """Warn if Python was started in a checkout, and so took its source in place of the installed cws-runtime."""
    is_checkout = os.path.exists(os.path.join(_FOLDER, os.pardir, "packaging", "runtime"))
    if is_checkout and find_spec("numba") is None and "cws-runtime" in installed_versions():
        import logging

        logging.getLogger(__name__).warning(
            "%s: this checkout hides the installed cws-runtime, and may need more packages; work in another folder",
            _FOLDER,
        )


class _LeftOutModules:
    """A finder and loader of modules. It comes last, so Python asks it only for a module that has no file."""

    def __init__(self, names: set[str]) -> None:
        self._names = names

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in self._names else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> NoReturn:
        raise _error_for(spec.name)

    def exec_module(self, module: ModuleType) -> NoReturn:
        raise _error_for(module.__name__)

    def get_code(self, name: str) -> NoReturn:
        """``python -m`` calls this, and prints an ``ImportError`` as one line."""
        raise _error_for(name)


def _error_for(module: str) -> NeedsFullPackage:
    """Return the error for a module that was left out, in terms of what the user asked for."""
    engine = sys.modules.get("cws.runtime.engine.native")
    is_fallback = engine is not None and engine.extension is None and module.startswith(_FALLBACK)
    if is_fallback and os.environ.get("CWS_NATIVE") == "0":
        return NeedsFullPackage("CWS_NATIVE=0 needs the full package, and this is cws-runtime; unset CWS_NATIVE")
    if is_fallback:
        return NeedsFullPackage(f"{_FOLDER}: the C extension does not load; build cws-runtime again for this Python")
    purposes = (purpose for start, purpose in _PURPOSES.items() if module.startswith(start))
    return needs_full_package(next(purposes, module))
