"""A user's texts and word lists, each read when it is first asked for."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from cws.checks import require_choice, require_number
from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.wordlist import read_entries
from cws.corpus.read import read_corpus, read_partial
from cws.corpus.tags import TagScheme
from cws.data.given import one_text, several_texts, word_lists
from cws.data.raw import RawText
from cws.errors import InputError
from cws.features.lexicon import Lexicon, WordList
from cws.features.words import Idioms
from cws.runtime.constraints import Rules
from cws.runtime.models.base import Model
from cws.text.alphabet import Alphabet, make_alphabet

_MAX_DEV = 1000  # sentences held out of a training set,
_STRETCHES = 4  # in at most so many runs
_SHORTEST_STRETCH = 50

log = logging.getLogger(__name__)


class Corpora:
    """What a DataModule knows of its data. The arguments are those of ``SegmentationDataModule``.

    Attributes:
        given: For each key of ``data`` that names text, its path or corpus, or a list of those.
        init: The model being fine-tuned, whose alphabet, tags and rules the data keeps.
    """

    def __init__(
        self,
        texts: Mapping[str, Any],
        reading: Mapping[str, Any],
        dev_fraction: float,
        dev_split: str,
        limit: int | None,
        task: str,
        rules: Mapping[str, bool | None],
        simplify: bool,
        seed: int,
    ) -> None:
        require_number("data.dev_fraction", dev_fraction, 0)
        require_choice("data.dev_split", dev_split, ("contiguous", "random"))
        require_number("data.limit", limit, 1, whole=True, optional=True)
        require_choice("task", task, ("auto", "words", "pos", "entities"))
        for name in rules:
            require_choice("rules", name, list(Rules().state()))
        self.given = {key: one_text(key, texts[key]) for key in ("train", "dev", "test")}
        self.given |= {key: several_texts(key, texts[key]) for key in ("partial", "raw", "source")}
        self.given |= {key: word_lists(key, texts[key]) for key in ("lexicon", "idioms")}
        self.seed, self.task, self._simplify = int(seed), task, simplify
        self._reading, self._dev_fraction, self._dev_split, self._limit = dict(reading), dev_fraction, dev_split, limit
        self._switches = {name: bool(on) for name, on in rules.items() if on is not None}
        self.init: Model | None = None
        self._init_rules: Rules | None = None

    def has(self, key: str) -> bool:
        """Whether ``train``, ``raw`` or another of the keys that name text is set."""
        return self.given[key] is not None and not (isinstance(self.given[key], list) and not self.given[key])

    @cached_property
    def labelled(self) -> Corpus:
        """All of ``train``, or a seeded sample of ``limit`` of its sentences."""
        if self.given["train"] is None:
            raise InputError("data.train is missing; set it to a segmented file")
        corpus = self._segmented("train")
        if self._limit is None or self._limit >= len(corpus):
            return corpus
        return corpus.select(np.sort(np.random.default_rng(self.seed).permutation(len(corpus))[: self._limit]))

    @property
    def train(self) -> Corpus:
        return self.labelled if self.given["dev"] is not None else self._held_out[0]

    @cached_property
    def dev(self) -> Corpus:
        return self._segmented("dev") if self.given["dev"] is not None else self._held_out[1]

    @cached_property
    def test(self) -> Corpus | None:
        return None if self.given["test"] is None else self._segmented("test")

    @cached_property
    def source(self) -> list[Corpus]:
        """The corpora of another standard or domain, with any labels."""
        options = self._options(format=self._reading["source_format"], training=True)
        return [each if isinstance(each, Corpus) else read_corpus(each, **options) for each in self.given["source"]]

    @cached_property
    def raw(self) -> RawText:
        labelled = [self.labelled] if self.given["train"] is not None else []
        labelled += [self.dev] if self.given["dev"] is not None else []
        return RawText(self.given["raw"], self._options(format=self._reading["raw_format"]), labelled, self.alphabet)

    def partial_chunks(self, raw: bool = False) -> list[Iterator[Corpus]]:
        """A stream for each file of ``partial``, and perhaps for each of ``raw``, labelled by its punctuation."""
        files = [(each, "auto") for each in self.given["partial"]] + [
            (each, "raw") for each in self.given["raw"] if raw
        ]
        if files and OUTSIDE in self.scheme.label_names:
            raise InputError(
                f"{self.labelled.path}: partial labels are of words, not entities; give a segmented corpus"
            )
        return [
            iter([each])
            if isinstance(each, Corpus)
            else _filled(read_partial(each, **self._options(format=kind, raw_format=self._reading["raw_format"])), each)
            for each, kind in files
        ]

    def split(self, corpora: Sequence[Corpus]) -> tuple[list[Corpus], Corpus]:
        """Each corpus less a small seeded part, and those parts as one. One too small to spare any serves as both."""
        pairs = [self._split(corpus) for corpus in corpora]
        return [kept for kept, _ in pairs], Corpus.concatenate([held for _, held in pairs])

    @cached_property
    def listed_words(self) -> tuple[dict[str, int], dict[str, str]]:
        """The counts and the tags of the words of ``lexicon``."""
        return self._entries("lexicon")

    @cached_property
    def lexicon(self) -> Lexicon | None:
        counts, tags = self.listed_words
        return Lexicon.of(counts, self.alphabet, tags=tags) if counts else None

    @cached_property
    def idioms(self) -> Idioms | None:
        listed = self._entries("idioms")[0]
        return Idioms(WordList.of(listed, self.alphabet)) if listed else None

    @cached_property
    def alphabet(self) -> Alphabet:
        return self.init.alphabet if self.init else make_alphabet(self._simplify)

    @cached_property
    def scheme(self) -> TagScheme:
        """BIES, times the labels if the task has them."""
        names = self.labelled.label_names
        if names and self.init and set(names) <= set(self.init.scheme.label_names):
            names = self.init.scheme.label_names
        return TagScheme.words(names)

    @cached_property
    def rules(self) -> Rules:
        """The caller's, and where they are silent those of the model being fine-tuned, or the corpus's own."""
        found = self._init_rules
        if found is None:
            found = Rules() if self.given["train"] is None else Rules.of(self.labelled, self.alphabet)
        return Rules(**found.state() | self._switches)

    def follow(self, init: Model | None, rules: Rules | None) -> None:
        """Take the alphabet and tags of a model, and some rules, and forget what was made under others."""
        self.init, self._init_rules = init, rules
        for name in ("alphabet", "scheme", "rules", "lexicon", "idioms", "raw"):
            self.__dict__.pop(name, None)

    @cached_property
    def _held_out(self) -> tuple[Corpus, Corpus]:
        return self._split(self.labelled)

    def _split(self, corpus: Corpus) -> tuple[Corpus, Corpus]:
        """Neighbouring lines share an article and its rare words, so random lines would flatter a model."""
        size = min(int(self._dev_fraction * len(corpus)), _MAX_DEV, len(corpus) - 1)
        if size < 1:
            log.warning("%s: no sentence is held out, so dev scores are of the training text", corpus.path)
            return corpus, corpus
        random, held = np.random.default_rng(self.seed), np.zeros(len(corpus), bool)
        if self._dev_split == "random":
            held[random.permutation(len(corpus))[:size]] = True
        else:
            stretches = int(np.clip(size // _SHORTEST_STRETCH, 1, _STRETCHES))
            spare = np.linspace(0, len(corpus) - size + 1, stretches + 1)  # the lines that may come before each
            skipped = random.uniform(spare[:-1], spare[1:]).astype(np.int64)
            held[np.arange(size) + skipped[np.arange(size) * stretches // size]] = True
        return corpus.select(np.flatnonzero(~held)), corpus.select(np.flatnonzero(held))

    def _segmented(self, key: str) -> Corpus:
        """It keeps its labels only if the task is to predict them."""
        given, task, options = self.given[key], self.task, self._options(format=self._reading["format"])
        corpus = given if isinstance(given, Corpus) else read_corpus(given, training=key == "train", **options)
        entities = OUTSIDE in corpus.label_names
        if (task == "pos" and corpus.labels is None) or (task == "entities" and not entities):
            wanted = "word/POS or CoNLL-U" if task == "pos" else "BIO"
            raise InputError(f"{corpus.path}: task={task} needs {wanted} labels")
        return corpus if task == "pos" or (entities and task != "words") else corpus.with_cuts(corpus.cuts)

    def _entries(self, key: str) -> tuple[dict[str, int], dict[str, str]]:
        """Of lists that hold the same word, the first speaks."""
        words: dict[str, int] = {}
        tags: dict[str, str] = {}
        options = self._options(format=self._reading["lexicon_format"])
        for each in self.given[key]:
            listed, tagged = (each, {}) if isinstance(each, dict) else read_entries(each, **options)
            if not listed:
                raise InputError(f"{each}: the lexicon has no words; give one word a line")
            words, tags = listed | words, tagged | tags
        return words, tags

    def _options(self, **more: Any) -> dict[str, Any]:
        return {"encoding": self._reading["encoding"], "column": self._reading["column"], **more}


def _filled(chunks: Iterator[Corpus], path: str) -> Iterator[Corpus]:
    """Refuse an empty file now, and not when the stream is first read."""
    if (first := next(chunks, None)) is None:
        raise InputError(f"{path}:1: the file has no sentences; give partly labelled or raw text")
    return chain([first], chunks)
