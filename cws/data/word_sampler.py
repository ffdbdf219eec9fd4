"""Gibbs sampling of a DataModule's raw text under a nested Pitman-Yor language model."""

import logging
import os
import time
from collections import Counter
from collections.abc import Mapping
from typing import Any, Protocol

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

COVERAGE = 0.995  # the share of words that the length predictor admits unaided
LONGEST_PREDICTED = 24
_LONGEST_SENTENCE = 2000
_LONGEST_ENDING = 3  # characters in a word that ends in hiragana

log = logging.getLogger(__name__)


class RawData(Protocol):
    """What sampling needs from a DataModule."""

    @property
    def raw(self) -> RawText: ...
    @property
    def alphabet(self) -> Alphabet: ...
    @property
    def rules(self) -> Rules: ...
    @property
    def seed(self) -> int: ...


class WordSampler:
    """A segmentation of the raw text, and the language model that holds its words. Mochihashi et al. (2009).

    Args:
        gold: Segmented text whose words are seated first, for good, and predict the lengths of others.
        order, longest, kana_endings: The keys of ``method=npylm``.
        chars: The most raw text to read.
        chain: A CRF whose best words are always candidates.
        threads: None for all cores.

    Attributes:
        model: The language model as a segmenter. It changes with each sweep.
        text: The raw text, under the rules.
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
        alphabet, self.threads = data.alphabet, threads
        self.text = under_rules(data, chars)
        seen = np.flatnonzero(
            np.bincount(np.concatenate([each.chars for each in (gold, self.text) if each is not None]))
        )
        words = NPYLM.empty(to_symbols(seen, alphabet), order, data.seed)
        if gold is not None:
            sentences = Sentences(to_symbols(gold.chars, alphabet), gold.offsets, gold.cuts)
            words.add(sentences, labelled=True)
            words.resample()
            limits = LengthPredictor.fit(sentences, COVERAGE, longest or LONGEST_PREDICTED)
            self.model = WordModel(alphabet, words, limits, chain)
        else:
            by_script = ScriptLimits.of(longest, _LONGEST_ENDING) if kana_endings else ScriptLimits.of(longest)
            self.model = WordModel(alphabet, words, by_script, lone_punctuation=True, kana_endings=kana_endings)
        self._sampler = Sampler(words, *self.model.prepare(self.text))

    def start_from_entropy(self, bigrams: bool = False) -> None:
        """Seat the cuts that branching entropy suggests, in place of an empty model."""
        if len(self.text):
            sampler = self._sampler
            sampler.model.use_bigrams(bigrams)
            sampler.seat(first_cuts(sampler.corpus, sampler.symbols, sampler.limits, sampler.proposals))
            sampler.model.resample()

    def sweep(
        self, name: str = "sweep", bigrams: bool = True, rescore: Rescore | None = None, weight: float = 1.0
    ) -> dict[str, float]:
        """Resample the segmentations and then the model's parameters. Returns the perplexity and acceptance."""
        began, sampler = time.perf_counter(), self._sampler
        sampler.model.use_bigrams(bigrams)
        result = sampler.sweep(rescore, weight, self.threads or os.cpu_count() or 1)
        sampler.model.resample()
        seconds = time.perf_counter() - began
        log.info(
            "%s: perplexity %.2f, %.2f%% accepted, %.1f s", name, result.perplexity, 100 * result.acceptance, seconds
        )
        return result._asdict()

    def snapshot(self) -> dict[str, np.ndarray]:
        """All that sweeps change."""
        return self._sampler.model.snapshot() if self._sampler.cuts is None else self._sampler.snapshot()

    def restore(self, snapshot: Mapping[str, np.ndarray]) -> None:
        self._sampler.restore(snapshot)


def under_rules(data: RawData, chars: int | None = None) -> Corpus:
    """The raw text as the finished model would see it."""
    constrain, parts = Constraints(data.alphabet, data.rules), [Corpus.from_texts([])]
    for chunk in data.raw.read(limit=chars).chunks(CHUNK):
        parts.append(constrain([" ".join(pieces) for pieces in chunk.sentences()]))
    return shortened(Corpus.concatenate(parts), data.alphabet, _LONGEST_SENTENCE)


def unsupervised_words(data: RawData, chars: int, sweeps: int) -> Lexicon:
    """The words that an NPYLM finds in the raw text. It sees no label, so they are as good in training as after."""

    def find() -> Lexicon:
        sampler, found = WordSampler(data, chars=chars), Counter[str]()
        sampler.start_from_entropy()
        for number in range(1, sweeps + 1):
            sampler.sweep(f"npylm words, sweep {number}", bigrams=number > sweeps // 2)
        for chunk in sampler.text.chunks(CHUNK):
            found.update(sampler.model.decode(chunk).words())
        return Lexicon.of({word: count for word, count in found.items() if count > 1}, data.alphabet, "n")

    inputs: list[Any] = [data.raw.identity(), data.rules, chars, sweeps, data.seed]
    return cached("npylm-words", 2, inputs, find)
