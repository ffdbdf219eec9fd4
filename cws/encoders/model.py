"""The saved form of a CRF whose encoder has a neural network."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.encoders.network import Network
from cws.runtime.models.base import ChainModel, ChainScores

_IMPORTING_PROCESS = os.getpid()


def use_one_thread_if_forked() -> None:
    """Keep torch on one thread in a forked process, where OpenMP would wait for ever for the parent's threads."""
    if os.getpid() != _IMPORTING_PROCESS:
        torch.set_num_threads(1)


class NeuralModel(ChainModel):
    """A chain CRF whose emission scores come from a network, alone or added to those of sparse features.

    Args:
        scheme: The tags.
        network: The network. Its outputs form *heads*, each of which has a score for every tag. There is one head,
            unless EasyAdapt has given each domain its own.
        transitions: ``[tags + 2, tags]``: the transitions, then the start and the end scores.
        sparse: The model of the sparse features, which holds the same transitions.
        temperature: The scores are divided by this before they are normalised into probabilities.
        heads: The heads whose scores are added up.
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
        num_tags = len(scheme)
        num_heads, remainder = divmod(network.tags, num_tags)
        if remainder or max(heads) >= num_heads or transitions.shape != (num_tags + 2, num_tags):
            raise ValueError("the network does not fit the tags")
        self.scheme = scheme
        self.network = network.eval()
        self.alphabet = network.alphabet
        self.transitions = transitions
        self.sparse = sparse
        self.temperature = temperature
        self.heads = list(heads)

    def state(self) -> dict[str, Any]:
        return {
            "scheme": self.scheme,
            "network": self.network,
            "transitions": self.transitions,
            "sparse": self.sparse,
            "temperature": self.temperature,
            "heads": self.heads,
        }

    def scores(self, corpus: Corpus) -> ChainScores:
        use_one_thread_if_forked()
        with torch.inference_mode():
            scores = self.network(self.network.read(corpus), len(corpus.chars))
            by_head = scores.unflatten(1, (-1, len(self.scheme)))
            emissions = by_head[:, self.heads].sum(1).cpu().numpy()
        if self.sparse is None:
            return emissions, self.transitions[None, :-2], self.transitions[-2], self.transitions[-1]
        sparse_emissions, transitions, start, end = self.sparse.scores(corpus)
        return emissions + sparse_emissions, transitions, start, end
