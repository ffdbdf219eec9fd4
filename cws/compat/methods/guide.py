"""The public path ``cws.methods.guide``, with the function that a copy of the released ``ensemble.py`` calls."""

from typing import Any

from cws.job import Run
from cws.methods.xia2016.guide import guide_arguments, train
from cws.methods.xia2016.settings import GuideSettings

__all__ = ["guide_features", "train"]


def guide_features(run: Run, **keys: Any) -> dict[str, Any]:
    """Return the arguments of ``run.fit`` that add a guide's tags as features."""
    return guide_arguments(run, GuideSettings.from_keys(keys, "method"))
