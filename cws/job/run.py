"""What a method works with: the data, a way to train a CRF, and stages that survive a kill."""

import logging
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
import torch

from cws.compat.run_members import PaperMembers
from cws.corpus.corpus import Corpus
from cws.data.batch import Part
from cws.data.module import SegmentationDataModule
from cws.evaluation.models import calibrate, evaluate
from cws.evaluation.vocabulary import training_words_in
from cws.features.columns import Source
from cws.job.checkpoints import stage_of
from cws.job.fine_tuning import has_dev_score
from cws.job.module_choice import ConfiguredModule
from cws.job.progress import Progress, RunLogger
from cws.job.stage_trainer import StageTrainer
from cws.job.stages import Stages
from cws.job.targets import feature_sources, outside_names, with_built_arguments
from cws.job.tracking import Tracker
from cws.job.values import FILE_LISTS, as_list, model_reference
from cws.models.tagger import Tagger
from cws.presets import Config, preset
from cws.runtime.models.base import Model, require_words
from cws.runtime.models.standards import select_standard
from cws.runtime.names import find_model
from cws.runtime.segmenter.loading import read_model, read_parts
from cws.runtime.tagging import WordTagger
from cws.standards import TARGET_STANDARD
from cws.trust import name_of

Result = TypeVar("Result")

log = logging.getLogger(__name__)


