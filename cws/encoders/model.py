"""The runtime model of a neural encoder."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.encoders.network import Network
from cws.runtime.models.base import ChainModel

_IMPORTER = os.getpid()


def use_one_thread_if_forked() -> None:
    """Keep torch on one thread in a forked process, where OpenMP would wait for ever for the parent's threads."""
    if os.getpid() != _IMPORTER:
        torch.set_num_threads(1)


class NeuralModel(ChainModel):
    """A network's scores, alone or added to those of sparse features.

    Args:
        transitions: ``[tags + 2, tags]``: the transitions, then the start and the end scores. ``sparse`` has the same.
        heads: The network scores the tags once or, under EasyAdapt, several times over. These sets of scores add up.
    """

    kind = "neural"

    def __init__(
        self,
        scheme: TagScheme,
        network: Network,
        transitions: np.ndarray,
        sparse: ChainModel | None = None,
        temperature: float = 1.0,
        heads: Sequence[int] = (0,),
    ) -> None:
        if (
            network.tags % len(scheme)
            or max(heads) >= network.tags // len(scheme)
            or transitions.shape != (len(scheme) + 2, len(scheme))
        ):
            raise ValueError("the network does not fit the tags")
        self.scheme, self.network, self.transitions, self.sparse = scheme, network.eval(), transitions, sparse
        self.alphabet, self.temperature = network.alphabet, temperature
        self.heads = list(heads)

    def state(self) -> dict[str, Any]:
        return {
            name: getattr(self, name) for name in ("scheme", "network", "transitions", "sparse", "temperature", "heads")
        }

    def scores(self, corpus: Corpus) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        use_one_thread_if_forked()
        with torch.inference_mode():
            scores = self.network(self.network.read(corpus), len(corpus.chars)).unflatten(1, (-1, len(self.scheme)))
            emissions = scores[:, self.heads].sum(1).cpu().numpy()
        if self.sparse is None:
            return emissions, self.transitions[None, :-2], self.transitions[-2], self.transitions[-1]
        added, transitions, start, end = self.sparse.scores(corpus)
        return emissions + added, transitions, start, end
