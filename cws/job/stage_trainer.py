"""Lightning's Trainer for one stage, as a run's config describes it."""

import inspect
import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.loggers import Logger
from pytorch_lightning.utilities.exceptions import MisconfigurationException, SIGTERMException

from cws.checks import suggestion
from cws.data.module import SegmentationDataModule
from cws.errors import InputError
from cws.job import distributed
from cws.job.checkpoints import Checkpoint, DirectCheckpointIO
from cws.job.progress import Progress
from cws.job.targets import built
from cws.models.best_weights import BestWeights
from cws.models.tagger import Tagger
from cws.presets import Config

_OUR_KEYS = ("patience", "average", "threads", "checkpoint_seconds", "backend")  # Lightning gets the others.
# Each of these switches of Lightning's is off, unless the user has a callback of the kind that needs it.
_SWITCHES = {
    "enable_checkpointing": pl.callbacks.Checkpoint,
    "enable_progress_bar": pl.callbacks.ProgressBar,
    "enable_model_summary": pl.callbacks.ModelSummary,
}


class StageTrainer:
    """Trains one module. Make it before the module, so that a bad setting is refused before any work is done.

    Args:
        config: The run's config, of which ``trainer``, ``callbacks`` and ``loggers`` are read.
        folder: The run's folder.
    """

    def __init__(self, config: Config, stage: str, folder: Path, progress: Progress, logger: Logger) -> None:
        arguments = built("trainer", config["trainer"])
        self._threads = arguments.pop("threads")
        self._checkpoint = folder / "checkpoints" / "last.ckpt"
        self._progress = progress
        self._best_weights = BestWeights(arguments.pop("patience"), arguments.pop("average"))
        checkpoint = Checkpoint(self._checkpoint, stage, arguments.pop("checkpoint_seconds"))

        users_callbacks = _objects("callbacks", config["callbacks"], arguments.get("callbacks"), pl.Callback)
        users_loggers = _objects("loggers", config["loggers"], arguments.get("logger"), Logger)
        users_plugins = _objects("trainer.plugins", {}, arguments.get("plugins"), object)
        arguments["callbacks"] = [self._best_weights, progress, *users_callbacks, checkpoint]
        arguments["logger"] = [*users_loggers, logger]
        arguments["plugins"] = [*users_plugins, DirectCheckpointIO()]
        arguments.setdefault("num_sanity_val_steps", 0)
        arguments.setdefault("default_root_dir", folder)
        for switch, kind in _SWITCHES.items():
            arguments.setdefault(switch, any(isinstance(callback, kind) for callback in users_callbacks))
        with _quiet_lightning():
            try:
                self._trainer = pl.Trainer(**distributed.with_strategy(arguments))
            except (MisconfigurationException, TypeError, ValueError) as error:
                raise InputError(f"trainer: {error}") from error

    def fit(self, module: Tagger, data: SegmentationDataModule, resume: bool) -> int:
        """Train a module, leave it with its best weights, and return the epoch that they are from."""
        interrupt_handler = signal.getsignal(signal.SIGINT)
        with _quiet_lightning(), _torch_threads(self._threads):
            try:
                self._trainer.fit(module, datamodule=data, ckpt_path=self._checkpoint if resume else None)
            except MisconfigurationException as error:
                raise InputError(f"trainer: {error}") from error
            except SIGTERMException:
                raise SystemExit(128 + signal.SIGTERM) from None
            except SystemExit:
                if not self._progress.interrupted:
                    raise
                # On Ctrl-C, Lightning exits and has further interrupts ignored. Our caller may want to go on.
                if threading.current_thread() is threading.main_thread():
                    signal.signal(signal.SIGINT, interrupt_handler)
                raise KeyboardInterrupt from None
        distributed.require_equal(module)
        return self._best_weights.best_epoch or self._trainer.current_epoch


def check_trainer_keys(section: Config) -> None:
    """Refuse a key of ``trainer`` that is neither ours nor an argument of Lightning's Trainer."""
    known = [*_OUR_KEYS, *inspect.signature(pl.Trainer).parameters]
    for key in section.keys() - known:
        raise InputError(f"trainer.{key}: no such key; {suggestion(f'trainer.{key}', (f'trainer.{k}' for k in known))}")


def _objects(key: str, section: Config | None, argument: object, kind: type) -> list[Any]:
    """Return the objects of a section of the config, and those given as the Trainer's own argument of that kind.

    A null in the section leaves that object out.
    """
    objects = {f"{key}.{name}": built(f"{key}.{name}", node) for name, node in (section or {}).items()}
    if not isinstance(argument, bool):
        items = argument if isinstance(argument, list) else [argument]
        objects |= {f"trainer: item {number}": item for number, item in enumerate(items, 1)}
    for name, value in objects.items():
        if not isinstance(value, kind | None):
            raise InputError(f"{name}: is no {kind.__name__} of pytorch_lightning; give the _target_ of one")
    return [value for value in objects.values() if value is not None]


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Hide Lightning's notes and advice, which would be repeated for every stage."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pytorch_lightning|lightning_fabric|lightning_utilities")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def _torch_threads(count: int | None) -> Iterator[None]:
    callers_count = torch.get_num_threads()
    torch.set_num_threads(count or callers_count)
    try:
        yield
    finally:
        torch.set_num_threads(callers_count)
