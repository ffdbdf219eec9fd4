"""Encoders turn a batch into scores for the lattice, and export themselves as a runtime model."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.crf import ChainCRF
from cws.data.batch import Batch
from cws.data.loader import Preparer
from cws.runtime.models.base import ChainModel


class Encoder(nn.Module, ABC):
    @abstractmethod
    def forward(self, batch: Batch) -> tuple[Tensor, Tensor | None]:
        """Emissions ``[batch, time, tags]`` and, if they depend on the input, ``[batch, time, tags, tags]``."""

    @abstractmethod
    def export(self, crf: ChainCRF) -> ChainModel:
        """A copy of the present weights, with the layer's, as a model."""

    @abstractmethod
    def blueprint(self) -> dict[str, Any]:
        """What ``cws.encoders.build.rebuild_encoder`` needs to make it again, but for the weights."""

    def transitions(self, batch: Batch) -> Tensor | None:
        """Return the transition scores that depend on the input, ``[batch, time, tags, tags]``, if there are any."""
        return None

    def preparer(self) -> Preparer | None:
        """Return a picklable function that does the work of ``prepare`` and holds no weights, if there is one."""
        return None

    def forget(self) -> None:
        """Set the sparse features' weights to zero."""
        for each in self.modules():
            if isinstance(each, nn.Embedding) and each.sparse:
                each.weight.data.zero_()

    def prepare(self, batch: Batch) -> None:
        """Add to ``batch.inputs`` what has to be worked out on the host, so that ``forward`` reads no tensor there."""


def transitions_of(crf: ChainCRF) -> np.ndarray:
    """``[tags + 2, tags]``, as the runtime holds the transitions, start and end."""
    return torch.vstack([crf.transitions, crf.start, crf.end]).detach().float().cpu().numpy()


def sparse_gradient(rows: Tensor, values: Tensor, shape: tuple[int, ...]) -> Tensor:
    return torch.sparse_coo_tensor(rows[None], values, shape, check_invariants=False)


class TakeRows(torch.autograd.Function):
    """``weight[rows]``, with a sparse gradient whose size is known without a look at the device."""

    @staticmethod
    def forward(ctx: Any, weight: Tensor, rows: Tensor) -> Tensor:
        ctx.rows, ctx.shape = rows, weight.shape
        return weight.index_select(0, rows)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Any:
        return sparse_gradient(ctx.rows, gradient.contiguous(), ctx.shape), None
