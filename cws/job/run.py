"""What a method works with: the data, and stages that survive a kill."""

import logging
import random
import re
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
import torch
from omegaconf import DictConfig

from cws.atomic import writing
from cws.corpus.corpus import Corpus
from cws.data.batch import Part
from cws.data.module import SegmentationDataModule
from cws.data.sampling import under_rules
from cws.errors import InputError
from cws.evaluation.models import calibrate, evaluate
from cws.features.columns import Source
from cws.job.checkpoints import stage_of
from cws.job.loading import require_words
from cws.job.loop import Loop
from cws.job.perceptron import starting_point, train_perceptron
from cws.job.progress import Progress, RunLogger
from cws.job.selection import Selection
from cws.job.settings import FILE_LISTS, absolute, plain
from cws.job.targets import feature_sources, outside_names, with_built_arguments
from cws.job.teacher import Teacher
from cws.job.teaching import doubtful, find_teacher
from cws.job.tracking import Tracker
from cws.models.tagger import Tagger
from cws.presets import preset
from cws.runtime import store
from cws.runtime.models.base import CHUNK, Model
from cws.runtime.segmenter import read_model
from cws.trust import name_of

log = logging.getLogger(__name__)
Result = TypeVar("Result")


class Run:
    """One job, as its method sees it. A method leaves ``data.test`` alone.

    Attributes:
        data: The run's files, which are read when they are first asked for.
        folder: The run's own.
        metrics: Further sections of ``metrics.json``, for a method to fill.
        epochs: For each stage trained in this process, its best epoch.
        dev_model: The model to score dev with, if the final one has trained on it.
        threads: ``trainer.threads``.
    """

    def __init__(self, config: DictConfig, folder: Path, shared: Path | None = None) -> None:
        self._settings = settings = plain(config)
        self.folder, self.threads = folder, settings["trainer"]["threads"]
        self.metrics: dict[str, dict[str, float]] = {}
        self.epochs: dict[str, int] = {}
        self.dev_model: Model | None = None
        self._tracker: Tracker | None = None  # absent in all but the first of several processes
        self._checkpoint = folder / "checkpoints" / "last.ckpt"
        self._interrupted = stage_of(self._checkpoint) if config.resume else None
        self._unsaved: dict[str, Any] = {}
        self._stages: set[str] = set()
        self._teachers: list[str] = []  # their paths or names, for the model's card
        self._remembered, self._ruled = -float("inf"), False
        files = {key: [Path(each) for each in settings["data"][key]] for key in FILE_LISTS}
        features = settings["features"] | {"sources": feature_sources(settings["features"]["sources"])}
        self._trust = [*settings["trust"], *outside_names(settings)]
        self._trust += [name_of(type(each)) for each in features["sources"] if isinstance(each, Source)]
        own = {key: settings[key] for key in ("task", "rules", "batch_chars", "seed")}
        given: dict[str, Any] = {key: settings["data"][key] for key in preset("data", "files")["data"]}
        given |= files | own | {"train": given["train"] or ()}  # an empty one, or the sample would stand in
        data = SegmentationDataModule(**given, features=features)
        data.cache, data.named_sources.keep = shared, self.stage
        self.data = data.starting_from(*read_model(config.init, self._trust)) if config.init else data

    def fit(
        self,
        stage: str,
        train: Corpus | Sequence[Part] | None = None,
        *,
        dev: Corpus | None = None,
        data: SegmentationDataModule | None = None,
        features: Mapping[str, Any] | None = None,
        sources: Sequence[Source | str] = (),
        templates: Sequence[str] = (),
        module: Callable[..., Tagger] = Tagger,
        init: Model | Literal[False] | None = None,
        rate: float = 1.0,
        trainer: Mapping[str, Any] | None = None,
        **arguments: Any,
    ) -> Any:
        """Train a CRF as a stage, with the run's encoder, optimiser, callbacks and loggers, and return its model.

        Args:
            train: By default ``data.train`` alone.
            dev, features, sources, templates: As ``SegmentationDataModule.like`` takes them.
            data: In place of the run's, such as ``EasyAdaptDataModule.like(run.data)``.
            module: ``Tagger`` or a subclass, which also gets ``arguments``.
            init: A model to start from, whose features are kept and grow. By default the run's; False for none.
            rate: A factor on ``optim.lr``.
            trainer: Keys of ``trainer`` for this stage alone, such as ``{"max_epochs": 3}``.
        """
        settings, base = self._settings, data or self.data
        changes: dict[str, Any] = {"dev": dev, "features": features, "sources": sources, "templates": templates}
        data = type(base).like(base, base.train if train is None else train, **changes)
        data.named_sources.prepare(data)  # these are stages too

        def train_stage() -> Model:
            progress, logger = (
                Progress(stage, self.record, held_out=self.dev_model is None),
                RunLogger(stage, self._log),
            )
            looping = settings | {"trainer": settings["trainer"] | dict(trainer or {})}
            loop = Loop(looping, stage, self._checkpoint, progress, logger)
            log.info("%s: building features", stage)
            for seed in (random.seed, np.random.seed, torch.manual_seed):
                seed(data.seed)
            own = {key: with_built_arguments(key, settings[key] or {}) for key in ("encoder", "optim", "scheduler")}
            if own["optim"].get("lr") is not None:
                own["optim"]["lr"] *= rate
            tagger = module(data, **own | {"margin": settings["margin"], "init": init} | arguments)
            resume, self._interrupted = self._interrupted == stage, None  # any other stage replaces the checkpoint
            if self._tracker:
                self._tracker.confirm()
            self.epochs[stage] = loop.fit(tagger, data, resume)
            return tagger.export()

        return self.stage(stage, train_stage)

    def fit_perceptron(
        self,
        stage: str,
        train: Sequence[Part] | None = None,
        *,
        beam: int,
        margin: float,
        init: Model | None = None,
        epochs: int | None = None,
    ) -> Any:
        """Train a word-based perceptron as a stage. Where a sentence has open gaps, any cuts there are right.

        Args:
            train, init: By default the run's.
            epochs: By default ``trainer.max_epochs``.
        """
        trainer, parts = self._settings["trainer"], train or [Part(self.data.train)]
        start, epochs = starting_point(self, init or self.data.init, beam, margin), epochs or trainer["max_epochs"]
        return self.stage(
            stage, lambda: train_perceptron(self, stage, parts, start, margin, epochs, trainer["patience"])
        )

    def select(
        self,
        labels: str,
        top_k: int,
        weight: float = 1.0,
        held_out: float = 0.0,
        baseline_model: str | None = None,
        raw: bool = True,
    ) -> Selection:
        """Train a baseline, and choose the partly labelled sentences that it has most to learn from.

        Args:
            labels: ``partial`` keeps the sentences' own labels, and ``constrained`` completes them by the baseline.
            top_k, weight, held_out, baseline_model: As in ``conf/method/partial.yaml``.
            raw: Whether ``data.raw`` serves too, labelled by its punctuation.
        """
        return Selection(self, labels, top_k, weight, held_out, baseline_model, raw)

    def teacher(self, path: str | None, int8: bool = False, **transformer: Any) -> Teacher:
        """A saved model or, with no path, a transformer that is fine-tuned now, ready to label text.

        Args:
            int8, transformer: As in ``conf/method/distill.yaml``.
        """
        return find_teacher(self, path, int8, preset("method", "distill")["method"]["transformer"] | transformer)

    def doubtful(self, model: Model, chars: int) -> Corpus:
        """So many characters of ``data.raw``: the sentences where a model is most unsure, or finds new words.

        It is the stage ``doubtful``.
        """
        return doubtful(self, model, chars)

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        """Do a named piece of work, unless the run being resumed finished it.

        The result may be a model, a feature source, arrays, plain values, or lists and dicts of those. It is written
        to ``stages/NAME`` when the next stage begins, so the last, which is usually the run's model, is written once.
        """
        if name in self._stages or not re.fullmatch(r"\w[\w.=+ -]*", name):
            raise InputError(f"stage {name!r}: give each stage its own name, of letters, digits and dashes")
        self._stages.add(name)
        while self._unsaved:
            earlier, result = self._unsaved.popitem()
            if self._tracker:
                store.save(self.folder / "stages" / earlier, model=result, rules=self.data.rules)
        if self._settings["resume"] and (self.folder / "stages" / name).is_dir():
            log.info("%s: finished earlier", name)
            return store.read(self.folder / "stages" / name, self._trust)["model"]
        self._unsaved[name] = result = work()
        return result

    def remember(self, name: str, state: Callable[[], dict[str, Any]]) -> None:
        """Checkpoint a loop of the method's own, at most every ``trainer.checkpoint_seconds``."""
        if self._tracker and time.monotonic() - self._remembered >= self._settings["trainer"]["checkpoint_seconds"]:
            store.save(self._checkpoint.with_name(name), **state())
            self._remembered = time.monotonic()

    def recall(self, name: str) -> dict[str, Any] | None:
        """What the run being resumed last remembered, if anything."""
        folder = self._checkpoint.with_name(name)
        return store.read(folder, self._trust) if self._settings["resume"] and folder.is_dir() else None

    def load(self, path: str, words: bool = False) -> Any:
        """A saved model. A run with no labelled text takes its rules from the first that it loads.

        Args:
            words: Refuse a model of entities, which cuts all other text into characters.
        """
        model, rules = read_model(absolute(path), self._trust)
        if words:
            require_words(model, path)
        if not self.data.has("train") and not self._ruled:
            self.data.follow(self.data.init, rules)
            self._ruled = True
        return model

    def score(self, model: Model, gold: Corpus | None = None) -> dict[str, float]:
        """A model's scores on ``gold``, by default dev, under the run's rules."""
        return evaluate(model, self.data.rules, self.data.dev if gold is None else gold)

    def calibrate(self, model: Result) -> Result:
        """Make a model's probabilities true on dev, if there is one. ``fit`` has done so for its own."""
        return calibrate(model, self.data.dev) if self.data.has("train") or self.data.has("dev") else model

    def record(self, stage: str, step: int, values: dict[str, float]) -> None:
        """Add a point to a stage's curves."""
        if self._tracker:
            self._tracker.record(stage, step, values)

    def write_new_words(self, model: Model, raw: Corpus | None = None, chars: int | None = None) -> None:
        """List the words, with a letter in them, that a model finds in ``data.raw`` and the labelled text lacks.

        Args:
            raw, chars: Other text to read; or the most of ``data.raw`` to read.
        """
        found: Counter[str] = Counter()
        for chunk in (under_rules(self.data, chars) if raw is None else raw).chunks(CHUNK):
            found.update(model.decode(chunk).words())
        known = set(self.data.labelled.words()) if self.data.has("train") else set()
        new = [
            (word, count) for word, count in found.most_common() if word not in known and any(map(str.isalpha, word))
        ]
        with writing(self.folder / "new_words.txt") as file:
            file.writelines(f"{word}\t{count}\n" for word, count in new)
        log.info("%d new words: %s", len(new), self.folder / "new_words.txt")

    def _log(self, values: dict[str, Any]) -> None:
        if self._tracker:
            self._tracker.log(values)
