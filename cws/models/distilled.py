"""The LightningModule of a student, which learns a teacher's probabilities."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from cws.corpus.tags import TagScheme
from cws.data.batch import Batch, Part
from cws.data.module import SegmentationDataModule
from cws.errors import InputError
from cws.models.tagger import Tagger
from cws.text.codes import OPEN


class DistilledTagger(Tagger):
    """A ``Tagger`` whose loss is the cross-entropy from a teacher's distribution over segmentations.

    That is log Z less the score that the teacher expects. The margin is paid by each tag's chance of being wrong, so a
    teacher with no doubt gives ``Tagger``'s loss. Every part of the training set must be fully segmented.

    Args:
        marginals: ``[chars, 4]``, as an ``Opinion`` has them, for the last part. The others' labels are certain.
    """

    def __init__(
        self, data: SegmentationDataModule, encoder: Any = "sparse", *, marginals: Any = None, **kwargs: Any
    ) -> None:
        self._marginals = np.empty((0, 4), np.float32) if marginals is None else np.asarray(marginals, np.float32)
        super().__init__(data, encoder, **kwargs)
        self.feed.prepare = self._prepare

    def loss(self, batch: Batch) -> Tensor:
        emissions, varying = self.encoder(batch)
        emissions, tags, crf = emissions.float(), batch.inputs["marginals"], self.crf
        log_z = crf.log_partition(emissions + self.margin * (1 - tags), batch.lengths, transitions=varying)
        # Given the gap between them, two neighbours' tags are taken as independent.
        before, after = tags[:, :-1, :, None], tags[:, 1:, None, :] * crf.allowed_transitions
        pairs = before * after / after.sum(3, keepdim=True).clamp(min=1e-12)
        moves = crf.transitions if varying is None else crf.transitions + varying[:, 1:]
        last = tags[torch.arange(len(tags), device=tags.device), batch.lengths - 1]
        edges = (tags[:, 0] * crf.start + last * crf.end).sum(1)
        return log_z - (tags * emissions).sum((1, 2)) - (pairs * moves).sum((1, 2, 3)) - edges

    def _training_set(self, data: SegmentationDataModule) -> tuple[list[Part], TagScheme, None]:
        if data.scheme.label_names or any((part.corpus.cuts == OPEN).any() for part in data.parts):
            raise InputError("DistilledTagger learns from whole segmentations; for labels or open gaps use Tagger")
        if len(self._marginals) and self._marginals.shape != (len(data.parts[-1].corpus.chars), 4):
            raise InputError("marginals: give four probabilities for each character of the training set's last part")
        return data.parts, data.scheme, None

    def _prepare(self, batch: Batch) -> None:
        self.encoder.prepare(batch)
        steps = np.arange(batch.allowed.shape[1])
        inside = steps < batch.corpus.lengths[:, None]
        tags = (batch.allowed.numpy() & inside[:, :, None]).astype(np.float32)
        if batch.possible is None and self.feed.train:  # a batch to train on
            whole = self.feed.train.corpus
            places = whole.offsets[batch.sentences, None] + steps - (len(whole.chars) - len(self._marginals))
            taught = inside & (places >= 0)
            tags[taught] = self._marginals[places[taught]]
        batch.inputs["marginals"] = torch.from_numpy(tags)
