"""A run's ``last.ckpt``: when it is written, and how it is read."""

import time
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.io import TorchCheckpointIO

from cws.atomic import replacing
from cws.compat.checkpoints import from_version_1
from cws.errors import InputError
from cws.models.checkpoint import read_checkpoint

CHECKPOINT_VERSION = 2


class Checkpoint(pl.Callback):
    """Writes a checkpoint after a stage's first and last epochs, and between them at most once in every ``seconds``.

    The checkpoint also holds the stage's name and torch's random state, so that a resumed run goes on exactly.
    """

    def __init__(self, path: Path, stage: str, seconds: float) -> None:
        self._path = path
        self._stage = stage
        self._seconds = seconds
        self._last_written = -float("inf")

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        is_last_epoch = trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs
        # Every process must take part in saving, so the first one's clock decides for all.
        if is_last_epoch or trainer.strategy.broadcast(time.monotonic() - self._last_written >= self._seconds):
            trainer.save_checkpoint(self._path, weights_only=False)
            self._last_written = time.monotonic()

    def on_save_checkpoint(self, trainer: pl.Trainer, module: pl.LightningModule, checkpoint: dict[str, Any]) -> None:
        checkpoint["cws"] = {"version": CHECKPOINT_VERSION, "stage": self._stage, "random": torch.get_rng_state()}
        if module.device.type == "cuda":
            checkpoint["cws"]["cuda_random"] = torch.cuda.get_rng_state(module.device)

    def on_load_checkpoint(self, trainer: pl.Trainer, module: pl.LightningModule, checkpoint: dict[str, Any]) -> None:
        torch.set_rng_state(checkpoint["cws"]["random"])
        if "cuda_random" in checkpoint["cws"] and trainer.strategy.root_device.type == "cuda":
            torch.cuda.set_rng_state(checkpoint["cws"]["cuda_random"], trainer.strategy.root_device)


class DirectCheckpointIO(TorchCheckpointIO):
    """Streams a checkpoint to its file. Lightning's own builds it in memory first, at twice the time and space."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: object = None) -> None:
        with replacing(path) as scratch:
            torch.save(checkpoint, scratch)

    def load_checkpoint(self, path: Any, *_: object, **__: object) -> dict[str, Any]:
        checkpoint = read_checkpoint(path)
        if checkpoint["cws"]["version"] == 1:
            from_version_1(checkpoint)
        return checkpoint


def stage_of(checkpoint: Path) -> str | None:
    """Return the name of the stage that wrote a checkpoint, or None if there is no such file."""
    if not checkpoint.is_file():
        return None
    header = read_checkpoint(checkpoint).get("cws")
    if header is None:
        raise InputError(f"{checkpoint}: the checkpoint is not this run's; delete it to repeat its stage")
    if header["version"] > CHECKPOINT_VERSION:
        raise InputError(f"{checkpoint}: the checkpoint is from a newer cws; upgrade cws")
    return str(header["stage"])
