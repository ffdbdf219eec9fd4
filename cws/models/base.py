"""The plumbing of ``Tagger``: how it is built from data, restored from a checkpoint, and saved as a model."""

import logging
import os
from collections.abc import Callable, Mapping
from typing import IO, Any, ClassVar, Literal, Self

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor, nn

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.crf import ChainCRF
from cws.data.batch import Batch
from cws.data.loader import Preparer
from cws.data.module import SegmentationDataModule
from cws.data.training_set import TrainingSet, TrainingSpec
from cws.encoders.build import make_encoder, rebuild_encoder
from cws.encoders.model import NeuralModel
from cws.errors import InputError
from cws.evaluation.models import evaluate
from cws.evaluation.vocabulary import packed_words
from cws.models import assembly, checkpoint
from cws.models.checkpoint import Blueprint, as_plain_values
from cws.models.export import calibrated, exported_chain
from cws.models.metrics import WordScores
from cws.models.supported import require_supported
from cws.optim.wiring import lower_initial_scale
from cws.presets import Config, preset_with
from cws.runtime import store
from cws.runtime.card import model_card, sources, sources_of_model
from cws.runtime.models.base import Model
from cws.runtime.models.standards import select_standard
from cws.runtime.segmenter.loading import read_parts
from cws.runtime.tagging import WordTagger
from cws.standards import TARGET_STANDARD
from cws.trust import Trust

# The name of a preset, keys of its group, or the user's own class, function or module.
Choice = str | Mapping[str, Any] | Callable[..., object]

log = logging.getLogger(__name__)


