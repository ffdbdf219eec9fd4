"""The LightningModule of NPYCRF: Fujii et al. (2017), figure 9, from step 3."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.crf import NPYCRF, Candidates
from cws.kernels.semimarkov.lattice import WordLattice, candidates, to_slots
from cws.lm.npylm import NPYLM, Sentences
from cws.lm.sampler import Sampler
from cws.runtime.npycrf import WordModel, boundary_probs
from cws.training.callbacks import BestWeights
from cws.training.data import Batch
from cws.training.encoder import Encoder
from cws.training.evaluate import set_temperature
from cws.training.optim import SparseAdagrad
from cws.training.run import Run
from cws.training.sampling import constrained_gold, sweep
from cws.training.tagger import Tagger

_LAMBDA_RATE = 0.02  # Adagrad's. A log-probability is a far larger feature than the indicators that optim is set for


class Scored(NamedTuple):
    """A corpus's candidate words, and what the language model says of them."""

    lattice: WordLattice
    bigrams: np.ndarray  # [edges]

    def of(self, batch: Batch) -> Candidates:
        padded = to_slots(*self, batch.sentences, batch.allowed.shape[1])
        return Candidates(*(torch.from_numpy(each).to(batch.allowed.device) for each in padded))


def score_unseen(model: WordModel, corpus: Corpus) -> Scored:
    prepared = model.prepare(corpus)
    lattice = prepared.lattice()
    return Scored(lattice, model.language_model.score(prepared.symbols, lattice).astype(np.float32))


def score_left_out(model: WordModel, corpus: Corpus, gold: np.ndarray) -> Scored:
    """Score each labelled sentence while its own words are out of the model. Its ``gold`` words are candidates."""
    language_model, (_, symbols, limits, proposals) = model.language_model, model.prepare(corpus)
    proposals, bigrams = np.vstack([proposals, gold]), []
    for part in map(slice, corpus.offsets[:-1].tolist(), corpus.offsets[1:].tolist()):
        sentence = Sentences(symbols[part], np.array([0, part.stop - part.start]), gold[part])
        lattice = candidates(sentence.offsets, corpus.cuts[part], limits[part], proposals[:, part].copy())
        language_model.remove(sentence, labelled=True)
        bigrams.append(language_model.score(sentence.symbols, lattice).astype(np.float32))
        language_model.add(sentence, labelled=True)
    lattice = candidates(corpus.offsets, corpus.cuts, limits, proposals)
    return Scored(lattice, np.concatenate(bigrams))


class NPYCRFTagger(Tagger):
    """An epoch is a round: resample the raw text under the joint model, then train the CRF and lambda_0.

    It exports the language model of the round that was best on dev, to go with that round's weights.

    Args:
        model: the language model with the labelled words seated, the length limits, and the plain CRF.
    """

    def __init__(
        self,
        encoder: Encoder,
        scheme: TagScheme,
        optim: Mapping[str, Any],
        margin: float,
        *,
        run: Run,
        model: WordModel,
        raw: Corpus,
    ) -> None:
        super().__init__(encoder, scheme, optim, margin)
        self.joint = NPYCRF()
        self.joint.transitions, self.joint.start, self.joint.end = self.crf.transitions, self.crf.start, self.crf.end
        self._run, self._settings, self._limits = run, run.config.method, model.limits
        self._train, self._dev = constrained_gold(run, run.train), constrained_gold(run, run.dev)
        self._sampler = Sampler(model.language_model, *model.prepare(raw))
        self._kept: dict[str, np.ndarray] = {}  # the best round's language model, once sampling has moved on
        self._point: dict[str, float] = {}

    def on_train_epoch_start(self) -> None:
        sampler, number = self._sampler, self.current_epoch + 1
        if number > 1 and self._latest_is_best():
            self._kept = sampler.model.snapshot()
        model = self._model(sampler.model)
        rescore = model.rescorer(sampler.corpus)
        for _ in range(self._settings.sweeps):
            self._point = sweep(self._run, sampler, f"npycrf round {number}", rescore, model.lambda_0)
        self._scored_train = score_left_out(model, self._train, self._run.train.cuts)
        self._scored_dev = score_unseen(model, self._dev)

    def loss(self, batch: Batch) -> Tensor:
        """With each sentence's share of the prior on lambda_0, N(1, sigma^2)."""
        joint, (emissions, transitions) = self.joint, self.encoder(batch)
        words, cuts = self._scored_train.of(batch), batch.allowed[..., 1::2].any(2)
        losses = joint.loss(emissions, words, cuts, batch.lengths, margin=self.margin, transitions=transitions)
        return losses + (joint.lambda_0 - 1).square() / (2 * self._settings.sigma**2 * len(self._train))

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        """The prior is truncated: lambda_0 is never negative."""
        self.joint.lambda_0.data.clamp_(min=0)

    def decode(self, batch: Batch) -> Tensor:
        emissions, transitions = self.encoder(batch)
        ends = self.joint.decode(emissions, self._scored_dev.of(batch), batch.lengths, transitions=transitions).long()
        return 2 * (1 - torch.nn.functional.pad(ends, (1, -1), value=1)) + ends

    def on_validation_epoch_end(self) -> None:
        super().on_validation_epoch_end()
        self._run.record("npycrf", self.current_epoch + 1, self._point | {"lambda_0": float(self.joint.lambda_0.data)})

    def own_optimizers(self) -> list[torch.optim.Optimizer]:
        return [*super().own_optimizers(), SparseAdagrad([self.joint.lambda_0], _LAMBDA_RATE, 1.0)]

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        for key, arrays in (("sampler", self._sampler.snapshot()), ("kept", self._kept)):
            checkpoint[key] = {name: torch.from_numpy(array) for name, array in arrays.items()}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        sampler, self._kept = (
            {name: each.numpy() for name, each in checkpoint[key].items()} for key in ("sampler", "kept")
        )
        self._sampler.restore(sampler)

    def export(self) -> WordModel:
        model = self._model(self._sampler.model if self._latest_is_best() else NPYLM.restore(self._kept))
        return set_temperature(model, self._run.dev, model.scored, _chances)

    def _latest_is_best(self) -> bool:
        best = next(each for each in self.trainer.callbacks if isinstance(each, BestWeights))  # type: ignore[attr-defined]
        return best.best_epoch == best.epochs

    def _model(self, language_model: NPYLM) -> WordModel:
        chain, lambda_0 = self.encoder.export(self.crf), float(self.joint.lambda_0.data)
        return WordModel(self._run.alphabet, language_model, self._limits, chain, lambda_0)


def _chances(scored: tuple[WordLattice, np.ndarray], temperature: float) -> np.ndarray:
    lattice, scores = scored
    return boundary_probs(lattice, scores / temperature)
