"""A word-based perceptron while it learns."""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.kernels.beam.perceptron import FEATURES, STEPS, WRONG_GAPS, enter, learn
from cws.kernels.beam.word_features import TEMPLATE_MASK, UNIT, WORD, fixed_point, weights_in
from cws.runtime.models.perceptron import Perceptron


class AveragedPerceptron:
    """Weights that start as those of ``start``, and their mean over all steps. Features are added as updates name them.

    Args:
        margin: By how much a segmentation must beat a rival, for each gap that the rival has wrong. One update moves a
            weight by 1.
    """

    def __init__(self, start: Perceptron, margin: float) -> None:
        self._start, self._margin = start, float(margin)
        self._counters = np.zeros(3, np.int64)
        fixed = fixed_point(start.weights)
        self._rebuild(1 << max(4 * len(fixed), 1 << 12).bit_length(), start.keys, fixed, np.zeros_like(fixed))

    def learn(self, corpus: Corpus, order: np.ndarray) -> int:
        """Take a step on each of these sentences, and return how many of their known gaps it decoded wrongly."""
        chosen, start, wrong = corpus.select(order), self._start, self._counters[WRONG_GAPS]
        text, offsets = start.alphabet.fold.take(chosen.chars), chosen.offsets
        while True:
            state = self._table, self._keys, self._lags, self._counters
            offsets = offsets[learn(text, offsets, chosen.cuts, start.trie, start.beam, self._margin, *state) :]
            if len(offsets) == 1:
                return int(self._counters[WRONG_GAPS] - wrong)
            self._rebuild(2 * len(self._table), *self._features())

    def mean(self) -> Perceptron:
        """The model whose weights are the mean of those after each step."""
        keys, weights, lags = self._features()
        mean = np.rint(weights - lags / max(self._counters[STEPS], 1))
        kept = (mean != 0) | (keys & np.uint64(TEMPLATE_MASK) == WORD)
        start = self._start
        weights = (mean[kept] / UNIT).astype(np.float32)
        return Perceptron(start.alphabet, keys[kept], weights, start.beam, start.lexicon, start.temperature)

    def _features(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        slots = np.flatnonzero(self._table)
        return self._keys[slots], weights_in(self._table[slots]), self._lags[slots]

    def _rebuild(self, size: int, keys: np.ndarray, weights: np.ndarray, lags: np.ndarray) -> None:
        self._table, self._keys, self._lags = (np.zeros(size, kind) for kind in (np.uint64, np.uint64, np.int64))
        slots = enter(self._table, np.require(keys, requirements=["C", "W"]), weights)
        self._keys[slots], self._lags[slots], self._counters[FEATURES] = keys, lags, len(keys)
