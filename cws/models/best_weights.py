"""Early stopping that keeps the best weights in memory."""

from statistics import fmean
from typing import Any

import pytorch_lightning as pl
import torch
from torch import Tensor

from cws.checks import require_number
from cws.compat.checkpoints import with_best_weights_defaults
from cws.models.metrics import objective
from cws.models.tagger import Tagger


class BestWeights(pl.Callback):
    """Stops a ``Tagger`` when its dev F1 has not improved for some epochs, and ends with the best weights.

    For a model of several standards, it follows the mean of their F1 scores.

    Args:
        patience: The number of epochs to go on for after the epoch of the best validation. It counts epochs however
            often validation runs. None never stops early, and keeps the last weights.
        average: Validate and keep a running mean of the weights, in which the n-th validation's count n times.

    Attributes:
        best_epoch: The epoch that the kept weights are from, counted from 1.

    Example:
        >>> from cws.data import SegmentationDataModule
        >>> data = SegmentationDataModule(train=["我 喝 绿茶"], dev=["我 喝 水"])
        >>> best = BestWeights(patience=2)
        >>> trainer = pl.Trainer(max_epochs=9, callbacks=[best], enable_progress_bar=False, enable_model_summary=False)
        >>> trainer.fit(Tagger(data), datamodule=data)
        >>> trainer.current_epoch - best.best_epoch  # It stopped this many epochs after the best.
        2
    """

    def __init__(self, patience: int | None = 3, average: bool = False) -> None:
        require_number("trainer.patience", patience, 1, whole=True, optional=True)
        self.best_epoch = 0
        self._patience = patience
        self._average = average
        self._mean_weights: list[Tensor] = []
        self._best_weights: list[Tensor] = []
        self._best_score = -1.0
        self._validations = 0
        self._best_validation = 0
        self._validated_epoch = 0  # The latest epoch that had a validation.

    def on_train_start(self, trainer: pl.Trainer, module: Any) -> None:
        self._mean_weights = [weight.to(module.device) for weight in self._mean_weights]
        module.is_best = self._best_validation == self._validations
        if self._validated_epoch <= trainer.current_epoch:  # A resumed run may have stopped early already.
            self._stop_if_stale(trainer)

    def on_validation_start(self, trainer: pl.Trainer, module: Any) -> None:
        if not _is_fitting(trainer):
            return
        self._validations += 1
        self._validated_epoch = trainer.current_epoch + 1
        if self._average:
            self._update_mean(module)
            self._swap_with_mean(module)

    def on_validation_end(self, trainer: pl.Trainer, module: Any) -> None:
        if not _is_fitting(trainer):
            return
        score = fmean(map(objective, [module.scores, *module.standard_scores.values()]))
        if self._patience is None or score >= self._best_score:
            self._best_score = score
            self._best_validation = self._validations
            self.best_epoch = self._validated_epoch
            if self._patience is not None or self._average:  # Otherwise the last weights are kept, validated or not.
                self._keep_weights(module)
            else:
                self._best_weights = []
        if self._average:
            self._swap_with_mean(module)
        module.is_best = self._best_validation == self._validations

    def on_train_epoch_end(self, trainer: pl.Trainer, module: Any) -> None:
        self._stop_if_stale(trainer)

    def on_fit_end(self, trainer: pl.Trainer, module: Any) -> None:
        for weight, best in zip(_weights(module), self._best_weights, strict=False):
            weight.data = best.to(weight.device)
        self._best_weights = []
        module.is_best = self._best_validation == self._validations
        module.on_best_restored()

    def state_dict(self) -> dict[str, Any]:
        return {
            "mean": self._mean_weights,
            "best": self._best_weights,
            "progress": [self._validations, self._best_validation, self._best_score],
            "epoch": self.best_epoch,
            "validated_epoch": self._validated_epoch,
        }

    def load_state_dict(self, state: dict[str, Any]) -> None:
        state = with_best_weights_defaults(state)
        self._mean_weights = state["mean"]
        self._best_weights = state["best"]
        self._validations, self._best_validation, self._best_score = state["progress"]
        self.best_epoch = state["epoch"]
        self._validated_epoch = state["validated_epoch"]

    def _stop_if_stale(self, trainer: pl.Trainer) -> None:
        if self._patience is not None and self._validated_epoch - self.best_epoch >= self._patience:
            trainer.should_stop = True

    @torch.inference_mode(False)
    def _update_mean(self, module: Tagger) -> None:
        if not self._mean_weights:
            self._mean_weights = [parameter.detach().clone() for parameter in module.parameters()]
            return
        for mean, parameter in zip(self._mean_weights, module.parameters(), strict=True):
            mean.lerp_(parameter.detach(), 2 / (self._validations + 1))

    def _swap_with_mean(self, module: Tagger) -> None:
        for number, parameter in enumerate(module.parameters()):
            parameter.data, self._mean_weights[number] = self._mean_weights[number], parameter.data

    @torch.inference_mode(False)
    def _keep_weights(self, module: Tagger) -> None:
        """Copy the weights to the CPU, into the same memory each time."""
        weights = _weights(module)
        self._best_weights += [torch.empty_like(weight, device="cpu") for weight in weights[len(self._best_weights) :]]
        for best, weight in zip(self._best_weights, weights, strict=True):
            best.copy_(weight.detach())


def _is_fitting(trainer: pl.Trainer) -> bool:
    return trainer.state.fn == "fit" and not trainer.sanity_checking


def _weights(module: pl.LightningModule) -> list[Tensor]:
    """Return the parameters, followed by the buffers that training may change, which masks are not."""
    saved = module.state_dict().keys()
    buffers = [buffer for name, buffer in module.named_buffers() if name in saved and buffer.dtype != torch.bool]
    return [*module.parameters(), *buffers]
