"""The language model of ``NPYCRFTagger``: which of its states is current, and its scores for candidate words."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from cws.corpus.corpus import Corpus
from cws.crf import Candidates
from cws.data.word_sampler import WordSampler
from cws.errors import InputError
from cws.kernels.semimarkov.lattice import WordLattice, candidates, to_slots
from cws.lm.limits import LengthPredictor, ScriptLimits
from cws.lm.npylm import NPYLM, Sentences
from cws.runtime.models.npycrf import WordModel

Snapshot = dict[str, np.ndarray]


class SampledLanguageModel:
    """Keeps the language model that goes with the CRF's present weights.

    While training runs, that is the sampler's own, which each sweep changes. It is a frozen copy in two cases: when
    early stopping has gone back to an earlier round, and when a checkpoint was loaded with no raw text to sample.

    Args:
        limits: What limits the length of a word, if a checkpoint gave it. Otherwise the sampler gives it.
    """

    def __init__(self, limits: LengthPredictor | ScriptLimits | None = None) -> None:
        self._limits = limits
        self._sampler: WordSampler | None = None
        self._frozen: NPYLM | None = None
        self._best_round: Snapshot = {}
        self._checkpointed_sampler: Snapshot = {}  # This waits until there is a sampler to restore it into.

    @property
    def current(self) -> NPYLM:
        """The language model to score words with."""
        if self._frozen is not None:
            return self._frozen
        assert self._sampler is not None
        return self._sampler.model.language_model

    @property
    def limits(self) -> LengthPredictor | ScriptLimits:
        """What limits the length of a candidate word."""
        assert self._limits is not None
        return self._limits

    @property
    def is_from_checkpoint(self) -> bool:
        """Whether a checkpoint was loaded before there was a sampler."""
        return bool(self._checkpointed_sampler)

    def attach(self, sampler: WordSampler) -> None:
        """Take a sampler. If a checkpoint's sampler read the same amount of text, this one continues from it."""
        self._sampler = sampler
        self._limits = sampler.model.limits
        if self.is_from_checkpoint and len(self._checkpointed_sampler.get("cuts", ())) == len(sampler.text.chars):
            sampler.restore(self._checkpointed_sampler)

    def begin_round(self, last_round_is_best: bool) -> WordSampler:
        """Return the sampler. If the last round is the best so far, its counts are kept before a sweep changes them."""
        if self._sampler is None:
            raise InputError("NPYCRFTagger needs its raw text to train; pass the DataModule to fit, as datamodule=")
        self._frozen = None
        if last_round_is_best:
            self._best_round = self._sampler.model.language_model.snapshot()
        return self._sampler

    def restore_best(self, last_round_is_best: bool) -> None:
        """Go back to the counts of the best round, as the CRF's weights have."""
        has_moved_on = not last_round_is_best and self._best_round
        self._frozen = NPYLM.restore(self._best_round) if has_moved_on else None

    def state_dict(self) -> dict[str, dict[str, Tensor]]:
        """Return the entries of a checkpoint."""
        sampler = self._sampler.snapshot() if self._sampler else self._checkpointed_sampler
        return {"sampler": _to_tensors(sampler), "kept": _to_tensors(self._best_round)}

    def load_state_dict(self, saved: Mapping[str, Any]) -> None:
        """Take the entries of a checkpoint."""
        sampler = _to_arrays(saved["sampler"])
        self._best_round = _to_arrays(saved["kept"])
        if self._sampler is None:
            self._checkpointed_sampler = sampler
            self._frozen = NPYLM.restore(sampler)
        else:
            self._sampler.restore(sampler)
            self._frozen = None


class ScoredWords(NamedTuple):
    """The candidate words of a corpus, and the log-probability of each bigram of them, ``[edges]``."""

    lattice: WordLattice
    bigrams: np.ndarray

    def as_batch(self, sentences: np.ndarray, time: int) -> Candidates:
        """Return the candidates of some sentences, padded as the ``NPYCRF`` layer takes them."""
        return Candidates(*map(torch.from_numpy, to_slots(self.lattice, self.bigrams, sentences, time)))


def score_unseen(model: WordModel, corpus: Corpus) -> ScoredWords:
    """Score the candidate words of text that the language model has not counted."""
    prepared = model.prepare(corpus)
    lattice = prepared.lattice()
    return ScoredWords(lattice, model.language_model.score(prepared.symbols, lattice).astype(np.float32))


def score_left_out(model: WordModel, corpus: Corpus, gold_cuts: np.ndarray, counted_sentences: int) -> ScoredWords:
    """Score the candidate words of each training sentence while its own words are taken out of the counts.

    Otherwise the language model would know every training word, and lambda_0 would trust it too much.

    Args:
        gold_cuts: A segmentation whose words are always candidates, ``[chars]``.
        counted_sentences: How many sentences, from the first, the language model has counted.
    """
    language_model = model.language_model
    _, symbols, limits, proposals = model.prepare(corpus)
    proposals = np.vstack([proposals, gold_cuts])
    bigrams = []
    for number, (start, end) in enumerate(pairwise(corpus.offsets.tolist())):
        span = slice(start, end)
        sentence = Sentences(symbols[span], np.array([0, end - start]), gold_cuts[span])
        lattice = candidates(sentence.offsets, corpus.cuts[span], limits[span], proposals[:, span].copy())
        if number < counted_sentences:
            language_model.remove(sentence, labelled=True)
        bigrams.append(language_model.score(sentence.symbols, lattice).astype(np.float32))
        if number < counted_sentences:
            language_model.add(sentence, labelled=True)
    return ScoredWords(candidates(corpus.offsets, corpus.cuts, limits, proposals), np.concatenate(bigrams))


def _to_tensors(snapshot: Snapshot) -> dict[str, Tensor]:
    return {name: torch.from_numpy(array) for name, array in snapshot.items()}


def _to_arrays(tensors: Mapping[str, Tensor]) -> Snapshot:
    return {name: tensor.cpu().numpy() for name, tensor in tensors.items()}
