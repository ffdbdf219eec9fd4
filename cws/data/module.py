"""The DataModule."""

import copy
import os
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pytorch_lightning as pl

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.corpus.files.lines import read_blocks
from cws.corpus.tags import TagScheme
from cws.data.batch import Part
from cws.data.cache import cached
from cws.data.corpora import Corpora
from cws.data.feature_set import SparseModel, choose_features
from cws.data.featurizer import Featurizer
from cws.data.feed import Batches, Feed
from cws.data.given import Text
from cws.data.sources import NamedSources, keys_read
from cws.errors import InputError
from cws.features.columns import Columns, Source
from cws.presets import SAMPLE, chosen, merged, preset
from cws.runtime.constraints import Rules
from cws.runtime.models.base import Model
from cws.text.characters import RESERVED, common_characters

_RUN, _DATA = preset(), preset("data", "files")["data"]


class SegmentationDataModule(Corpora, pl.LightningDataModule):
    """Segmented and partly labelled text in batches. The arguments are the config's keys: see docs/config.md.

    Any text may be a path, or sentences in memory: strings as a file would hold them, or lists of words. With no text
    at all, the embedded sample serves.

    Args:
        predict: For ``Trainer.predict``, a file or a list of strings; by default the text of test, or else of dev.
        features: The name of a preset, or keys of ``features``.
        seed: By default that of ``seed_everything``, or else 0.
    """

    def __init__(
        self,
        train: Text | None = None,
        dev: Text | None = None,
        test: Text | None = None,
        *,
        partial: Text | None = None,
        raw: Text | None = None,
        source: Text | None = None,
        lexicon: Text | None = None,
        idioms: Text | None = None,
        predict: Text | None = None,
        format: str = _DATA["format"],
        source_format: str = _DATA["source_format"],
        raw_format: str = _DATA["raw_format"],
        lexicon_format: str = _DATA["lexicon_format"],
        column: str | int | None = _DATA["column"],
        encoding: str | None = _DATA["encoding"],
        dev_fraction: float = _DATA["dev_fraction"],
        dev_split: str = _DATA["dev_split"],
        limit: int | None = _DATA["limit"],
        num_workers: int = _DATA["num_workers"],
        pin_memory: bool = _DATA["pin_memory"],
        features: str | Mapping[str, Any] = "default",
        task: str = _RUN["task"],
        rules: Mapping[str, bool | None] | None = None,
        batch_chars: int | None = _RUN["batch_chars"],
        seed: int | None = None,
    ) -> None:
        pl.LightningDataModule.__init__(self)
        if all(each is None for each in (train, dev, test, partial, raw, source)):
            train, test = SAMPLE / "train.txt", SAMPLE / "test.txt"
        seed = int(os.environ.get("PL_GLOBAL_SEED", _RUN["seed"])) if seed is None else seed
        require_number("seed", seed, 0, whole=True)
        require_number("batch_chars", batch_chars, 1, whole=True, optional=True)
        require_number("data.num_workers", num_workers, 0, whole=True)
        self.features: dict[str, Any] = chosen("features", features)["features"]
        texts = {"train": train, "dev": dev, "test": test, "partial": partial, "raw": raw, "source": source}
        texts |= {"lexicon": lexicon, "idioms": idioms}
        reading = {"format": format, "column": column, "encoding": encoding}
        reading |= {"source_format": source_format, "raw_format": raw_format, "lexicon_format": lexicon_format}
        simplify = self.features["simplify"]
        Corpora.__init__(self, texts, reading, dev_fraction, dev_split, limit, task, rules or {}, simplify, seed)
        self.batch_chars, self._loading = batch_chars, {"num_workers": num_workers, "pin_memory": pin_memory}
        self._predict = predict if predict is None or isinstance(predict, str | os.PathLike | Corpus) else list(predict)
        self.identity = uuid.uuid4().hex
        self.cache: Path | None = None  # a folder in which jobs share their feature rows
        self.named_sources = NamedSources()
        self.feed: Feed | None = None  # that of the latest model
        self.own_parts = True  # whether the training set is the default one

    @classmethod
    def like(
        cls,
        data: "SegmentationDataModule",
        train: Corpus | Sequence[Part] | None = None,
        *,
        dev: Corpus | None = None,
        features: Mapping[str, Any] | None = None,
        sources: Sequence[Source | str] = (),
        templates: Sequence[str] = (),
    ) -> Self:
        """A DataModule that shares all that ``data`` has read, with some changes.

        Args:
            train: The training set, the target's gold text first.
            dev: Makes it a task of its own, with the labels that ``train`` has.
            features: Keys of ``features`` to change.
            sources, templates: Features to add.
        """
        new = cls.__new__(cls)
        new.__dict__.update(data.__dict__, identity=uuid.uuid4().hex, feed=None, trainer=None)
        new.__dict__.pop("characters", None)
        if train is not None:
            parts = [Part(train)] if isinstance(train, Corpus) else train
            new.parts, new.own_parts = [part for part in parts if len(part.corpus)], False
        elif new.own_parts:
            new.__dict__.pop("parts", None)
        if dev is not None:
            new.dev = dev
            new.scheme = TagScheme.words(sorted({name for part in new.parts for name in part.corpus.label_names}))
        new.features = merged(data.features, features or {})
        new.features["sources"] = [*new.named_sources.listed(new.features), *sources]
        new.features["added_templates"] = [*new.features["added_templates"], *templates]
        return new

    @cached_property
    def parts(self) -> list[Part]:
        """The training set: unless ``like`` gave another, ``train`` and all of ``partial``."""
        return self._default_parts()

    def _default_parts(self) -> list[Part]:
        return [Part(self.train), *(Part(Corpus.concatenate(list(chunks))) for chunks in self.partial_chunks())]

    @property
    def num_chars(self) -> int:
        """How many ids ``Batch.chars`` and a custom encoder's input may hold."""
        return RESERVED + len(self.characters)

    @property
    def num_tags(self) -> int:
        return len(self.scheme)

    @cached_property
    def characters(self) -> np.ndarray:
        return common_characters(self.alphabet.fold.take(part.corpus.chars) for part in self.parts)

    def uses(self) -> set[str]:
        """Which of ``raw`` and ``source`` the features or the default training set read."""
        return keys_read(self.named_sources.listed(self.features))

    def tables(self, parts: Sequence[Part]) -> list[int]:
        """Each part's own table of weights, besides the shared one; 0 for none."""
        return [0] * len(parts)

    def starting_from(self, init: Model, rules: Rules | None) -> Self:
        """The same data, read as a model that is being fine-tuned reads it."""
        new = copy.copy(self)
        new.__dict__.pop("characters", None)
        new.named_sources = NamedSources(self.named_sources.keep)
        new.follow(init, rules)
        return new

    def make_feed(
        self, parts: Sequence[Part], scheme: TagScheme, init: SparseModel | None, sparse: bool, batch_chars: int | None
    ) -> Feed:
        """Find the features of a training set.

        Args:
            init: A model whose features are kept, and grow.
            sparse: Whether to use the templates even if there is no lexicon or other source.
            batch_chars: What the model prefers.
        """
        columns, empty = choose_features(self, parts, scheme, init, sparse)
        tables, min_count = self.tables(parts), self.features["min_count"]
        blank = Featurizer(scheme, columns, empty, self.rules, self.characters, max(tables) + 1, tables[0])
        padded = blank.padded(parts, training=True)
        blank.columns = Columns(columns.alphabet, [source.finished() for source in columns.sources])

        def index() -> list:
            grown = [vocabulary.grown(padded, min_count) for vocabulary in empty]
            return [grown, replace(blank, vocabularies=grown).rows(padded)]

        grown, rows = cached("features", 2, [padded, empty, min_count], index, self.cache) if self.cache else index()
        feed = Feed(replace(blank, vocabularies=grown))
        train = feed.featurizer.to_train(parts, tables, rows)
        feed.hold(self.identity, parts, train, self.batch_chars or batch_chars, self.seed)
        return feed

    def refill(self, feed: Feed, parts: Sequence[Part], batch_chars: int | None) -> None:
        """Give a training set to a feed that other data made, or a checkpoint. Its features do not grow."""
        known, tables = feed.featurizer, self.tables(parts)
        if max(tables) >= known.copies or set(self.scheme.label_names) - set(known.scheme.label_names):
            raise InputError(
                "this data has other domains or labels than the model; make a new model for it, with init="
            )
        folded = {tuple(each.sizes): each for each in self.named_sources.hiding_labels(self, parts)}
        columns = Columns(known.columns.alphabet, [folded.get(tuple(s.sizes), s) for s in known.columns.sources])
        rows = known.rows(replace(known, columns=columns).padded(parts, training=True))
        feed.hold(self.identity, parts, known.to_train(parts, tables, rows), self.batch_chars or batch_chars, self.seed)

    def train_dataloader(self) -> Batches:
        return self._feed().training(**self._loading)

    def val_dataloader(self) -> Batches:
        return self._feed().decoding("dev", self.dev, **self._loading)

    def test_dataloader(self) -> Batches:
        if self.test is None:
            raise InputError("data.test is missing; set it to a segmented file")
        return self._feed().decoding("test", self.test, **self._loading)

    def predict_dataloader(self) -> Batches:
        given = self._predict if self._predict is not None else self.test or self.dev
        if isinstance(given, str | os.PathLike):
            given = [line for block in read_blocks(given, self._reading["encoding"]) for line in block]
        return self._feed().decoding("predict", given.texts() if isinstance(given, Corpus) else given, **self._loading)

    def _feed(self) -> Feed:
        """That of the model in the trainer, or of the latest one. A module that is no ``Tagger`` gets a plain one."""
        trainer: Any = self.trainer
        module = trainer.lightning_module if trainer and trainer.state.status == "running" else None
        if isinstance(feed := getattr(module, "feed", None), Feed):
            return feed
        if self.feed is None or (module is not None and self.feed.featurizer.scheme is not self.scheme):
            self.feed = self.make_feed(self.parts, self.scheme, None, False, None)
        if module is not None:
            self.feed.follow(trainer)
        return self.feed
