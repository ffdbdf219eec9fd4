"""The named steps of a run. Each result is saved, so that a resumed run does not repeat the step."""

import logging
import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from cws.errors import InputError
from cws.runtime import store
from cws.runtime.constraints import Rules

Result = TypeVar("Result")

log = logging.getLogger(__name__)


class Stages:
    """Runs stages, and keeps their results under a run's ``stages`` and ``checkpoints`` folders.

    Args:
        is_resumed: Whether results that are there already may be used.
        trust: The outside code that those results may import.
        checkpoint_seconds: The least time between two checkpoints of a method's own loop.

    Attributes:
        writes: Whether this process saves anything. Of several processes, only the first does.
    """

    def __init__(self, folder: Path, is_resumed: bool, trust: Sequence[str], checkpoint_seconds: float) -> None:
        self.writes = False
        self._folder = folder
        self._is_resumed = is_resumed
        self._trust = trust
        self._checkpoint_seconds = checkpoint_seconds
        self._names: set[str] = set()
        self._unsaved: dict[str, object] = {}
        self._last_checkpoint_time = -float("inf")

    def run(self, name: str, work: Callable[[], Result], rules: Rules) -> Result:
        """Return the saved result of a stage, or else do its work.

        A result is saved when the next stage begins. The last is usually the run's model, which is then written once.
        """
        if name in self._names:
            raise InputError(f"stage {name!r}: this name is taken; give each stage its own name")
        if not re.fullmatch(r"\w[\w.=+ -]*", name):
            raise InputError(f"stage {name!r}: this names a folder; use only letters, digits, spaces and _.=+-")
        self._names.add(name)
        while self._unsaved:
            earlier_name, earlier_result = self._unsaved.popitem()
            if self.writes:
                store.save(self._folder / "stages" / earlier_name, model=earlier_result, rules=rules)

        saved = self._folder / "stages" / name
        if self._is_resumed and saved.is_dir():
            log.info("%s: finished earlier", name)
            return store.read(saved, self._trust)["model"]
        result = work()
        self._unsaved[name] = result
        return result

    def remember(self, name: str, state: Callable[[], dict[str, Any]]) -> None:
        """Save the state of a loop, unless that was done a short time ago."""
        if self.writes and time.monotonic() - self._last_checkpoint_time >= self._checkpoint_seconds:
            store.save(self._folder / "checkpoints" / name, **state())
            self._last_checkpoint_time = time.monotonic()

    def recall(self, name: str) -> dict[str, Any] | None:
        """Return the state that the resumed run last saved under this name, if there is any."""
        saved = self._folder / "checkpoints" / name
        return store.read(saved, self._trust) if self._is_resumed and saved.is_dir() else None
