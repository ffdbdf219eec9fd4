"""Early stopping that keeps the best weights in memory."""

from typing import Any

import pytorch_lightning as pl
import torch
from torch import Tensor

from cws.checks import require_number
from cws.models.metrics import objective
from cws.presets import preset

_TRAINER = preset("trainer", "cpu")["trainer"]


class BestWeights(pl.Callback):
    """Stops a ``Tagger`` when its best dev F1 is ``patience`` validations old, and ends with the weights that had it.

    With ``average``, what is validated and kept is a mean of the epochs' weights in which epoch ``n`` counts ``n``
    times. With no ``patience`` the last epoch is kept, and dev decides nothing.

    Attributes:
        best_epoch: The epoch, from 1, that the weights are from.
    """

    def __init__(self, patience: int | None = _TRAINER["patience"], average: bool = _TRAINER["average"]) -> None:
        require_number("trainer.patience", patience, 1, whole=True, optional=True)
        self._patience, self._average = patience, average
        self._mean: list[Tensor] = []
        self._best: list[Tensor] = []
        self._checks, self._best_check, self._best_score, self.best_epoch = 0, 0, -1.0, 0

    def on_train_start(self, trainer: pl.Trainer, module: Any) -> None:
        self._mean = [each.to(module.device) for each in self._mean]
        self._judge(trainer, module)

    def on_validation_start(self, trainer: pl.Trainer, module: Any) -> None:
        if _fitting(trainer):
            self._checks += 1
            if self._average:
                with torch.inference_mode(False), torch.no_grad():
                    for mean, parameter in zip(self._mean, module.parameters(), strict=False):
                        mean.lerp_(parameter, 2 / (self._checks + 1))
                    self._mean = self._mean or [each.clone() for each in module.parameters()]
                self._swap(module)

    def on_validation_end(self, trainer: pl.Trainer, module: Any) -> None:
        if not _fitting(trainer):
            return
        if self._patience is None or objective(module.scores) >= self._best_score:
            self._best_check, self._best_score = self._checks, objective(module.scores)
            self.best_epoch, weights = trainer.current_epoch + 1, _weights(module)
            if self._patience is None and not self._average:  # the last weights are the best, validated or not
                self._best, weights = [], []
            with torch.inference_mode(False), torch.no_grad():
                self._best += [torch.empty_like(each, device="cpu") for each in weights[len(self._best) :]]
                for best, each in zip(self._best, weights, strict=True):
                    best.copy_(each)
        if self._average:
            self._swap(module)
        self._judge(trainer, module)

    def on_fit_end(self, trainer: pl.Trainer, module: Any) -> None:
        for weight, best in zip(_weights(module), self._best, strict=False):
            weight.data = best.to(weight.device)
        module.is_best, self._best = self._best_check == self._checks, []
        module.on_best_restored()

    def state_dict(self) -> dict[str, Any]:
        progress = [self._checks, self._best_check, self._best_score]
        return {"mean": self._mean, "best": self._best, "progress": progress, "epoch": self.best_epoch}

    def load_state_dict(self, state: dict[str, Any]) -> None:
        self._mean, self._best = state["mean"], state["best"]
        self._checks, self._best_check, self._best_score = state["progress"]
        self.best_epoch = state.get("epoch", self._best_check)

    def _judge(self, trainer: pl.Trainer, module: Any) -> None:
        module.is_best = self._best_check == self._checks
        trainer.should_stop |= self._patience is not None and self._checks - self._best_check >= self._patience

    def _swap(self, module: pl.LightningModule) -> None:
        for number, parameter in enumerate(module.parameters()):
            parameter.data, self._mean[number] = self._mean[number], parameter.data


def _fitting(trainer: pl.Trainer) -> bool:
    return trainer.state.fn == "fit" and not trainer.sanity_checking


def _weights(module: pl.LightningModule) -> list[Tensor]:
    """The parameters, and then the buffers that training may change, such as a batch norm's."""
    saved = module.state_dict().keys()
    return [*module.parameters(), *(each for name, each in module.named_buffers() if name in saved)]
