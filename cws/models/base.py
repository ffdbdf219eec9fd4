"""What a ``Tagger`` is made of and how it is stored, apart from how it trains."""

import inspect
import logging
import os
import traceback
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pytorch_lightning as pl
import torch
from torch import nn

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.crf import ChainCRF
from cws.data.batch import Batch, Part
from cws.data.feature_set import SparseModel
from cws.data.feed import Feed
from cws.data.module import SegmentationDataModule
from cws.encoders.build import has_domain_heads, make_encoder, rebuild_encoder
from cws.encoders.model import NeuralModel
from cws.errors import InputError
from cws.evaluation.models import calibrate, evaluate
from cws.models import checkpoint
from cws.models.checkpoint import Stored, is_plain
from cws.presets import chosen, merged, preset
from cws.runtime import store
from cws.runtime.card import model_card, sources
from cws.runtime.models.base import Model
from cws.runtime.segmenter import read_model
from cws.trust import Trust, listed, name_of

MAX_LABELS = 256

log = logging.getLogger(__name__)


class TaggerBase(pl.LightningModule):
    """An encoder and a CRF layer, with the feed that makes their batches. ``Tagger`` describes the arguments."""

    uses: tuple[str, ...] = ()  # the keys of ``data`` that it reads, besides the DataModule's own training set

    def __init__(
        self,
        data: SegmentationDataModule,
        encoder: Any,
        optim: Any,
        lr: float | None,
        scheduler: Any,
        margin: float | None,
        init: str | os.PathLike[str] | Model | Literal[False] | None,
        trust: Trust,
        own: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        if not isinstance(data, SegmentationDataModule | Stored):
            raise InputError(f"{type(self).__name__} takes a SegmentationDataModule first, not a {type(data).__name__}")
        settings = merged(merged(preset(), chosen("optim", _choice(optim))), chosen("encoder", _choice(encoder)))
        self._encoder_settings, self._batch_chars = settings["encoder"], settings["batch_chars"]
        self._optim = settings["optim"] | ({} if lr is None else {"lr": lr})
        self._scheduler = _choice(scheduler) if scheduler else None
        self.margin = settings["margin"] if margin is None else margin
        require_number("margin", self.margin, 0)
        self._dev: Corpus | None = None
        self._card_split = "dev"
        self._card_sources: list[list[str]] = []
        self._entry: dict[str, Any] | None = None
        if isinstance(data, Stored):
            self._restore(data)
        else:
            self._build(data, init, trust)
        self.feed.prepare = self.encoder.prepare
        shown = {"encoder": self._encoder_settings, "optim": self._optim, "scheduler": self._scheduler}
        # From any nearer frame, Lightning would compare these with a subclass's arguments, and fail on an array.
        *_, (outermost, _) = traceback.walk_stack(inspect.currentframe())
        self.save_hyperparameters(_described(shown | {"margin": self.margin} | dict(own or {})), frame=outermost)

    def __setattr__(self, name: str, value: Any) -> None:
        """Lightning sets this string around every hook, 40 times a step, and ``nn.Module``'s checks are slow."""
        if name == "_current_fx_name":
            self.__dict__[name] = value
        else:
            super().__setattr__(name, value)

    def export(self) -> Model:
        """The present weights as a model that needs no torch, unless it has a network. Dev calibrates it."""
        model = self.encoder.export(self.crf)
        return model if self._dev is None else calibrate(model, self._dev)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what ``cws.load`` opens, with a card of data and scores. Of several processes, the first does."""
        store.require_replaceable(folder)
        if self.global_rank == 0:
            model, rules = self.export(), self.feed.featurizer.rules
            scores = {} if self._dev is None else {self._card_split: evaluate(model, rules, self._dev)}
            store.save(
                folder, model_card(type(self).__name__, self._card_sources, scores, rules), model=model, rules=rules
            )

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls,
        checkpoint_path: Any,
        map_location: Any = None,
        *,
        data: SegmentationDataModule | None = None,
        trust: Trust = (),
        strict: bool | None = None,
        weights_only: bool | None = True,
        **kwargs: Any,
    ) -> Self:
        """The model of a checkpoint, which needs no data. Nothing in the file is imported unless ``trust`` names it.

        Args:
            kwargs: Arguments of the class, in place of the stored ones. A custom ``encoder`` given here needs no trust.
        """
        loaded = checkpoint.read_checkpoint(checkpoint_path)
        if (entry := loaded.get(checkpoint.KEY)) is None:
            raise InputError(
                f"{checkpoint_path}: holds weights alone; continue its run with resume=, and use the model"
            )
        if entry["version"] > checkpoint.VERSION:
            raise InputError(f"{checkpoint_path}: the checkpoint is from a newer cws; upgrade cws")
        stored = Stored(str(checkpoint_path), entry, listed(trust), data)
        saved = dict(loaded.get(cls.CHECKPOINT_HYPER_PARAMS_KEY, {}))
        for key in ("encoder", "optim", "scheduler"):  # a name from the file is not imported
            if isinstance(saved.get(key), Mapping) and "_target_" in saved[key]:
                saved[key] = saved[key] | {"_target_": None}
        accepted = _keywords(cls)
        model = cls(stored, **{key: saved[key] for key in saved.keys() & accepted - {"data", "init", "trust"}} | kwargs)  # type: ignore[arg-type]
        model.on_load_checkpoint(loaded)
        model.load_state_dict(loaded["state_dict"], strict=strict is not False)
        return model.to(map_location) if isinstance(map_location, str | torch.device) else model

    def on_save_checkpoint(self, saved: dict[str, Any]) -> None:
        key = self.CHECKPOINT_HYPER_PARAMS_KEY
        saved[key] = _described({name: value for name, value in saved.get(key, {}).items() if name != "data"})
        if self._entry is None:
            self._entry = checkpoint.packed(self.feed.featurizer.token, self._blueprint())
        saved[checkpoint.KEY] = self._entry

    def on_load_checkpoint(self, saved: dict[str, Any]) -> None:
        if checkpoint.KEY in saved and saved[checkpoint.KEY]["token"] != self.feed.featurizer.token:
            way_out = f"give the same, or use {type(self).__name__}.load_from_checkpoint"
            raise InputError(f"the checkpoint is of a model with other data or features; {way_out}")

    def on_before_batch_transfer(self, batch: Any, dataloader_idx: int) -> Any:
        """A list of strings, or sentences that were batched for another model, are read as this one reads them."""
        if isinstance(batch, Batch) and batch.maker == self.feed.featurizer.token:
            return batch
        if self._trainer is not None and self.trainer.training:
            raise InputError("the batches are not this model's; pass its DataModule to fit, as datamodule=")
        return self.feed.batch(
            self.feed.featurizer.to_decode(batch.corpus if isinstance(batch, Batch) else list(batch))
        )

    def _training_set(self, data: SegmentationDataModule) -> tuple[list[Part], TagScheme, np.ndarray | None]:
        """The parts, the tags, and how the tags share weights."""
        return data.parts, data.scheme, None

    def _make_crf(self, scheme: TagScheme) -> ChainCRF:
        return ChainCRF(len(scheme), scheme.allowed, scheme.allowed_starts, scheme.allowed_ends)

    def _blueprint(self) -> dict[str, Any]:
        return {"featurizer": self.feed.featurizer.fields(), "encoder": self.encoder.blueprint()}

    def _adopt(self, data: SegmentationDataModule) -> None:
        """Get ready to train on some data."""
        if self.feed.source != data.identity:
            data.refill(self.feed, self._training_set(data)[0], self._batch_chars)
        self._dev, data.feed = data.dev, self.feed
        self._card_sources += [each for each in sources(data.given | {"test": None}) if each not in self._card_sources]
        self._card_split = "train" if data.has("train") and data.dev is data.train else "dev"

    def _build(self, given: SegmentationDataModule, init: Any, trust: Trust) -> None:
        data, settings = given, self._encoder_settings
        if isinstance(init, str | os.PathLike):
            data = data.starting_from(*read_model(init, trust))
        elif init and not np.array_equal(init.alphabet.fold, data.alphabet.fold):
            data = data.starting_from(init, None)
        parts, scheme, blocks = self._training_set(data)
        if len(scheme.label_names) > MAX_LABELS:
            raise InputError(
                f"{parts[0].corpus.path}: over {MAX_LABELS} labels; merge the rare ones, or set task=words"
            )
        start = _starting_point(
            init if isinstance(init, Model) else None if init is False else data.init, settings, scheme
        )
        self._warn_of_unused(data)
        shared_network = isinstance(start, NeuralModel) or not has_domain_heads(settings)
        adapts_by_features = any(data.tables(parts)) and shared_network and settings.get("by_domain")
        sparse = settings["name"] == "sparse" or settings["sparse"] or adapts_by_features
        sparse_start: Any = start.sparse if isinstance(start, NeuralModel) else start
        self.feed = data.make_feed(parts, scheme, sparse_start, sparse, self._batch_chars)
        self.encoder, self.crf = make_encoder(self.feed, settings, blocks, start), self._make_crf(scheme)
        if start is not None:
            moves = torch.tensor(start.transitions)
            self.crf.load_state_dict({"transitions": moves[:-2], "start": moves[-2], "end": moves[-1]})
        self._adopt(data)
        given.feed = self.feed

    def _restore(self, stored: Stored) -> None:
        self.feed, settings = Feed(stored.featurizer()), self._encoder_settings
        blueprint = stored.part("encoder", trusted=settings.get("_target_") is not None)
        self.encoder = rebuild_encoder(self.feed.featurizer, blueprint, settings)
        self.crf = self._make_crf(self.feed.featurizer.scheme)
        if stored.data is not None:
            self._adopt(stored.data)

    def _warn_of_unused(self, data: SegmentationDataModule) -> None:
        used = {*self.uses, *data.uses()}
        for key, way in (
            ("source", "CoupledTagger or EasyAdaptDataModule"),
            ("raw", 'NPYCRFTagger or features={"sources": ["statistics"]}'),
        ):
            if data.own_parts and data.given[key] and key not in used:
                log.warning("%s is not used by %s; %s would use it", key, type(self).__name__, way)


def _choice(given: Any) -> Any:
    """A name or settings as they are; a class, a function or a module as the settings of a custom one."""
    return given if isinstance(given, str | Mapping) else {"_target_": given}


def _described(value: Any) -> Any:
    """For loggers and checkpoints: plain values as they are, and anything else by its name."""
    if isinstance(value, Mapping):
        return {str(key): _described(each) for key, each in value.items()}
    if isinstance(value, partial):
        return _described(value.func)
    if isinstance(value, np.generic):
        return value.item()
    if is_plain(value):
        return value
    return name_of(type(value) if isinstance(value, nn.Module) else value) or type(value).__name__


def _keywords(cls: type) -> set[str]:
    """The arguments that a class takes, itself or through its ``**kwargs``."""
    names: set[str] = set()
    for each in (base for base in cls.__mro__ if "__init__" in vars(base)):
        parameters = inspect.signature(each.__init__).parameters.values()  # type: ignore[misc]
        names |= {parameter.name for parameter in parameters}
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            break
    return names


def _starting_point(model: Model | None, settings: Mapping[str, Any], scheme: TagScheme) -> Any:
    if model is None:
        return None
    if not isinstance(model, SparseModel | NeuralModel):
        raise InputError(f"init: a model of kind {model.kind} cannot be fine-tuned; give one that is a single CRF")
    if isinstance(model, NeuralModel) and model.network.kind != settings["name"]:
        raise InputError(f"init: the model has a network; set encoder={model.network.kind}")
    fits = (
        np.array_equal(model.scheme.position_tags, scheme.position_tags)
        and model.scheme.label_names == scheme.label_names
    )
    if not fits:
        log.warning("init has other tags than this stage, which starts from nothing")
    return model if fits else None
