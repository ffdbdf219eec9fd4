"""The LightningModule of NPYCRF, in which a CRF and a word language model teach each other.

Fujii et al. (2017). The joint model gives a segmentation y of a sentence x the probability

    p(y | x)  is proportional to  p_CRF(y | x) * p_NPYLM(y, x) ** lambda_0,

where NPYLM is a nested Pitman-Yor model of word bigrams. The layer ``cws.crf.NPYCRF`` computes this on a lattice of
candidate words. Training alternates, as in the paper's figure 9, and one epoch here is one round:

1. ``on_train_epoch_start`` holds the CRF fixed, and resamples the words of the raw text from the joint model. Those
   words, with the labelled text's, are the language model's counts.
2. The training steps hold the language model fixed, and fit the CRF and lambda_0 to the labelled text by ``loss``.

``language_model.py`` keeps the sampler's state, and scores the candidate words.
"""

from typing import Any, Self

import numpy as np
import torch
from torch import Tensor
from torch.optim import Optimizer

from cws.corpus.corpus import Corpus
from cws.crf import NPYCRF
from cws.data.batch import Batch
from cws.data.module import SegmentationDataModule
from cws.data.training_set import TrainingSpec
from cws.data.word_sampler import WordSampler
from cws.errors import InputError
from cws.evaluation.models import calibrate
from cws.lm.npylm import NPYLM
from cws.models.base import Choice
from cws.models.checkpoint import Blueprint
from cws.models.export import exported_chain
from cws.models.language_model import SampledLanguageModel, score_left_out, score_unseen
from cws.models.settings import LanguageModelSettings
from cws.models.tagger import Tagger
from cws.optim.rows import SparseAdagrad
from cws.runtime.constraints import Constraints
from cws.runtime.models.base import ChainModel
from cws.runtime.models.npycrf import WordModel
from cws.text.codes import CUT, JOIN, OPEN

_DEFAULTS = LanguageModelSettings()
# A log-probability is a far larger feature than the indicators that ``optim.lr`` is set for, so lambda_0 has its own.
_LAMBDA_LEARNING_RATE = 0.02
_B, _S, _I, _E = range(4)  # The order of ``POSITION_TAGS``.


