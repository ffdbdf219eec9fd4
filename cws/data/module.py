"""The DataModule, which reads the user's text and gives it to a model in batches."""

import copy
import os
import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Protocol, Self, runtime_checkable

import numpy as np
import pytorch_lightning as pl

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.corpus.files.lines import read_blocks
from cws.corpus.tags import TagScheme
from cws.data.batch import Part, gold_by_standard
from cws.data.conventions import Conventions, training_spelling
from cws.data.corpora import Corpora, FileOptions, ListedWords, Standard
from cws.data.feature_set import SparseModel, check_features, choose_features
from cws.data.featurizer import Examples, Features, Featurizer, LearntStandard
from cws.data.given import Text, items_of
from cws.data.loader import DECODING_BATCH_CHARS, BatchLoader, BatchMaker, EpochSampler, Preparer, Shard, decoding_plan
from cws.data.raw import RawText
from cws.data.sampling import Sampling
from cws.data.sources import NamedSources, keys_read, listed_sources, sources_of_standard
from cws.data.training_set import TrainingSet, TrainingSpec, automatic_batch_chars, grow_features
from cws.errors import InputError
from cws.features.columns import Columns, Source
from cws.locations import SAMPLE
from cws.presets import merged, preset_with
from cws.runtime.constraints import Rules
from cws.runtime.models.base import Model
from cws.standards import TARGET_STANDARD
from cws.text.alphabet import Alphabet
from cws.text.characters import RESERVED, common_characters, vocabulary_of


@runtime_checkable
class FeaturizedModel(Protocol):
    """What the DataModule reads from a model that has features of its own, as a ``Tagger`` has."""

    featurizer: Featurizer
    training_set: TrainingSet | None

    def batch_preparer(self) -> Preparer | None: ...


@dataclass
class _Served:
    """What a DataModule has featurized so far.

    Attributes:
        sampler: The sampler of the latest training set. Loaders that are made outside a Trainer use that set.
        decoding: For each split, the text, the featurizer that last read it, and the result.
    """

    sampler: EpochSampler | None = None
    decoding: dict[str, tuple[object, Featurizer, Examples]] = field(default_factory=dict)


