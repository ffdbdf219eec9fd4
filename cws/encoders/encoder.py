"""The interface of an encoder, which turns a batch into scores for the CRF layer and exports itself as a model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.crf import ChainCRF
from cws.data.batch import Batch
from cws.data.loader import Preparer
from cws.runtime.models.base import ChainModel
from cws.standards import TARGET_STANDARD


class Encoder(nn.Module, ABC):
    """The trainable part of a tagger that comes before the CRF layer."""

    @abstractmethod
    def forward(self, batch: Batch) -> tuple[Tensor, Tensor | None]:
        """Return the emission scores, ``[batch, time, tags]``, and what ``transitions`` returns."""

    def transitions(self, batch: Batch) -> Tensor | None:
        """Return the transition scores that depend on the input, ``[batch, time, tags, tags]``, if there are any."""
        return None

    def preparer(self) -> Preparer | None:
        """Return the function that ``prepare`` calls, or None if batches need no preparing.

        A loader sends it to its worker processes, so it must be picklable and must hold no weights. It must do nothing
        to a batch that it has already prepared.
        """
        return None

    def prepare(self, batch: Batch) -> None:
        """Compute the index arrays that ``forward`` needs on the CPU, and store them in ``batch.inputs``.

        ``forward`` then never has to read a value back from the device, which would make it wait.
        """
        preparer = self.preparer()
        if preparer is not None:
            preparer(batch)

    @abstractmethod
    def export(self, crf: ChainCRF, standard: str = TARGET_STANDARD) -> ChainModel:
        """Return a model of one standard that holds a copy of the current weights, and those of the CRF layer."""

    def export_standards(self, crf: ChainCRF, standards: Sequence[str]) -> dict[str, ChainModel]:
        """Return what ``export`` gives for each of some standards. The models may share their parts."""
        return {standard: self.export(crf, standard) for standard in standards}

    @abstractmethod
    def blueprint(self) -> dict[str, Any]:
        """Return what ``cws.encoders.build.rebuild_encoder`` needs to build this encoder again, without its weights.

        Checkpoints hold it, so its keys must not change.
        """

    def forget(self) -> None:
        """Set every embedding that has ``sparse=True`` to zero, which resets the weights of the sparse features.

        A network keeps its weights, except for any such embedding in a custom module.
        """
        for module in self.modules():
            if isinstance(module, nn.Embedding) and module.sparse:
                module.weight.data.zero_()


def transitions_of(crf: ChainCRF) -> np.ndarray:
    """Return a layer's scores as a saved model holds them, ``[tags + 2, tags]``: transitions, start and end."""
    return torch.vstack([crf.transitions, crf.start, crf.end]).detach().float().cpu().numpy()
