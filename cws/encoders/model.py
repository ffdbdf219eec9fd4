"""The saved form of a CRF whose encoder has a neural network."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.encoders.network import Network
from cws.encoders.windows import Annotations
from cws.features.columns import Columns
from cws.runtime.models.base import ChainModel, ChainScores
from cws.runtime.models.labelled import padded_positions

_MARGIN = 2  # The built-in columns look this far ahead, so sentences must be padded as much.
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
        columns: The feature sources, if the network asks for their columns.
        domain: The domain of all text, if the network asks for it.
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
        columns: Columns | None = None,
        domain: int = 0,
    ) -> None:
        num_tags = len(scheme)
        num_heads, remainder = divmod(network.tags, num_tags)
        if remainder or max(heads) >= num_heads or transitions.shape != (num_tags + 2, num_tags):
            raise ValueError("the network does not fit the tags")
        if "columns" in network.named_inputs and columns is None:
            raise ValueError("the network's columns are missing")
        self.scheme = scheme
        self.network = network.eval()
        self.alphabet = network.alphabet
        self.transitions = transitions
        self.sparse = sparse
        self.temperature = temperature
        self.heads = list(heads)
        self.columns = columns
        self.domain = domain

    def state(self) -> dict[str, Any]:
        state = {
            "scheme": self.scheme,
            "network": self.network,
            "transitions": self.transitions,
            "sparse": self.sparse,
            "temperature": self.temperature,
            "heads": self.heads,
        }
        if self.network.named_inputs:  # Without the keys, a release that has no such inputs can read the model too.
            state |= {"columns": self.columns, "domain": self.domain}
        return state

    def scores(self, corpus: Corpus) -> ChainScores:
        use_one_thread_if_forked()
        with torch.inference_mode():
            scores = self.network(self.network.read(corpus, self._annotations(corpus)), len(corpus.chars))
            by_head = scores.unflatten(1, (-1, len(self.scheme)))
            emissions = by_head[:, self.heads].sum(1).cpu().numpy()
        if self.sparse is None:
            return emissions, self.transitions[None, :-2], self.transitions[-2], self.transitions[-1]
        sparse_emissions, transitions, start, end = self.sparse.scores(corpus)
        return emissions + sparse_emissions, transitions, start, end

    def _annotations(self, corpus: Corpus) -> Annotations:
        columns = {}
        if self.columns is not None:
            values = self.columns.padded(corpus, _MARGIN)[:, padded_positions(corpus, _MARGIN)]
            columns = dict(zip(self.columns.sizes, values, strict=True))
        return Annotations(columns, np.full(len(corpus), self.domain))
