"""One run of a method: its stages, checkpoints, tracking and results.

Read ``lifecycle.py`` for the order of events, and ``run.py`` for what a method can call.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cws.job.run import Run

__all__ = ["Run"]


def __getattr__(name: str) -> Any:
    """Import torch only on first use, so that a mistake in the config is reported at once."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from cws.job.run import Run

    return Run
