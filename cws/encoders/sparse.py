"""The encoder of feature templates."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.crf import ChainCRF
from cws.data.batch import Batch
from cws.data.featurizer import Featurizer
from cws.encoders.encoder import Encoder, TakeRows, sparse_gradient, transitions_of
from cws.features.vocabulary import Vocabulary
from cws.kernels.tables.sparse import row_gradients, sum_rows
from cws.runtime.models.linear import LinearModel


class SparseEncoder(Encoder):
    """Sums the weights of the feature templates.

    Args:
        blocks: ``[width, tags]``. A feature has ``width`` weights, and its scores are those times this matrix, which
            is how tags share weights. By default each tag has its own.
        init: A model to start from, whose vocabularies the data's have grown from.
    """

    tables: Any  # of FeatureWeights

    def __init__(self, data: Featurizer, blocks: np.ndarray | None = None, init: LinearModel | None = None) -> None:
        super().__init__()
        self._scheme, self._columns, self._vocabularies = data.scheme, data.columns, data.vocabularies
        self._exported, tags = data.exported_domains, len(data.scheme)
        if blocks is not None and init is not None:  # exported weights are by tag
            blocks = np.concatenate([np.eye(tags), blocks])
        self._blocks = blocks
        self.blocks: Tensor | None
        self.register_buffer("blocks", None if blocks is None else torch.tensor(blocks, dtype=torch.float32), False)
        widths = (tags if blocks is None else len(blocks), tags * tags)
        self.tables = nn.ModuleList(
            FeatureWeights(vocabulary, width, data.margin, data.num_domains)
            for vocabulary, width in zip(data.vocabularies, widths, strict=False)
        )
        if init is not None:
            old = ((init.vocabulary, init.weights), (init.pair_vocabulary, init.pair_weights))
            for table, new, (vocabulary, weights) in zip(self.tables, data.vocabularies, old, strict=False):
                if vocabulary is not None and weights is not None:
                    table.weight.data[: new.size, : weights.shape[1]] = torch.from_numpy(new.moved(vocabulary, weights))

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor | None]:
        emissions = self.tables[0](batch.rows[0], batch.lengths)
        if self.blocks is not None:
            with torch.autocast("cuda" if emissions.is_cuda else "cpu", enabled=False):
                emissions = emissions @ self.blocks
        return emissions, self.transitions(batch)

    def transitions(self, batch: Batch) -> Tensor | None:
        if len(self._vocabularies) == 1:
            return None
        return self.tables[1](batch.rows[1], batch.lengths).unflatten(-1, (len(self._scheme), -1))

    def blueprint(self) -> dict[str, Any]:
        return {"blocks": self._blocks}

    def export(self, crf: ChainCRF) -> LinearModel:
        weights, *pairs = (table.summed(self._exported) for table in self.tables)
        if self.blocks is not None:
            weights = weights @ self.blocks
        tables: list[Any] = [self._vocabularies[0], weights.cpu().numpy(), transitions_of(crf)]
        if pairs:
            tables += [self._vocabularies[1], pairs[0].cpu().numpy()]
        return LinearModel(self._scheme, self._columns, *tables)


class FeatureWeights(nn.Embedding):
    """One vocabulary's weights, with a sparse gradient. DDP expects those only of an ``Embedding``."""

    def __init__(self, vocabulary: Vocabulary, width: int, margin: int, copies: int = 1) -> None:
        weight = torch.from_numpy(np.zeros((copies * vocabulary.size, width + -width % 4), np.float32))
        super().__init__(len(weight), weight.shape[1], sparse=True, _weight=weight)  # numpy asks for huge pages
        self._size, self._width, self._margin = vocabulary.size, width, margin
        self._slides = np.array([(margin + group.shifts[0], len(group.shifts)) for group in vocabulary.groups])
        self.shifts: Tensor
        self.register_buffer("shifts", torch.cat([torch.arange(count) for _, count in self._slides]), False)

    def forward(self, rows: Tensor, lengths: Tensor) -> Tensor:  # type: ignore[override]
        """``[batch, time, width]``."""
        slides, time = self.slides(rows), rows.shape[1] - 2 * self._margin
        if self.weight.is_cpu and self.weight.dtype == torch.float32:
            scores = _SumRows.apply(self.weight, rows.numpy(), lengths.numpy(), slides, time)
        else:
            scores = self.sum_with_torch(rows, lengths, slides, time)
        return scores[..., : self._width] if self._width % 4 else scores

    def slides(self, rows: Tensor | np.ndarray) -> np.ndarray:
        """As the kernels take them. ``rows`` may hold the groups several times over, once for each copy in use."""
        repeats = rows.shape[2] // len(self._slides)
        return self._slides if repeats == 1 else np.tile(self._slides, (repeats, 1))

    def sum_with_torch(self, rows: Tensor, lengths: Tensor, slides: np.ndarray, time: int) -> Tensor:
        """What the kernel computes, for any device."""
        seen = [
            rows[:, first + shift : first + shift + time, group]
            for group, (first, shifts) in enumerate(slides.tolist())
            for shift in range(shifts)
        ]
        blocks = torch.stack(seen).long() * (torch.arange(time, device=rows.device) < lengths[:, None])
        found = (blocks + self.shifts.repeat(len(seen) // len(self.shifts))[:, None, None]) * (blocks > 0)
        weights = TakeRows.apply(self.weight, found.flatten()).unflatten(0, found.shape)
        return (weights * (found > 0)[..., None]).sum(0)

    def summed(self, copies: list[int]) -> Tensor:
        """``[size, width]``, the sum of some copies."""
        weight = self.weight.detach().float().unflatten(0, (-1, self._size))[..., : self._width]
        return sum((weight[copy] for copy in copies[1:]), weight[copies[0]].clone())


class _SumRows(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, weight: Tensor, rows: np.ndarray, lengths: np.ndarray, slides: np.ndarray, time: int) -> Any:
        ctx.read, ctx.shape = (rows, lengths, slides), weight.shape
        return torch.from_numpy(sum_rows(rows, lengths, slides, weight.detach().numpy(), time))

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Any:
        rows, sums = row_gradients(*ctx.read, gradient.contiguous().numpy())
        return sparse_gradient(torch.from_numpy(rows), torch.from_numpy(sums), ctx.shape), None, None, None, None
