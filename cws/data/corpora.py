"""Read the user's corpora and word lists, each when it is first asked for."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from cws.checks import require_choice, require_number
from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.wordlist import read_entries
from cws.corpus.read import read_corpus, read_partial
from cws.data.given import Text, one_text, several_texts, word_lists
from cws.errors import InputError

_MAX_DEV_SENTENCES = 1000  # The most sentences that are held out of a corpus.
_MAX_STRETCHES = 4  # The most runs of neighbouring sentences that they are taken in.
_SHORTEST_STRETCH = 50

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FileOptions:
    """How the files are read. The fields are keys of ``data``, which docs/config.md explains."""

    format: str
    source_format: str
    raw_format: str
    lexicon_format: str
    column: str | int | None
    encoding: str | None

    def reader_arguments(self, format: str) -> dict[str, Any]:
        """Return the keyword arguments that every reader takes."""
        return {"encoding": self.encoding, "column": self.column, "format": format}


@dataclass(frozen=True)
class Sampling:
    """Which sentences of the training file are used, and which are held out as dev."""

    dev_fraction: float
    dev_split: str
    limit: int | None
    seed: int

    def __post_init__(self) -> None:
        require_number("data.dev_fraction", self.dev_fraction, 0)
        require_choice("data.dev_split", self.dev_split, ("contiguous", "random"))
        require_number("data.limit", self.limit, 1, whole=True, optional=True)

    def limited(self, corpus: Corpus) -> Corpus:
        """Return a seeded sample of ``limit`` sentences, in their order."""
        if self.limit is None or self.limit >= len(corpus):
            return corpus
        order = np.random.default_rng(self.seed).permutation(len(corpus))
        return corpus.select(np.sort(order[: self.limit]))

    def hold_out(self, corpus: Corpus) -> tuple[Corpus, Corpus]:
        """Split a corpus into train and dev. A corpus too small to spare a sentence serves as both.

        Neighbouring lines share an article and its rare words, so a dev set of random lines flatters a model. By
        default, dev is therefore a few stretches of neighbouring lines, spread over the corpus.
        """
        size = min(int(self.dev_fraction * len(corpus)), _MAX_DEV_SENTENCES, len(corpus) - 1)
        if size < 1:
            log.warning("%s: no sentence is held out, so dev scores are of the training text", corpus.path)
            return corpus, corpus
        if 2 * size > len(corpus):
            log.warning(
                "%s: data.dev_fraction=%s holds out %d of the %d sentences",
                corpus.path,
                self.dev_fraction,
                size,
                len(corpus),
            )
        random = np.random.default_rng(self.seed)
        is_dev = np.zeros(len(corpus), bool)
        if self.dev_split == "random":
            is_dev[random.permutation(len(corpus))[:size]] = True
        else:
            stretches = int(np.clip(size // _SHORTEST_STRETCH, 1, _MAX_STRETCHES))
            # The training lines are split into equal zones, and one stretch of dev goes at a random point in each.
            bounds = np.linspace(0, len(corpus) - size + 1, stretches + 1)
            train_lines_before = random.uniform(bounds[:-1], bounds[1:]).astype(np.int64)
            stretch_of_line = np.arange(size) * stretches // size
            is_dev[np.arange(size) + train_lines_before[stretch_of_line]] = True
        return corpus.select(np.flatnonzero(~is_dev)), corpus.select(np.flatnonzero(is_dev))


class ListedWords(NamedTuple):
    """The entries of some word lists."""

    counts: dict[str, int]
    tags: dict[str, str]


class Corpora:
    """The texts that a user gave. A DataModule and all its copies share one ``Corpora``, so each file is read once.

    Args:
        texts: The value of each key of ``data`` that names text, such as ``train`` and ``raw``.
        task: ``auto``, ``words``, ``pos`` or ``entities``. It decides whether a corpus keeps its labels.

    Attributes:
        given: For each of those keys, a path or a corpus, a list of those, or None.
    """

    def __init__(self, texts: Mapping[str, Text | None], options: FileOptions, sampling: Sampling, task: str) -> None:
        require_choice("task", task, ("auto", "words", "pos", "entities"))
        self.given: dict[str, Any] = {key: one_text(key, texts[key]) for key in ("train", "dev", "test")}
        self.given |= {key: several_texts(key, texts[key]) for key in ("partial", "raw", "source")}
        self.given |= {key: word_lists(key, texts[key]) for key in ("lexicon", "idioms")}
        self.options = options
        self.sampling = sampling
        self.task = task

    def has(self, key: str) -> bool:
        """Return whether ``train``, ``raw`` or another key that names text is set."""
        given = self.given[key]
        return bool(given) if isinstance(given, list) else given is not None

    @cached_property
    def labelled(self) -> Corpus:
        """The training file, or a sample of ``limit`` of its sentences."""
        if not self.has("train"):
            raise InputError("data.train is missing; set it to a segmented file")
        return self.sampling.limited(self._read_segmented("train"))

    @property
    def train(self) -> Corpus:
        """``labelled``, without the sentences that are held out as dev."""
        return self.labelled if self.has("dev") else self._train_and_dev[0]

    @cached_property
    def dev(self) -> Corpus:
        """The dev file or, if there is none, the sentences that are held out of ``labelled``."""
        return self._read_segmented("dev") if self.has("dev") else self._train_and_dev[1]

    @cached_property
    def test(self) -> Corpus | None:
        """The test file, if there is one."""
        return self._read_segmented("test") if self.has("test") else None

    @cached_property
    def source(self) -> list[Corpus]:
        """The corpora of other standards or domains, with any labels that they have."""
        arguments = self.options.reader_arguments(self.options.source_format)
        return [
            each if isinstance(each, Corpus) else read_corpus(each, training=True, **arguments)
            for each in self.given["source"]
        ]

    @cached_property
    def listed_words(self) -> ListedWords:
        """The entries of ``lexicon``."""
        return self.read_word_lists("lexicon")

    def read_word_lists(self, key: str) -> ListedWords:
        """Read ``lexicon`` or ``idioms``. If a word is in several lists, its count and tag come from the first."""
        counts: dict[str, int] = {}
        tags: dict[str, str] = {}
        arguments = self.options.reader_arguments(self.options.lexicon_format)
        for each in self.given[key]:
            its_counts, its_tags = (each, {}) if isinstance(each, dict) else read_entries(each, **arguments)
            if not its_counts:
                raise InputError(f"{each}: the lexicon has no words; give one word a line")
            counts = its_counts | counts
            tags = its_tags | tags
        return ListedWords(counts, tags)

    def stream_partial(self, key: str) -> list[Iterator[Corpus]]:
        """Open each file of ``partial`` or of ``raw`` as a stream of partly labelled chunks.

        Raw text is labelled by its punctuation.
        """
        if self.has(key) and OUTSIDE in self.labelled.label_names:
            raise InputError(
                f"{self.labelled.path}: partial labels are of words, not entities; give a segmented corpus"
            )
        arguments = self.options.reader_arguments("raw" if key == "raw" else "auto")
        streams = []
        for each in self.given[key]:
            if isinstance(each, Corpus):
                streams.append(iter([each]))
                continue
            chunks = read_partial(each, raw_format=self.options.raw_format, **arguments)
            first = next(chunks, None)  # An empty file is refused now, and not after a baseline has been trained.
            if first is None:
                raise InputError(f"{each}:1: the file has no sentences; give partly labelled or raw text")
            streams.append(chain([first], chunks))
        return streams

    def split(self, corpora: Sequence[Corpus]) -> tuple[list[Corpus], Corpus]:
        """Hold a dev set out of each corpus. Return what is left of each, and the dev sets joined into one."""
        pairs = [self.sampling.hold_out(corpus) for corpus in corpora]
        return [train for train, _ in pairs], Corpus.concatenate([dev for _, dev in pairs])

    @cached_property
    def _train_and_dev(self) -> tuple[Corpus, Corpus]:
        return self.sampling.hold_out(self.labelled)

    def _read_segmented(self, key: str) -> Corpus:
        """Read ``train``, ``dev`` or ``test``. The corpus keeps its labels only if the task is to predict them."""
        corpus = self.given[key]
        if not isinstance(corpus, Corpus):
            corpus = read_corpus(corpus, training=key == "train", **self.options.reader_arguments(self.options.format))
        has_entities = OUTSIDE in corpus.label_names
        if self.task == "pos" and corpus.labels is None:
            raise InputError(f"{corpus.path}: task=pos needs word/POS or CoNLL-U labels")
        if self.task == "entities" and not has_entities:
            raise InputError(f"{corpus.path}: task=entities needs BIO labels")
        keeps_labels = self.task == "pos" or (has_entities and self.task != "words")
        return corpus if keeps_labels else corpus.with_cuts(corpus.cuts)  # This keeps only the words.