class TaggerBase(pl.LightningModule):
    """Holds an encoder, a CRF layer and the featurizer that makes their input. ``Tagger`` describes the arguments.

    A subclass with other tags or other training text overrides ``_training_spec`` and ``_make_crf``.

    Attributes:
        featurizer: How the model reads text.
        training_set: The featurized training text. It is None in a model that was restored without data.
        is_best: Whether no earlier weights were better on dev. ``BestWeights`` sets it.
    """

    reads: ClassVar[tuple[str, ...]] = ()  # The keys of ``data`` that the module reads, besides the training set.
    is_best: bool | None = None
    decode: Callable[[Batch], Tensor]  # ``Tagger`` defines it.

    def __init__(
        self,
        data: SegmentationDataModule | Blueprint,
        encoder: Choice = "sparse",
        *,
        optim: Choice = "adagrad",
        lr: float | None = None,
        scheduler: Choice | None = None,
        margin: float | None = None,
        init: str | os.PathLike[str] | Model | Literal[False] | None = None,
        trust: Trust = (),
    ) -> None:
        super().__init__()
        if not isinstance(data, SegmentationDataModule | Blueprint):
            raise InputError(f"{type(self).__name__} takes a SegmentationDataModule first, not a {type(data).__name__}")
        config = preset_with(optim=_as_keys(optim), encoder=_as_keys(encoder))
        self.encoder_settings: Config = config["encoder"]
        self.optim_settings: Config = config["optim"] if lr is None else config["optim"] | {"lr": lr}
        self.scheduler_settings: Any = _as_keys(scheduler) if scheduler else None
        self.margin: float = config["margin"] if margin is None else margin
        require_number("margin", self.margin, 0)
        self.automatic_optimization = self.optim_settings["name"] != "lbfgs"
        self.training_set: TrainingSet | None = None
        self._batch_chars: int | None = config["batch_chars"]
        self._dev: Corpus | None = None  # Export calibrates the probabilities on it.
        self._devs_of_standards: dict[str, Corpus] = {}
        self._training_texts: dict[str, Corpus] = {}
        self._word_tagger: WordTagger | None = None  # That of ``init``, which the saved model keeps.
        self._card_split = "dev"
        self._card_credits: list[list[str]] = []
        self._packed_blueprint: dict[str, Any] | None = None
        self._step_losses: list[tuple[Tensor, int]] = []  # Each step's loss, and its number of characters.
        self._log_interval = 0
        if isinstance(data, Blueprint):
            self._restore(data)
        else:
            self._build(data, init, trust)
        self.metric = WordScores()
        self.scores: dict[str, float] = {}
        self.standard_metrics = nn.ModuleList(WordScores() for _ in self.featurizer.standards)
        self.standard_scores: dict[str, dict[str, float]] = {}
        settings = {"encoder": self.encoder_settings, "optim": self.optim_settings}
        self.hparams.update(as_plain_values(settings | {"scheduler": self.scheduler_settings, "margin": self.margin}))

    # What subclasses change.

    def _training_spec(self, data: SegmentationDataModule) -> TrainingSpec:
        """Return the sentences and the tags to learn."""
        return TrainingSpec(data.parts, data.scheme)

    def _make_crf(self, scheme: TagScheme) -> ChainCRF:
        """Return the CRF layer, with the transitions that would make a malformed word removed."""
        return ChainCRF(len(scheme), scheme.allowed, scheme.allowed_starts, scheme.allowed_ends)

    def _weight_sharing(self) -> np.ndarray | None:
        """Return how tags share a feature's weights, ``[weights, tags]``, or None if each tag has its own."""
        return None

    def on_best_restored(self) -> None:
        """A hook that ``BestWeights`` calls when it has put the best weights back."""

    # Building.

    def _build(
        self, data: SegmentationDataModule, init: str | os.PathLike[str] | Model | Literal[False] | None, trust: Trust
    ) -> None:
        if isinstance(init, str | os.PathLike):
            parts = read_parts(init, trust)
            self._word_tagger = parts.get("tagger")
            self._card_credits += sources_of_model("init", init)
            init, rules = select_standard(parts["model"], parts["rules"], None)
            data = data.starting_from(init, rules)
        elif init and not np.array_equal(init.alphabet.fold, data.alphabet.fold):
            data = data.starting_from(init, None)
        elif init is None:
            init = data.init
        spec = self._training_spec(data)
        assembly.require_few_labels(spec)
        assembly.warn_of_unused_text(data, type(self).__name__, self.reads)
        start = assembly.starting_point(init or None, self.encoder_settings, spec.scheme)
        sparse = assembly.wants_templates(self.encoder_settings, data.domains(spec.parts), start)

        sparse_start: Any = start.sparse if isinstance(start, NeuralModel) else start
        encoder_columns = assembly.columns_of_network(self.encoder_settings, start, data.alphabet)
        self.training_set = data.featurize(spec, sparse_start, sparse, self._batch_chars, encoder_columns)
        self.featurizer = self.training_set.featurizer
        self.encoder = make_encoder(self.training_set, self.encoder_settings, self._weight_sharing(), start)
        assembly.require_standards_apart(self.encoder, self.featurizer)
        self.crf = self._make_crf(spec.scheme)
        if start is not None:
            assembly.copy_transitions(start.transitions, self.crf)
        self._starts_trained = start is not None
        assembly.report_encoder(self.encoder_settings, self.featurizer, data.features)
        self._use_data(data)

    def _restore(self, blueprint: Blueprint) -> None:
        self.featurizer = blueprint.featurizer
        self._starts_trained = True
        # If the caller has given a custom encoder, the one that the file names is not imported, and needs no trust.
        encoder = blueprint.part("encoder", is_imported=self.encoder_settings.get("_target_") is None)
        self.encoder = rebuild_encoder(self.featurizer, encoder, self.encoder_settings)
        self.crf = self._make_crf(self.featurizer.scheme)
        if blueprint.data is not None:
            self._use_data(blueprint.data)

    def _use_data(self, data: SegmentationDataModule) -> None:
        """Get ready to train on a DataModule. If it is not the one that the model knows, featurize it."""
        if self.training_set is None or self.training_set.data_id != data.id:
            self.training_set = data.featurize_with(self.featurizer, self._training_spec(data), self._batch_chars)
        self._dev = data.dev
        self._devs_of_standards = data.devs_of_standards(self.featurizer)
        self._training_texts = data.training_texts(self.featurizer.standards)
        self._card_split = "train" if data.has("train") and data.dev is data.train else "dev"
        for credit in sources(data.corpora.given | {"test": None}):
            if credit not in self._card_credits:
                self._card_credits.append(credit)

    # Running under a Trainer.

    def setup(self, stage: str) -> None:
        trainer = self.trainer
        given = getattr(trainer, "datamodule", None)
        data = given if isinstance(given, SegmentationDataModule) else None
        require_supported(trainer, self, is_fitting=stage == "fit")
        if stage == "fit" and data is not None:
            self._use_data(data)
        if stage == "fit" and not self.automatic_optimization:
            trainer.limit_train_batches = 1
        # The number of batches varies from epoch to epoch.
        trainer.reload_dataloaders_every_n_epochs = 1  # type: ignore[attr-defined]
        lower_initial_scale(trainer)
        self._log_interval = max(trainer.log_every_n_steps, 1)  # type: ignore[attr-defined]
        self.metric.vocabulary = None
        if stage == "test" and data is not None and data.has("train"):
            self.metric.vocabulary = set(data.labelled.words())
        # Loggers get the hyperparameters from this call. In the constructor, Lightning would compare them with the
        # arguments of a subclass, which fails on an array.
        self.save_hyperparameters(self.plain_hyperparameters())

    def teardown(self, stage: str) -> None:
        self._log_interval = 0

    def batch_preparer(self) -> Preparer | None:
        """Return what a loader's workers may run on each batch, to take that work off this process."""
        return self.encoder.preparer()

    def on_before_batch_transfer(self, batch: Any, dataloader_idx: int) -> Any:
        """Finish a batch on the host. Strings, and batches that were made for another model, are featurized anew."""
        if not isinstance(batch, Batch) or batch.fingerprint != self.featurizer.fingerprint:
            if isinstance(batch, Batch) and batch.is_training and self.training:
                raise InputError("the batches are not this model's; pass its DataModule to fit, as datamodule=")
            text = batch.corpus if isinstance(batch, Batch) else list(batch)
            standard = batch.standard if isinstance(batch, Batch) else TARGET_STANDARD
            batch = self.featurizer.batch(self.featurizer.decoding_examples(text, standard))
        self.encoder.prepare(batch)
        return batch

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        """Copy a batch without making the host wait. Lightning asks for such a copy only for a bare tensor."""
        if isinstance(batch, Batch):
            return batch.to(device, non_blocking=device.type not in ("cpu", "mps"))
        return super().transfer_batch_to_device(batch, device, dataloader_idx)

    # Saving.

    def export(self) -> Model:
        """Return the present weights as a model for ``cws.load``, with its probabilities calibrated on dev.

        The model needs no torch, unless it has a network or a subclass's ``forward`` changes its scores.
        """
        model = exported_chain(self, self._dev)
        return model if self._dev is None else calibrated(model, self._dev, self._devs_of_standards)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the model to a folder that ``cws.load`` opens, with a card that lists its data and its scores.

        With several processes, only the first one writes.
        """
        store.require_replaceable(folder)
        if self.global_rank != 0:
            return
        model = self.export()
        rules = self.featurizer.rules
        scores = {} if self._dev is None else {self._card_split: evaluate(model, rules, self._dev)}
        for name, dev in self._devs_of_standards.items():
            scores[f"{name}_dev"] = evaluate(*select_standard(model, rules, name), dev)
        card = model_card(type(self).__name__, self._card_credits, scores, rules)
        tagger = None if model.scheme.label_names else self._word_tagger
        training_words = packed_words(self._training_texts)
        store.save(folder, card, model=model, rules=rules, tagger=tagger, training_words=training_words)

    def blueprint(self) -> dict[str, Any]:
        """Return all that is needed to build the module again with no data, apart from its weights."""
        return {"featurizer": checkpoint.featurizer_part(self.featurizer), "encoder": self.encoder.blueprint()}

    def plain_hyperparameters(self) -> dict[str, Any]:
        """Return ``hparams`` without the data, and with any object replaced by its name."""
        return as_plain_values({name: value for name, value in self.hparams.items() if name != "data"})

    def on_save_checkpoint(self, saved: dict[str, Any]) -> None:
        saved[self.CHECKPOINT_HYPER_PARAMS_KEY] = self.plain_hyperparameters()
        if self._packed_blueprint is None:
            self._packed_blueprint = checkpoint.pack(self.blueprint(), self.featurizer.fingerprint)
        saved[checkpoint.KEY] = self._packed_blueprint

    def on_load_checkpoint(self, saved: dict[str, Any]) -> None:
        if checkpoint.KEY in saved and saved[checkpoint.KEY]["token"] != self.featurizer.fingerprint:
            way_out = f"give the same, or use {type(self).__name__}.load_from_checkpoint"
            raise InputError(f"the checkpoint is of a model with other data or features; {way_out}")

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls,
        checkpoint_path: str | os.PathLike[str] | IO[bytes],
        map_location: object = None,
        *,
        data: SegmentationDataModule | None = None,
        trust: Trust = (),
        strict: bool | None = None,
        weights_only: bool | None = True,
        **kwargs: Any,
    ) -> Self:
        """Return the model of a checkpoint. Nothing that the file names is imported, unless ``trust`` lists it.

        Args:
            data: This is optional. With it, the model can train at once, and ``save`` calibrates its probabilities.
            weights_only: Lightning's signature has this. Whatever it is, nothing but tensors and text is read.
            kwargs: Arguments of the class, in place of the stored ones. A custom ``encoder`` given here needs no trust.
        """
        saved = checkpoint.read_checkpoint(checkpoint_path)
        blueprint = checkpoint.unpack(saved, str(checkpoint_path), trust, data)
        stored_arguments = checkpoint.arguments_for(cls, saved.get(cls.CHECKPOINT_HYPER_PARAMS_KEY, {}))
        model = cls(blueprint, **stored_arguments | kwargs)
        model.on_load_checkpoint(saved)
        model.load_state_dict(saved["state_dict"], strict=strict is not False)
        return model.to(map_location) if isinstance(map_location, str | torch.device) else model


def _as_keys(choice: Choice | nn.Module) -> str | Mapping[str, Any]:
    """Return a name or keys as they are, and a class, a function or a module as the keys of a custom choice."""
    return choice if isinstance(choice, str | Mapping) else {"_target_": choice}
