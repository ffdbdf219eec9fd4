"""The encoder that trains a neural network, alone or together with sparse features."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from cws.crf import ChainCRF
from cws.data.batch import Batch
from cws.data.featurizer import Featurizer
from cws.data.loader import Preparer
from cws.encoders.encoder import Encoder, transitions_of
from cws.encoders.model import NeuralModel
from cws.encoders.network import Network
from cws.encoders.windows import Annotations, WindowReader
from cws.runtime.models.base import ChainModel
from cws.standards import TARGET_STANDARD

_INPUT = "windows"  # The name in ``Batch.inputs``.


class NeuralEncoder(Encoder):
    """Scores each character with a network, and adds the scores of any sparse features.

    Args:
        featurizer: It holds the tags and the domains.
        network: The network. Its outputs form *heads*, each of which has a score for every tag. There is one head,
            unless EasyAdapt gives each domain its own.
        heads: For each domain, the heads whose scores are added up for its sentences: the shared one and its own.
        sparse: The encoder of the sparse features, if there are any.
        domains: For each domain, the number that a network gets if it asks for ``domain``. By default it is the
            domain's own. A fine-tuned network goes on getting the number that its model had.
    """

    head_mask: Tensor  # [domains, heads], 1 where a domain uses a head.

    def __init__(
        self,
        featurizer: Featurizer,
        network: Network,
        heads: Sequence[Sequence[int]],
        sparse: Encoder | None,
        domains: Sequence[int] | None = None,
    ) -> None:
        super().__init__()
        self.network = network.train()
        self.sparse = sparse
        self._featurizer = featurizer
        self._heads = [list(domain_heads) for domain_heads in heads]
        self._domains = list(range(len(heads)) if domains is None else domains)
        head_mask = torch.zeros(len(heads), network.tags // len(featurizer.scheme))
        for domain, domain_heads in enumerate(self._heads):
            head_mask[domain, domain_heads] = 1
        self.register_buffer("head_mask", head_mask, persistent=False)

    @property
    def tells_domains_apart(self) -> bool:
        """Whether the same sentence can get other scores in another domain."""
        has_own_heads = any(heads != self._heads[0] for heads in self._heads)
        reads_domain = "domain" in self.network.named_inputs and len(set(self._domains)) > 1
        return self.sparse is not None or has_own_heads or reads_domain

    def preparer(self) -> Preparer:
        return _AddWindows(
            self.network.reader(), np.array(self._domains), None if self.sparse is None else self.sparse.preparer()
        )

    def forward(self, batch: Batch) -> tuple[Tensor, Tensor | None]:
        self.prepare(batch)
        num_sentences, time, num_tags = batch.allowed.shape
        by_head = self.network(batch.inputs[_INPUT], num_sentences * time).view(num_sentences, time, -1, num_tags)
        emissions = (by_head * self.head_mask[batch.domains][:, None, :, None]).sum(2)
        if self.sparse is None:
            return emissions, None
        sparse_emissions, transitions = self.sparse(batch)
        return emissions + sparse_emissions, transitions

    def transitions(self, batch: Batch) -> Tensor | None:
        return None if self.sparse is None else self.sparse.transitions(batch)

    def blueprint(self) -> dict[str, Any]:
        return {
            "network": {"kind": self.network.kind, "settings": self.network.state() | {"weights": None}},
            "heads": self._heads,
            "domains": self._domains,
            "sparse": None if self.sparse is None else self.sparse.blueprint(),
        }

    def export(self, crf: ChainCRF, standard: str = TARGET_STANDARD) -> NeuralModel:
        return self._model(copy_of(self.network), crf, standard)

    def export_standards(self, crf: ChainCRF, standards: Sequence[str]) -> dict[str, ChainModel]:
        network = copy_of(self.network)
        return {standard: self._model(network, crf, standard) for standard in standards}

    def _model(self, network: Network, crf: ChainCRF, standard: str) -> NeuralModel:
        featurizer = self._featurizer.in_standard(standard)
        sparse = None if self.sparse is None else self.sparse.export(crf, standard)
        heads = self._heads[featurizer.target_domain]
        columns = featurizer.columns if "columns" in network.named_inputs else None
        domain = self._domains[featurizer.target_domain] if "domain" in network.named_inputs else 0
        return NeuralModel(
            featurizer.scheme, network, transitions_of(crf), sparse, heads=heads, columns=columns, domain=domain
        )


@dataclass
class _AddWindows:
    """Adds the network's inputs to a batch, and then whatever the sparse features need."""

    reader: WindowReader
    domains: np.ndarray  # The number that the network gets for each domain.
    prepare_sparse: Preparer | None

    def __call__(self, batch: Batch) -> None:
        if _INPUT not in batch.inputs:
            # Each character's scores go to its place in the flattened ``[batch, time]``.
            is_inside = np.arange(batch.chars.shape[1]) < batch.corpus.lengths[:, None]
            annotations = None
            if self.reader.named_inputs:
                annotations = Annotations(batch.columns, self.domains[batch.domains.cpu().numpy()])
            batch.inputs[_INPUT] = self.reader.read(batch.corpus, annotations, targets=np.flatnonzero(is_inside))
        if self.prepare_sparse is not None:
            self.prepare_sparse(batch)


def copy_of(network: Network) -> Network:
    """Return a copy of a network on the CPU, in float32. It shares the alphabet, which is large and never changes."""
    with torch.inference_mode(False):  # A copy that was made in inference mode could never be trained.
        return copy.deepcopy(network, memo={id(network.alphabet): network.alphabet}).cpu().float()