class Run(PaperMembers):
    """One job, as its method sees it. A method must leave ``data.test`` alone.

    Attributes:
        data: The DataModule of the run's files, which are read when they are first asked for.
        folder: The run's output folder.
        config: The whole config, as plain values.
        threads: The key ``trainer.threads``.
        metrics: Further sections of ``metrics.json``, for a method to fill.
        epochs: The best epoch of each stage that was trained in this process.
        dev_model: The model to score dev with, if the final model has trained on dev.
        tagger: A part-of-speech tagger to store with a model of words. At first it is that of ``init``, if any.
        credits: The names of any models that the final model learnt from, by their role, for its card.
        opened_models: The models that ``load`` has opened. The final model inherits their terms.
        inherited_words: The training words of ``init``, by standard. A run with no ``data.train`` passes them on.

    Example:
        >>> import cws.train
        >>> method = '''
        ... def train(run):
        ...     first = run.fit("first")
        ...     run.metrics["first"] = run.score(first)
        ...     return run.fit("second", init=first, rate=0.1)
        ... '''
        >>> _ = Path("two_stages.py").write_text(method)
        >>> overrides = ["method=custom", "method._target_=two_stages.train", "trainer.max_epochs=2"]
        >>> metrics = cws.train.run(*overrides, "wandb.mode=disabled")  # doctest: +ELLIPSIS
        dev: precision ...
        >>> sorted(metrics)
        ['dev', 'first', 'test']
    """

    def __init__(
        self, config: Config, folder: Path, feature_cache: Path | None = None, earlier_run: Path | None = None
    ) -> None:
        self.config = config
        self.folder = folder
        self.threads: int | None = config["trainer"]["threads"]
        self.metrics: dict[str, dict[str, float]] = {}
        self.epochs: dict[str, int] = {}
        self.dev_model: Model | None = None
        self.tagger: WordTagger | None = None
        self.credits: dict[str, list[str]] = {}
        self.inherited_words: dict[str, set[str]] = {}
        self.opened_models: list[str] = []
        self._tracker: Tracker | None = None
        self._module = ConfiguredModule(config["model"])
        self._interrupted_stage = stage_of(earlier_run / "checkpoints" / "last.ckpt") if earlier_run else None

        sources = feature_sources(config["features"]["sources"])
        users_classes = [self._module.cls, *(type(source) for source in sources if isinstance(source, Source))]
        self._trust = [*config["trust"], *outside_names(config), *filter(None, map(name_of, users_classes))]
        self._stages = Stages(folder, earlier_run is not None, self._trust, config["trainer"]["checkpoint_seconds"])
        self.data = _data_module(config, sources)
        self.data.feature_cache = feature_cache
        self.data.named_sources.run_stage = self.stage
        if config["init"]:
            init_folder = find_model(config["init"])
            init = read_parts(init_folder, self._trust)
            self.data = self.data.starting_from(*select_standard(init["model"], init["rules"], None))
            self.tagger = init.get("tagger")
            for standard in init.get("training_words") or [TARGET_STANDARD]:
                if words := training_words_in(init, init_folder, standard):
                    self.inherited_words[standard] = words

    def track_with(self, tracker: Tracker) -> None:
        """Make this the process that writes the run's curves and stages."""
        self._tracker = tracker
        self._stages.writes = True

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
        module: Callable[..., Tagger] | None = None,
        init: Model | Literal[False] | None = None,
        rate: float = 1.0,
        trainer: Mapping[str, Any] | None = None,
        **arguments: Any,
    ) -> Any:
        """Train a CRF as a stage, with the run's encoder, optimiser, callbacks and loggers, and return its model.

        Args:
            train: The training set. By default it is ``data.train`` alone, or the parts that ``data`` was given.
            dev, features, sources, templates: As ``SegmentationDataModule.like`` takes them.
            data: A DataModule to use in place of the run's, such as ``EasyAdaptDataModule.like(run.data)``,
                which makes a domain of each part of the training set.
            module: ``Tagger`` or a subclass, which also gets ``arguments``. By default it is the config's ``model``.
            init: A model to start from, whose features are kept and added to. By default it is the run's ``init``, and
                False is none.
            rate: A factor on ``optim.lr``.
            trainer: Keys of ``trainer`` for this stage alone, such as ``{"max_epochs": 3}``.
        """
        base = data or self.data
        training_set = (base.given_parts or base.train) if train is None else train
        stage_data = type(base).like(
            base, training_set, dev=dev, features=features, sources=sources, templates=templates
        )
        stage_data.named_sources.build_slow(stage_data.conventions, stage_data.features)  # These are stages too.

        def train_stage() -> Model:
            stage_trainer = self._stage_trainer(stage, trainer or {})
            module_class, its_arguments = self._module.for_stage(stage, module, arguments)
            log.info("%s: building features", stage)
            random.seed(stage_data.seed)
            np.random.seed(stage_data.seed)
            torch.manual_seed(stage_data.seed)
            tagger = module_class(stage_data, **self._tagger_arguments(init, rate) | its_arguments)
            resumes = self._interrupted_stage == stage
            self._interrupted_stage = None  # Whichever stage this is, it replaces the checkpoint.
            self.epochs[stage] = stage_trainer.fit(tagger, stage_data, resumes)
            return tagger.export()

        return self.stage(stage, train_stage)

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        """Do a named piece of work and return its result, unless the run that is being resumed has saved that.

        The result may be a model, a feature source, arrays, plain values, or lists and dicts of those.
        """
        return self._stages.run(name, work, self.data.rules)

    def remember(self, name: str, state: Callable[[], dict[str, Any]]) -> None:
        """Checkpoint a loop of the method's own, at most once in every ``trainer.checkpoint_seconds``."""
        self._stages.remember(name, state)

    def recall(self, name: str) -> dict[str, Any] | None:
        """Return what the run that is being resumed last remembered under this name, if anything."""
        return self._stages.recall(name)

    def load(self, path: str, words: bool = False) -> Any:
        """Open a saved model. A run with no labelled text takes its rules from the first model that it opens.

        Args:
            words: Refuse a model of entities, which cuts all other text into characters.
        """
        model, rules = read_model(model_reference(path), self._trust)
        self.opened_models.append(model_reference(path))
        if words:
            require_words(model, path)
        if not self.data.has("train") and self.data.conventions.inherited_rules is None:
            self.data.conventions = replace(self.data.conventions, inherited_rules=rules)
        return model

    def score(self, model: Model, gold: Corpus | None = None) -> dict[str, float]:
        """Return a model's scores on ``gold``, or by default on dev, under the run's rules."""
        return evaluate(model, self.data.rules, self.data.dev if gold is None else gold)

    def calibrate(self, model: Result) -> Result:
        """Fit a model's temperature to dev, if there is a dev set, and return the model. ``fit`` does this itself."""
        return calibrate(model, self.data.dev) if self.data.has("train") or self.data.has("dev") else model

    def record(self, stage: str, step: int, values: dict[str, float]) -> None:
        """Add a point to a stage's curves."""
        if self._tracker:
            self._tracker.record(stage, step, values)

    def _stage_trainer(self, stage: str, trainer_keys: Mapping[str, Any]) -> StageTrainer:
        config = self.config | {"trainer": self.config["trainer"] | dict(trainer_keys)}
        progress = Progress(stage, self.record, dev_is_held_out=self.dev_model is None and has_dev_score(self.data))
        return StageTrainer(config, stage, self.folder, progress, RunLogger(stage, self._tracker, progress))

    def _tagger_arguments(self, init: Model | Literal[False] | None, rate: float) -> dict[str, Any]:
        """Return the arguments of ``Tagger`` that the config's other sections give."""
        sections = {key: with_built_arguments(key, self.config[key] or {}) for key in ("encoder", "optim", "scheduler")}
        if sections["optim"].get("lr") is not None:
            sections["optim"]["lr"] *= rate
        return {**sections, "margin": self.config["margin"], "init": init}


def _data_module(config: Config, sources: Sequence[Source | str]) -> SegmentationDataModule:
    arguments = {key: config["data"][key] for key in preset()["data"]}
    arguments |= {key: [Path(name) for name in arguments[key]] for key in FILE_LISTS}
    arguments["test"] = [Path(name) for name in as_list(arguments["test"])]
    arguments["train"] = arguments["train"] or ()  # With None, the DataModule might use the embedded sample.
    arguments |= {key: config[key] for key in ("task", "rules", "batch_chars", "seed")}
    return SegmentationDataModule(**arguments, features=config["features"] | {"sources": sources})
