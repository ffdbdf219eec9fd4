"""The word-based perceptron, alone and joined with a CRF (Zeng et al. 2013, sections 2.2 and 3.4)."""

import heapq
from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.lexicon import WordList
from cws.kernels.beam.lattice import backward_scores, chain_gap_scores, complete, cut_probabilities
from cws.kernels.beam.search import MAX_BEAM, search
from cws.kernels.beam.word_features import UNIT, weight_table
from cws.lazy import built_once
from cws.runtime.models.base import ChainModel, Model, checked_temperature
from cws.text.alphabet import Alphabet

# An empty array tells the search that an optional argument is absent.
_NO_GAP_SCORES = np.empty((0, 8), np.float32)
_NO_PROTECTED_PATH = np.empty(0, np.uint8)
_NO_LATTICE = np.empty((0, 0, 0), np.int8), np.empty((0, 0, 0))


class BeamLattice(NamedTuple):
    """The paths that a beam search kept. At each character, each candidate in the beam chooses to join or to cut.

    Attributes:
        targets: The candidate that each choice leads to, or -1 if it was pruned, ``[chars, beam, 2]``.
        gains: The score that each choice adds, ``[chars, beam, 2]``.
        offsets: Those of the corpus.
        cuts: The best path, ``[chars]``.
    """

    targets: np.ndarray
    gains: np.ndarray
    offsets: np.ndarray
    cuts: np.ndarray

    def boundary_probs(self, temperature: float) -> np.ndarray:
        """Return the probability of a cut after each character, among the paths that were kept, ``[chars]``."""
        backward_sums = backward_scores(self.targets, self.gains / temperature, self.offsets, True)
        return np.clip(cut_probabilities(self.targets, backward_sums, self.offsets), 0, 1)


class _SearchTerms(NamedTuple):
    """The score that a search maximises: ``factor`` times the perceptron's, plus ``gap_scores``.

    ``gap_scores`` is empty or ``[chars, 8]``. Row ``i`` scores each of the eight ways to cut or join the gaps after the
    characters ``i - 2``, ``i - 1`` and ``i``.
    """

    perceptron: "Perceptron"
    factor: float
    gap_scores: np.ndarray

    def search(self, corpus: Corpus, targets: np.ndarray, gains: np.ndarray) -> np.ndarray:
        return self.perceptron.search(corpus, self.factor, self.gap_scores, targets, gains)


class _Detour(NamedTuple):
    """A path that follows path number ``parent`` up to ``gap``, differs there, and then takes the best continuation."""

    negative_log_probability: float
    parent: int
    gap: int


class BeamModel(Model):
    """A model that is decoded by beam search.

    A segmentation's probability is proportional to ``exp(score / temperature)`` if the search kept it, whole or merged
    into a better one. Otherwise it is zero.
    """

    temperature = 1.0

    @abstractmethod
    def _terms(self, corpus: Corpus) -> _SearchTerms:
        """Return the score that the search of this corpus maximises."""

    def decode(self, corpus: Corpus) -> Corpus:
        return corpus.with_cuts(self._terms(corpus).search(corpus, *_NO_LATTICE))

    def lattice(self, corpus: Corpus) -> BeamLattice:
        """Search a corpus, and return all the paths that the search kept."""
        terms = self._terms(corpus)
        shape = len(corpus.chars), terms.perceptron.beam, 2
        targets = np.full(shape, -1, np.int8)
        gains = np.zeros(shape)
        cuts = terms.search(corpus, targets, gains)
        return BeamLattice(targets, gains, corpus.offsets, cuts)

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        return self.lattice(corpus).boundary_probs(self.temperature)

    def nbest(self, sentence: Corpus, k: int) -> list[tuple[np.ndarray, float]]:
        """Return up to ``k`` segmentations with their probabilities.

        Every path but the best is a detour from a better one. So each path that is found adds its own detours to a
        heap, and the best in the heap is the next path. Only gaps after the path's own detour count, so that no path is
        found twice.
        """
        targets, gains, offsets, cuts = self.lattice(sentence)
        gains /= self.temperature
        log_z = np.logaddexp(*backward_scores(targets, gains, offsets, True)[0, 0])
        backward_best = backward_scores(targets, gains, offsets, False)
        paths = [cuts]
        log_probabilities = [min(backward_best[0, 0].max() - log_z, 0.0)]
        losses = complete(targets, backward_best, cuts, len(cuts))  # This is what a detour at each gap would lose.
        first_free_gap = 0
        heap: list[_Detour] = []
        while len(paths) < k:
            gaps = first_free_gap + np.argsort(losses[first_free_gap:], kind="stable")[: k - len(paths)]
            for gap in gaps[np.isfinite(losses[gaps])].tolist():
                heapq.heappush(heap, _Detour(losses[gap] - log_probabilities[-1], len(paths) - 1, gap))
            if not heap:
                break
            detour = heapq.heappop(heap)
            cuts = paths[detour.parent].copy()
            cuts[detour.gap] ^= 1  # A cut becomes a join, and a join becomes a cut.
            first_free_gap = detour.gap + 1
            losses = complete(targets, backward_best, cuts, first_free_gap)
            paths.append(cuts)
            log_probabilities.append(-detour.negative_log_probability)
            if len(heap) > 4 * k:  # Only the best k can ever be taken, so this bounds the memory.
                heap = heapq.nsmallest(k, heap)
        return [(path, float(np.exp(each))) for path, each in zip(paths, log_probabilities, strict=True)]


