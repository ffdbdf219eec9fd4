"""The LightningModule of a student, which learns a teacher's probabilities."""

from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from cws.data.batch import Batch
from cws.data.module import SegmentationDataModule
from cws.data.training_set import TrainingSpec
from cws.errors import InputError
from cws.models.base import Choice
from cws.models.checkpoint import Blueprint
from cws.models.tagger import Tagger
from cws.text.codes import OPEN


class DistilledTagger(Tagger):
    """A ``Tagger`` whose loss is the cross-entropy from a teacher's distribution q over segmentations:

        -E_q[log p(y | x)] = log Z(x) - E_q[score(x, y)].

    The score is linear in the tags and the pairs of tags, so only the marginals of q are needed. Each tag pays the
    margin times its chance of being wrong, so a teacher with no doubt gives ``Tagger``'s own loss.

    Every part of the training set must be fully segmented.

    Args:
        marginals: The teacher's probabilities for the last part of the training set, with shape ``[chars, 4]``. The
            labels of the other parts are certain.

    Example:
        >>> data = SegmentationDataModule(train=["绿茶"], dev=["我 喝 水"])
        >>> teacher = [[0.9, 0.1, 0, 0], [0, 0.1, 0, 0.9]]  # The order is B, S, I, E, so this is probably one word.
        >>> student = DistilledTagger(data, marginals=teacher, margin=0)
        >>> batch = next(iter(data.train_dataloader()))
        >>> round(student.loss(batch).item(), 3)  # Untrained, it gives each of the two segmentations one half.
        0.693
    """

    def __init__(
        self,
        data: SegmentationDataModule | Blueprint,
        encoder: Choice = "sparse",
        *,
        marginals: ArrayLike | None = None,
        **kwargs: Any,
    ) -> None:
        self._marginals = np.empty((0, 4), np.float32) if marginals is None else np.asarray(marginals, np.float32)
        super().__init__(data, encoder, **kwargs)

    def loss(self, batch: Batch) -> Tensor:
        crf = self.crf
        emissions = self(batch).float()
        varying = self.encoder.transitions(batch)
        tag_probs = self._teachers_marginals(batch).to(emissions.device, non_blocking=emissions.is_cuda)
        with_margin = batch.cut_at_spaces(emissions + self.margin * (1 - tag_probs))
        log_z = crf.log_partition(with_margin, batch.lengths, transitions=varying)

        # The teacher gives no pair marginals, so neighbouring tags are taken as independent given the gap between them.
        next_probs = tag_probs[:, 1:, None, :] * crf.allowed_transitions
        pair_probs = tag_probs[:, :-1, :, None] * next_probs / next_probs.sum(3, keepdim=True).clamp(min=1e-12)
        transitions = crf.transitions if varying is None else crf.transitions + varying[:, 1:]
        last_probs = tag_probs[torch.arange(len(tag_probs), device=tag_probs.device), batch.lengths - 1]
        expected_score = (
            (tag_probs * emissions).sum((1, 2))
            + (pair_probs * transitions).sum((1, 2, 3))
            + (tag_probs[:, 0] * crf.start + last_probs * crf.end).sum(1)
        )
        return log_z - expected_score

    def _teachers_marginals(self, batch: Batch) -> Tensor:
        """Return the probability of each tag, ``[batch, time, 4]``. It is 0 on padding, and 1 for a certain label."""
        text = batch.corpus
        scheme = self.featurizer.scheme
        steps = np.arange(batch.allowed.shape[1])
        is_character = steps < text.lengths[:, None]
        marginals = np.zeros(batch.allowed.shape, np.float32)
        marginals[is_character] = scheme.masks[scheme.mask_ids(text.cuts)]
        if batch.is_training and self.training_set is not None:
            all_parts = self.training_set.examples.corpus
            first_taught = len(all_parts.chars) - len(self._marginals)
            rows = all_parts.offsets[batch.sentences, None] + steps - first_taught
            is_taught = is_character & (rows >= 0)
            marginals[is_taught] = self._marginals[rows[is_taught]]
        return torch.from_numpy(marginals)

    def _training_spec(self, data: SegmentationDataModule) -> TrainingSpec:
        if data.scheme.label_names or any((part.corpus.cuts == OPEN).any() for part in data.parts):
            raise InputError("DistilledTagger learns from whole segmentations; for labels or open gaps use Tagger")
        if len(self._marginals) and self._marginals.shape != (len(data.parts[-1].corpus.chars), 4):
            raise InputError("marginals: give four probabilities for each character of the training set's last part")
        return super()._training_spec(data)
