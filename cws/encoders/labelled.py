"""The encoder for words and many labels at once, such as parts of speech."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.corpus.corpus import running_offsets
from cws.crf import ChainCRF
from cws.data.batch import Batch
from cws.data.featurizer import Featurizer
from cws.data.training_set import TrainingSet
from cws.encoders.encoder import Encoder, TakeRows, sparse_gradient, transitions_of
from cws.features.vocabulary import Vocabulary
from cws.kernels.tables import table
from cws.kernels.tables.labelled import quad_gradients, sum_quads
from cws.runtime.models.labelled import LabelledModel, padded_positions, template_rows

_SLICE = 1 << 18  # characters whose features are listed at a time


class LabelledEncoder(Encoder):
    """Gives a feature four BIES weights that all labels share, and four for each label that it is seen with.

    Most features are seen with one label, so the table is a small part of features times tags. Quads are ordered by
    their key, which is the feature's row times (labels + 1), plus their slot.

    Args:
        keys: ``[quads]``, in order, as ``quad_keys`` gives them.
        init: A model to start from, whose vocabulary the data's has grown from.
    """

    def __init__(self, data: Featurizer, keys: np.ndarray, init: LabelledModel | None = None) -> None:
        super().__init__()
        self._scheme, self._columns, self._vocabulary = data.scheme, data.columns, data.vocabularies[0]
        self._margin, self._exported, self._labels = data.margin, data.exported_domains, len(data.scheme.label_names)
        rows, slots = np.divmod(keys, self._labels + 1)
        counts = np.bincount(rows, minlength=self._vocabulary.size)
        self.starts = running_offsets(np.tile(counts, data.num_domains)).astype(np.int32)
        self.slots = np.tile(slots.astype(np.int16), data.num_domains)
        self.places = np.full(len(self.starts), -1, np.int32)
        weight = np.zeros((len(self.slots), 4), np.float32)
        if init is not None:
            weight[np.searchsorted(keys, _keys_of(init, self._vocabulary))] = init.weights
        self._keys, self._quads = keys, len(keys)
        self.table = nn.Embedding(*weight.shape, sparse=True, _weight=torch.from_numpy(weight))

    def prepare(self, batch: Batch) -> None:
        if "quads" in batch.inputs:
            return
        blocks = batch.rows[0].cpu().numpy()
        size, width = blocks.shape[:2]
        time = np.arange(width - 2 * self._margin)
        positions = (width * np.arange(size)[:, None] + self._margin + time).ravel()
        rows = template_rows(self._vocabulary, blocks.reshape(size * width, blocks.shape[2]), positions)
        rows[(time >= batch.corpus.lengths[:, None]).ravel()] = 0
        in_kernel = self.table.weight.is_cpu and self.table.weight.dtype == torch.float32
        batch.inputs["quads"] = rows if in_kernel else self.listed(rows)

    def forward(self, batch: Batch) -> tuple[Tensor, None]:
        self.prepare(batch)
        (size, time), quads = batch.chars.shape, batch.inputs["quads"]
        if isinstance(quads, np.ndarray):
            return _SumQuads.apply(self.table.weight, quads, self).view(size, time, -1), None
        return self.sum_with_torch(quads.to(self.table.weight.device), size * time).view(size, time, -1), None

    def listed(self, rows: np.ndarray) -> Tensor:
        """``[2, quads read]``: each quad, and the position and slot that it adds to."""
        firsts, slots = self.starts[rows].ravel(), self._labels + 1
        counts = self.starts[rows + 1].ravel() - firsts
        quads = np.repeat(firsts - running_offsets(counts)[:-1], counts) + np.arange(counts.sum())
        targets = np.repeat(np.arange(rows.size) // rows.shape[1], counts) * slots + self.slots[quads]
        return torch.from_numpy(np.stack([quads, targets]))

    def sum_with_torch(self, listed: Tensor, positions: int) -> Tensor:
        """What the kernel computes, for any device."""
        weight, slots = self.table.weight, self._labels + 1
        sums = weight.new_zeros(positions * slots, 4).index_add(0, listed[1], TakeRows.apply(weight, listed[0]))
        sums = sums.view(positions, slots, 4)
        return (sums[:, :1] + sums[:, 1:]).transpose(1, 2).flatten(1)

    def blueprint(self) -> dict[str, Any]:
        return {"keys": self._keys}

    def export(self, crf: ChainCRF) -> LabelledModel:
        weights = self.table.weight.detach().float().view(-1, self._quads, 4)[self._exported].sum(0).cpu().numpy()
        quads = self.starts[: self._vocabulary.size + 1], self.slots[: self._quads], weights
        return LabelledModel(self._scheme, self._columns, self._vocabulary, *quads, transitions_of(crf))


def quad_keys(training_set: TrainingSet, init: LabelledModel | None) -> np.ndarray:
    """The keys of the quads that a model has already, and that the training set calls for."""
    names, vocabulary = training_set.featurizer.scheme.label_names, training_set.featurizer.vocabularies[0]
    labels = np.concatenate(
        [
            np.full(len(corpus.chars), -1) if corpus.labels is None else corpus.labels_in(names)
            for corpus in (part.corpus for part in training_set.parts)
        ]
    )
    positions, slots = padded_positions(training_set.examples.corpus, training_set.featurizer.margin), len(names) + 1
    keys = [slots * np.arange(1, vocabulary.size), *([_keys_of(init, vocabulary)] if init else [])]
    for first in range(0, len(labels), _SLICE):
        rows = (
            template_rows(vocabulary, training_set.examples.rows[0], positions[first : first + _SLICE])
            % vocabulary.size
        )
        found = rows.astype(np.int64) * slots + labels[first : first + _SLICE, None] + 1
        keys.append(table.count(found[rows > 0])[0])
    return table.count(np.concatenate(keys))[0]


def _keys_of(model: LabelledModel, grown: Vocabulary) -> np.ndarray:
    """``[quads]``, the keys of a model's quads under a vocabulary that grew from its own."""
    old, new_rows = model.vocabulary, np.zeros(model.vocabulary.size, np.int64)
    for number, group in enumerate(old.groups):
        if len(blocks := old.blocks(number)):
            rows = np.arange(len(blocks) * len(group.shifts))
            new_rows[blocks[0] + rows] = grown.blocks(grown.groups.index(group))[0] + rows
    return np.repeat(new_rows, np.diff(model.starts)) * (len(model.scheme.label_names) + 1) + model.slots


class _SumQuads(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, weight: Tensor, rows: np.ndarray, encoder: LabelledEncoder) -> Tensor:
        ctx.rows, ctx.encoder, ctx.shape = rows, encoder, weight.shape
        return torch.from_numpy(
            sum_quads(rows, encoder.starts, encoder.slots, weight.detach().numpy(), encoder._labels)
        )

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Any:
        encoder, slopes = ctx.encoder, gradient.contiguous().numpy()
        quads, sums = quad_gradients(ctx.rows, encoder.starts, encoder.slots, slopes, encoder.places)
        return sparse_gradient(torch.from_numpy(quads), torch.from_numpy(sums), ctx.shape), None, None
