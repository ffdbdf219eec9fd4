"""The LightningModule of a chain CRF, for full and partial labels."""

import math
import os
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import torch
from pytorch_lightning.plugins.precision import HalfPrecision
from pytorch_lightning.strategies import DDPStrategy, SingleDeviceStrategy
from torch import Tensor
from torch.optim import Optimizer

from cws.corpus.corpus import Corpus
from cws.data.batch import Batch
from cws.data.module import SegmentationDataModule
from cws.encoders.neural import NeuralEncoder
from cws.errors import InputError
from cws.models.base import TaggerBase
from cws.models.fused import FusedLoss
from cws.models.metrics import WordScores
from cws.optim import gradients
from cws.optim.adamw import ScheduledAdamW
from cws.optim.build import make_optimizer, make_schedule
from cws.optim.combined import Combined
from cws.runtime.models.base import Model
from cws.trust import Trust

_USUAL_SCALE, _SUMMED_SCALE = 2.0**16, 2.0**5  # a GradScaler's first, for a mean loss and for our sum
_ENDLESS = 1000  # epochs, as Lightning has it when no limit is given


class Tagger(TaggerBase):
    """An encoder under a chain CRF, trained on log Z less the log Z of the tags that the labels allow.

    It logs ``train/loss``, a character, and each of ``WordScores`` under ``dev/`` and ``test/``.

    Args:
        encoder: ``"sparse"``, ``"bilstm"`` or ``"transformer"``; keys of ``encoder``; or your own ``nn.Module``, as a
            class to be built with ``num_chars`` and ``num_tags``, or built.
        optim: ``"adagrad"``, ``"adf"`` or ``"lbfgs"``; keys of ``optim``; or what makes an optimiser from parameters.
        lr: Short for the key ``optim.lr``.
        scheduler: What makes a scheduler from an optimiser, or keys of ``scheduler``.
        margin: The softmax-margin cost of a wrong tag; by default the encoder's preset's.
        init: A model to fine-tune, or its folder; False for none, whatever the run has.
        trust: The outside code that ``init`` may import.

    Attributes:
        scores: Those of the last validation or test.
    """

    is_best: bool | None = None  # whether no earlier weights were better on dev, if ``BestWeights`` is watching

    def __init__(
        self,
        data: SegmentationDataModule,
        encoder: Any = "sparse",
        *,
        optim: Any = "adagrad",
        lr: float | None = None,
        scheduler: Any = None,
        margin: float | None = None,
        init: str | os.PathLike[str] | Model | Literal[False] | None = None,
        trust: Trust = (),
    ) -> None:
        super().__init__(data, encoder, optim, lr, scheduler, margin, init, trust, getattr(self, "_own", None))
        self.automatic_optimization = self._optim["name"] != "lbfgs"  # whose step reads the whole corpus itself
        self.metric = WordScores()
        self.scores: dict[str, float] = {}
        self._losses: list[tuple[Tensor, int]] = []  # each step's, with its number of characters
        self._fused: FusedLoss | None = None  # during an epoch, if it can stand for ``loss``

    def forward(self, batch: Batch) -> Tensor:
        """The scores of the tags, ``[batch, time, tags]``."""
        return self.encoder(batch)[0]

    def loss(self, batch: Batch) -> Tensor:
        """Each sentence's, ``[batch]``."""
        emissions, transitions = self.encoder(batch)
        return self.crf.loss(emissions, batch.allowed, batch.lengths, margin=self.margin, transitions=transitions)

    def decode(self, batch: Batch) -> Tensor:
        """The best tags that the rules allow, ``[batch, time]``."""
        emissions, transitions = self.encoder(batch)
        return self.crf.decode(emissions, batch.lengths, batch.possible, transitions=transitions)

    def setup(self, stage: str) -> None:
        trainer: Any = self.trainer
        data = trainer.datamodule if isinstance(trainer.datamodule, SegmentationDataModule) else None
        self._refuse_unsupported(stage == "fit")
        self.feed.follow(trainer)
        if stage == "fit" and data is not None:
            self._adopt(data)
        if stage == "fit" and not self.automatic_optimization:
            trainer.limit_train_batches = 1
        scaler = getattr(trainer.precision_plugin, "scaler", None)
        if scaler is not None and scaler.get_scale() == _USUAL_SCALE:  # or the first steps would all overflow
            scaler.load_state_dict(scaler.state_dict() | {"scale": _SUMMED_SCALE})
        known = stage == "test" and data is not None and data.given["train"] is not None
        self.metric.vocabulary = set(data.labelled.words()) if known and data else None

    def teardown(self, stage: str) -> None:
        self.feed.trainer = self._fused = None

    def configure_optimizers(self) -> Any:
        """A custom optimiser trains all. Ours leave a network to AdamW."""
        if any(each and each.get("_target_", "") is None for each in (self._optim, self._scheduler)):
            raise InputError(
                "optim._target_ or scheduler._target_ is missing; a checkpoint's is not imported, so give it"
            )
        trainer = self.trainer
        batches = len(self.feed.training()) if self.feed.train else 1
        limit = trainer.limit_train_batches
        batches = int(batches * limit) if isinstance(limit, float) else min(batches, limit)
        per_epoch = max(-(-batches // trainer.accumulate_grad_batches), 1)
        epochs = trainer.max_epochs if trainer.max_epochs not in (None, -1) else None
        bounds = (
            [per_epoch * (_ENDLESS if epochs is None else epochs)]
            if epochs is not None or trainer.max_steps < 0
            else []
        )
        optimizer = self.make_optimizer(min(bounds + [trainer.max_steps] * (trainer.max_steps >= 0)), per_epoch)
        if self._scheduler is None:
            return optimizer
        return {"optimizer": optimizer, "lr_scheduler": make_schedule(optimizer, self._scheduler)}

    def make_optimizer(self, steps: int, steps_per_epoch: int) -> Optimizer:
        trained = [each for each in self.parameters() if each.requires_grad]
        if self._optim["name"] in ("custom", "lbfgs"):
            return make_optimizer(trained, self._optim, steps_per_epoch)
        own = self._own_optimizers(steps, steps_per_epoch)
        taken = {id(each) for optimizer in own for each in gradients.parameters_of(optimizer)}
        rest = [each for each in trained if id(each) not in taken]
        return Combined([make_optimizer(rest, self._optim, steps_per_epoch), *own] if rest else own)

    def configure_gradient_clipping(
        self, optimizer: Optimizer, gradient_clip_val: float | None = None, gradient_clip_algorithm: str | None = None
    ) -> None:
        """Lightning calls this before every step, and its own cannot clip a sparse gradient."""
        ours, scaler = isinstance(optimizer, Combined), getattr(self.trainer.precision_plugin, "scaler", None)
        if scaler is not None and getattr(optimizer, "_step_supports_amp_scaling", False):
            scaler.unscale_(optimizer)
        if gradient_clip_val:
            gradients.clip(gradients.parameters_of(optimizer), gradient_clip_val, gradient_clip_algorithm == "value")
        elif ours and self.trainer.accumulate_grad_batches > 1:
            gradients.merge_rows(gradients.parameters_of(optimizer))
        if not ours:
            gradients.adapt_layouts(optimizer)

    def training_step(self, batch: Batch, batch_idx: int) -> Any:
        """The sum of the sentences' losses, each times its weight."""
        if not self.automatic_optimization:
            self.optimizers().step(self._whole_loss)  # type: ignore[union-attr]
            return None
        trainer: Any = self._trainer
        loss = self._summed_loss(batch)
        if trainer is not None and (trainer.global_step + 1) % max(trainer.log_every_n_steps, 1) == 0:
            self.log("train/step_loss", loss.detach() / batch.characters, batch_size=1)
        return loss

    def backward(self, loss: Tensor, *args: Any, **kwargs: Any) -> None:
        alone = isinstance(getattr(self._trainer, "strategy", None), SingleDeviceStrategy)
        as_written = getattr(self.training_step, "__func__", None) is Tagger.training_step and not (args or kwargs)
        if not (self._fused and alone and as_written and self._fused.backward(loss)):
            super().backward(loss, *args, **kwargs)

    def on_train_epoch_start(self) -> None:
        as_written = getattr(self.loss, "__func__", None) is Tagger.loss
        self._losses, self._fused = [], FusedLoss.of(self.encoder, self.crf) if as_written else None

    def on_train_epoch_end(self) -> None:
        self.log_dict({f"train/{name}": value for name, value in self.epoch_figures().items()}, sync_dist=True)

    def epoch_figures(self) -> dict[str, float]:
        """The ``loss`` a character of the epoch so far, and whatever else the model measured in it."""
        if not self._losses:
            return {}
        losses, chars = zip(*self._losses, strict=True)
        if not np.isfinite(loss := float(torch.stack(losses).sum()) / sum(chars)):
            raise InputError("the loss is no longer finite; lower optim.lr")
        return {"loss": loss}

    def validation_step(self, batch: Batch, batch_idx: int) -> None:
        self.metric.update(self._segmented(batch), batch.corpus)

    def test_step(self, batch: Batch, batch_idx: int) -> None:
        self.metric.update(self._segmented(batch), batch.corpus)

    def predict_step(self, batch: Batch, batch_idx: int = 0) -> list[list[str]]:
        """Each sentence's words."""
        return self._segmented(batch).sentences()

    def on_validation_epoch_start(self) -> None:
        self.epoch_figures()  # which refuses a loss that is not finite

    def on_validation_epoch_end(self) -> None:
        self._log_scores("dev")

    def on_test_epoch_end(self) -> None:
        self._log_scores("test")

    def on_best_restored(self) -> None:
        """``BestWeights`` has put the best weights back."""

    def _own_optimizers(self, steps: int, steps_per_epoch: int) -> list[Optimizer]:
        """For the parameters that the configured optimiser should leave alone."""
        network = self.encoder.network.parameters() if isinstance(self.encoder, NeuralEncoder) else ()
        if not (trained := [each for each in network if each.requires_grad]):
            return []
        return [
            ScheduledAdamW(trained, self._encoder_settings["lr"], None if self._scheduler else steps, steps_per_epoch)
        ]

    def _summed_loss(self, batch: Batch) -> Tensor:
        fused = self._fused if batch.allowed.is_cpu and not torch.compiler.is_compiling() else None
        loss = fused(batch, self.margin) if fused else None
        if loss is None or not math.isfinite(loss.item()):  # the layers say what is wrong
            losses = self.loss(batch)
            loss = torch.dot(
                losses, batch.weights.to(losses.dtype)
            )  # "@" would be cast to half precision, and overflow
        self._losses.append((loss.detach(), batch.characters))
        return loss

    def _segmented(self, batch: Batch) -> Corpus:
        text = batch.corpus
        tags = self.decode(batch).cpu().numpy() if len(text) else np.zeros((0, 1), np.int64)
        return self.feed.featurizer.scheme.read(text, tags[np.arange(tags.shape[1]) < text.lengths[:, None]])

    def _log_scores(self, split: str) -> None:
        self.scores = {name: float(value) for name, value in self.metric.compute().items()}
        self.metric.reset()
        for name, value in self.scores.items():
            self.log(f"{split}/{name}", value, prog_bar=name == "f1", sync_dist=True)

    def _whole_loss(self) -> Tensor:
        """The loss of the whole corpus plus the L2 penalty, leaving dense gradients."""
        batches: Iterable[Batch] = self.feed.training()
        total, strength = torch.zeros((), dtype=torch.float64), self._optim["l2"]
        self._losses = []
        for parameter in self.parameters():
            parameter.grad = strength * parameter.detach()
            total += strength / 2 * parameter.detach().square().sum().cpu()
        for batch in batches:
            loss = self._summed_loss(batch.to(self.device))
            loss.backward()
            total += loss.detach().cpu()
        return total

    def _refuse_unsupported(self, fitting: bool) -> None:
        trainer, name = self.trainer, type(self).__name__
        if isinstance(trainer.precision_plugin, HalfPrecision):
            raise InputError(f"precision={trainer.precision}: {name} keeps its weights in float32; use bf16-mixed")
        if not isinstance(trainer.strategy, SingleDeviceStrategy | DDPStrategy) or "DeepSpeed" in str(trainer.strategy):
            raise InputError(f"strategy: {name} cannot shard its weights; use ddp")
        if not fitting:
            return
        if trainer.world_size > 1 and self.feed.featurizer.vocabularies and torch.distributed.get_backend() == "nccl":
            raise InputError(
                'strategy: nccl cannot reduce sparse gradients; use DDPStrategy(process_group_backend="gloo")'
            )
        if not self.automatic_optimization:
            for setting, given in {
                "several processes": trainer.world_size > 1,
                "a neural encoder": isinstance(self.encoder, NeuralEncoder),
                "a scheduler": self._scheduler,
                "precision=16-mixed": getattr(trainer.precision_plugin, "scaler", None),
            }.items():
                if given:
                    raise InputError(f"optim=lbfgs cannot take {setting}; use optim=adagrad")
