"""What a model trains on: corpora with their roles, and padded batches of them."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch
from lightning_utilities import apply_to_collection
from torch import Tensor

from cws.corpus.corpus import Corpus


@dataclass
class Part:
    """One corpus of a training set.

    Attributes:
        standard: Which of a coupled model's standards its cuts speak of: 0 for the target, 1 for the source.
        per_epoch: How many of its sentences an epoch draws; by default all.
        weight: A factor on its loss.
        words: Segmented text whose words join those of the first part in the feature source ``own_words``.
        in_domain: Under EasyAdapt, it shares the first part's table.
    """

    corpus: Corpus
    standard: int = 0
    per_epoch: int | None = None
    weight: float = 1.0
    words: Corpus | None = None
    in_domain: bool = False


class Batch:
    """Sentences of like length.

    Attributes:
        chars: ``[batch, time]`` ids, with 0 as padding and 1 for a rare character.
        allowed: ``[batch, time, tags]`` bool, the tags that the labels allow.
        lengths, weights: ``[batch]``.
        characters: The sum of the lengths, on the host.
        possible: As ``allowed``, for what the rules allow when decoding; None in training.
        rows: For each vocabulary, ``[batch, time + 2 * margin, groups]``.
        tables: ``[batch]``, each sentence's own table under EasyAdapt; 0 for none but the shared one.
        inputs: What an encoder or a lattice has asked to have made on the host, by name.
        sentences: ``[batch]``, indices into ``whole``.
        maker: The ``token`` of the featurizer that made it.
    """

    def __init__(self, whole: Corpus, sentences: np.ndarray, maker: int, tensors: dict[str, Any]) -> None:
        self._whole, self.sentences, self.maker = whole, sentences, maker
        self.characters = int(tensors["lengths"].numpy().sum())
        self.chars: Tensor = tensors["chars"]
        self.allowed: Tensor = tensors["allowed"]
        self.lengths: Tensor = tensors["lengths"]
        self.weights: Tensor = tensors["weights"]
        self.possible: Tensor | None = tensors["possible"]
        self.rows: list[Tensor] = tensors["rows"]
        self.tables: Tensor = tensors["tables"]
        self.inputs: dict[str, Any] = {}

    @cached_property
    def corpus(self) -> Corpus:
        """The sentences themselves, which stay on the host. Most training steps never ask for them."""
        return self._whole.select(self.sentences)

    def __getstate__(self) -> dict[str, Any]:
        """A worker sends these sentences, not the whole set."""
        return {"corpus": self.corpus} | {name: value for name, value in vars(self).items() if name != "_whole"}

    def __iter__(self) -> Iterator[Tensor]:
        """``chars, allowed, lengths = batch``. This is also how Lightning finds the size of a batch."""
        return iter((self.chars, self.allowed, self.lengths))

    def to(self, device: torch.device | str, non_blocking: bool = False) -> "Batch":
        if torch.device(device) == self.lengths.device:
            return self
        return self._changed(lambda each: each.to(device, non_blocking=non_blocking))

    def pin_memory(self) -> "Batch":
        return self._changed(Tensor.pin_memory)

    def _changed(self, change: Callable[[Tensor], Tensor]) -> "Batch":
        batch = copy.copy(self)
        for name, value in vars(self).items():
            if not isinstance(value, Corpus):
                setattr(batch, name, apply_to_collection(value, Tensor, change))
        return batch
