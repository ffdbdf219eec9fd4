"""From corpora to length-bucketed batches of feature rows and allowed tags."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor

from cws.corpus.batches import plan_batches
from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.columns import Columns
from cws.features.vocabulary import Vocabulary
from cws.kernels.tables.sparse import windows
from cws.training.cache import cached

_STEPS = 400  # an automatic batch size aims at this many steps an epoch,
_BATCH_CHARS = (128, 8192)  # within these bounds


@dataclass
class Part:
    """One corpus of a training set.

    Attributes:
        standard: The row of the tag scheme that its cuts speak of.
        per_epoch: How many of its sentences an epoch draws; by default all.
        weight: A factor on its loss.
    """

    corpus: Corpus
    standard: int = 0
    per_epoch: int | None = None
    weight: float = 1.0


class Batch(NamedTuple):
    rows: list[Tensor]  # for each vocabulary, [batch, time + 2 * margin, groups]
    allowed: Tensor  # [batch, time, tags] bool
    lengths: Tensor  # [batch]
    weights: Tensor  # [batch]
    sentences: np.ndarray  # [batch], indices into the corpus
    corpus: Callable[[], Corpus]  # gives the batch's own sentences


@dataclass
class Examples:
    """A corpus, ready to batch."""

    corpus: Corpus
    rows: list[np.ndarray]  # for each vocabulary, [padded, groups]
    mask_ids: np.ndarray  # [chars, 1]
    weights: np.ndarray  # [sentences]


class SegmentationDataModule(pl.LightningDataModule):
    """Features the corpora once, and deals them out afresh each epoch.

    Args:
        vocabularies: Of the tag features and, if there are any, the tag-bigram features. They grow to fit ``train``.
        batch_chars: Characters a batch, padding included; by default chosen from the size of an epoch.
        cache: A folder in which jobs share their feature rows.

    Attributes:
        copies: How many tables of weights the rows address, and ``exported``, those that add up to the model.
    """

    copies = 1
    exported: Sequence[int] = (0,)

    def __init__(
        self,
        train: Sequence[Part],
        dev: Corpus,
        scheme: TagScheme,
        columns: Columns,
        vocabularies: Sequence[Vocabulary],
        min_count: int = 1,
        batch_chars: int | None = None,
        seed: int = 0,
        cache: Path | None = None,
    ) -> None:
        super().__init__()
        self.parts, self.scheme, self.columns, self.seed = list(train), scheme, columns, seed
        self.margin = max([2, *(vocabulary.margin for vocabulary in vocabularies)])
        padded = [columns.padded(part.corpus, self.margin, training=True) for part in train]

        def index() -> list:
            grown = [vocabulary.grown(padded, min_count) for vocabulary in vocabularies]
            return [grown, [[vocabulary.rows(each) for each in padded] for vocabulary in grown]]

        inputs = [padded, vocabularies, min_count]
        self.vocabularies, rows = cached("features", 1, inputs, index, cache) if cache else index()
        self.train = self._examples(self.parts, rows)
        held_out = columns.padded(dev, self.margin)
        self.dev = self._examples([Part(dev)], [[vocabulary.rows(held_out)] for vocabulary in self.vocabularies])
        chars = sum(part.corpus.lengths.mean() * (part.per_epoch or len(part.corpus)) for part in train)
        self.batch_chars = batch_chars or int(np.clip(chars / _STEPS, *_BATCH_CHARS))

    def augment(self, rows: np.ndarray, vocabulary: Vocabulary, part: int) -> np.ndarray:
        """A hook on one part's rows ``[padded, groups]``; the dev set counts as part 0. Row 0 means no feature."""
        return rows

    def train_dataloader(self) -> "Batches":
        """Called anew each epoch. The order depends on the seed and the epoch alone, so a resumed run repeats it."""
        random = np.random.default_rng([self.seed, self.trainer.current_epoch if self.trainer else 0])
        first, chosen = 0, []
        for part in self.parts:
            size, wanted = len(part.corpus), part.per_epoch or len(part.corpus)
            passes = [random.permutation(size) for _ in range(-(-wanted // size))]
            chosen.append(first + np.concatenate(passes)[:wanted])
            first += size
        order = random.permutation(np.concatenate(chosen))
        plan = plan_batches(order, self.train.corpus.lengths, self.batch_chars)
        plan = [plan[number] for number in random.permutation(len(plan))]
        rank, ranks = self._rank()
        plan += (plan * ranks)[: -len(plan) % ranks]  # every process must take as many steps
        return Batches(self, self.train, plan[rank::ranks])

    def val_dataloader(self) -> "Batches":
        """Each sentence goes to one process, once."""
        plan = plan_batches(np.arange(len(self.dev.corpus)), self.dev.corpus.lengths, max(self.batch_chars, 4096))
        rank, ranks = self._rank()
        plan += [np.empty(0, np.int64)] * (-len(plan) % ranks)
        return Batches(self, self.dev, plan[rank::ranks])

    def batch(self, examples: Examples, sentences: np.ndarray) -> Batch:
        corpus, margin = examples.corpus, self.margin
        firsts = corpus.offsets[sentences]
        lengths = corpus.offsets[sentences + 1] - firsts
        time = int(lengths.max(initial=1))
        rows = [
            torch.from_numpy(windows(each, firsts + sentences * margin, lengths + 2 * margin, time + 2 * margin))
            for each in examples.rows
        ]
        allowed = self.scheme.masks.take(windows(examples.mask_ids, firsts, lengths, time)[..., 0], axis=0)
        tensors = map(torch.from_numpy, (allowed, lengths, examples.weights[sentences]))
        return Batch(rows, next(tensors), next(tensors), next(tensors), sentences, lambda: corpus.select(sentences))

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        return batch if device.type == "cpu" else super().transfer_batch_to_device(batch, device, dataloader_idx)

    def _rank(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)

    def _examples(self, parts: Sequence[Part], rows_by_part: Sequence[Sequence[np.ndarray]]) -> Examples:
        rows = []
        for vocabulary, plain in zip(self.vocabularies, rows_by_part, strict=True):
            each = [self.augment(part, vocabulary, number) for number, part in enumerate(plain)]
            joined = [*(part[: -3 * self.margin] for part in each[:-1]), each[-1]]  # as if padded as one corpus
            rows.append(np.concatenate(joined) if len(joined) > 1 else joined[0])
        mask_ids = np.concatenate([self._mask_ids(part) for part in parts]).astype(np.int32)
        weights = np.concatenate([np.full(len(part.corpus), part.weight, np.float32) for part in parts])
        return Examples(Corpus.concatenate([part.corpus for part in parts]), rows, mask_ids[:, None], weights)

    def _mask_ids(self, part: Part) -> np.ndarray:
        corpus, names = part.corpus, self.scheme.label_names
        labels = corpus.labels_in(names) if names and corpus.labels is not None else None
        return self.scheme.mask_ids(corpus.cuts, labels, part.standard)


class Batches:
    """One pass over some examples. Making a batch is a few copies, which worker processes would only slow."""

    def __init__(self, data: SegmentationDataModule, examples: Examples, plan: list[np.ndarray]) -> None:
        self._data, self._examples, self._plan = data, examples, plan

    def __len__(self) -> int:
        return len(self._plan)

    def __iter__(self) -> Iterator[Batch]:
        return (self._data.batch(self._examples, sentences) for sentences in self._plan)
