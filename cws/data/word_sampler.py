"""Discover the words of a DataModule's raw text, by Gibbs sampling under a nested Pitman-Yor language model."""

import logging
import os
import time
from collections import Counter
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.data.cache import cached
from cws.data.raw import RawText
from cws.features.lexicon import Lexicon
from cws.lm.autonomy import first_cuts
from cws.lm.limits import LengthPredictor, ScriptLimits
from cws.lm.npylm import NPYLM, Sentences
from cws.lm.sampler import Rescore, Sampler
from cws.lm.symbols import shortened, to_symbols
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.models.base import CHUNK, ChainModel
from cws.runtime.models.npycrf import WordModel
from cws.text.alphabet import Alphabet

COVERAGE = 0.995  # The length predictor's limits admit this share of the labelled words.
LONGEST_PREDICTED = 24  # By default, none of its limits is higher than this.
_LONGEST_SENTENCE = 2000  # A longer sentence is sampled in pieces.
_LONGEST_ENDING = 3  # With ``kana_endings``, a word that ends in hiragana has at most this many characters.

log = logging.getLogger(__name__)


class RawData(Protocol):
    """The part of a DataModule that sampling needs."""

    @property
    def raw(self) -> RawText: ...
    @property
    def alphabet(self) -> Alphabet: ...
    @property
    def rules(self) -> Rules: ...
    @property
    def seed(self) -> int: ...


class WordSampler:
    """Samples a segmentation of the raw text together with a language model of its words (Mochihashi et al., 2009).

    Each call of ``sweep`` is one pass over the text. ``cws.lm`` holds the algorithm.

    Args:
        data: The DataModule.
        gold: Segmented text. Its words are added to the model first and are never resampled, and a predictor of word
            length is fitted to it.
        order: The most characters in a context of the character model.
        longest: The most characters in a word. By default that depends on the script or, with ``gold``, is predicted.
        kana_endings: Whether a word must end where a run of hiragana does. It applies only without ``gold``.
        chars: The most characters of raw text to read. By default all are read.
        chain: A CRF whose best words are always candidates. It applies only with ``gold``.
        threads: The number of threads, or None for one on each core.

    Attributes:
        model: The language model, as a model that can segment. Each sweep changes it.
        text: The raw text, with the gaps that the rules decide.

    Example:
        >>> from cws.data import SAMPLE, SegmentationDataModule
        >>> sampler = WordSampler(SegmentationDataModule(raw=SAMPLE / "raw.txt"))
        >>> sampler.start_from_entropy()
        >>> sorted(sampler.sweep())
        ['acceptance', 'perplexity']
        >>> sampler.model.decode_all(sampler.text).texts()[0]
        '周末的公园里有很多孩子在放风筝。'
    """

    def __init__(
        self,
        data: RawData,
        gold: Corpus | None = None,
        *,
        order: int = 4,
        longest: int | None = None,
        kana_endings: bool = True,
        chars: int | None = None,
        chain: ChainModel | None = None,
        threads: int | None = 1,
    ) -> None:
        require_number("method.order", order, 1, 16, whole=True)
        require_number("method.longest", longest, 1, 64, whole=True, optional=True)
        data.raw.check()
        alphabet = data.alphabet
        self.threads = threads
        self.text = under_rules(data, chars)
        all_chars = self.text.chars if gold is None else np.concatenate([gold.chars, self.text.chars])
        distinct_chars = np.flatnonzero(np.bincount(all_chars))
        language_model = NPYLM.empty(to_symbols(distinct_chars, alphabet), order, data.seed)
        if gold is None:
            limits = ScriptLimits.of(longest, hiragana=_LONGEST_ENDING) if kana_endings else ScriptLimits.of(longest)
            self.model = WordModel(alphabet, language_model, limits, lone_punctuation=True, kana_endings=kana_endings)
        else:
            sentences = Sentences(to_symbols(gold.chars, alphabet), gold.offsets, gold.cuts)
            language_model.add(sentences, labelled=True)
            language_model.resample()
            predictor = LengthPredictor.fit(sentences, COVERAGE, longest or LONGEST_PREDICTED)
            self.model = WordModel(alphabet, language_model, predictor, chain)
        self._sampler = Sampler(language_model, *self.model.prepare(self.text))

    def start_from_entropy(self, bigrams: bool = False) -> None:
        """Start from the segmentation that branching entropy suggests. Call it before the first sweep, if at all."""
        if len(self.text):
            sampler = self._sampler
            sampler.model.use_bigrams(bigrams)
            sampler.seat(first_cuts(sampler.corpus, sampler.symbols, sampler.limits, sampler.proposals))
            sampler.model.resample()

    def sweep(
        self, name: str = "sweep", bigrams: bool = True, rescore: Rescore | None = None, weight: float = 1.0
    ) -> dict[str, float]:
        """Resample the segmentation of every sentence, and then the model's hyperparameters.

        Args:
            name: What to call the sweep in the log.
            bigrams: Whether to use word bigrams. Unigrams mix faster, so they suit the first sweeps.
            rescore: It combines the language model's scores with others, such as a CRF's.
            weight: The factor by which ``rescore`` multiplies the language model's scores.

        Returns:
            The ``perplexity`` per character, and the ``acceptance`` rate of the proposals.
        """
        began = time.perf_counter()
        sampler = self._sampler
        sampler.model.use_bigrams(bigrams)
        result = sampler.sweep(rescore, weight, self.threads or os.cpu_count() or 1)
        sampler.model.resample()
        seconds = time.perf_counter() - began
        percent_accepted = 100 * result.acceptance
        log.info("%s: perplexity %.2f, %.2f%% accepted, %.1f s", name, result.perplexity, percent_accepted, seconds)
        return result._asdict()

    def snapshot(self) -> dict[str, np.ndarray]:
        """Return a copy of everything that a sweep changes, for a checkpoint."""
        if self._sampler.cuts is None:
            return self._sampler.model.snapshot()
        return self._sampler.snapshot()

    def restore(self, snapshot: Mapping[str, np.ndarray]) -> None:
        """Return to a ``snapshot`` of a sampler that had the same data and settings."""
        self._sampler.restore(snapshot)


