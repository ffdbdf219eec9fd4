"""Read the user's corpora and word lists, each when it is first asked for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import PurePath
from typing import Any, NamedTuple

from cws.checks import require_choice
from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.wordlist import read_entries
from cws.corpus.read import read_corpus, read_partial
from cws.corpus.spelling import Spelling
from cws.data.given import Text, one_text, several_texts, word_lists
from cws.data.sampling import Sampling
from cws.errors import InputError
from cws.standards import SPLITS, by_split


@dataclass(frozen=True)
class FileOptions:
    """How the files are read. The fields are keys of ``data``, which docs/reference/config.md explains."""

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
class Standard:
    """The text of one standard.

    Attributes:
        labelled: Its whole training file.
        train: ``labelled``, without the sentences that are held out as dev.
        dev: Its dev file or, if it has none, the sentences that are held out.
        test: Its test file, if it has one.
    """

    labelled: Corpus
    train: Corpus
    dev: Corpus
    test: Corpus | None


class ListedWords(NamedTuple):
    """The entries of some word lists."""

    counts: dict[str, int]
    tags: dict[str, str]


class Corpora:
    """The texts that a user gave. A DataModule and all its copies share one ``Corpora``, so each file is read once.

    Args:
        texts: The value of each key of ``data`` that names text, such as ``train`` and ``raw``.
        task: ``auto``, ``words``, ``pos`` or ``entities``. It decides whether a corpus keeps its labels.
        spelling: It gives the corpora of words, and the word lists, their usual spelling as they are read.

    Attributes:
        given: For each of those keys, a path or a corpus, a list of those, or None. A standard's texts have keys
            such as ``standards.ud.train``.
    """

    def __init__(
        self, texts: Mapping[str, Text | None], options: FileOptions, sampling: Sampling, task: str, spelling: Spelling
    ) -> None:
        require_choice("task", task, ("auto", "words", "pos", "entities"))
        self.given: dict[str, Any] = {key: one_text(key, texts[key]) for key in ("train", "dev")}
        self.given |= {key: several_texts(key, texts[key]) for key in ("test", "partial", "raw", "source")}
        self.given |= {key: word_lists(key, texts[key]) for key in ("lexicon", "idioms")}
        standards = by_split(texts.get("standards"))
        self._standard_names = list(standards)
        for name, splits in standards.items():
            for split, text in splits.items():
                self.given[f"standards.{name}.{split}"] = one_text(f"standards.{name}.{split}", text)
        if "source" in standards and self.has("source"):
            raise InputError("data.standards.source: source is the standard of data.source; choose another name")
        self.options = options
        self.sampling = sampling
        self.task = task
        self.spelling = spelling

    def has(self, key: str) -> bool:
        """Return whether ``train``, ``raw`` or another key that names text is set."""
        given = self._standard_names if key == "standards" else self.given[key]
        return bool(given) if isinstance(given, list) else given is not None

    @cached_property
    def labelled(self) -> Corpus:
        """The training file without any held-out fold, or a sample of ``limit`` of those sentences."""
        if self.sampling.folds is None:
            return self.sampling.limited(self._read_training_file())
        return self.sampling.limited(self._other_folds_and_fold[0])

    @property
    def fold(self) -> Corpus | None:
        """The fold of the training file that cross-validation holds out, if there is one."""
        return None if self.sampling.folds is None else self._other_folds_and_fold[1]

    @property
    def train(self) -> Corpus:
        """``labelled``, without the sentences that are held out as dev."""
        return self.labelled if self.has("dev") else self._train_and_dev[0]

    @cached_property
    def dev(self) -> Corpus:
        """The dev file or, if there is none, the sentences that are held out of ``labelled``."""
        return self._read_segmented(self.given["dev"]) if self.has("dev") else self._train_and_dev[1]

    @cached_property
    def tests(self) -> dict[str, Corpus]:
        """Each test set, by its section of ``metrics.json``.

        A held-out fold is ``test``, and so is a file that is the only test set. Other files are ``test/NAME``.
        """
        corpora = [self._read_segmented(each) for each in self.given["test"]]
        if self.fold is None and len(corpora) == 1:
            return {"test": corpora[0]}
        names = _distinct_names([each if isinstance(each, str) else each.path for each in self.given["test"]])
        files = {f"test/{name}": corpus for name, corpus in zip(names, corpora, strict=True)}
        return files if self.fold is None else {"test": self.fold} | files

    @cached_property
    def source(self) -> list[Corpus]:
        """The corpora of other standards or domains, with any labels that they have."""
        arguments = self.options.reader_arguments(self.options.source_format)
        return [
            self.spelling.usual(each if isinstance(each, Corpus) else read_corpus(each, training=True, **arguments))
            for each in self.given["source"]
        ]

    @cached_property
    def standards(self) -> dict[str, Standard]:
        """The text of each further standard. One that has no dev file has a dev set held out, as ``train`` has."""
        standards = {}
        for name in self._standard_names:
            labelled, dev, test = (self._read_standard(name, split) for split in SPLITS)
            if labelled is None:
                raise InputError(f"data.standards.{name}:1: the corpus is empty; give segmented sentences")
            train, dev = self.sampling.hold_out(labelled) if dev is None else (labelled, dev)
            standards[name] = Standard(labelled, train, dev, test)
        return standards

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
            counts = self.spelling.of_keys(its_counts) | counts
            tags = self.spelling.of_keys(its_tags) | tags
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
        return [map(self.spelling.usual, chunks) for chunks in streams]

    def split(self, corpora: Sequence[Corpus]) -> tuple[list[Corpus], Corpus]:
        """Hold a dev set out of each corpus. Return what is left of each, and the dev sets joined into one."""
        pairs = [self.sampling.hold_out(corpus) for corpus in corpora]
        return [train for train, _ in pairs], Corpus.concatenate([dev for _, dev in pairs])

    @cached_property
    def _train_and_dev(self) -> tuple[Corpus, Corpus]:
        return self.sampling.hold_out(self.labelled)

    def _read_standard(self, name: str, split: str) -> Corpus | None:
        """Read the words of one of a standard's texts, if it is given."""
        corpus = self.given.get(f"standards.{name}.{split}")
        if corpus is None:
            return None
        if not isinstance(corpus, Corpus):
            arguments = self.options.reader_arguments(self.options.source_format)
            corpus = read_corpus(corpus, training=split == "train", **arguments)
        if OUTSIDE in corpus.label_names and self.task != "words":
            raise InputError(f"{corpus.path}: holds entities, not words; give data.standards.{name} a segmented corpus")
        return self.spelling.usual(corpus.with_cuts(corpus.cuts))

    @cached_property
    def _other_folds_and_fold(self) -> tuple[Corpus, Corpus]:
        return self.sampling.hold_out_fold(self._read_training_file())

    def _read_training_file(self) -> Corpus:
        if not self.has("train"):
            raise InputError("data.train is missing; set it to a segmented file")
        return self._read_segmented(self.given["train"], training=True)

    def _read_segmented(self, corpus: str | Corpus, training: bool = False) -> Corpus:
        """Read a training, dev or test file. The corpus keeps its labels only if the task is to predict them."""
        if not isinstance(corpus, Corpus):
            corpus = read_corpus(corpus, training=training, **self.options.reader_arguments(self.options.format))
        has_entities = OUTSIDE in corpus.label_names
        if self.task == "pos" and corpus.labels is None:
            raise InputError(f"{corpus.path}: task=pos needs word/POS or CoNLL-U labels")
        if self.task == "entities" and not has_entities:
            raise InputError(f"{corpus.path}: task=entities needs BIO labels")
        keeps_labels = self.task == "pos" or (has_entities and self.task != "words")
        if not has_entities:  # In a corpus of entities, most characters stand alone.
            corpus = self.spelling.usual(corpus)
        return corpus if keeps_labels else corpus.with_cuts(corpus.cuts)  # This keeps only the words.


def _distinct_names(paths: Sequence[str]) -> list[str]:
    """Return the names of some files, with as many of their folders as it takes to tell them all apart.

    Texts that have no paths of their own, because they were given in memory, are numbered from 1.

    Example:
        >>> _distinct_names(["/corpora/pku/test.txt", "/corpora/msr/test.txt"])
        ['pku/test.txt', 'msr/test.txt']
    """
    all_parts = [PurePath(path).parts for path in paths]
    if all(parts and parts[-1] != "data.test" for parts in all_parts):
        for depth in range(1, max(map(len, all_parts), default=0) + 1):
            names = [PurePath(*parts[-depth:]).as_posix() for parts in all_parts]
            if len(set(names)) == len(names):
                return names
    return [str(number) for number in range(1, len(paths) + 1)]
