"""What a method works with: the config, the data, and stages that survive a kill."""

import logging
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from omegaconf import DictConfig

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.wordlist import read_entries
from cws.corpus.read import read_corpus, read_partial, read_raw
from cws.corpus.tags import TagScheme
from cws.errors import InputError
from cws.features.lexicon import Lexicon, WordList
from cws.features.words import Idioms
from cws.runtime import store
from cws.runtime.constraints import Rules
from cws.runtime.model import Model
from cws.text.alphabet import Alphabet, make_alphabet
from cws.training.callbacks import stage_of
from cws.training.evaluate import evaluate
from cws.training.tracking import Tracker

_MAX_DEV = 1000  # sentences held out of a training set

log = logging.getLogger(__name__)
Result = TypeVar("Result")


class Run:
    """One job. Data is read when it is first asked for. The test set is not here: no method may see it.

    Attributes:
        shared: In a sweep, a folder for what its jobs have in common.
        extra_metrics: Further sections of ``metrics.json``, for a method to fill.
        epochs: For each stage trained in this process, its best epoch.
        dev_model: The model to score dev with, if the final one has trained on it.
        tracker: Absent in all but the first of several processes.
    """

    def __init__(self, config: DictConfig, folder: Path, shared: Path | None = None) -> None:
        self.config, self.folder, self.shared = config, folder, shared
        self.checkpoint = folder / "checkpoints" / "last.ckpt"
        self.interrupted = stage_of(self.checkpoint) if config.resume else None
        self.extra_metrics: dict[str, dict[str, float]] = {}
        self.epochs: dict[str, int] = {}
        self.dev_model: Model | None = None
        self.tracker: Tracker | None = None
        self._unsaved: dict[str, Any] = {}

    def read(self, path: str) -> Corpus:
        """A segmented file other than a source corpus. It keeps its labels only if the task is to predict them."""
        corpus, task = read_corpus(path, self.config.data.format, self.config.data.encoding), self.config.task
        if task not in ("auto", "words", "pos", "entities"):
            raise InputError(f"task={task}: choose auto, words, pos or entities")
        entities = OUTSIDE in corpus.label_names
        if (task == "pos" and corpus.labels is None) or (task == "entities" and not entities):
            raise InputError(f"{path}: task={task} needs {'word/POS or CoNLL-U' if task == 'pos' else 'BIO'} labels")
        return corpus if task == "pos" or (entities and task != "words") else corpus.with_cuts(corpus.cuts)

    @cached_property
    def labelled(self) -> Corpus:
        """``data.train``, or a seeded sample of ``data.limit`` of its sentences."""
        corpus, limit = self.read(self.config.data.train), self.config.data.limit
        if limit is None or limit >= len(corpus):
            return corpus
        return corpus.select(np.sort(np.random.default_rng(self.config.seed).permutation(len(corpus))[:limit]))

    @cached_property
    def _train_and_dev(self) -> tuple[Corpus, Corpus]:
        if self.config.data.dev is not None:
            return self.labelled, self.read(self.config.data.dev)
        return self.split(self.labelled)

    @property
    def train(self) -> Corpus:
        return self._train_and_dev[0]

    @property
    def dev(self) -> Corpus:
        return self._train_and_dev[1]

    def split(self, corpus: Corpus) -> tuple[Corpus, Corpus]:
        """A corpus less a small seeded part, and that part. One too small to spare any serves as both."""
        size = min(int(self.config.data.dev_fraction * len(corpus)), _MAX_DEV, len(corpus) - 1)
        if size < 1:
            log.warning("%s: no sentence is held out, so dev scores are of the training text", corpus.path)
            return corpus, corpus
        order = np.random.default_rng(self.config.seed).permutation(len(corpus))
        return corpus.select(np.sort(order[size:])), corpus.select(np.sort(order[:size]))

    @cached_property
    def sources(self) -> list[Corpus]:
        """``data.source``, with any labels."""
        return [read_corpus(path, "auto", self.config.data.encoding) for path in self.config.data.source]

    def raw(self, path: str) -> Iterator[Corpus]:
        """One file of ``data.raw``, in chunks."""
        return read_raw(path, self.config.data.encoding)

    def partial(self, path: str) -> Iterator[Corpus]:
        """One file of ``data.partial``, in chunks."""
        return read_partial(path, encoding=self.config.data.encoding)

    @cached_property
    def _listed(self) -> tuple[dict[str, int], dict[str, str]]:
        return self._entries_in(self.config.data.lexicon)

    @property
    def listed_words(self) -> dict[str, int]:
        """The words of ``data.lexicon`` and their counts."""
        return self._listed[0]

    def _entries_in(self, paths: list[str]) -> tuple[dict[str, int], dict[str, str]]:
        """Counts and tags. Of lists that hold the same word, the first speaks."""
        words: dict[str, int] = {}
        tags: dict[str, str] = {}
        for path in paths:
            listed, tagged = read_entries(path, self.config.data.encoding)
            if not listed:
                raise InputError(f"{path}: the lexicon has no words; give one word a line")
            words, tags = listed | words, tagged | tags
        return words, tags

    @cached_property
    def lexicon(self) -> Lexicon | None:
        return Lexicon.of(self.listed_words, self.alphabet, tags=self._listed[1]) if self.listed_words else None

    @cached_property
    def idioms(self) -> Idioms | None:
        listed = self._entries_in(self.config.data.idioms)[0]
        return Idioms(WordList.of(listed, self.alphabet)) if listed else None

    @cached_property
    def _init(self) -> dict[str, Any]:
        return store.read(self.config.init) if self.config.init else {}

    @property
    def init(self) -> Model | None:
        return self._init.get("model")

    @cached_property
    def alphabet(self) -> Alphabet:
        return self.init.alphabet if self.init else make_alphabet(self.config.features.simplify)

    @cached_property
    def scheme(self) -> TagScheme:
        """BIES, times the labels if the task has them."""
        names = self.labelled.label_names
        if names and self.init and set(names) <= set(self.init.scheme.label_names):
            names = self.init.scheme.label_names
        return TagScheme.words(names)

    @cached_property
    def rules(self) -> Rules:
        """The config's, and where it is silent those of the model being fine-tuned, or those that the corpus keeps."""
        kept = self._init.get("rules")
        return self.configured(kept or (Rules.of(self.labelled, self.alphabet) if self.config.data.train else Rules()))

    def configured(self, found: Rules) -> Rules:
        """Some rules, changed where the config speaks."""
        return Rules(**found.state() | {key: bool(on) for key, on in self.config.rules.items() if on is not None})

    def score(self, model: Model, gold: Corpus | None = None) -> dict[str, float]:
        """A model's scores on ``gold``, by default dev, under the run's rules."""
        return evaluate(model, self.rules, self.dev if gold is None else gold)

    def record(self, stage: str, step: int, values: dict[str, float]) -> None:
        """Add a point to a stage's curves."""
        if self.tracker:
            self.tracker.record(stage, step, values)

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        """Do a named piece of work, unless the run being resumed finished it.

        The result may be anything that a model can hold. It is written to ``stages/NAME`` when the next stage begins,
        so the last one, which is usually the run's model, is not written twice.
        """
        while self._unsaved:
            earlier, result = self._unsaved.popitem()
            if self.tracker:
                store.save(self.folder / "stages" / earlier, model=result, rules=self.rules)
        if self.config.resume and (self.folder / "stages" / name).is_dir():
            log.info("%s: finished earlier", name)
            return store.read(self.folder / "stages" / name)["model"]
        self._unsaved[name] = result = work()
        return result