def under_rules(data: RawData, chars: int | None = None) -> Corpus:
    """Return up to ``chars`` characters of the raw text, with the cuts and joins that the rules impose."""
    constrain = Constraints(data.alphabet, data.rules)
    parts = [Corpus.from_texts([])]
    for chunk in data.raw.read(limit=chars).chunks(CHUNK):
        parts.append(constrain([" ".join(pieces) for pieces in chunk.sentences()]))
    return shortened(Corpus.concatenate(parts), data.alphabet, _LONGEST_SENTENCE)


def unsupervised_words(data: RawData, chars: int, sweeps: int) -> Lexicon:
    """Return a lexicon of the words that the language model finds more than once in the raw text. It is cached.

    The model sees no labels, so these features are no better on the training set than on new text, and need no folds.

    Args:
        data: The DataModule.
        chars: The most characters of raw text to read.
        sweeps: The number of sweeps. The first half use word unigrams, and the rest bigrams.
    """

    def find_words() -> Lexicon:
        sampler = WordSampler(data, chars=chars)
        sampler.start_from_entropy()
        for number in range(1, sweeps + 1):
            sampler.sweep(f"npylm words, sweep {number}", bigrams=number > sweeps // 2)
        counts = Counter[str]()
        for chunk in sampler.text.chunks(CHUNK):
            counts.update(sampler.model.decode(chunk).words())
        repeated = {word: count for word, count in counts.items() if count > 1}
        return Lexicon.of(repeated, data.alphabet, prefix="n")

    inputs = [data.raw.identity(), data.rules, chars, sweeps, data.seed]
    return cached("npylm-words", 2, inputs, find_words)
