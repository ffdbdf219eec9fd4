"""The sparse encoder for words and many labels at once, such as parts of speech.

A weight for every feature and every tag would not fit in memory, and most features occur with only one label. So the
weights come in *entries* of four, for the position tags B, S, I and E. A feature has one entry that all labels share,
and one for each label that it occurs with in training::

    emissions[i, position tag, label] = sum over the features at i of (shared entry + the label's entry)[position tag]

An entry's *slot* is 0 if it is the shared one, and otherwise one plus its label. Its *key* is
``its feature's row * (labels + 1) + slot``, and entries are stored in the order of their keys.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.corpus.corpus import running_offsets
from cws.crf import ChainCRF
from cws.data.batch import Batch
from cws.data.featurizer import Featurizer
from cws.data.loader import Preparer
from cws.data.training_set import TrainingSet
from cws.encoders.encoder import Encoder, transitions_of
from cws.encoders.rows import TakeRows, sparse_gradient, suits_kernels
from cws.features.vocabulary import Vocabulary
from cws.kernels.tables import table
from cws.kernels.tables.labelled import entry_gradients, sum_entries
from cws.runtime.models.labelled import LabelledModel, padded_positions, template_rows
from cws.standards import TARGET_STANDARD

_ENTRY_WIDTH = 4
_NO_LABEL = -1
_CHUNK = 1 << 18  # The features of this many characters are listed at a time.
_INPUT = "entries"  # The name in ``Batch.inputs``.


class EntryIndex:
    """Says which entries each feature owns, and finds those that a batch reads. It holds no weights.

    Args:
        featurizer: It holds the vocabulary of features, and the labels.
        keys: The keys of one domain's entries, in ascending order. Every domain has a copy of them all.

    Attributes:
        starts: ``[rows + 1]``. The feature in row ``r`` owns the entries ``starts[r]:starts[r + 1]``.
        slots: ``[entries]``, the slot of each entry.
    """

    def __init__(self, featurizer: Featurizer, keys: np.ndarray) -> None:
        self.vocabulary = featurizer.vocabularies[0]
        self.num_labels = len(featurizer.scheme.label_names)
        self._margin = featurizer.margin
        rows, slots = np.divmod(keys, self.num_labels + 1)
        entries_per_row = np.bincount(rows, minlength=self.vocabulary.size)
        self.starts = running_offsets(np.tile(entries_per_row, featurizer.num_domains)).astype(np.int32)
        self.slots = np.tile(slots.astype(np.int16), featurizer.num_domains)

    def prepare_for_kernels(self, batch: Batch) -> None:
        """Add the batch's ``feature_rows`` to its inputs."""
        if _INPUT not in batch.inputs:
            batch.inputs[_INPUT] = self.feature_rows(batch)

    def prepare_for_torch(self, batch: Batch) -> None:
        """Add the ``reads`` of the batch's features to its inputs."""
        if _INPUT not in batch.inputs:
            batch.inputs[_INPUT] = self.reads(self.feature_rows(batch))

    def feature_rows(self, batch: Batch) -> np.ndarray:
        """Return the row of each template's feature at each position, ``[batch * time, templates]``, or 0 for none."""
        first_rows = batch.rows[0].cpu().numpy()
        num_sentences, padded_time, num_groups = first_rows.shape
        times = np.arange(padded_time - 2 * self._margin)
        positions = padded_time * np.arange(num_sentences)[:, None] + self._margin + times
        flat_rows = first_rows.reshape(num_sentences * padded_time, num_groups)
        rows = template_rows(self.vocabulary, flat_rows, positions.ravel())
        is_padding = times >= batch.corpus.lengths[:, None]
        rows[is_padding.ravel()] = 0
        return rows

    def reads(self, rows: np.ndarray) -> Tensor:
        """List the entries that are summed at each position, given the ``rows`` that ``feature_rows`` returned.

        Returns:
            ``[2, reads]``, with a column for each use of an entry. The first row is the entry's index. The second is
            the index of the sum that it is added to, ``position * (labels + 1) + slot``.
        """
        first_entries = self.starts[rows].ravel()
        counts = self.starts[rows + 1].ravel() - first_entries
        # This joins the ranges ``first_entry : first_entry + count`` end to end.
        entries = np.repeat(first_entries - running_offsets(counts)[:-1], counts) + np.arange(counts.sum())
        positions = np.repeat(np.arange(rows.size) // rows.shape[1], counts)
        return torch.from_numpy(np.stack([entries, positions * (self.num_labels + 1) + self.slots[entries]]))


class LabelledEncoder(Encoder):
    """Scores each position tag and label by summing the entries of a character's features.

    Args:
        featurizer: It holds the vocabulary of features, and the labels.
        keys: The keys of the entries, from ``entry_keys``.
        init: A model to start from. The featurizer's vocabulary must have grown from its vocabulary.
    """

    def __init__(self, featurizer: Featurizer, keys: np.ndarray, init: LabelledModel | None = None) -> None:
        super().__init__()
        self._featurizer = featurizer
        self._keys = keys
        self.index = EntryIndex(featurizer, keys)
        self._gradient_work = np.full(len(self.index.starts), -1, np.int32)  # Working space for ``entry_gradients``.

        weight = np.zeros((len(self.index.slots), _ENTRY_WIDTH), np.float32)
        if init is not None:
            weight[np.searchsorted(keys, _keys_of(init, self.index.vocabulary))] = init.weights
        self.table = nn.Embedding.from_pretrained(torch.from_numpy(weight), freeze=False, sparse=True)

    def preparer(self) -> Preparer:
        return self.index.prepare_for_kernels if suits_kernels(self.table.weight) else self.index.prepare_for_torch

    def forward(self, batch: Batch) -> tuple[Tensor, None]:
        self.prepare(batch)
        prepared = batch.inputs[_INPUT]
        num_sentences, time = batch.chars.shape
        if isinstance(prepared, np.ndarray):
            scores = _SumEntries.apply(self.table.weight, prepared, self.index, self._gradient_work)
        else:
            scores = self.sum_with_torch(prepared.to(self.table.weight.device), num_sentences * time)
        return scores.view(num_sentences, time, -1), None

    def sum_with_torch(self, reads: Tensor, num_positions: int) -> Tensor:
        """Return the scores, ``[positions, tags]``, from ``EntryIndex.reads``. This works on any device."""
        weight = self.table.weight
        num_slots = self.index.num_labels + 1
        sums = weight.new_zeros(num_positions * num_slots, _ENTRY_WIDTH)
        sums = sums.index_add(0, reads[1], TakeRows.apply(weight, reads[0]))
        sums = sums.view(num_positions, num_slots, _ENTRY_WIDTH)
        shared = sums[:, :1]
        by_label = sums[:, 1:]
        return (shared + by_label).transpose(1, 2).flatten(1)

    def blueprint(self) -> dict[str, Any]:
        return {"keys": self._keys}

    def export(self, crf: ChainCRF, standard: str = TARGET_STANDARD) -> LabelledModel:
        featurizer = self._featurizer.in_standard(standard)
        vocabulary = self.index.vocabulary
        num_entries = len(self._keys)
        by_domain = self.table.weight.detach().float().view(-1, num_entries, _ENTRY_WIDTH)
        return LabelledModel(
            featurizer.scheme,
            featurizer.columns,
            vocabulary,
            starts=self.index.starts[: vocabulary.size + 1],
            slots=self.index.slots[:num_entries],
            weights=by_domain[featurizer.exported_domains].sum(0).cpu().numpy(),
            transitions=transitions_of(crf),
        )


def entry_keys(training_set: TrainingSet, init: LabelledModel | None) -> np.ndarray:
    """Return the keys of the entries that a training set needs, and of those that ``init`` has, in ascending order."""
    featurizer = training_set.featurizer
    vocabulary = featurizer.vocabularies[0]
    label_names = featurizer.scheme.label_names
    num_slots = len(label_names) + 1

    keys = [num_slots * np.arange(1, vocabulary.size)]  # Every feature has a shared entry.
    if init is not None:
        keys.append(_keys_of(init, vocabulary))

    labels_by_part = []
    for part in training_set.parts:
        if part.corpus.labels is None:
            labels_by_part.append(np.full(len(part.corpus.chars), _NO_LABEL))
        else:
            labels_by_part.append(part.corpus.labels_in(label_names))
    labels = np.concatenate(labels_by_part)
    positions = padded_positions(training_set.examples.corpus, featurizer.margin)
    for first in range(0, len(labels), _CHUNK):
        chunk = slice(first, first + _CHUNK)
        rows = template_rows(vocabulary, training_set.examples.rows[0], positions[chunk])
        seen = rows.astype(np.int64) * num_slots + labels[chunk, None] + 1
        keys.append(_distinct(seen[rows > 0]))
    return _distinct(np.concatenate(keys))


def _distinct(keys: np.ndarray) -> np.ndarray:
    distinct, _ = table.count(keys)
    return distinct


def _keys_of(model: LabelledModel, grown: Vocabulary) -> np.ndarray:
    """Return the key that each of a model's entries has under a vocabulary that grew from the model's own."""
    new_rows = np.zeros(model.vocabulary.size, np.int64)
    for number, group in enumerate(model.vocabulary.groups):
        old_span = model.vocabulary.span(number)
        new_span = grown.span(grown.groups.index(group))
        new_rows[old_span] = new_span.start + np.arange(old_span.stop - old_span.start)
    num_slots = len(model.scheme.label_names) + 1
    return np.repeat(new_rows, np.diff(model.starts)) * num_slots + model.slots


class _SumEntries(torch.autograd.Function):
    """Joins the kernels ``sum_entries`` and ``entry_gradients`` to autograd."""

    @staticmethod
    def forward(ctx: Any, weight: Tensor, rows: np.ndarray, index: EntryIndex, work: np.ndarray) -> Tensor:
        ctx.features = (rows, index.starts, index.slots)
        ctx.work = work
        ctx.shape = weight.shape
        return torch.from_numpy(sum_entries(*ctx.features, weight.detach().numpy(), index.num_labels))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        entries, values = entry_gradients(*ctx.features, gradient.contiguous().numpy(), ctx.work)
        return sparse_gradient(torch.from_numpy(entries), torch.from_numpy(values), ctx.shape), None, None, None