class Perceptron(BeamModel):
    """A model that scores a segmentation by the weights of the features of its words (Zhang and Clark 2007).

    Args:
        alphabet: How characters are folded.
        keys: The features, ``[features]`` uint64, as ``cws.kernels.beam.word_features`` makes them.
        weights: ``[features]`` float32.
        beam: How many candidates the search keeps.
        lexicon: A list of words, for the features that ask whether a word is listed.
        temperature: The scores are divided by this before they are normalised into probabilities.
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
        self.alphabet = alphabet
        self.scheme = TagScheme.words()
        self.keys = keys
        self.weights = weights
        self.beam = int(beam)
        self.lexicon = lexicon
        self.temperature = checked_temperature(temperature)

    def state(self) -> dict[str, Any]:
        return {
            "alphabet": self.alphabet,
            "keys": self.keys,
            "weights": self.weights,
            "beam": self.beam,
            "lexicon": self.lexicon,
            "temperature": self.temperature,
        }

    @built_once
    def trie(self) -> np.ndarray:
        """The trie of the lexicon, which is empty if there is none."""
        return self.lexicon.trie if self.lexicon else np.empty(0, np.uint64)

    @built_once
    def _table(self) -> np.ndarray:
        return weight_table(self.keys, self.weights)

    def search(
        self, corpus: Corpus, factor: float, gap_scores: np.ndarray, targets: np.ndarray, gains: np.ndarray
    ) -> np.ndarray:
        """Return the best cuts under ``factor`` times this model's score plus ``gap_scores``, ``[chars]``.

        Unless ``targets`` and ``gains`` are empty, they are filled as ``BeamLattice`` describes.
        """
        text = self.alphabet.fold.take(corpus.chars), corpus.offsets, corpus.cuts
        scale = factor / UNIT  # The table holds fixed-point weights.
        return search(*text, self._table, self.trie, scale, gap_scores, self.beam, _NO_PROTECTED_PATH, targets, gains)

    def _terms(self, corpus: Corpus) -> _SearchTerms:
        return _SearchTerms(self, 1.0, _NO_GAP_SCORES)


class Joint(BeamModel):
    """A character-based CRF and a word-based perceptron that decode together (Zeng et al. 2013, equation 5).

    The score of a segmentation is ``alpha * log p(crf) + (1 - alpha) * log p(perceptron)``, with each model at its own
    temperature. The paper takes the log of the perceptron's score, which may be negative; this takes the log of the
    probability that the score defines. Neither normaliser depends on the segmentation, so one beam search can add the
    two scores.

    Args:
        crf: A chain model over the four position tags, such as ``Run.fit`` gives.
        perceptron: A word-based model, such as ``Run.fit_perceptron`` gives. The search uses its beam.
        alpha: The weight of the CRF, from 0 to 1.
        temperature: The joint scores are divided by this before they are normalised into probabilities.

    Example:
        >>> import cws.train
        >>> from cws.data import Corpus
        >>> overrides = "method=coregularize", "method.rounds=1", "trainer.max_epochs=3", "wandb.mode=disabled"
        >>> metrics = cws.train.run(*overrides, "output=runs/joint")  # doctest: +ELLIPSIS
        dev: precision ...
        >>> trained = cws.load("runs/joint").model
        >>> joint = Joint(trained.crf, trained.perceptron, alpha=0.5)
        >>> joint.decode_all(Corpus.from_texts(["我们去图书馆"])).words()
        ['我们', '去', '图书馆']
    """

    kind = "joint"

    def __init__(self, crf: ChainModel, perceptron: Perceptron, alpha: float, temperature: float = 1.0) -> None:
        if crf.scheme.position_tags.tolist() != [[0, 1, 2, 3]] or not 0 <= alpha <= 1 or not temperature > 0:
            raise ValueError("a joint model takes a BIES chain, an alpha from 0 to 1 and a positive temperature")
        self.crf = crf
        self.perceptron = perceptron
        self.alpha = float(alpha)
        self.temperature = checked_temperature(temperature)
        self.alphabet = crf.alphabet
        self.scheme = TagScheme.words()

    def state(self) -> dict[str, Any]:
        return {"crf": self.crf, "perceptron": self.perceptron, "alpha": self.alpha, "temperature": self.temperature}

    def _terms(self, corpus: Corpus) -> _SearchTerms:
        gap_scores = _NO_GAP_SCORES
        if self.alpha:
            # Each choice is scored by how much it lowers the CRF's best completion, so the beam sees its cost early.
            chain_scores = [np.ascontiguousarray(scores) for scores in self.crf.lattice(corpus)[:4]]
            gap_scores = chain_gap_scores(*chain_scores, corpus.offsets)
            gap_scores *= np.float32(self.alpha / self.crf.temperature)
        return _SearchTerms(self.perceptron, (1 - self.alpha) / self.perceptron.temperature, gap_scores)
