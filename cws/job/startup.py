"""A quicker start for the command."""

import os
import sys
from importlib import import_module
from typing import Any
from unittest import mock

_UNUSED = ("matplotlib", "transformers", "scipy")


def import_libraries(wandb: bool) -> None:
    """The large ones, in the quickest order. Only a process that is all ours may call this."""
    if wandb:
        import_wandb()  # whose import searches all the loaded modules thousands of times, so it goes before torch's
    import_torchmetrics_alone()
    if "triton" not in sys.modules and not import_module("torch").cuda.is_available():
        sys.modules["triton"] = None  # type: ignore[assignment]  # or Lightning imports it, which slows the exit too
        try:
            import_module("pytorch_lightning")
        finally:
            del sys.modules["triton"]


def import_wandb() -> Any:
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")  # read at import; an offline run must contact nothing
    return import_module("wandb")


def import_torchmetrics_alone() -> None:
    """Keep torchmetrics, which Lightning needs, from importing large packages just because they are installed.

    That takes seconds. Its plots and text metrics then do not work.
    """
    if "torchmetrics" in sys.modules:
        return
    from lightning_utilities.core import imports

    installed, importable = imports.RequirementCache.__bool__, imports.package_available
    with (
        mock.patch.object(
            imports.RequirementCache,
            "__bool__",
            lambda self: not (self.requirement or "").startswith(_UNUSED) and installed(self),
        ),
        mock.patch.object(imports, "package_available", lambda name: name not in _UNUSED and importable(name)),
    ):
        import_module("torchmetrics")
