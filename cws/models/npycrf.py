"""The LightningModule of NPYCRF: Fujii et al. (2017), figure 9, from step 3."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.optim import Optimizer

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.crf import NPYCRF, Candidates
from cws.data.batch import Batch, Part
from cws.data.module import SegmentationDataModule
from cws.data.sampling import WordSampler
from cws.errors import InputError
from cws.evaluation.models import calibrate
from cws.kernels.semimarkov.lattice import WordLattice, candidates, to_slots
from cws.lm.npylm import NPYLM, Sentences
from cws.models.checkpoint import Stored
from cws.models.tagger import Tagger
from cws.optim.rows import SparseAdagrad
from cws.presets import preset
from cws.runtime.constraints import Constraints
from cws.runtime.models.npycrf import WordModel
from cws.text.codes import OPEN

_DEFAULT = preset("method", "npycrf")["method"]
_LAMBDA_RATE = 0.02  # Adagrad's. A log-probability is a far larger feature than the indicators that optim is set for


class Scored(NamedTuple):
    """A corpus's candidate words, and what the language model says of them."""

    lattice: WordLattice
    bigrams: np.ndarray  # [edges]

    def of(self, sentences: np.ndarray, time: int) -> Candidates:
        return Candidates(*map(torch.from_numpy, to_slots(*self, sentences, time)))


def score_unseen(model: WordModel, corpus: Corpus) -> Scored:
    prepared = model.prepare(corpus)
    lattice = prepared.lattice()
    return Scored(lattice, model.language_model.score(prepared.symbols, lattice).astype(np.float32))


def score_left_out(model: WordModel, corpus: Corpus, gold: np.ndarray, seated: int) -> Scored:
    """Score each sentence while its own words are out of the model, which holds those of the first ``seated``.

    Its ``gold`` words are candidates.
    """
    language_model, (_, symbols, limits, proposals) = model.language_model, model.prepare(corpus)
    proposals, bigrams = np.vstack([proposals, gold]), []
    for number, part in enumerate(map(slice, corpus.offsets[:-1].tolist(), corpus.offsets[1:].tolist())):
        sentence = Sentences(symbols[part], np.array([0, part.stop - part.start]), gold[part])
        lattice = candidates(sentence.offsets, corpus.cuts[part], limits[part], proposals[:, part].copy())
        if number < seated:
            language_model.remove(sentence, labelled=True)
        bigrams.append(language_model.score(sentence.symbols, lattice).astype(np.float32))
        if number < seated:
            language_model.add(sentence, labelled=True)
    lattice = candidates(corpus.offsets, corpus.cuts, limits, proposals)
    return Scored(lattice, np.concatenate(bigrams))


