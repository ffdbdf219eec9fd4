"""The word-based perceptron, alone and joined with a CRF. Zeng et al. (2013), sections 2.2 and 3.4."""

import heapq
from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.lexicon import WordList
from cws.kernels.beam.lattice import complete, cut_probabilities, futures, regrets
from cws.kernels.beam.search import MAX_BEAM, search
from cws.kernels.beam.word_features import UNIT, weight_table
from cws.runtime.models.base import ChainModel, Model
from cws.text.alphabet import Alphabet

_NO_EXTRA = np.empty((0, 8), np.float32)
_NONE_SPARED = np.empty(0, np.uint8)
_NO_LATTICE = np.empty((0, 0, 0), np.int8), np.empty((0, 0, 0))


class BeamLattice(NamedTuple):
    """What a search kept, as ``cws.kernels.beam.search`` describes it, and the best path."""

    targets: np.ndarray
    gains: np.ndarray
    offsets: np.ndarray
    cuts: np.ndarray

    def boundary_probs(self, temperature: float) -> np.ndarray:
        future = futures(self.targets, self.gains / temperature, self.offsets, True)
        return np.clip(cut_probabilities(self.targets, future, self.offsets), 0, 1)


class BeamModel(Model):
    """A model decoded by beam search.

    A segmentation's probability is proportional to ``exp(score / temperature)`` if the search kept it, whole or merged
    into a better one, and is zero if not.
    """

    temperature = 1.0

    @abstractmethod
    def _terms(self, corpus: Corpus) -> tuple["Perceptron", float, np.ndarray]:
        """The word-based model, a factor on its scores, and the search's ``extra``."""

    def decode(self, corpus: Corpus) -> Corpus:
        words, factor, extra = self._terms(corpus)
        return corpus.with_cuts(words.search(corpus, factor, extra, *_NO_LATTICE))

    def lattice(self, corpus: Corpus) -> BeamLattice:
        words, factor, extra = self._terms(corpus)
        shape = len(corpus.chars), words.beam, 2
        targets, gains = np.full(shape, -1, np.int8), np.zeros(shape)
        return BeamLattice(targets, gains, corpus.offsets, words.search(corpus, factor, extra, targets, gains))

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        return self.lattice(corpus).boundary_probs(self.temperature)

    def nbest(self, sentence: Corpus, k: int) -> list[tuple[np.ndarray, float]]:
        """Each runner-up follows a better path up to some gap, chooses otherwise there, and goes on at its best."""
        targets, gains, offsets, cuts = self.lattice(sentence)
        gains /= self.temperature
        log_z = np.logaddexp(*futures(targets, gains, offsets, True)[0, 0])
        future = futures(targets, gains, offsets, False)
        found = [(cuts, min(future[0, 0].max() - log_z, 0.0))]
        losses, gap = complete(targets, future, cuts, len(cuts)), -1
        waiting: list[tuple[float, int, int]] = []  # a heap of surprise, the better path, and the gap
        while len(found) < k:
            later = gap + 1 + np.argsort(losses[gap + 1 :], kind="stable")[: k - len(found)]
            for turn in later[np.isfinite(losses[later])].tolist():
                heapq.heappush(waiting, (losses[turn] - found[-1][1], len(found) - 1, turn))
            if not waiting:
                break
            surprise, better, gap = heapq.heappop(waiting)
            cuts = found[better][0].copy()
            cuts[gap] ^= 1
            losses = complete(targets, future, cuts, gap + 1)
            found.append((cuts, -surprise))
            if len(waiting) > 4 * k:
                waiting = heapq.nsmallest(k, waiting)
        return [(cuts, float(np.exp(log_probability))) for cuts, log_probability in found]


class Perceptron(BeamModel):
    """Scores a segmentation by the weights of its words' features.

    Args:
        keys: ``[features]`` uint64, as ``cws.kernels.beam.word_features`` makes them.
        weights: ``[features]`` float32.
        beam: How many candidates the search keeps.
    """

    kind = "perceptron"

    def __init__(
        self,
        alphabet: Alphabet,
        keys: np.ndarray,
        weights: np.ndarray,
        beam: int,
        lexicon: WordList | None = None,
        temperature: float = 1.0,
    ) -> None:
        if keys.ndim != 1 or keys.dtype != np.uint64 or weights.shape != keys.shape:
            raise ValueError("the weights do not fit the features")
        if not 1 <= beam <= MAX_BEAM or not temperature > 0:
            raise ValueError(f"a beam is from 1 to {MAX_BEAM}, and a temperature is positive")
        self.alphabet, self.scheme, self.keys, self.weights = alphabet, TagScheme.words(), keys, weights
        self.beam, self.lexicon, self.temperature = int(beam), lexicon, temperature

    def state(self) -> dict[str, Any]:
        names = "alphabet keys weights beam lexicon temperature"
        return {name: getattr(self, name) for name in names.split()}

    @cached_property
    def trie(self) -> np.ndarray:
        """The lexicon as the kernels take it."""
        return self.lexicon.trie if self.lexicon else np.empty(0, np.uint64)

    @cached_property
    def _table(self) -> np.ndarray:
        return weight_table(self.keys, self.weights)

    def search(self, corpus: Corpus, factor: float, extra: np.ndarray, *lattice: np.ndarray) -> np.ndarray:
        """``cws.kernels.beam.search`` with this model's scores times ``factor``."""
        text = self.alphabet.fold.take(corpus.chars), corpus.offsets, corpus.cuts
        return search(*text, self._table, self.trie, factor / UNIT, extra, self.beam, _NONE_SPARED, *lattice)

    def _terms(self, corpus: Corpus) -> tuple["Perceptron", float, np.ndarray]:
        return self, 1.0, _NO_EXTRA


class Joint(BeamModel):
    """Equation 5: ``alpha * log p(crf) + (1 - alpha) * log p(perceptron)``, each at its own temperature.

    The paper takes the log of the perceptron's score, which may be negative. Here it is the log of the probability
    that the score defines. Neither normaliser depends on the segmentation, so one search adds the two scores.
    """

    kind = "joint"

    def __init__(self, crf: ChainModel, perceptron: Perceptron, alpha: float, temperature: float = 1.0) -> None:
        if crf.scheme.position_tags.tolist() != [[0, 1, 2, 3]] or not 0 <= alpha <= 1 or not temperature > 0:
            raise ValueError("a joint model takes a BIES chain, an alpha from 0 to 1 and a positive temperature")
        self.crf, self.perceptron, self.alpha, self.temperature = crf, perceptron, float(alpha), temperature
        self.alphabet, self.scheme = crf.alphabet, TagScheme.words()

    def state(self) -> dict[str, Any]:
        return {"crf": self.crf, "perceptron": self.perceptron, "alpha": self.alpha, "temperature": self.temperature}

    def _terms(self, corpus: Corpus) -> tuple[Perceptron, float, np.ndarray]:
        extra = _NO_EXTRA
        if self.alpha:
            extra = regrets(*map(np.ascontiguousarray, self.crf.lattice(corpus)[:4]), corpus.offsets)
            extra *= np.float32(self.alpha / self.crf.temperature)
        return self.perceptron, (1 - self.alpha) / self.perceptron.temperature, extra
