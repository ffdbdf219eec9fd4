"""Entropy regularisation: a CRF learns to be sure about raw text. Jiao et al. (2006).

With labelled sentences L and raw sentences U, the loss is

    sum over L of -log p(y | x)  +  gamma * sum over U of H(Y | x),

where H is the entropy of the CRF's distribution over segmentations. This loss is not convex, so training starts from
the supervised CRF, as it does in the paper.
"""

import logging
from typing import Any

import torch
from torch import Tensor

from cws.data import Batch, Part, SegmentationDataModule
from cws.data.word_sampler import under_rules
from cws.job import Run
from cws.methods import method
from cws.methods.settings import EntropySettings
from cws.models import Model, Tagger

log = logging.getLogger(__name__)


@method(EntropySettings)
def train(run: Run, settings: EntropySettings) -> Model:
    """Train a CRF on the labelled text, and go on with the raw text's entropy added to its loss.

    Example:
        >>> import cws.train
        >>> overrides = ["method=entropy", "method.epochs=1", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> sorted(metrics)  # The scores of the supervised CRF are crf_dev.
        ['crf_dev', 'dev', 'test']
    """
    run.data.raw.check()
    supervised = run.fit("crf", run.data.parts)
    run.metrics["crf_dev"] = run.score(supervised)
    model = run.fit(
        "entropy",
        [*run.data.parts, Part(under_rules(run.data, settings.raw_chars))],
        module=EntropyTagger,
        init=supervised,
        trainer={"max_epochs": settings.epochs},
        gamma=settings.gamma,
        num_labelled=sum(len(part.corpus) for part in run.data.parts),
    )
    if run.score(model)["f1"] < run.metrics["crf_dev"]["f1"]:
        log.warning("the raw text made the model worse on dev; the supervised CRF is in %s", run.folder / "stages/crf")
    return model


class EntropyTagger(Tagger):
    """A ``Tagger`` for which the first ``num_labelled`` sentences of the training set are L, and the rest are U."""

    def __init__(self, data: SegmentationDataModule, *, gamma: float, num_labelled: int, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        self.hparams.update(gamma=gamma, num_labelled=num_labelled)

    def loss(self, batch: Batch) -> Tensor:
        emissions = batch.cut_at_spaces(self(batch))
        transitions = self.encoder.transitions(batch)
        supervised = self.crf.loss(emissions, batch.allowed, batch.lengths, margin=self.margin, transitions=transitions)
        # The only labels of a raw sentence are the gaps that its spaces and the rules fix, as they would in decoding.
        posterior = self.crf.distribution(emissions, batch.lengths, allowed=batch.allowed, transitions=transitions)
        is_raw = torch.as_tensor(batch.sentences >= self.hparams["num_labelled"], device=self.device)
        return torch.where(is_raw, self.hparams["gamma"] * posterior.entropy(), supervised)
