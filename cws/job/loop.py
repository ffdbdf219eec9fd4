"""Lightning's Trainer, as a run's config describes it."""

import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.loggers import Logger
from pytorch_lightning.profilers import PassThroughProfiler
from pytorch_lightning.utilities.exceptions import MisconfigurationException, SIGTERMException

from cws.data.module import SegmentationDataModule
from cws.errors import InputError
from cws.job import distributed
from cws.job.checkpoints import Checkpoint, DirectCheckpointIO
from cws.job.progress import Progress
from cws.job.targets import built
from cws.models.best_weights import BestWeights
from cws.models.tagger import Tagger

# Lightning's switches, each off unless a callback of the user's needs it.
_SWITCHES = {
    "enable_checkpointing": pl.callbacks.Checkpoint,
    "enable_progress_bar": pl.callbacks.ProgressBar,
    "enable_model_summary": pl.callbacks.ModelSummary,
}


class Loop:
    """One stage's trainer. Make it before the model, so that a bad setting is refused before any work.

    Args:
        settings: The config's ``trainer``, ``callbacks`` and ``loggers``, as plain values.
        checkpoint: Where the stage's ``last.ckpt`` goes.
    """

    def __init__(
        self, settings: dict[str, Any], stage: str, checkpoint: Path, progress: Progress, logger: Logger
    ) -> None:
        options = built("trainer", settings["trainer"])
        self._best, self._progress = BestWeights(options.pop("patience"), options.pop("average")), progress
        self._threads, self._checkpoint = options.pop("threads"), checkpoint
        theirs = _members("callbacks", settings["callbacks"], options.pop("callbacks", None), pl.Callback)
        loggers = _members("loggers", settings["loggers"], options.pop("logger", None), Logger)
        ours = [self._best, progress, *theirs, Checkpoint(checkpoint, stage, options.pop("checkpoint_seconds"))]
        defaults: dict[str, Any] = {
            name: any(isinstance(each, kind) for each in theirs) for name, kind in _SWITCHES.items()
        }
        defaults |= {"num_sanity_val_steps": 0, "default_root_dir": checkpoint.parent.parent, "profiler": _NoProfiler()}
        options["plugins"] = [*_members("trainer.plugins", {}, options.get("plugins"), object), DirectCheckpointIO()]
        with _quiet_lightning():
            try:
                options = distributed.trainer_settings(defaults | options)
                self._trainer = pl.Trainer(**options, callbacks=ours, logger=[*loggers, logger])
            except (MisconfigurationException, TypeError, ValueError) as error:
                raise InputError(f"trainer: {error}") from error

    def fit(self, module: Tagger, data: SegmentationDataModule, resume: bool) -> int:
        """Leave the module with its best weights, and return the epoch that they are from."""
        on_interrupt = signal.getsignal(signal.SIGINT)
        with _quiet_lightning(), _threads(self._threads):
            try:
                self._trainer.fit(module, datamodule=data, ckpt_path=self._checkpoint if resume else None)
            except MisconfigurationException as error:
                raise InputError(f"trainer: {error}") from error
            except SIGTERMException:
                raise SystemExit(143) from None
            except SystemExit:
                if not self._progress.interrupted:
                    raise
                if threading.current_thread() is threading.main_thread():
                    signal.signal(signal.SIGINT, on_interrupt)  # Lightning has set it to be ignored
                raise KeyboardInterrupt from None
        distributed.require_equal(module)
        return self._best.best_epoch or self._trainer.current_epoch


class _NoProfiler(PassThroughProfiler):
    """Lightning's own makes a generator around every hook, 40 times a step."""

    _nothing = nullcontext()

    def profile(self, action_name: str) -> Any:
        return self._nothing


def _members(key: str, named: dict[str, Any] | None, given: Any, kind: type) -> list[Any]:
    """The objects of a section of the config, and those given as the Trainer's own argument. Null leaves one out."""
    members = {f"{key}.{name}": built(f"{key}.{name}", each) for name, each in (named or {}).items()}
    listed = given if isinstance(given, list) else [] if isinstance(given, bool) else [given]
    members |= {f"trainer: item {number}": each for number, each in enumerate(listed, 1)}
    for name, each in members.items():
        if not isinstance(each, kind | None):
            raise InputError(f"{name}: is no {kind.__name__} of pytorch_lightning; give the _target_ of one")
    return [each for each in members.values() if each is not None]


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [each.level for each in loggers]
    for each in loggers:
        each.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric|lightning_utilities")
            yield
    finally:
        for each, level in zip(loggers, levels, strict=True):
            each.setLevel(level)


@contextmanager
def _threads(count: int | None) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count or before)
    try:
        yield
    finally:
        torch.set_num_threads(before)