class NPYCRFTagger(Tagger):
    """A CRF and a word-bigram language model on one semi-Markov lattice.

    An epoch is a round: resample ``data.raw`` under the joint model, then train the CRF and lambda_0. The paper starts
    from a trained CRF, which ``init`` gives. Without one, the first epoch samples nothing. The arguments are those of
    ``Tagger``, and keys of ``conf/method/npycrf.yaml``.

    Args:
        restart: For an ``init`` that was trained on these very sentences: forget its sparse weights after the first
            sampling. A CRF that has memorised the labels would leave lambda_0 nothing to learn.
        threads: Of the sampler; None for all cores.
    """

    uses = ("raw",)

    def __init__(
        self,
        data: SegmentationDataModule,
        encoder: Any = "sparse",
        *,
        sweeps: int = _DEFAULT["sweeps"],
        sigma: float = _DEFAULT["sigma"],
        order: int = _DEFAULT["order"],
        longest: int | None = _DEFAULT["longest"],
        restart: bool = False,
        raw_chars: int | None = _DEFAULT["raw_chars"],
        threads: int | None = 1,
        **kwargs: Any,
    ) -> None:
        require_number("method.sweeps", sweeps, 0, 10**6, whole=True)
        require_number("method.sigma", sigma, 0, above=True)
        require_number("method.raw_chars", raw_chars, 0, whole=True, optional=True)
        self._own: dict[str, Any] = {"sweeps": sweeps, "sigma": sigma, "order": order, "longest": longest}
        self._own |= {"restart": restart, "raw_chars": raw_chars}
        self._threads, self._source, self._trained = threads, "", bool(kwargs.get("init"))
        self._sampler: WordSampler | None = None
        self._loaded: dict[str, np.ndarray] = {}  # a checkpoint's sampler, until there is data to sample
        self._kept: dict[str, np.ndarray] = {}  # the best round's language model, once sampling has moved on
        self._final: NPYLM | None = None  # the language model that goes with the weights, if not the sampler's
        if isinstance(data, Stored):
            self._limits, self._trained = data.part("limits"), True
        super().__init__(data, encoder, **kwargs)
        if not self.automatic_optimization:
            raise InputError("NPYCRF learns online, as batch learning gets stuck; set optim=adf or optim=adagrad")
        self.joint = NPYCRF()
        self._tie()
        self._current: WordModel | None = None  # the joint model as it stands, while it is not training
        self._swept: dict[str, float] = {}

    def setup(self, stage: str) -> None:
        if stage == "fit" and self.trainer.world_size > 1:
            raise InputError("NPYCRFTagger cannot be distributed, as its sampler is one process's; use devices=1")
        super().setup(stage)

    def on_train_epoch_start(self) -> None:
        super().on_train_epoch_start()
        sampler, number, self._final = self._sampler, self.current_epoch + 1, None
        if sampler is None:
            raise InputError("NPYCRFTagger needs its raw text to train; pass the DataModule to fit, as datamodule=")
        if number > 1 and self.is_best:
            self._kept = sampler.model.language_model.snapshot()
        model = self._word_model()
        if (self._trained or number > 1) and self._own["sweeps"]:
            rescore = model.rescorer(sampler.text)
            for _ in range(self._own["sweeps"]):
                self._swept = sampler.sweep(f"npycrf round {number}", rescore=rescore, weight=model.lambda_0)
        gold, seated = self._gold.cuts, len(self.feed.parts[0].corpus)
        if (gold == OPEN).any():  # partial labels: the CRF's best path that they allow keeps a path in the lattice
            gold = model.chain.decode_all(self._gold).cuts  # type: ignore[union-attr]
        self._scored = score_left_out(model, self._train, gold, seated)
        if number == 1 and self._own["restart"]:
            self.encoder.forget()

    def on_before_batch_transfer(self, batch: Any, dataloader_idx: int) -> Batch:
        """Add the candidate words. They change each round, so no worker can make them."""
        batch = super().on_before_batch_transfer(batch, dataloader_idx)
        if batch.possible is None:
            self._current = None
            batch.inputs["words"] = self._scored.of(batch.sentences, batch.chars.shape[1])
        else:
            self._current = self._current or self._word_model()
            cuts = _cuts(batch.possible).numpy()
            text = batch.corpus.with_cuts(cuts[np.arange(cuts.shape[1]) < batch.corpus.lengths[:, None]])
            batch.inputs["words"] = score_unseen(self._current, text).of(np.arange(len(text)), cuts.shape[1])
        return batch

    def loss(self, batch: Batch) -> Tensor:
        """With each sentence's share of the prior on lambda_0, N(1, sigma^2)."""
        joint, (emissions, transitions) = self.joint, self.encoder(batch)
        words, cuts = batch.inputs["words"], _cuts(batch.allowed)
        losses = joint.loss(emissions, words, cuts, batch.lengths, margin=self.margin, transitions=transitions)
        return losses + (joint.lambda_0 - 1).square() / (2 * self._own["sigma"] ** 2 * len(self._train))

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        """The prior is truncated: lambda_0 is never negative."""
        self.joint.lambda_0.data.clamp_(min=0)

    def epoch_figures(self) -> dict[str, float]:
        return super().epoch_figures() | self._swept | {"lambda_0": float(self.joint.lambda_0.data)}

    def decode(self, batch: Batch) -> Tensor:
        emissions, transitions = self.encoder(batch)
        ends = self.joint.decode(emissions, batch.inputs["words"], batch.lengths, transitions=transitions).long()
        return 2 * (1 - torch.nn.functional.pad(ends, (1, -1), value=1)) + ends

    def on_save_checkpoint(self, saved: dict[str, Any]) -> None:
        super().on_save_checkpoint(saved)
        for key, arrays in (
            ("sampler", self._sampler.snapshot() if self._sampler else self._loaded),
            ("kept", self._kept),
        ):
            saved[key] = {name: torch.from_numpy(array) for name, array in arrays.items()}

    def on_load_checkpoint(self, saved: dict[str, Any]) -> None:
        super().on_load_checkpoint(saved)
        sampler, self._kept = (
            {name: each.cpu().numpy() for name, each in saved[key].items()} for key in ("sampler", "kept")
        )
        self._current = self._final = None
        if self._sampler is None:
            self._loaded, self._final = sampler, NPYLM.restore(sampler)
        else:
            self._sampler.restore(sampler)

    def on_best_restored(self) -> None:
        self._current, self._final = None, None if self.is_best or not self._kept else NPYLM.restore(self._kept)

    def export(self) -> WordModel:
        model = self._word_model()
        model.language_model = NPYLM(**model.language_model.state())  # or further training would change it
        return model if self._dev is None else calibrate(model, self._dev)

    def _training_set(self, data: SegmentationDataModule) -> tuple[list[Part], TagScheme, None]:
        if data.scheme.label_names:
            raise InputError("NPYCRFTagger predicts words, not their labels; set task=words")
        data.raw.check()
        return data.parts, data.scheme, None

    def _adopt(self, data: SegmentationDataModule) -> None:
        super()._adopt(data)
        if self._source == data.identity:
            return
        assert self.feed.train
        self._source, self._trained, gold = data.identity, self._trained or bool(data.init), self.feed.train.corpus
        chain = self.encoder.export(self.crf) if self._trained and not self._loaded else None
        settings = {key: self._own[key] for key in ("order", "longest")} | {"chars": self._own["raw_chars"]}
        self._sampler = WordSampler(data, self.feed.parts[0].corpus, **settings, chain=chain, threads=self._threads)
        self._limits, self._entry = self._sampler.model.limits, None
        if len(self._loaded.get("cuts", ())) == len(self._sampler.text.chars) and self._loaded:
            self._sampler.restore(self._loaded)
        ruled = Constraints(data.alphabet, self.feed.featurizer.rules)(gold.texts()).cuts
        self._train, self._gold = gold.with_cuts(np.where(ruled == gold.cuts, ruled, np.uint8(OPEN))), gold

    def _tie(self) -> None:
        self.joint.transitions, self.joint.start, self.joint.end = self.crf.transitions, self.crf.start, self.crf.end

    def _apply(self, *args: Any, **kwargs: Any) -> Any:
        """A move to some devices makes new parameters."""
        super()._apply(*args, **kwargs)
        self._tie()
        return self

    def _blueprint(self) -> dict[str, Any]:
        return super()._blueprint() | {"limits": self._limits}

    def _own_optimizers(self, steps: int, steps_per_epoch: int) -> list[Optimizer]:
        return [
            *super()._own_optimizers(steps, steps_per_epoch),
            SparseAdagrad([self.joint.lambda_0], _LAMBDA_RATE, 1.0),
        ]

    def _word_model(self) -> WordModel:
        words = self._final or (self._sampler and self._sampler.model.language_model)
        assert words
        chain = self.encoder.export(self.crf)
        return WordModel(chain.alphabet, words, self._limits, chain, float(self.joint.lambda_0.data))


def _cuts(allowed: Tensor) -> Tensor:
    """``[batch, time]``: ``JOIN``, ``CUT`` or ``OPEN`` for the gap after each character, from its allowed tags."""
    return (allowed[..., 0::2].any(2) + 2 * allowed[..., 1::2].any(2) - 1).to(torch.uint8)