class SegmentationDataModule(pl.LightningDataModule):
    """Gives segmented and partly labelled text to a model in batches.

    The arguments are keys of the config, with the same defaults, and docs/reference/config.md#data explains them. A
    model trains on ``train`` and on all of ``partial``. With no text at all, the embedded sample is used. Each file is
    read when it is first needed.

    Args:
        train, dev, test: A path, or sentences in memory: strings as a file would hold them, lists of words, or lists of
            ``(word, label)`` pairs. ``test`` may also be a list of such texts.
        partial, raw, source: The same, or a list of such texts. A string is taken for a path if it names a file, or
            ends as a file's name does.
        lexicon, idioms: A path, a list of words, a dict of counts, or a list of those.
        standards: A text for each further standard, by its name, or a dict with its ``train``, ``dev`` and ``test``.
            ``EasyAdaptDataModule`` trains on them.
        predict: The text for ``Trainer.predict``, as a file or as strings. By default it is test, or else dev.
        features: The name of a preset, or keys of ``features``.
        seed: By default it is the seed of ``seed_everything``, or else 0.

    Example:
        >>> data = SegmentationDataModule(train=["我 喝 绿茶", "他 喝 水"], dev=["我 喝 水"])
        >>> chars, allowed, lengths = next(iter(data.val_dataloader()))
        >>> allowed.shape
        torch.Size([1, 3, 4])
    """

    featurizer_class: ClassVar[type[Featurizer]] = Featurizer

    def __init__(
        self,
        train: Text | None = None,
        dev: Text | None = None,
        test: Text | None = None,
        *,
        partial: Text | None = None,
        raw: Text | None = None,
        source: Text | None = None,
        standards: Mapping[str, Text | Mapping[str, Text | None] | None] | None = None,
        lexicon: Text | None = None,
        idioms: Text | None = None,
        predict: Text | None = None,
        format: str = "auto",
        source_format: str = "auto",
        raw_format: str = "auto",
        lexicon_format: str = "auto",
        column: str | int | None = None,
        encoding: str | None = None,
        dev_fraction: float = 0.05,
        dev_split: str = "contiguous",
        limit: int | None = None,
        folds: int | None = None,
        fold: int | None = None,
        num_workers: int = 0,
        pin_memory: bool = False,
        features: str | Mapping[str, Any] = "default",
        task: str = "auto",
        rules: Mapping[str, bool | None] | None = None,
        batch_chars: int | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__()
        if all(text is None for text in (train, dev, test, partial, raw, source)) and not standards:
            train = SAMPLE / "train.txt"
            test = SAMPLE / "test.txt"
        if seed is None:
            seed = int(os.environ.get("PL_GLOBAL_SEED", 0))
        require_number("seed", seed, 0, whole=True)
        require_number("batch_chars", batch_chars, 1, whole=True, optional=True)
        require_number("data.num_workers", num_workers, 0, whole=True)
        self.features: dict[str, Any] = preset_with(features=features)["features"]
        check_features(self.features)

        texts = {"train": train, "dev": dev, "test": test, "partial": partial, "raw": raw, "source": source}
        texts |= {"standards": standards, "lexicon": lexicon, "idioms": idioms}
        options = FileOptions(format, source_format, raw_format, lexicon_format, column, encoding)
        sampling = Sampling(dev_fraction, dev_split, limit, int(seed), folds, fold)
        self.corpora = Corpora(texts, options, sampling, task, training_spelling(rules or {}))
        self.conventions = Conventions(self.corpora, self.features["simplify"], rules or {})
        self.named_sources = NamedSources()
        self.seed = int(seed)
        self.batch_chars = batch_chars
        self.num_workers = num_workers
        self.pin_memory = pin_memory
        self.feature_cache: Path | None = None  # A folder in which the jobs of a sweep share their feature rows.
        self.given_parts: list[Part] | None = None  # The training set, if it is not the default one.
        self._given_scheme: TagScheme | None = None
        if predict is not None and not isinstance(predict, str | os.PathLike | Corpus):
            predict = items_of("predict", predict)
        self._predict = predict
        self._start_afresh()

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
        """Return a DataModule of this class that shares the files of ``data``, with some changes.

        Args:
            train: Another training set. Its first part is the gold text of the target domain.
            dev: Another dev set. The result is then a task of its own, with the labels that ``train`` has.
            features: Keys of ``features`` to change.
            sources: Feature sources to add.
            templates: Feature templates to add.
        """
        new = cls.__new__(cls)  # This is a shallow copy, which may be of another class than the original.
        vars(new).update(vars(data), trainer=None)
        new._start_afresh()
        if train is not None:
            new.parts = [Part(train)] if isinstance(train, Corpus) else [part for part in train if len(part.corpus)]
        if dev is not None:
            new.dev = dev
            label_names = {name for part in new.parts for name in part.corpus.label_names}
            new._given_scheme = TagScheme.words(sorted(label_names))
        new.features = merged(data.features, features or {})
        check_features(new.features)
        new.features["sources"] = [*listed_sources(new.features), *sources]
        new.features["added_templates"] = [*new.features["added_templates"], *templates]
        return new

    def starting_from(self, init: Model | None, rules: Rules | None) -> Self:
        """Return the same data, read with the alphabet and tags of a model to fine-tune, and under its rules."""
        new = copy.copy(self)
        new.conventions = replace(self.conventions, init=init, inherited_rules=rules)
        new.named_sources = NamedSources(self.named_sources.run_stage)
        return new

    def _start_afresh(self) -> None:
        self.id = uuid.uuid4().hex  # A model compares this to tell whether it has featurized this data.
        self._default_parts: list[Part] | None = None
        self._served = _Served()

    # The text.

    def has(self, key: str) -> bool:
        """Return whether ``"train"``, ``"raw"`` or another key that names text is set."""
        return self.corpora.has(key)

    @cached_property
    def labelled(self) -> Corpus:
        """The training file without any held-out fold, or a seeded sample of ``limit`` of those sentences."""
        return self.corpora.labelled

    @cached_property
    def train(self) -> Corpus:
        """The sentences of ``labelled`` that are not held out as dev."""
        return self.corpora.train

    @cached_property
    def dev(self) -> Corpus:
        """The dev file or, if there is none, the sentences that are held out of ``labelled``."""
        return self.corpora.dev

    @cached_property
    def test(self) -> Corpus | None:
        """The test set, if there is one. Several are joined into one corpus, and ``tests`` has them apart."""
        return Corpus.concatenate(list(self.corpora.tests.values())) if self.corpora.tests else None

    @property
    def tests(self) -> dict[str, Corpus]:
        """Each test set by its name: ``test`` for a single file or a held-out fold, and otherwise ``test/FILE``."""
        if len(self.corpora.tests) > 1:
            return self.corpora.tests
        return {} if self.test is None else {"test": self.test}

    @cached_property
    def source(self) -> list[Corpus]:
        """The corpora of other standards or domains."""
        return self.corpora.source

    @property
    def standards(self) -> dict[str, Standard]:
        """The ``labelled``, ``train``, ``dev`` and ``test`` corpora of each further standard, by its name."""
        return self.corpora.standards

    @property
    def raw(self) -> RawText:
        """The raw text, without any sentence that the labelled text holds. Its ``len`` is the number of files."""
        return self.conventions.raw

    @property
    def listed_words(self) -> ListedWords:
        """The counts and the tags of the words of ``lexicon``."""
        return self.corpora.listed_words

    def training_texts(self, other_standards: Collection[str]) -> dict[str, Corpus]:
        """Return the text whose words count as known in the OOV scores of a test set, by the name of its standard."""
        texts = {name: standard.labelled for name, standard in self.standards.items() if name in other_standards}
        return {TARGET_STANDARD: self.labelled} | texts if self.has("train") else texts

    def read_labelled_files(self) -> None:
        """Read the segmented files and the word lists now, so that a bad line is reported before any long work."""
        has_dev = self.has("train") or self.has("dev")
        conventions = self.conventions
        # Each of these is a cached property, which reads its files when it is first used.
        _ = self.tests, has_dev and self.dev, self.source, self.standards
        _ = conventions.lexicon, conventions.idioms, conventions.rules

    def split(self, corpora: Sequence[Corpus]) -> tuple[list[Corpus], Corpus]:
        """Hold a dev set out of each corpus. Return what is left of each, and the dev sets joined into one."""
        return self.corpora.split(corpora)

    @property
    def parts(self) -> list[Part]:
        """The training set. Unless ``like`` gave another, it is what ``make_default_parts`` gives."""
        if self.given_parts is not None:
            return self.given_parts
        if self._default_parts is None:
            self._default_parts = self.make_default_parts()
        return self._default_parts

    @parts.setter
    def parts(self, parts: list[Part]) -> None:
        self.given_parts = parts

    def make_default_parts(self) -> list[Part]:
        """Return ``train``, followed by each file of ``partial``."""
        partly_labelled = [Corpus.concatenate(list(chunks)) for chunks in self.corpora.stream_partial("partial")]
        return [Part(corpus) for corpus in (self.train, *partly_labelled)]

    def keys_in_use(self) -> set[str]:
        """Return which of ``raw`` and ``source`` are read by the features or by the default training set."""
        return keys_read(listed_sources(self.features))

    # How the text is read.

    @property
    def init(self) -> Model | None:
        """The model that is being fine-tuned, if there is one."""
        return self.conventions.init

    @property
    def alphabet(self) -> Alphabet:
        """The tables that normalise characters by width and script, and give their types."""
        return self.conventions.alphabet

    @property
    def rules(self) -> Rules:
        """What decoding never cuts, such as URLs and numbers."""
        return self.conventions.rules

    @property
    def scheme(self) -> TagScheme:
        """The tags of the task."""
        return self._given_scheme or self.conventions.scheme

    @property
    def num_tags(self) -> int:
        """The number of tags that a custom encoder must score."""
        return len(self.scheme)

    @property
    def num_chars(self) -> int:
        """The number of character ids that a custom encoder must embed."""
        return RESERVED + len(self._common_characters())

    @property
    def vocabulary(self) -> list[str]:
        """The character of each id, after ``"<pad>"`` and ``"<unk>"``."""
        return vocabulary_of(self._common_characters())

    def domains(self, parts: Sequence[Part]) -> list[int]:
        """Return the domain of each part. Without EasyAdapt, all parts are in domain 0."""
        for part in parts:
            if part.standard_name != TARGET_STANDARD:
                raise InputError(f"Part(standard={part.standard!r}): a named standard needs EasyAdaptDataModule")
        return [0] * len(parts)

    def _common_characters(self) -> np.ndarray:
        return common_characters(self.alphabet.fold.take(part.corpus.chars) for part in self.parts)

    # Features.

    def featurize(
        self,
        spec: TrainingSpec,
        init: SparseModel | None,
        sparse: bool | None,
        batch_chars: int | None,
        encoder_columns: Columns | None = None,
    ) -> TrainingSet:
        """Find the features of a spec's sentences, and return the sentences as a training set.

        Args:
            init: A model whose features are kept. The training set adds to them.
            sparse: Whether to use the character templates. None uses them if there is a lexicon or another source.
            batch_chars: The batch size that the model prefers, which is used unless the DataModule has one.
            encoder_columns: For a network that reads the columns, those that it knows already. None is for any other.
        """
        columns, vocabularies = choose_features(
            self.conventions, self.features, self.named_sources, spec, init, sparse, encoder_columns
        )
        domains = self.domains(spec.parts)
        featurizer = self.featurizer_class(
            spec.scheme, columns, vocabularies, self.rules, self._common_characters(), max(domains) + 1, domains[0]
        )
        featurizer.standards = self._further_standards(spec.parts, columns)
        featurizer.gives_columns = encoder_columns is not None
        featurizer, features = grow_features(featurizer, spec.parts, self.features["min_count"], self.feature_cache)
        return self._training_set(featurizer, spec, features, batch_chars)

    def featurize_with(self, featurizer: Featurizer, spec: TrainingSpec, batch_chars: int | None) -> TrainingSet:
        """Return a spec's sentences as the training set of a model whose features are already fixed."""
        has_new_domain = max(self.domains(spec.parts)) >= featurizer.num_domains
        has_new_label = set(self.scheme.label_names) - set(featurizer.scheme.label_names)
        learnt_domains = {name: standard.domain for name, standard in featurizer.standards.items()}
        has_new_standard = self._domains_of_standards(spec.parts).items() - learnt_domains.items()
        takes_a_standards_domain = any(
            part.standard_name == TARGET_STANDARD and domain in learnt_domains.values()
            for part, domain in zip(spec.parts, self.domains(spec.parts), strict=True)
        )
        if has_new_domain or has_new_label or has_new_standard or takes_a_standards_domain:
            raise InputError(
                "this data has other domains or labels than the model; make a new model for it, with init="
            )
        # The model's own lexicon of training words would give the labels away, so its form for training replaces it.
        columns = featurizer.columns.replacing(
            self.named_sources.hiding_labels(self.conventions, self.features, spec.parts)
        )
        reader = replace(featurizer, columns=columns, standards=self._further_standards(spec.parts, columns))
        padded_columns = reader.padded_columns(spec.parts)
        corpora = [part.corpus for part in spec.parts]
        features = Features(featurizer.rows(padded_columns), featurizer.encoder_columns(padded_columns, corpora))
        return self._training_set(featurizer, spec, features, batch_chars)

    def _domains_of_standards(self, parts: Sequence[Part]) -> dict[str, int]:
        """Return the domain of each further standard that the parts name."""
        pairs = zip(parts, self.domains(parts), strict=True)
        return {part.standard_name: domain for part, domain in pairs if part.standard_name != TARGET_STANDARD}

    def _further_standards(self, parts: Sequence[Part], columns: Columns) -> dict[str, LearntStandard]:
        """Give each further standard its own rules, and the target's ``columns`` with its own words in them."""
        gold = gold_by_standard(parts)
        standards = {}
        for name, domain in self._domains_of_standards(parts).items():
            own_columns = columns.replacing(sources_of_standard(self.conventions, self.features, parts, name))
            standards[name] = LearntStandard(domain, own_columns, self.conventions.rules_of(gold[name]))
        return standards

    def _training_set(
        self, featurizer: Featurizer, spec: TrainingSpec, features: Features, batch_chars: int | None
    ) -> TrainingSet:
        tag_masks = featurizer.scheme.masks if spec.tag_masks is None else spec.tag_masks
        examples = featurizer.training_examples(spec.parts, self.domains(spec.parts), features, tag_masks)
        batch_chars = self.batch_chars or batch_chars or automatic_batch_chars(spec.parts)
        training_set = TrainingSet(featurizer, list(spec.parts), examples, batch_chars, self.seed, self.id)
        self._served.sampler = EpochSampler(training_set)
        return training_set

    # Loaders.

    def setup(self, stage: str) -> None:
        """Have the Trainer ask for the training loader in each epoch, because the number of batches varies."""
        if self.trainer is not None:
            self.trainer.reload_dataloaders_every_n_epochs = 1  # type: ignore[attr-defined]

    def train_dataloader(self) -> BatchLoader:
        """Return the training batches of the Trainer's model or, outside a Trainer, of the latest model."""
        trainer = self._running_trainer()
        model = self._running_model()
        if model is not None and model.training_set is not None:
            self._served.sampler = EpochSampler(model.training_set)
        sampler = self._latest_sampler()
        if trainer is not None:
            sampler = EpochSampler(sampler.training_set, trainer.current_epoch, self._shard())
        return self._loader(sampler.training_set.featurizer, sampler.training_set.examples, sampler)

    def val_dataloader(self) -> BatchLoader | list[BatchLoader]:
        """Return the loader of dev. If the model learns further standards, return a list that also has theirs."""
        model = self._running_model()
        featurizer = model.featurizer if model else self._latest_sampler().training_set.featurizer
        loaders = [self._decoding_loader("dev", self.dev)]
        for name, dev in self.devs_of_standards(featurizer).items():
            loaders.append(self._decoding_loader(f"{name}_dev", dev, standard=name))
        return loaders if len(loaders) > 1 else loaders[0]

    def devs_of_standards(self, featurizer: Featurizer) -> dict[str, Corpus]:
        """Return the dev set of each standard that is both in ``standards`` and learnt by a featurizer's model."""
        return {name: self.standards[name].dev for name in featurizer.standards if name in self.standards}

    def test_dataloader(self) -> BatchLoader | list[BatchLoader]:
        """Return the loader of the test set or, if there are several, a loader for each."""
        loaders = [self._decoding_loader(name, corpus) for name, corpus in self.tests.items()]
        if not loaders:
            raise InputError("data.test is missing; set it to a segmented file")
        return loaders if len(loaders) > 1 else loaders[0]

    def predict_dataloader(self) -> BatchLoader:
        text = self._predict if self._predict is not None else self.test or self.dev
        if isinstance(text, str | os.PathLike):
            text = [line for block in read_blocks(text, self.corpora.options.encoding) for line in block]
        return self._decoding_loader("predict", text.spaced_texts() if isinstance(text, Corpus) else text)

    def _decoding_loader(
        self, split: str, text: Corpus | Sequence[str], standard: str = TARGET_STANDARD
    ) -> BatchLoader:
        """Return a loader of gold sentences, sorted by length, or of a user's strings, in their order."""
        model = self._running_model()
        training_set = model.training_set if model else self._latest_sampler().training_set
        featurizer = model.featurizer if model else self._latest_sampler().training_set.featurizer
        last_text, last_featurizer, examples = self._served.decoding.get(split, (None, None, None))
        if examples is None or last_text is not text or last_featurizer is not featurizer:
            examples = featurizer.decoding_examples(text, standard)
            self._served.decoding[split] = (text, featurizer, examples)
        batch_chars = max(training_set.batch_chars if training_set else 0, DECODING_BATCH_CHARS)
        plan = decoding_plan(examples.corpus.lengths, batch_chars, not isinstance(text, Corpus), self._shard())
        return self._loader(featurizer, examples, plan)

    def _loader(self, featurizer: Featurizer, examples: Examples, sampler: EpochSampler | list) -> BatchLoader:
        model = self._running_model()
        make_batch = BatchMaker(featurizer, examples, model.batch_preparer() if model else None)
        return BatchLoader(make_batch, sampler, self.num_workers, self.pin_memory)

    def _latest_sampler(self) -> EpochSampler:
        """Return the sampler of the latest training set. A module that has no features gets a set with none."""
        sampler = self._served.sampler
        is_for_plain_module = self._running_trainer() is not None and self._running_model() is None
        if sampler is None or (is_for_plain_module and sampler.training_set.featurizer.scheme is not self.scheme):
            self.featurize(TrainingSpec(self.parts, self.scheme), init=None, sparse=None, batch_chars=None)
        assert self._served.sampler is not None
        return self._served.sampler

    def _running_trainer(self) -> pl.Trainer | None:
        return self.trainer if self.trainer is not None and self.trainer.state.status == "running" else None

    def _running_model(self) -> FeaturizedModel | None:
        trainer = self._running_trainer()
        module = trainer.lightning_module if trainer else None
        return module if isinstance(module, FeaturizedModel) else None

    def _shard(self) -> Shard:
        trainer = self._running_trainer()
        return Shard(trainer.global_rank, trainer.world_size) if trainer else Shard()
