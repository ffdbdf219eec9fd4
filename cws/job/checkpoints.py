"""A run's ``last.ckpt``: when it is written, and how older ones are read."""

import time
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.io import TorchCheckpointIO

from cws.atomic import replacing
from cws.errors import InputError
from cws.models.checkpoint import read_checkpoint
from cws.optim.combined import merged_state

CHECKPOINT_VERSION = 2


class Checkpoint(pl.Callback):
    """Writes ``path`` after a stage's first and last epochs, and between them at most every ``seconds``."""

    def __init__(self, path: Path, stage: str, seconds: float) -> None:
        self._path, self._stage, self._seconds, self._written = path, stage, seconds, -float("inf")

    def on_train_epoch_end(self, trainer: pl.Trainer, module: pl.LightningModule) -> None:
        last = trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs
        if last or trainer.strategy.broadcast(time.monotonic() - self._written >= self._seconds):
            trainer.save_checkpoint(self._path, weights_only=False)
            self._written = time.monotonic()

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

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        with replacing(path) as scratch:
            torch.save(checkpoint, scratch)

    def load_checkpoint(self, path: Any, *_: Any, **__: Any) -> dict[str, Any]:
        checkpoint = read_checkpoint(path)
        if checkpoint["cws"]["version"] == 1:  # it stepped several optimisers by hand
            checkpoint["optimizer_states"] = [merged_state(checkpoint["optimizer_states"])]
            loop = checkpoint["loops"]["fit_loop"]
            steps = loop["epoch_loop.automatic_optimization.optim_progress"]["optimizer"]["step"]["total"]
            steps["ready"] = steps["completed"] = loop["epoch_loop.batch_progress"]["total"]["processed"]
        return checkpoint


def stage_of(checkpoint: Path) -> str | None:
    """The stage that wrote a checkpoint, if there is one."""
    if not checkpoint.is_file():
        return None
    if (header := read_checkpoint(checkpoint).get("cws")) is None:
        raise InputError(f"{checkpoint}: the checkpoint is not this run's; delete it to repeat its stage")
    if header["version"] > CHECKPOINT_VERSION:
        raise InputError(f"{checkpoint}: the checkpoint is from a newer cws; upgrade cws")
    return str(header["stage"])
