"""Train a network as the encoder, alone or beside the sparse features."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from cws.crf import ChainCRF
from cws.data.batch import Batch
from cws.data.featurizer import Featurizer
from cws.encoders.encoder import Encoder, transitions_of
from cws.encoders.model import NeuralModel
from cws.encoders.network import Network


class NeuralEncoder(Encoder):
    """Adds a network's scores to those of any sparse features.

    Args:
        heads: For each of EasyAdapt's tables, which of the network's sets of scores add up for its sentences.
    """

    mix: Tensor

    def __init__(
        self, data: Featurizer, network: Network, heads: Sequence[Sequence[int]], sparse: Encoder | None
    ) -> None:
        super().__init__()
        self.network, self.sparse, self._scheme, self._target = network.train(), sparse, data.scheme, data.target_domain
        self._heads, count = [list(each) for each in heads], network.tags // len(data.scheme)
        self.register_buffer("mix", torch.tensor([[float(n in each) for n in range(count)] for each in heads]), False)

    def prepare(self, batch: Batch) -> None:
        if "windows" not in batch.inputs:
            inside = np.flatnonzero(np.arange(batch.chars.shape[1]) < batch.corpus.lengths[:, None])
            batch.inputs["windows"] = self.network.read(batch.corpus, inside)
        if self.sparse is not None:
            self.sparse.prepare(batch)

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor | None]:
        self.prepare(batch)
        size, time, tags = batch.allowed.shape
        scores = self.network(batch.inputs["windows"], size * time).view(size, time, -1, tags)
        emissions = (scores * self.mix[batch.domains][:, None, :, None]).sum(2)
        if self.sparse is None:
            return emissions, None
        added, transitions = self.sparse(batch)
        return emissions + added, transitions

    def transitions(self, batch: Batch) -> Tensor | None:
        return None if self.sparse is None else self.sparse.transitions(batch)

    def blueprint(self) -> dict[str, Any]:
        settings = self.network.state() | {"weights": None}
        sparse = None if self.sparse is None else self.sparse.blueprint()
        return {"network": {"kind": self.network.kind, "settings": settings}, "heads": self._heads, "sparse": sparse}

    def export(self, crf: ChainCRF) -> NeuralModel:
        sparse = None if self.sparse is None else self.sparse.export(crf)
        return NeuralModel(
            self._scheme, copy_of(self.network), transitions_of(crf), sparse, heads=self._heads[self._target]
        )


def copy_of(network: Network) -> Network:
    """A copy on the CPU, in float32."""
    with torch.inference_mode(False):
        return copy.deepcopy(network, {id(network.alphabet): network.alphabet}).cpu().float()
