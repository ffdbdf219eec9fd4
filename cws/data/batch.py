"""What a model trains on: corpora with their roles, and padded batches of their sentences."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch
from lightning_utilities import apply_to_collection
from torch import Tensor

from cws.corpus.corpus import Corpus
from cws.standards import TARGET_STANDARD


@dataclass
class Part:
    """One corpus of a training set, and how it is used.

    Attributes:
        corpus: The sentences, fully or partly labelled.
        standard: The standard that its labels follow. 0 is the target, and 1 is the source of a coupled model. A name
            is a further standard, which ``EasyAdaptDataModule`` learns as a domain.
        per_epoch: How many of its sentences an epoch draws. By default an epoch has them all.
        weight: A factor on its loss.
        words: Segmented text whose words are added to those of the first part in the feature source ``own_words``.
        in_domain: Whether EasyAdapt puts it in the same domain as the first part.

    Example:
        >>> Part(Corpus.from_words([["我", "喝", "绿茶"]]), weight=0.5).weight
        0.5
    """

    corpus: Corpus
    standard: int | str = 0
    per_epoch: int | None = None
    weight: float = 1.0
    words: Corpus | None = None
    in_domain: bool = False

    @property
    def side(self) -> int:
        """The side of a coupled model's tags that its labels fix. Any other model has only the side 0."""
        return 0 if isinstance(self.standard, str) else self.standard

    @property
    def standard_name(self) -> str:
        """The name of its standard. The two sides of a coupled model both count as the target."""
        return self.standard if isinstance(self.standard, str) else TARGET_STANDARD


def gold_by_standard(parts: Sequence[Part]) -> dict[str, Corpus]:
    """Return the segmented text of each standard: the first part for the target, and all its parts for any other."""
    named: dict[str, list[Corpus]] = {}
    for part in parts:
        if part.standard_name != TARGET_STANDARD:
            named.setdefault(part.standard_name, []).append(part.corpus)
    return {TARGET_STANDARD: parts[0].corpus} | {name: Corpus.concatenate(corpora) for name, corpora in named.items()}


class Batch:
    """Sentences of similar length, padded to the longest.

    Attributes:
        chars: Character ids, ``[batch, time]``. The id 0 is padding, and 1 is a rare character.
        allowed: True for each tag that the labels allow, ``[batch, time, tags]``.
        lengths: The length of each sentence, ``[batch]``.
        weights: The factor on each sentence's loss, ``[batch]``.
        decodable: True for each tag that the rules allow in decoding, ``[batch, time, tags]``. It is None in training.
        rows: For each vocabulary, the row of weights that each group of templates finds at each position,
            ``[batch, time + padding, groups]``. The padding is as wide as the templates see.
        domains: Each sentence's domain under EasyAdapt, ``[batch]``. Domain 0 has only the shared weights.
        across_spaces: True for each tag that would carry a word across a space of the text, ``[batch, time, tags]``.
            It is None unless the corpus records its spaces, as a treebank does.
        standard: The name of the standard that the sentences are decoded in. A training batch mixes all standards,
            which ``domains`` tells apart.
        typed: The sentences as a user typed them, if ``corpus`` has them in their usual spelling.
        columns: The value of each feature column at each character of ``corpus``, ``[chars]`` arrays by the columns'
            names. It is empty unless the encoder reads columns.
        inputs: Further inputs, by name, that an encoder or a model has worked out on the host.
        sentences: The number of each sentence in the corpus that the batch was drawn from, ``[batch]``.
        num_chars: The sum of the lengths. It stays on the host, so reading it never waits for a device.
        fingerprint: The ``fingerprint`` of the featurizer that made the batch.

    Example:
        >>> from cws.data import SegmentationDataModule
        >>> data = SegmentationDataModule(train=["我 喝 绿茶"], dev=["我 喝 水"])
        >>> batch = next(iter(data.train_dataloader()))
        >>> batch.corpus.texts(), batch.lengths.tolist()
        (['我喝绿茶'], [4])
        >>> batch.allowed[0].int().tolist()  # The tags are in the order B, S, I, E.
        [[0, 1, 0, 0], [0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1]]
    """

    def __init__(
        self,
        drawn_from: Corpus,
        sentences: np.ndarray,
        fingerprint: int,
        *,
        chars: Tensor,
        allowed: Tensor,
        lengths: Tensor,
        weights: Tensor,
        decodable: Tensor | None,
        rows: list[Tensor],
        domains: Tensor,
        across_spaces: Tensor | None = None,
        standard: str = TARGET_STANDARD,
        typed: Corpus | None = None,
        columns: dict[str, np.ndarray] | None = None,
    ) -> None:
        self._drawn_from = drawn_from
        self.sentences = sentences
        self.fingerprint = fingerprint
        self.chars = chars
        self.allowed = allowed
        self.lengths = lengths
        self.weights = weights
        self.decodable = decodable
        self.rows = rows
        self.domains = domains
        self.across_spaces = across_spaces
        self.standard = standard
        self.typed = typed
        self.columns = columns or {}
        self.num_chars = int(lengths.numpy().sum())
        self.inputs: dict[str, Any] = {}

    @cached_property
    def corpus(self) -> Corpus:
        """The sentences themselves, on the host. They are copied out on demand, as most steps never need them."""
        return self._drawn_from.select(self.sentences)

    @property
    def is_training(self) -> bool:
        """Whether the sentences come from the training set."""
        return self.decodable is None

    def cut_at_spaces(self, emissions: Tensor) -> Tensor:
        """Rule out the tags that join across a space, so that a loss on these scores takes those cuts as given."""
        if self.across_spaces is None:
            return emissions
        return emissions.masked_fill(self.across_spaces, -torch.inf)

    def __iter__(self) -> Iterator[Tensor]:
        """Allow ``chars, allowed, lengths = batch``."""
        return iter((self.chars, self.allowed, self.lengths))

    def __getstate__(self) -> dict[str, Any]:
        """Let a loader's worker send these sentences, and not the whole corpus that they were drawn from."""
        return vars(self) | {"corpus": self.corpus, "_drawn_from": None}

    def to(self, device: torch.device | str, non_blocking: bool = False) -> "Batch":
        """Return the batch with its tensors on a device."""
        if torch.device(device) == self.lengths.device:
            return self
        return self._with_tensors(lambda tensor: tensor.to(device, non_blocking=non_blocking))

    def pin_memory(self) -> "Batch":
        """Return the batch with its tensors in pinned memory. A ``DataLoader`` calls this."""
        return self._with_tensors(Tensor.pin_memory)

    def _with_tensors(self, change: Callable[[Tensor], Tensor]) -> "Batch":
        batch = copy.copy(self)
        for name, value in vars(self).items():
            if not isinstance(value, Corpus):
                setattr(batch, name, apply_to_collection(value, Tensor, change))
        return batch
