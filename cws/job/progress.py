"""What a stage reports as it trains."""

import logging
import time
from collections.abc import Callable, Mapping
from typing import Any

import pytorch_lightning as pl
from pytorch_lightning.loggers import Logger
from tqdm import tqdm

from cws.models.metrics import objective

log = logging.getLogger(__name__)


class Progress(pl.Callback):
    """A bar on a terminal, and a line and a point on the curves for each epoch. All of it goes to stderr.

    Args:
        held_out: Whether dev is outside the training set. If not, its scores mean nothing and are not shown.

    Attributes:
        interrupted: Whether Ctrl-C ended the training, which Lightning turns into an ordinary exit.
    """

    interrupted = False

    def __init__(self, stage: str, record: Callable[[str, int, dict[str, float]], None], held_out: bool) -> None:
        self._stage, self._record, self._held_out = stage, record, held_out
        self._bar = tqdm(disable=True)
        self._scores: dict[str, float] = {}

    def on_train_epoch_start(self, trainer: pl.Trainer, module: Any) -> None:
        self._name, self._began, self._scores = (
            f"{self._stage} epoch {trainer.current_epoch + 1}",
            time.perf_counter(),
            {},
        )
        hidden = None if trainer.is_global_zero and not trainer.progress_bar_callback else True
        self._bar = tqdm(desc=self._name, total=trainer.num_training_batches, leave=False, disable=hidden)

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        self._bar.update()

    def on_validation_end(self, trainer: pl.Trainer, module: Any) -> None:
        self._scores = dict(module.scores) if self._held_out else {}

    def on_train_epoch_end(self, trainer: pl.Trainer, module: Any) -> None:
        self._bar.close()
        if trainer.is_global_zero:
            figures, seconds = module.epoch_figures(), time.perf_counter() - self._began
            shown = f" dev F1 {100 * objective(self._scores):.2f}," if self._scores else ""
            log.info("%s: loss %.4f,%s %.1f s", self._name, figures.get("loss", float("nan")), shown, seconds)
            point = figures | {"seconds": seconds} | {f"dev_{name}": value for name, value in self._scores.items()}
            self._record(self._stage, trainer.current_epoch + 1, point)

    def on_exception(self, trainer: pl.Trainer, module: Any, exception: BaseException) -> None:
        self._bar.close()
        self.interrupted = isinstance(exception, KeyboardInterrupt)


class RunLogger(Logger):
    """Passes on what a user's module or callback logs. ``Progress`` has reported the rest."""

    def __init__(self, stage: str, send: Callable[[dict[str, Any]], None]) -> None:
        super().__init__()
        self._stage, self._send = stage, send

    @property
    def name(self) -> str:
        return "lightning"

    @property
    def version(self) -> str:
        return self._stage

    def log_hyperparams(self, *_: Any, **__: Any) -> None:
        """The run's config holds them."""

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        if own := {name: value for name, value in metrics.items() if name != "epoch" and not _is_ours(name)}:
            self._send(own | {"stage": self._stage, "trainer/global_step": step})


def _is_ours(name: str) -> bool:
    group, _, score = name.partition("/")
    scores = ("precision", "recall", "f1", "accuracy")
    return name in _TRAINING or (group == "dev" and score.removeprefix("joint_").removeprefix("tag_") in scores)


_TRAINING = {f"train/{name}" for name in ("loss", "step_loss", "perplexity", "acceptance", "lambda_0")}
