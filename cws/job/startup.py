"""A quicker start for the command."""

import sys
from importlib import import_module
from unittest import mock

_UNUSED = ("matplotlib", "transformers", "scipy")


def import_torchmetrics_alone() -> None:
    """Keep torchmetrics, which Lightning needs, from importing large packages just because they are installed.

    That takes seconds. Its plots and text metrics then do not work, so only a process that is all ours may call this.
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
