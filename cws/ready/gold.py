"""The segmented text that a recipe learns, as its makers cut it or re-cut to another standard."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from cws.corpus.read import read_corpus
from cws.data import Corpus
from cws.job import Run
from cws.text.codes import CUT


class Token(NamedTuple):
    """A word and its part of speech, which is empty if the corpus has none."""

    word: str
    tag: str


Recut = Callable[[list[Token]], list[Token]]  # It takes a sentence, and returns the same text as other tokens.


class Gold:
    """A run's training and dev text in the standard of a ready model, with and without parts of speech.

    Args:
        recut: Changes each sentence to that standard. The run's own ``data.train`` and ``data.dev`` are then replaced,
            so that it validates and reports in that standard. With None, the corpus's standard is kept.

    Attributes:
        train: The training text, with no labels.
        dev: The dev text, with no labels.
    """

    def __init__(self, run: Run, recut: Recut | None = None) -> None:
        self._corpora = run.data.corpora
        self._recut = recut
        self._files: dict[str, Corpus] = {}
        if recut:
            is_one_text = run.data.dev is run.data.train  # The corpus is too small to spare a sentence.
            run.data.train = _without_labels(self.tagged_train)
            run.data.dev = run.data.train if is_one_text else _without_labels(self.tagged_dev)
        self.train = run.data.train
        self.dev = run.data.dev

    @cached_property
    def tagged_train(self) -> Corpus:
        """The words of ``train``, labelled with their parts of speech if the file has them."""
        return self._tagged(self._corpora.train)

    @cached_property
    def tagged_dev(self) -> Corpus:
        """The words of ``dev``, labelled with their parts of speech if the file has them."""
        return self._tagged(self._corpora.dev)

    def _tagged(self, part: Corpus) -> Corpus:
        """Find some sentences in their file again, because a run that predicts words drops the labels that it reads."""
        if part.path not in self._files:
            options = self._corpora.options
            self._files[part.path] = read_corpus(part.path, **options.reader_arguments(options.format))
        whole = self._files[part.path]
        tagged = whole.select(np.flatnonzero(np.isin(whole.lines, part.lines)))  # type: ignore[arg-type]
        if self._recut is None:
            return tagged
        recut = corpus_of(map(self._recut, tokens_of(tagged)))
        # A space that a joined word holds, as in ต่าง ๆ, is not a cut that the text gives.
        spaces = None if tagged.spaces is None else tagged.spaces & (recut.cuts == CUT)
        return replace(recut, lines=tagged.lines, path=tagged.path, spaces=spaces)


def tokens_of(corpus: Corpus) -> Iterator[list[Token]]:
    """Yield each sentence of a corpus as tokens."""
    word_offsets = corpus.word_offsets()
    if corpus.labels is None:
        tags = [""] * (len(word_offsets) - 1)
    else:
        tags = [corpus.label_names[label] for label in corpus.labels[word_offsets[:-1]].tolist()]
    tokens = map(Token, corpus.words(), tags)
    for length in np.diff(np.searchsorted(word_offsets, corpus.offsets)).tolist():
        yield list(islice(tokens, length))


def corpus_of(sentences: Iterable[Sequence[Token]]) -> Corpus:
    """Return sentences of tokens as a corpus, which has labels if every token has a tag.

    Example:
        >>> next(tokens_of(corpus_of([[Token("喝", "v"), Token("绿茶", "n")]])))
        [Token(word='喝', tag='v'), Token(word='绿茶', tag='n')]
    """
    words = []
    tags = []
    for sentence in sentences:
        words.append([token.word for token in sentence])
        tags.append([token.tag for token in sentence])
    corpus = Corpus.from_words(words)
    names = sorted(set(chain.from_iterable(tags)))
    if "" in names:
        return corpus
    number_of = {name: number for number, name in enumerate(names)}
    labels = np.array([number_of[tag] for tag in chain.from_iterable(tags)], np.int16)
    return replace(corpus, labels=np.repeat(labels, np.diff(corpus.word_offsets())), label_names=tuple(names))


def _without_labels(corpus: Corpus) -> Corpus:
    return corpus.with_cuts(corpus.cuts)
