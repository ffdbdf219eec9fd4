"""Feature sources that have seen the training set's labels, and hide each sentence's own while training.

A fold is a run of sentences, since neighbours share their rare words.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.columns import Source
from cws.features.lexicon import Lexicon
from cws.text.alphabet import Alphabet

FOLDS = 10


def leave_one_out(gold: Corpus, folds: int) -> list[Corpus]:
    """The corpus less each fold in turn. The list is empty for one fold, or if a fold would have no sentence."""
    numbers = _numbers(gold, folds)
    if len(set(numbers.tolist())) < max(folds, 2):
        return []
    return [gold.select(np.flatnonzero(numbers != fold)) for fold in range(folds)]


def _numbers(gold: Corpus, folds: int) -> np.ndarray:
    """``[sentences]``, the fold of each. A repeated sentence stays in the fold where it first stood."""
    first: dict[str, int] = {}
    return np.array([first.setdefault(text, number * folds // len(gold)) for number, text in enumerate(gold.texts())])


class Folded(Source):
    """Saved, it is the source ``whole``.

    Args:
        others: Sources with the same columns, made from each of ``leave_one_out(gold, len(others))``. In training,
            a sentence of ``gold`` is described by the one that has not seen it.
    """

    def __init__(self, whole: Source, others: Sequence[Source], gold: Corpus) -> None:
        self.whole, self._others, self.sizes = whole, list(others), whole.sizes
        self._fold_of = dict(zip(gold.texts(), _numbers(gold, len(others)).tolist(), strict=True)) if others else {}

    def finished(self) -> Source:
        return self.whole

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        return self.whole.columns(corpus, alphabet)

    def training_columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        folds = np.array([self._fold_of.get(text, -1) for text in corpus.texts()], np.int16)
        columns, by_char = np.empty((len(self.sizes), len(corpus.chars)), np.int32), np.repeat(folds, corpus.lengths)
        for fold in np.unique(folds):
            source = self.whole if fold < 0 else self._others[fold]
            columns[:, by_char == fold] = source.columns(corpus.select(np.flatnonzero(folds == fold)), alphabet)
        largest = np.array([size or 2**21 for size in self.sizes.values()], np.int32) - 1  # that the model tabulates
        return np.minimum(columns, largest[:, None], out=columns)


class FoldedLexicon(Lexicon):
    """Saved, it is a plain ``Lexicon`` of all the words.

    A sentence of ``gold`` is described by the words of the other folds, so that it meets unlisted words about as often
    as new text will. Each of ``others`` is treated alike, with folds of its own.
    """

    def __init__(self, gold: Corpus, alphabet: Alphabet, prefix: str, others: Sequence[Corpus] = ()) -> None:
        self._fold_of: dict[str, int] = {}
        self._counts: Counter[str] = Counter()
        self._own: list[Counter[str]] = [Counter() for _ in range(FOLDS)]
        for corpus in (gold, *others):
            for number, (text, words) in enumerate(zip(corpus.texts(), corpus.sentences(), strict=True)):
                self._own[self._fold_of.setdefault(text, number * FOLDS // len(corpus))].update(words)
        for own in self._own:
            self._counts.update(own)
        whole = Lexicon.of(self._counts, alphabet, prefix)
        super().__init__(whole.words, whole.log_counts, whole.tags, prefix)

    def training_columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        folds = np.array([self._fold_of.get(text, -1) for text in corpus.texts()], np.int8)
        columns, by_char = np.empty((len(self.sizes), len(corpus.chars)), np.int32), np.repeat(folds, corpus.lengths)
        for fold in np.unique(folds):
            lexicon = self if fold < 0 else Lexicon.of(self._counts - self._own[fold], alphabet)
            columns[:, by_char == fold] = lexicon.columns(corpus.select(np.flatnonzero(folds == fold)), alphabet)
        return columns
