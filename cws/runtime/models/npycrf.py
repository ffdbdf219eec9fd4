"""The saved form of the models that choose among candidate words: NPYLM alone, or joined to a chain CRF as NPYCRF."""

from collections.abc import Iterator
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.kernels import semimarkov
from cws.kernels.semimarkov.lattice import WordLattice, add_potentials, candidates
from cws.lm.limits import LengthPredictor, ScriptLimits
from cws.lm.npylm import NPYLM
from cws.lm.sampler import Rescore
from cws.lm.symbols import script_runs, shortened, to_symbols, with_kana_endings, with_lone_punctuation
from cws.runtime.models.base import CHUNK, ChainModel, Model, checked_temperature
from cws.text.alphabet import Alphabet

_LONGEST_PIECE = 1 << 18  # A line with more characters than this is decoded in pieces, to bound the lattice.
_EDGES_PER_CHARACTER = 32  # This is a rough figure, by which the size of a piece is chosen.


class Prepared(NamedTuple):
    """A corpus, with all that decides its candidate words.

    Attributes:
        corpus: The text, with any further cuts that the model's options imply.
        symbols: The characters as the language model reads them, ``[chars]``.
        limits: The limit on a candidate's length at each character, ``[chars]``.
        proposals: The cuts of segmentations whose words are candidates whatever their length, ``[proposals, chars]``.
    """

    corpus: Corpus
    symbols: np.ndarray
    limits: np.ndarray
    proposals: np.ndarray

    def lattice(self) -> WordLattice:
        """Return the lattice of the candidate words."""
        return candidates(self.corpus.offsets, self.corpus.cuts, self.limits, self.proposals)