class NPYCRFTagger(Tagger):
    """A CRF joined with a word-bigram language model that it learns from ``data.raw``.

    The paper starts from a trained CRF, which ``init`` gives. Without one, the first epoch samples nothing.
    ``LanguageModelSettings`` explains the settings, and the other arguments are those of ``Tagger``.

    Args:
        restart: Set the sparse weights of ``init`` to zero in the first epoch, after its sampling. Use this if ``init``
            was trained on these very sentences, because a CRF that has memorised the labels leaves lambda_0 nothing
            to learn.
        threads: The sampler's number of threads. None uses all the cores.

    Attributes:
        joint: The ``NPYCRF`` layer, which holds ``lambda_0`` and shares the transitions of ``crf``.

    Example:
        >>> import pytorch_lightning as pl
        >>> from cws.data import SAMPLE
        >>> data = SegmentationDataModule(train=SAMPLE / "train.txt", raw=[SAMPLE / "raw.txt"])
        >>> model = NPYCRFTagger(data)
        >>> trainer = pl.Trainer(max_epochs=2, logger=False, enable_progress_bar=False, enable_model_summary=False)
        >>> trainer.fit(model, datamodule=data)
        >>> model.export().decode_all(Corpus.from_texts(["我们去公园。"])).words()
        ['我们', '去', '公园', '。']
    """

    reads = ("raw",)

    def __init__(
        self,
        data: SegmentationDataModule | Blueprint,
        encoder: Choice = "sparse",
        *,
        sweeps: int = _DEFAULTS.sweeps,
        sigma: float = _DEFAULTS.sigma,
        order: int = _DEFAULTS.order,
        longest: int | None = _DEFAULTS.longest,
        restart: bool = False,
        raw_chars: int | None = _DEFAULTS.raw_chars,
        threads: int | None = 1,
        **kwargs: Any,
    ) -> None:
        keys = {"sweeps": sweeps, "sigma": sigma, "order": order, "longest": longest, "raw_chars": raw_chars}
        self.sampling = LanguageModelSettings.from_keys(keys, "model")  # The base's constructor calls ``_use_data``.
        self.language_model = SampledLanguageModel(data.part("limits") if isinstance(data, Blueprint) else None)
        self._restart = restart
        self._threads = threads
        self._sampled_data_id: str | None = None
        super().__init__(data, encoder, **kwargs)
        if not self.automatic_optimization:
            raise InputError("NPYCRF learns online, as batch learning gets stuck; set optim=adf or optim=adagrad")
        if self.featurizer.standards:
            raise InputError("NPYCRF's language model has the words of one standard; drop data.standards")
        self.hparams.update(self.sampling.keys() | {"restart": restart})
        self.joint = NPYCRF()
        self._share_transitions()
        self._decoding_model: WordModel | None = None  # The joint model, kept from one decoded batch to the next.
        self._sweep_figures: dict[str, float] = {}

    # The first half of a round: sampling.

    def on_train_epoch_start(self) -> None:
        """Resample the raw text under the joint model, and then score the labelled text with the new counts."""
        super().on_train_epoch_start()
        round_number = self.current_epoch + 1
        sampler = self.language_model.begin_round(last_round_is_best=round_number > 1 and bool(self.is_best))
        model = self._joint_model()
        if (self._starts_trained or round_number > 1) and self.sampling.sweeps:
            add_crf_scores = model.rescorer(sampler.text)
            for _ in range(self.sampling.sweeps):
                name = f"npycrf round {round_number}"
                self._sweep_figures = sampler.sweep(name, rescore=add_crf_scores, weight=model.lambda_0)

        assert self.training_set is not None and model.chain is not None
        labelled = self.training_set.examples.corpus
        # The lattice must hold a path that the labels allow. For partial labels, the CRF's best such path serves.
        gold_cuts = model.chain.decode_all(labelled).cuts if (labelled.cuts == OPEN).any() else labelled.cuts
        counted_sentences = len(self.training_set.parts[0].corpus)
        self._scored_candidates = score_left_out(model, self._training_text, gold_cuts, counted_sentences)
        if round_number == 1 and self._restart:
            self.encoder.forget()

    # The second half of a round: fitting the CRF and lambda_0.

    def on_before_batch_transfer(self, batch: Any, dataloader_idx: int) -> Batch:
        """Add the candidate words and their scores. Those change in each round, so no worker can make them."""
        batch = super().on_before_batch_transfer(batch, dataloader_idx)
        time = batch.chars.shape[1]
        if batch.is_training:
            self._decoding_model = None  # This step will change the weights.
            batch.inputs["words"] = self._scored_candidates.as_batch(batch.sentences, time)
            return batch
        self._decoding_model = self._decoding_model or self._joint_model()
        is_character = np.arange(time) < batch.corpus.lengths[:, None]
        text = batch.corpus.with_cuts(_gaps(batch.decodable).numpy()[is_character])
        batch.inputs["words"] = score_unseen(self._decoding_model, text).as_batch(np.arange(len(text)), time)
        return batch

    def loss(self, batch: Batch) -> Tensor:
        """Return each sentence's loss under the joint model, plus its share of the prior N(1, sigma^2) on lambda_0."""
        losses = self.joint.loss(
            self(batch),
            batch.inputs["words"],
            _gaps(batch.allowed),
            batch.lengths,
            margin=self.margin,
            transitions=self.encoder.transitions(batch),
        )
        return losses + (self.joint.lambda_0 - 1).square() / (2 * self.sampling.sigma**2 * len(self._training_text))

    def on_train_batch_end(self, *_: Any, **__: Any) -> None:
        """Keep lambda_0 from going below zero, where its prior is truncated."""
        self.joint.lambda_0.data.clamp_(min=0)

    def decode(self, batch: Batch) -> Tensor:
        """Return the best segmentation under the joint model, as tags with shape ``[batch, time]``."""
        transitions = self.encoder.transitions(batch)
        ends_word = self.joint.decode(self(batch), batch.inputs["words"], batch.lengths, transitions=transitions).bool()
        starts_word = torch.nn.functional.pad(ends_word[:, :-1], (1, 0), value=True)
        return torch.where(starts_word, torch.where(ends_word, _S, _B), torch.where(ends_word, _E, _I))

    def epoch_figures(self) -> dict[str, float]:
        return super().epoch_figures() | self._sweep_figures | {"lambda_0": float(self.joint.lambda_0.data)}

    def _other_optimizers(self, steps: int, steps_per_epoch: int) -> list[Optimizer]:
        for_lambda = SparseAdagrad([self.joint.lambda_0], _LAMBDA_LEARNING_RATE, 1.0)
        return [*super()._other_optimizers(steps, steps_per_epoch), for_lambda]

    # Setting up.

    def setup(self, stage: str) -> None:
        if stage == "fit" and self.trainer.world_size > 1:
            raise InputError("NPYCRFTagger cannot be distributed, as its sampler is one process's; use devices=1")
        super().setup(stage)

    def to(self, *args: Any, **kwargs: Any) -> Self:
        """Move the module. A move to some devices makes new parameters, which the two layers must share again."""
        super().to(*args, **kwargs)
        self._share_transitions()
        return self

    def _share_transitions(self) -> None:
        self.joint.transitions = self.crf.transitions
        self.joint.start = self.crf.start
        self.joint.end = self.crf.end

    def _training_spec(self, data: SegmentationDataModule) -> TrainingSpec:
        if data.scheme.label_names:
            raise InputError("NPYCRFTagger predicts words, not their labels; set task=words")
        data.raw.check()
        return super()._training_spec(data)

    def _use_data(self, data: SegmentationDataModule) -> None:
        """Start a sampler on the raw text, with the words of the gold text as its first counts."""
        super()._use_data(data)
        if self._sampled_data_id == data.id:
            return
        assert self.training_set is not None
        self._sampled_data_id = data.id
        proposes_words = self._starts_trained and not self.language_model.is_from_checkpoint
        sampler = WordSampler(
            data,
            self.training_set.parts[0].corpus,
            order=self.sampling.order,
            longest=self.sampling.longest,
            chars=self.sampling.raw_chars,
            chain=self.encoder.export(self.crf) if proposes_words else None,
            threads=self._threads,
        )
        self.language_model.attach(sampler)
        self._packed_blueprint = None  # It holds the limits on word length, which are the new sampler's.
        self._training_text = self._with_rule_gaps_only(self.training_set.examples.corpus)

    def _with_rule_gaps_only(self, labelled: Corpus) -> Corpus:
        """Return labelled text as decoding would see it. A gap stays fixed only where a rule and the label agree."""
        constrain = Constraints(self.featurizer.columns.alphabet, self.featurizer.rules)
        by_rules = constrain(labelled.spaced_texts()).cuts
        return labelled.with_cuts(np.where(by_rules == labelled.cuts, by_rules, np.uint8(OPEN)))

    # Saving.

    def export(self) -> WordModel:
        model = self._joint_model(exported_chain(self, self._dev, can_hold_subclass=False))
        model.language_model = NPYLM(**model.language_model.state())  # A copy, which further training leaves alone.
        return model if self._dev is None else calibrate(model, self._dev)

    def _joint_model(self, chain: ChainModel | None = None) -> WordModel:
        """Return the present CRF and language model as one model on the host."""
        chain = chain or self.encoder.export(self.crf)
        words = self.language_model
        return WordModel(chain.alphabet, words.current, words.limits, chain, float(self.joint.lambda_0.data))

    def blueprint(self) -> dict[str, Any]:
        return super().blueprint() | {"limits": self.language_model.limits}

    def on_save_checkpoint(self, saved: dict[str, Any]) -> None:
        super().on_save_checkpoint(saved)
        saved.update(self.language_model.state_dict())

    def on_load_checkpoint(self, saved: dict[str, Any]) -> None:
        super().on_load_checkpoint(saved)
        self.language_model.load_state_dict(saved)
        self._decoding_model = None

    def on_best_restored(self) -> None:
        self.language_model.restore_best(last_round_is_best=bool(self.is_best))
        self._decoding_model = None


def _gaps(allowed: Tensor) -> Tensor:
    """Return ``JOIN``, ``CUT`` or ``OPEN`` for the gap after each character, from its allowed tags."""
    may_join = allowed[..., _B] | allowed[..., _I]
    may_cut = allowed[..., _S] | allowed[..., _E]
    return torch.where(may_join & may_cut, OPEN, torch.where(may_cut, CUT, JOIN)).to(torch.uint8)
