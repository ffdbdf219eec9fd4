"""Train the word-based perceptron, and average its weights over all the steps (Collins, 2002)."""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.kernels.beam.perceptron import FEATURES, NUM_COUNTERS, STEPS, WRONG_GAPS, enter, learn
from cws.kernels.beam.word_features import TEMPLATE_MASK, UNIT, WORD, fixed_point, weights_in
from cws.runtime.models.perceptron import Perceptron

_MIN_SLOTS = 1 << 12
_SLOTS_PER_FEATURE = 4  # A new table has more than this many, so that it has room to grow.


class AveragedPerceptron:
    """The state of a word-based perceptron during training.

    A feature enters the model when an update first touches it. ``cws.kernels.beam.perceptron.learn`` describes a step.

    Args:
        start: The model that gives the first weights, the alphabet, the lexicon and the beam.
        margin: The lead that the right segmentation needs over a rival, for each gap that the rival has wrong. One
            update moves a weight by 1.
    """

    def __init__(self, start: Perceptron, margin: float) -> None:
        self._start = start
        self._margin = float(margin)
        self._counters = np.zeros(NUM_COUNTERS, np.int64)
        weights = fixed_point(start.weights)
        size = 1 << max(_SLOTS_PER_FEATURE * len(weights), _MIN_SLOTS).bit_length()
        self._build_table(size, start.keys, weights, np.zeros_like(weights))

    def learn(self, corpus: Corpus, order: np.ndarray) -> int:
        """Take a step on each sentence whose index is in ``order``, and return the number of errors in all of them.

        An error is a gap between characters at which the model's guess contradicts the label.
        """
        sentences = corpus.select(order)
        chars = self._start.alphabet.fold.take(sentences.chars)
        offsets = sentences.offsets
        wrong_before = self._counters[WRONG_GAPS]
        while True:
            steps = learn(
                chars,
                offsets,
                sentences.cuts,
                self._start.trie,
                self._start.beam,
                self._margin,
                self._table,
                self._keys,
                self._timed_updates,
                self._counters,
            )
            offsets = offsets[steps:]
            if len(offsets) == 1:
                return int(self._counters[WRONG_GAPS] - wrong_before)
            # The kernel stopped early because the table was getting full.
            self._build_table(2 * len(self._table), *self._features())

    def mean(self) -> Perceptron:
        """Return the model whose weights are the mean of the weights after each step so far."""
        keys, weights, timed_updates = self._features()
        mean = np.rint(weights - timed_updates / max(self._counters[STEPS], 1))
        # The search skips all the features of a word that has no ``WORD`` key, so those keys stay even at weight 0.
        is_word = (keys & np.uint64(TEMPLATE_MASK)) == WORD
        kept = (mean != 0) | is_word
        mean_weights = (mean[kept] / UNIT).astype(np.float32)
        start = self._start
        return Perceptron(start.alphabet, keys[kept], mean_weights, start.beam, start.lexicon, start.temperature)

    def _features(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the key, the fixed-point weight and the timed updates of every feature in the table.

        A feature's *timed updates* are the sum of its updates, each times the number of steps before it. Its mean
        weight is then ``weight - timed_updates / steps``, so no step has to touch every weight.
        """
        used = np.flatnonzero(self._table)
        return self._keys[used], weights_in(self._table[used]), self._timed_updates[used]

    def _build_table(self, size: int, keys: np.ndarray, weights: np.ndarray, timed_updates: np.ndarray) -> None:
        """Replace the table by one of ``size`` slots that holds these features."""
        self._table = np.zeros(size, np.uint64)
        self._keys = np.zeros(size, np.uint64)
        self._timed_updates = np.zeros(size, np.int64)
        indices = enter(self._table, np.require(keys, requirements=["C", "W"]), weights)
        self._keys[indices] = keys
        self._timed_updates[indices] = timed_updates
        self._counters[FEATURES] = len(keys)
