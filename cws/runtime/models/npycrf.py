"""Models that segment over candidate words: the language model alone, or joined to a chain CRF."""

from collections.abc import Iterator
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
from cws.runtime.models.base import CHUNK, ChainModel, Model
from cws.text.alphabet import Alphabet

_LONGEST_PIECE = 1 << 18  # characters; a longer line is decoded in pieces, to bound the lattice


class Prepared(NamedTuple):
    """A corpus, and what chooses its candidate words; see ``candidates``."""

    corpus: Corpus
    symbols: np.ndarray
    limits: np.ndarray
    proposals: np.ndarray

    def lattice(self) -> WordLattice:
        return candidates(self.corpus.offsets, self.corpus.cuts, self.limits, self.proposals)


class WordModel(Model):
    """NPYLM or, with a ``chain``, NPYCRF (Fujii et al. 2017).

    Whatever ``limits`` says, a joined stretch, a run of letters, digits or katakana, and a word of the chain's own best
    path are candidates.

    Args:
        chain: over BIES tags.
        lambda_0: the language model's weight beside the chain.
        lone_punctuation: whether a punctuation mark never shares a word with anything else.
        kana_endings: whether a word ends where hiragana gives way to another script.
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
        self.alphabet, self.scheme, self.temperature = alphabet, TagScheme.words(), temperature
        self.language_model, self.limits, self.lone_punctuation = language_model, limits, lone_punctuation
        self.chain, self.lambda_0, self.kana_endings = chain, lambda_0, kana_endings
        if chain and not np.array_equal(chain.scheme.position_tags, self.scheme.position_tags):
            raise ValueError("the chain is not over BIES tags")

    def state(self) -> dict[str, Any]:
        names = "alphabet language_model limits chain lambda_0 lone_punctuation temperature kana_endings"
        return {name: getattr(self, name) for name in names.split()}

    @property
    def width(self) -> int:
        return 32

    def prepare(self, corpus: Corpus) -> Prepared:
        symbols = to_symbols(corpus.chars, self.alphabet)
        if self.lone_punctuation:
            corpus = corpus.with_cuts(with_lone_punctuation(symbols, corpus.cuts))
        if self.kana_endings:
            corpus = corpus.with_cuts(with_kana_endings(symbols, corpus.cuts))
        proposals = [script_runs(symbols), *([self.chain.decode_all(corpus).cuts] if self.chain else [])]
        return Prepared(corpus, symbols, self.limits(symbols, corpus.offsets), np.stack(proposals))

    def rescorer(self, corpus: Corpus) -> Rescore | None:
        """What turns the language model's scores, for any sentences of ``corpus``, into this model's."""
        if self.chain is None:
            return None
        parts = [self.chain.scores(chunk) for chunk in corpus.chunks(CHUNK)] or [self.chain.scores(corpus)]
        varying = any(len(part[1]) > 1 for part in parts)
        emissions, (_, transitions, start, end) = np.concatenate([part[0] for part in parts]), parts[0]
        if varying:
            transitions = np.concatenate([part[1] for part in parts])

        def rescore(positions: np.ndarray, lattice: WordLattice, bigrams: np.ndarray) -> np.ndarray:
            scores = self.lambda_0 * bigrams
            moves = transitions.take(positions, axis=0) if varying else transitions
            add_potentials(lattice, scores, emissions.take(positions, axis=0), moves, start, end)
            return scores / self.temperature

        return rescore

    def scored(self, corpus: Corpus) -> tuple[WordLattice, np.ndarray]:
        """The candidate words, and each edge's score over the temperature."""
        prepared = self.prepare(corpus)
        lattice, rescore = prepared.lattice(), self.rescorer(corpus)
        bigrams = self.language_model.score(prepared.symbols, lattice)
        return lattice, rescore(np.arange(len(corpus.chars)), lattice, bigrams) if rescore else bigrams

    def decode(self, corpus: Corpus) -> Corpus:
        cuts = [semimarkov.nbest(*self.scored(piece), 1)[1][0] for piece in self._pieces(corpus)]
        return corpus.with_cuts(np.concatenate([corpus.cuts[:0], *cuts]))

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        parts = [boundary_probs(*self.scored(piece)) for piece in self._pieces(corpus)]
        return np.concatenate([np.zeros(0), *parts])

    def nbest(self, sentence: Corpus, k: int) -> list[tuple[np.ndarray, float]]:
        lattice, scores = self.scored(sentence)
        best, cuts = semimarkov.nbest(lattice, scores, min(k, 1 << min(len(sentence.chars) - 1, 62)))
        probabilities = np.minimum(np.exp(best[0] - semimarkov.forward(lattice, scores).log_z[0]), 1)
        return [(cuts[rank], float(probabilities[rank])) for rank in range(np.isfinite(best[0]).sum())]

    def _pieces(self, corpus: Corpus) -> Iterator[Corpus]:
        pieces = shortened(corpus, self.alphabet, _LONGEST_PIECE).chunks(CHUNK)
        return (piece for piece in pieces if len(piece.chars))


def boundary_probs(lattice: WordLattice, scores: np.ndarray) -> np.ndarray:
    """``[chars]``, the summed probability of the words that end with each character."""
    words, _ = semimarkov.marginals(lattice, semimarkov.forward(lattice, scores))
    return np.diff(np.concatenate([[0], np.cumsum(words)])[lattice.firsts]).clip(0, 1)
