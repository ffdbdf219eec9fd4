"""Encoders turn a batch into scores for the lattice, and export themselves as a runtime model."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.crf import ChainCRF
from cws.features.vocabulary import Vocabulary
from cws.kernels.tables.sparse import row_gradients, sum_rows
from cws.runtime.linear import LinearModel
from cws.runtime.model import ChainModel
from cws.training.data import Batch, SegmentationDataModule


class Encoder(nn.Module, ABC):
    @abstractmethod
    def forward(self, batch: Batch) -> tuple[Tensor, Tensor | None]:
        """Emissions ``[batch, time, tags]`` and, if they depend on the input, ``[batch, time, tags, tags]``."""

    @abstractmethod
    def export(self, crf: ChainCRF) -> ChainModel:
        """A copy of the present weights, with the layer's, as a model."""

    def own_optimizers(self) -> list[torch.optim.Optimizer]:
        """Optimisers for the parameters that the configured one should leave alone."""
        return []


class SparseEncoder(Encoder):
    """Sums the weights of the feature templates.

    Args:
        blocks: ``[width, tags]``. A feature has ``width`` weights, and its scores are those times this matrix, which
            is how tags share weights. By default each tag has its own.
        init: A model to start from, whose vocabularies the data's have grown from.
    """

    tables: Any  # of FeatureWeights

    def __init__(
        self, data: SegmentationDataModule, blocks: np.ndarray | None = None, init: LinearModel | None = None
    ) -> None:
        super().__init__()
        self._scheme, self._columns, self._vocabularies = data.scheme, data.columns, data.vocabularies
        self._exported, tags = list(data.exported), len(data.scheme)
        if blocks is not None and init is not None:  # exported weights are by tag
            blocks = np.concatenate([np.eye(tags), blocks])
        self.blocks: Tensor | None
        self.register_buffer("blocks", None if blocks is None else torch.tensor(blocks, dtype=torch.float32), False)
        widths = (tags if blocks is None else len(blocks), tags * tags)
        self.tables = nn.ModuleList(
            FeatureWeights(vocabulary, width, data.margin, data.copies)
            for vocabulary, width in zip(data.vocabularies, widths, strict=False)
        )
        if init is not None:
            old = ((init.vocabulary, init.weights), (init.pair_vocabulary, init.pair_weights))
            for table, new, (vocabulary, weights) in zip(self.tables, data.vocabularies, old, strict=False):
                if vocabulary is not None and weights is not None:
                    table.weight.data[: new.size, : weights.shape[1]] = torch.from_numpy(new.moved(vocabulary, weights))

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor | None]:
        emissions, *pairs = (table(rows, batch.lengths) for table, rows in zip(self.tables, batch.rows, strict=True))
        if self.blocks is not None:
            emissions = emissions @ self.blocks
        return emissions, pairs[0].unflatten(-1, (len(self._scheme), -1)) if pairs else None

    def export(self, crf: ChainCRF) -> LinearModel:
        weights, *pairs = (table.summed(self._exported) for table in self.tables)
        if self.blocks is not None:
            weights = weights @ self.blocks
        tables: list[Any] = [self._vocabularies[0], weights.cpu().numpy(), moves_of(crf)]
        if pairs:
            tables += [self._vocabularies[1], pairs[0].cpu().numpy()]
        return LinearModel(self._scheme, self._columns, *tables)


def moves_of(crf: ChainCRF) -> np.ndarray:
    """``[tags + 2, tags]``, as the runtime holds the transitions, start and end."""
    return torch.vstack([crf.transitions, crf.start, crf.end]).detach().float().cpu().numpy()


class FeatureWeights(nn.Embedding):
    """One vocabulary's weights, with a sparse gradient. DDP expects those only of an ``Embedding``."""

    def __init__(self, vocabulary: Vocabulary, width: int, margin: int, copies: int = 1) -> None:
        weight = torch.from_numpy(np.zeros((copies * vocabulary.size, width + -width % 4), np.float32))
        super().__init__(len(weight), weight.shape[1], sparse=True, _weight=weight)  # numpy asks for huge pages
        self._size, self._width, self._margin = vocabulary.size, width, margin
        self._slides = np.array([(margin + group.shifts[0], len(group.shifts)) for group in vocabulary.groups])

    def forward(self, rows: Tensor, lengths: Tensor) -> Tensor:  # type: ignore[override]
        """``[batch, time, width]``. ``rows`` may hold the groups several times over, once for each copy in use."""
        repeats, time = rows.shape[2] // len(self._slides), rows.shape[1] - 2 * self._margin
        slides = self._slides if repeats == 1 else np.tile(self._slides, (repeats, 1))
        if self.weight.is_cpu and self.weight.dtype == torch.float32:
            scores = _SumRows.apply(self.weight, rows.numpy(), lengths.numpy(), slides, time)
        else:
            scores = self.sum_with_torch(rows, slides, time)
        return scores[..., : self._width] if self._width % 4 else scores

    def sum_with_torch(self, rows: Tensor, slides: np.ndarray, time: int) -> Tensor:
        """What the kernel computes, for any device. Positions past a sentence's length hold nothing of use."""
        seen = []
        for group, (first, shifts) in enumerate(slides.tolist()):
            for shift in range(shifts):
                block = rows[:, first + shift : first + shift + time, group]
                seen.append(torch.where(block > 0, block + shift, 0))
        return nn.functional.embedding(torch.stack(seen), self.weight, padding_idx=0, sparse=True).sum(0)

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
        indices, values = torch.from_numpy(rows[None]), torch.from_numpy(sums)
        return torch.sparse_coo_tensor(indices, values, ctx.shape, check_invariants=False), None, None, None, None
