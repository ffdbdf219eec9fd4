"""The default encoder: a linear model of sparse features, as in a classic CRF."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.crf import ChainCRF
from cws.data.batch import Batch
from cws.data.featurizer import Featurizer
from cws.encoders.encoder import Encoder, transitions_of
from cws.encoders.rows import TakeRows, sparse_gradient, suits_kernels
from cws.features.vocabulary import Vocabulary
from cws.kernels.tables.sparse import row_gradients, sum_rows
from cws.runtime.models.linear import LinearModel
from cws.standards import TARGET_STANDARD

_LANES = 4  # The kernels add this many floats at once, so a row of weights is padded to a multiple of it.


class SparseEncoder(Encoder):
    """Scores each character by summing the weights of its features::

        emissions[i, tag] = sum(weight[feature, tag] for each feature that a template finds at character i)

    If the featurizer has templates for tag bigrams, a second table gives each character's transition scores likewise.

    Args:
        featurizer: It holds the vocabularies of features, and the tags.
        sharing: ``[width, tags]``, how tags share weights. A feature then has ``width`` weights, and its scores are the
            product of those with this matrix. By default each tag has a weight of its own.
        init: A model to start from. The featurizer's vocabularies must have grown from its vocabularies.

    Attributes:
        tables: The ``FeatureWeights`` of tags and then, if there are any, of tag bigrams.
    """

    tables: Any  # A ModuleList, whose type cannot say what it holds.
    sharing: Tensor | None

    def __init__(
        self, featurizer: Featurizer, sharing: np.ndarray | None = None, init: LinearModel | None = None
    ) -> None:
        super().__init__()
        self._scheme = featurizer.scheme
        self._vocabularies = featurizer.vocabularies
        self._featurizer = featurizer
        num_tags = len(featurizer.scheme)

        if sharing is not None and init is not None:
            # A saved model has one weight for each tag, which the shared weights may be unable to express. So each
            # feature also gets an unshared weight for each tag, and the saved weights are copied into those.
            sharing = np.concatenate([np.eye(num_tags), sharing])
        self._sharing_array = sharing
        sharing_tensor = None if sharing is None else torch.tensor(sharing, dtype=torch.float32)
        self.register_buffer("sharing", sharing_tensor, persistent=False)

        widths = (num_tags if sharing is None else len(sharing), num_tags * num_tags)
        self.tables = nn.ModuleList(
            FeatureWeights(vocabulary, width, featurizer.margin, featurizer.num_domains)
            for vocabulary, width in zip(featurizer.vocabularies, widths, strict=False)
        )
        if init is not None:
            self._copy_weights(init)

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor | None]:
        emissions = self.tables[0](batch.rows[0], batch.lengths)
        if self.sharing is not None:
            with torch.autocast("cuda" if emissions.is_cuda else "cpu", enabled=False):
                emissions = emissions @ self.sharing
        return emissions, self.transitions(batch)

    def transitions(self, batch: Batch) -> Tensor | None:
        if len(self._vocabularies) == 1:
            return None
        return self.tables[1](batch.rows[1], batch.lengths).unflatten(-1, (len(self._scheme), -1))

    def blueprint(self) -> dict[str, Any]:
        return {"blocks": self._sharing_array}  # Checkpoints hold the matrix ``sharing`` under this name.

    def export(self, crf: ChainCRF, standard: str = TARGET_STANDARD) -> LinearModel:
        featurizer = self._featurizer.in_standard(standard)
        weights = self.tables[0].summed(featurizer.exported_domains)
        if self.sharing is not None:
            weights = weights @ self.sharing
        pair_vocabulary = None
        pair_weights = None
        if len(self._vocabularies) > 1:
            pair_vocabulary = self._vocabularies[1]
            pair_weights = self.tables[1].summed(featurizer.exported_domains).cpu().numpy()
        return LinearModel(
            self._scheme,
            featurizer.columns,
            self._vocabularies[0],
            weights.cpu().numpy(),
            transitions_of(crf),
            pair_vocabulary,
            pair_weights,
        )

    def _copy_weights(self, init: LinearModel) -> None:
        """Copy a model's weights into the first domain's rows, which under EasyAdapt are the shared ones."""
        old_tables = ((init.vocabulary, init.weights), (init.pair_vocabulary, init.pair_weights))
        for table, vocabulary, old_table in zip(self.tables, self._vocabularies, old_tables, strict=False):
            old_vocabulary, old_weights = old_table
            if old_vocabulary is not None and old_weights is not None:
                moved = torch.from_numpy(vocabulary.moved(old_vocabulary, old_weights))
                table.weight.data[: vocabulary.size, : old_weights.shape[1]] = moved


class FeatureWeights(nn.Embedding):
    """The weights of one vocabulary's features, whose gradient is sparse.

    It is an ``Embedding`` because ``DistributedDataParallel`` accepts sparse gradients only from embedding layers.
    ``cws.features.templates`` explains keys, groups and shifts, and ``cws.features.vocabulary`` explains blocks.

    Args:
        vocabulary: It assigns the rows.
        width: The number of weights in a row.
        margin: The padding on each side of a sentence in ``Batch.rows``.
        copies: The number of copies of the table that are stacked. EasyAdapt has one for each domain.
    """

    rows_in_block: Tensor  # For each template, which row of its key's block it reads.

    def __init__(self, vocabulary: Vocabulary, width: int, margin: int, copies: int = 1) -> None:
        num_rows = copies * vocabulary.size
        padded_width = width + -width % _LANES
        # numpy allocates the table because it asks for huge pages, which make random access faster.
        weight = torch.from_numpy(np.zeros((num_rows, padded_width), np.float32))
        super().__init__(num_rows, padded_width, sparse=True, _weight=weight)
        self._size = vocabulary.size
        self._width = width
        self._margin = margin
        # For each group of templates, this holds its first shift plus the margin, and its number of shifts.
        self._slides = np.array([(margin + group.shifts[0], len(group.shifts)) for group in vocabulary.groups])
        rows_in_block = torch.cat([torch.arange(len(group.shifts)) for group in vocabulary.groups])
        self.register_buffer("rows_in_block", rows_in_block, persistent=False)

    def forward(self, rows: Tensor, lengths: Tensor) -> Tensor:  # type: ignore[override]
        """Return the sum of each character's rows of weights, ``[batch, time, width]``.

        Args:
            rows: ``[batch, time + 2 * margin, groups]``, as in ``Batch.rows``. Under EasyAdapt it lists the groups
                twice, for the shared copy and for the domain's.
            lengths: The length of each sentence, ``[batch]``.
        """
        time = rows.shape[1] - 2 * self._margin
        repeats = rows.shape[2] // len(self._slides)
        slides = self._slides if repeats == 1 else np.tile(self._slides, (repeats, 1))
        if suits_kernels(self.weight):
            scores = _SumRows.apply(self.weight, rows.numpy(), lengths.numpy(), slides, time)
        else:
            scores = self.sum_with_torch(rows, lengths, slides, time)
        return scores[..., : self._width] if self._width % _LANES else scores

    def sum_with_torch(self, rows: Tensor, lengths: Tensor, slides: np.ndarray, time: int) -> Tensor:
        """Compute ``cws.kernels.tables.sparse.sum_rows``, which explains the arguments, on any device."""
        by_template = []
        for group, (first, num_shifts) in enumerate(slides.tolist()):
            for shift in range(num_shifts):
                by_template.append(rows[:, first + shift : first + shift + time, group])
        is_inside = torch.arange(time, device=rows.device) < lengths[:, None]
        first_rows = torch.stack(by_template).long() * is_inside  # [templates, batch, time]

        # Padding and unknown keys read row 0. They are masked, so that it gets no gradient.
        rows_in_block = self.rows_in_block.repeat(len(by_template) // len(self.rows_in_block))
        is_known = first_rows > 0
        weight_rows = (first_rows + rows_in_block[:, None, None]) * is_known
        weights = TakeRows.apply(self.weight, weight_rows.flatten()).unflatten(0, weight_rows.shape)
        return (weights * is_known[..., None]).sum(0)

    def summed(self, copies: list[int]) -> Tensor:
        """Return the sum of some copies of the table, as a new ``[vocabulary size, width]`` tensor."""
        by_copy = self.weight.detach().float().unflatten(0, (-1, self._size))[..., : self._width]
        total = by_copy[copies[0]].clone()
        for copy in copies[1:]:
            total += by_copy[copy]
        return total


class _SumRows(torch.autograd.Function):
    """Joins the kernels ``sum_rows`` and ``row_gradients`` to autograd."""

    @staticmethod
    def forward(
        ctx: Any, weight: Tensor, rows: np.ndarray, lengths: np.ndarray, slides: np.ndarray, time: int
    ) -> Tensor:
        ctx.features = (rows, lengths, slides)
        ctx.shape = weight.shape
        return torch.from_numpy(sum_rows(rows, lengths, slides, weight.detach().numpy(), time))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        rows, values = row_gradients(*ctx.features, gradient.contiguous().numpy())
        return sparse_gradient(torch.from_numpy(rows), torch.from_numpy(values), ctx.shape), None, None, None, None
