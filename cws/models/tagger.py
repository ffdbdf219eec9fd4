"""The LightningModule of a chain CRF, which learns from full and partial labels.

A training step is ``training_step`` -> ``loss`` -> ``forward`` and ``ChainCRF.loss``, and autograd does the rest.
``base.py`` has the plumbing: how the module is built, stored and exported.
"""

import math
from typing import Any, cast

import numpy as np
import torch
from pytorch_lightning.utilities.types import OptimizerLRScheduler
from torch import Tensor
from torch.optim import Optimizer

from cws.corpus.corpus import Corpus
from cws.data.batch import Batch
from cws.encoders.neural import NeuralEncoder
from cws.errors import InputError
from cws.models.base import TaggerBase
from cws.models.metrics import WordScores
from cws.optim.adamw import ScheduledAdamW
from cws.optim.build import make_schedule
from cws.optim.wiring import count_steps, optimizer_for, prepare_gradients


class Tagger(TaggerBase):
    """An encoder under a chain CRF.

    The labels of a sentence x allow a set Y of tag sequences, and the loss is

        -log p(Y | x) = log Z(x) - log Z(x, Y),

    where Z(x, Y) sums over Y alone. This is equation 5 of Yang and Vozila (2014). For a fully segmented sentence, Y
    has one member, and this is the usual CRF loss. By default the loss is softmax-margin: inside Z(x), each tag that
    the labels rule out gets ``margin`` added to its score. With ``margin=0`` it is exactly the formula above.
    Where a corpus records the spaces of its text, Z(x) counts only the sequences that cut there, as decoding does.

    The module logs ``train/loss``, which is the loss per character, and each of ``WordScores`` under ``dev/`` and
    ``test/``. A further standard's dev scores go under ``NAME_dev/``.

    ``loss``, ``decode`` and prediction all get their scores from ``forward``, so a subclass that overrides
    ``forward`` changes all three.

    Args:
        data: The DataModule whose training set decides the features and the tags.
        encoder: ``"sparse"``, ``"bilstm"`` or ``"transformer"``, or keys of ``encoder``. It may also be your own
            ``nn.Module``, or its class, which is then built with ``num_chars`` and ``num_tags``.
        optim: ``"adagrad"``, ``"lbfgs"`` or ``"adf"``, which is the frequency-adaptive gradient descent of Sun, Wang
            and Li (2012). It may also be keys of ``optim``, or a function from parameters to an optimiser.
        lr: Short for the key ``optim.lr``.
        scheduler: A function from an optimiser to a scheduler, or keys of ``scheduler``.
        margin: The softmax-margin cost of a wrong tag. By default it is that of the encoder's preset.
        init: A model to fine-tune, or its folder. False starts from nothing, even if the run has an ``init``.
        trust: The names of outside code that ``init`` may import.

    Attributes:
        encoder: The module that scores tags.
        crf: The ``ChainCRF`` layer.
        scores: The scores of the last validation or test.
        standard_scores: The scores of each further standard in the last validation, by its name.

    Example:
        >>> from cws.data import SegmentationDataModule
        >>> data = SegmentationDataModule(train=["我 喝 绿茶"], dev=["我 喝 水"])
        >>> model = Tagger(data, margin=0)
        >>> batch = next(iter(data.train_dataloader()))
        >>> model(batch).shape
        torch.Size([1, 4, 4])
        >>> round(model.loss(batch).exp().item())  # Untrained, it finds all 8 segmentations equally likely.
        8
    """

    def forward(self, batch: Batch) -> Tensor:
        """Return the score of each tag at each position, with shape ``[batch, time, tags]``."""
        emissions, _ = self.encoder(batch)
        return emissions

    def loss(self, batch: Batch) -> Tensor:
        """Return each sentence's loss, as the class describes it, with shape ``[batch]``."""
        emissions = batch.cut_at_spaces(self(batch))
        transitions = self.encoder.transitions(batch)
        return self.crf.loss(emissions, batch.allowed, batch.lengths, margin=self.margin, transitions=transitions)

    def decode(self, batch: Batch) -> Tensor:
        """Return the best tags, ``[batch, time]``, among those that keep URLs, numbers and the like whole."""
        emissions = self(batch)
        transitions = self.encoder.transitions(batch)
        return self.crf.decode(emissions, batch.lengths, batch.decodable, transitions=transitions)

    # Training.

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor | None:
        """Return the sum of the sentences' losses, each times its weight."""
        if not self.automatic_optimization:  # One step of L-BFGS reads the whole corpus, several times.
            self.optimizers().step(self._corpus_loss)  # type: ignore[union-attr]
            return None
        loss = self._weighted_loss(batch)
        if self._log_interval and (self.global_step + 1) % self._log_interval == 0:
            self.log("train/step_loss", loss.detach() / batch.num_chars, batch_size=1)
        return loss

    def on_train_epoch_start(self) -> None:
        self._step_losses = []

    def on_train_epoch_end(self) -> None:
        self.log_dict({f"train/{name}": value for name, value in self.epoch_figures().items()}, sync_dist=True)

    def epoch_figures(self) -> dict[str, float]:
        """Return what has been measured in this epoch so far. The key ``loss`` is the loss per character."""
        if not self._step_losses:
            return {}
        losses, num_chars = zip(*self._step_losses, strict=True)
        loss = float(torch.stack(losses).sum()) / sum(num_chars)
        if not math.isfinite(loss):
            raise InputError("the loss is no longer finite; lower optim.lr")
        return {"loss": loss}

    def _weighted_loss(self, batch: Batch) -> Tensor:
        losses = self.loss(batch)
        # Under mixed precision, the "@" operator would run in float16 and overflow. ``dot`` keeps the precision.
        total = torch.dot(losses, batch.weights.to(losses.dtype))
        self._step_losses.append((total.detach(), batch.num_chars))
        return total

    def _corpus_loss(self) -> Tensor:
        """Return the loss of the whole training set plus the L2 penalty, and leave its dense gradient in ``grad``."""
        assert self.training_set is not None
        strength = self.optim_settings["l2"]
        total = torch.zeros((), dtype=torch.float64)
        for parameter in self.parameters():
            parameter.grad = strength * parameter.detach()
            total += strength / 2 * parameter.detach().square().sum().cpu()
        self._step_losses = []
        for sentences in self.training_set.plan(self.current_epoch):
            batch = self.featurizer.batch(self.training_set.examples, sentences)
            loss = self._weighted_loss(self.on_before_batch_transfer(batch, 0).to(self.device))
            loss.backward()
            total += loss.detach().cpu()
        return total

    # Optimisers.

    def configure_optimizers(self) -> OptimizerLRScheduler:
        """Build the optimiser, and the scheduler if there is one."""
        for settings in (self.optim_settings, self.scheduler_settings):
            if settings and settings.get("_target_", "") is None:
                raise InputError(
                    "optim._target_ or scheduler._target_ is missing; a checkpoint's is not imported, so give it"
                )
        batches = len(self.training_set.plan(self.current_epoch)) if self.training_set else 1
        optimizer = self.make_optimizer(*count_steps(self.trainer, batches))
        if self.scheduler_settings is None:
            return optimizer
        schedule: Any = make_schedule(optimizer, self.scheduler_settings)
        return {"optimizer": optimizer, "lr_scheduler": schedule}

    def make_optimizer(self, steps: int, steps_per_epoch: int) -> Optimizer:
        """Build the configured optimiser for sparse weights, joined with AdamW for a neural encoder.

        A custom optimiser, or L-BFGS, gets every parameter.
        """
        parameters = [parameter for parameter in self.parameters() if parameter.requires_grad]
        trains_all = self.optim_settings["name"] in ("custom", "lbfgs")
        others = None if trains_all else self._other_optimizers(steps, steps_per_epoch)
        return optimizer_for(parameters, self.optim_settings, steps_per_epoch, others)

    def configure_gradient_clipping(
        self, optimizer: Optimizer, gradient_clip_val: float | None = None, gradient_clip_algorithm: str | None = None
    ) -> None:
        """Clip the gradients before each step. Lightning's own clipping fails on a sparse gradient."""
        prepare_gradients(self.trainer, optimizer, gradient_clip_val, by_value=gradient_clip_algorithm == "value")

    def _other_optimizers(self, steps: int, steps_per_epoch: int) -> list[Optimizer]:
        """Build optimisers for the parameters that the configured one should leave alone."""
        network = self.encoder.network.parameters() if isinstance(self.encoder, NeuralEncoder) else ()
        parameters = [parameter for parameter in network if parameter.requires_grad]
        if not parameters:
            return []
        decay_steps = None if self.scheduler_settings else steps  # A scheduler replaces the warm-up and the decay.
        return [ScheduledAdamW(parameters, self.encoder_settings["lr"], decay_steps, steps_per_epoch)]

    # Evaluation.

    def validation_step(self, batch: Batch, batch_idx: int, dataloader_idx: int = 0) -> None:
        self._metric_of(batch.standard).update(self._segmented(batch), batch.corpus)

    def test_step(self, batch: Batch, batch_idx: int, dataloader_idx: int = 0) -> None:
        self.metric.update(self._segmented(batch), batch.corpus)

    def predict_step(self, batch: Batch, batch_idx: int = 0, dataloader_idx: int = 0) -> list[list[str]]:
        """Return the words of each sentence."""
        segmented = self._segmented(batch)
        if batch.typed is not None:
            segmented = self.featurizer.rules.spelling(drawn_out=True)(batch.typed).restored(batch.typed, segmented)
        return segmented.sentences()

    def on_validation_epoch_start(self) -> None:
        self.epoch_figures()  # This stops the run if the loss is not finite, before decoding fails less clearly.

    def on_validation_epoch_end(self) -> None:
        self._log_scores("dev")
        self.standard_scores = {}
        for standard in self.featurizer.standards:
            metric = self._metric_of(standard)
            if metric.update_called:
                self.standard_scores[standard] = self._logged(f"{standard}_dev", metric)

    def on_test_batch_end(self, outputs: object, batch: Batch, batch_idx: int, dataloader_idx: int = 0) -> None:
        """Log the scores of one of several loaders. Lightning files them under that loader only during its batches."""
        lengths = self.trainer.num_test_batches
        if len(lengths) > 1 and math.inf in lengths:
            raise InputError("each of several loaders needs a length; give lists of batches, or one loader at a time")
        if len(lengths) > 1 and batch_idx + 1 == lengths[dataloader_idx]:
            self._log_scores("test")

    def on_test_epoch_end(self) -> None:
        if len(self.trainer.num_test_batches) == 1:
            self._log_scores("test")

    def _segmented(self, batch: Batch) -> Corpus:
        """Return the batch's sentences as ``decode`` segments them."""
        text = batch.corpus
        # With several processes, a batch may be empty.
        tags = self.decode(batch).cpu().numpy() if len(text) else np.zeros((0, 1), np.int64)
        is_character = np.arange(tags.shape[1]) < text.lengths[:, None]
        return self.featurizer.scheme.read(text, tags[is_character])

    def _metric_of(self, standard: str) -> WordScores:
        metrics = [self.metric, *self.standard_metrics]
        return cast(WordScores, metrics[self.featurizer.standard_names.index(standard)])

    def _log_scores(self, split: str) -> None:
        self.scores = self._logged(split, self.metric)

    def _logged(self, split: str, metric: WordScores) -> dict[str, float]:
        """Log a metric's scores under the name of a split, reset the metric, and return the scores."""
        scores = {name: float(value) for name, value in metric.compute().items()}
        metric.reset()
        for name, value in scores.items():
            self.log(f"{split}/{name}", value, prog_bar=name == "f1", sync_dist=True, batch_size=1)
        return scores