class WordModel(Model):
    """A semi-Markov model over words: NPYLM or, with a ``chain``, NPYCRF (Fujii et al. 2017).

    An edge of its lattice is a word after another word. Under NPYLM its score is ``log p(word | previous word)``. Under
    NPYCRF it is ``lambda_0`` times that, plus the chain's score for the word's position tags.

    Args:
        alphabet: How characters are folded and classified.
        language_model: The nested Pitman-Yor model.
        limits: It gives the length of the longest candidate word that ends at each character. Three kinds of word are
            exempt: a stretch whose gaps are all joined, a run of letters, digits or katakana, and a word of the chain's
            own best path.
        chain: A CRF over the four position tags.
        lambda_0: The weight of the language model beside the chain.
        lone_punctuation: Whether to cut every open gap beside a punctuation mark, except within a run of the same mark.
        temperature: With a chain, the scores are divided by this before they are normalised. Otherwise it is unused.
        kana_endings: Whether a word ends where hiragana gives way to another script.
    """

    kind = "word_model"

    def __init__(
        self,
        alphabet: Alphabet,
        language_model: NPYLM,
        limits: LengthPredictor | ScriptLimits,
        chain: ChainModel | None = None,
        lambda_0: float = 1.0,
        lone_punctuation: bool = False,
        temperature: float = 1.0,
        kana_endings: bool = False,
    ) -> None:
        self.alphabet = alphabet
        self.scheme = TagScheme.words()
        self.language_model = language_model
        self.limits = limits
        self.chain = chain
        self.lambda_0 = lambda_0
        self.lone_punctuation = lone_punctuation
        self.temperature = checked_temperature(temperature)
        self.kana_endings = kana_endings
        if chain and not np.array_equal(chain.scheme.position_tags, self.scheme.position_tags):
            raise ValueError("the chain is not over BIES tags")
        if not isfinite(lambda_0):
            raise ValueError(f"lambda_0 is a finite number, not {lambda_0}")

    def state(self) -> dict[str, Any]:
        return {
            "alphabet": self.alphabet,
            "language_model": self.language_model,
            "limits": self.limits,
            "chain": self.chain,
            "lambda_0": self.lambda_0,
            "lone_punctuation": self.lone_punctuation,
            "temperature": self.temperature,
            "kana_endings": self.kana_endings,
        }

    @property
    def width(self) -> int:
        return _EDGES_PER_CHARACTER

    def prepare(self, corpus: Corpus) -> Prepared:
        """Work out what decides the candidate words of a corpus."""
        symbols = to_symbols(corpus.chars, self.alphabet)
        if self.lone_punctuation:
            corpus = corpus.with_cuts(with_lone_punctuation(symbols, corpus.cuts))
        if self.kana_endings:
            corpus = corpus.with_cuts(with_kana_endings(symbols, corpus.cuts))
        proposals = [script_runs(symbols)]
        if self.chain:
            proposals.append(self.chain.decode_all(corpus).cuts)
        return Prepared(corpus, symbols, self.limits(symbols, corpus.offsets), np.stack(proposals))

    def rescorer(self, corpus: Corpus) -> Rescore | None:
        """Return a function that turns the language model's scores into NPYCRF's, or None if there is no chain.

        The chain scores the corpus once, here. The function then takes the positions of any of its sentences, their
        lattice, and the language model's score for each edge.
        """
        if self.chain is None:
            return None
        parts = [self.chain.scores(chunk) for chunk in corpus.chunks(CHUNK)] or [self.chain.scores(corpus)]
        emissions = np.concatenate([part[0] for part in parts])
        _, transitions, start, end = parts[0]
        transitions_vary = any(len(part[1]) > 1 for part in parts)
        if transitions_vary:
            transitions = np.concatenate([part[1] for part in parts])

        def rescore(positions: np.ndarray, lattice: WordLattice, bigrams: np.ndarray) -> np.ndarray:
            scores = self.lambda_0 * bigrams
            own_transitions = transitions.take(positions, axis=0) if transitions_vary else transitions
            add_potentials(lattice, scores, emissions.take(positions, axis=0), own_transitions, start, end)
            return scores / self.temperature

        return rescore

    def scored(self, corpus: Corpus) -> tuple[WordLattice, np.ndarray]:
        """Return the lattice of candidate words, and the score of each of its edges at the model's temperature."""
        prepared = self.prepare(corpus)
        lattice = prepared.lattice()
        scores = self.language_model.score(prepared.symbols, lattice)
        rescore = self.rescorer(corpus)
        if rescore:
            scores = rescore(np.arange(len(corpus.chars)), lattice, scores)
        return lattice, scores

    def decode(self, corpus: Corpus) -> Corpus:
        cuts = [corpus.cuts[:0]]  # An empty corpus has no piece.
        for piece in self._pieces(corpus):
            _, best_cuts = semimarkov.nbest(*self.scored(piece), 1)
            cuts.append(best_cuts[0])
        return corpus.with_cuts(np.concatenate(cuts))

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        parts = [boundary_probs(*self.scored(piece)) for piece in self._pieces(corpus)]
        return np.concatenate([np.zeros(0), *parts])

    def nbest(self, sentence: Corpus, k: int) -> list[tuple[np.ndarray, float]]:
        lattice, scores = self.scored(sentence)
        gaps = len(sentence.chars) - 1
        segmentations = 2 ** min(gaps, 62)  # The cap keeps this within int64.
        path_scores, cuts = semimarkov.nbest(lattice, scores, min(k, segmentations))
        log_z = semimarkov.forward(lattice, scores).log_z[0]
        probabilities = np.minimum(np.exp(path_scores[0] - log_z), 1)
        found = np.isfinite(path_scores[0]).sum()
        return [(cuts[rank], float(probabilities[rank])) for rank in range(found)]

    def _pieces(self, corpus: Corpus) -> Iterator[Corpus]:
        pieces = shortened(corpus, self.alphabet, _LONGEST_PIECE).chunks(CHUNK)
        return (piece for piece in pieces if len(piece.chars))


def boundary_probs(lattice: WordLattice, scores: np.ndarray) -> np.ndarray:
    """Return the summed probability of the candidate words that end with each character, ``[chars]``."""
    word_probabilities, _ = semimarkov.marginals(lattice, semimarkov.forward(lattice, scores))
    running_total = np.concatenate([[0], np.cumsum(word_probabilities)])  # The words are in order of their ends.
    return np.diff(running_total[lattice.firsts]).clip(0, 1)
