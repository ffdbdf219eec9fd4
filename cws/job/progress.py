"""What a stage reports as it trains."""

import logging
import time
from collections.abc import Callable, Mapping
from typing import Any

import pytorch_lightning as pl
from pytorch_lightning.loggers import Logger
from tqdm import tqdm

from cws.job.tracking import Tracker
from cws.models.metrics import objective

log = logging.getLogger(__name__)


class Progress(pl.Callback):
    """Shows a bar on a terminal. After each epoch, it logs a line and adds a point to the stage's curves.

    Args:
        record: ``Run.record``.
        dev_is_held_out: Whether dev is outside the training set. If not, its scores mean nothing and are not shown.

    Attributes:
        interrupted: Whether Ctrl-C ended the training, which Lightning turns into an ordinary exit.
    """

    def __init__(self, stage: str, record: Callable[[str, int, dict[str, float]], None], dev_is_held_out: bool) -> None:
        self.interrupted = False
        self._stage = stage
        self._record = record
        self._dev_is_held_out = dev_is_held_out
        self._bar = tqdm(disable=True)
        self._dev_scores: dict[str, dict[str, float]] = {}  # The keys are dev, and NAME_dev for each further standard.
        self._figure_names: set[str] = {"loss", "step_loss"}
        self._module: Any = None

    def covers(self, name: str) -> bool:
        """Return whether a name that the module logs is one of those that the curves already have."""
        split, _, figure = name.partition("/")
        if split == "dev":
            return figure in self._module.scores
        if split.endswith("_dev"):
            return figure in self._module.standard_scores.get(split.removesuffix("_dev"), {})
        return split == "train" and figure in self._figure_names

    def setup(self, trainer: pl.Trainer, module: Any, stage: str) -> None:
        self._module = module

    def on_train_epoch_start(self, trainer: pl.Trainer, module: Any) -> None:
        self._epoch_name = f"{self._stage} epoch {trainer.current_epoch + 1}"
        self._epoch_began = time.perf_counter()
        self._first_step = trainer.global_step
        self._dev_scores = {}
        shows_bar = trainer.is_global_zero and not trainer.progress_bar_callback
        hidden = None if shows_bar else True  # With None, tqdm shows the bar only on a terminal.
        self._bar = tqdm(desc=self._epoch_name, total=trainer.num_training_batches, leave=False, disable=hidden)

    def on_train_batch_end(self, *_: object, **__: object) -> None:
        self._bar.update()

    def on_validation_end(self, trainer: pl.Trainer, module: Any) -> None:
        if self._dev_is_held_out:
            others = {f"{standard}_dev": scores for standard, scores in module.standard_scores.items()}
            self._dev_scores = {"dev": module.scores, **others}

    def on_train_epoch_end(self, trainer: pl.Trainer, module: Any) -> None:
        self._bar.close()
        if not trainer.is_global_zero:
            return
        figures = module.epoch_figures()
        self._figure_names.update(figures)
        seconds = time.perf_counter() - self._epoch_began
        dev_f1 = "".join(f" {split} F1 {100 * objective(scores):.2f}," for split, scores in self._dev_scores.items())
        loss = figures.get("loss", float("nan"))
        steps = trainer.global_step - self._first_step
        log.info("%s: loss %.4f,%s %d steps, %.1f s", self._epoch_name, loss, dev_f1, steps, seconds)
        dev_scores = {
            f"{split}_{name}": value for split, scores in self._dev_scores.items() for name, value in scores.items()
        }
        self._record(self._stage, trainer.current_epoch + 1, figures | {"seconds": seconds} | dev_scores)

    def on_exception(self, trainer: pl.Trainer, module: Any, exception: BaseException) -> None:
        self._bar.close()
        self.interrupted = isinstance(exception, KeyboardInterrupt)


class RunLogger(Logger):
    """Passes on to the run's wandb whatever a user's module or callback logs. ``Progress`` reports the rest."""

    def __init__(self, stage: str, tracker: Tracker | None, progress: Progress) -> None:
        super().__init__()
        self._stage = stage
        self._tracker = tracker
        self._progress = progress

    @property
    def name(self) -> str:
        return "lightning"

    @property
    def version(self) -> str:
        return self._stage

    def log_hyperparams(self, *_: object, **__: object) -> None:
        """Do nothing, as the run's config holds the hyperparameters."""

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        users = {name: value for name, value in metrics.items() if name != "epoch" and not self._progress.covers(name)}
        if users and self._tracker:
            self._tracker.log(users | {"stage": self._stage, "trainer/global_step": step})
