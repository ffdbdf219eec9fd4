"""Deal examples out in batches, to each epoch and each process."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from torch.utils.data import DataLoader

from cws.corpus.batches import plan_batches
from cws.corpus.corpus import Corpus
from cws.data.batch import Batch, Part
from cws.data.featurizer import Examples, Featurizer

_STEPS = 400  # an automatic batch size aims at this many steps an epoch,
_BATCH_CHARS = (128, 8192)  # within these bounds
_DECODED_CHARS = 4096
_BURST = 16  # batches made in a row, as a step between two drives their code out of the CPU's caches


class Feed:
    """One model's batches. The model owns it, so that one DataModule can serve several models, and a model any data.

    Attributes:
        prepare: Adds to a batch, on the host, what the model's encoder needs.
        trainer: The one that is running the model, if any.
        source: The ``identity`` of the DataModule whose training set it holds.
    """

    def __init__(self, featurizer: Featurizer) -> None:
        self.featurizer = featurizer
        self.prepare: Callable[[Batch], None] | None = None
        self.trainer: Any = None
        self.source: str | None = None
        self.parts: list[Part] = []
        self.train: Examples | None = None
        self._batch_chars, self._seed, self._passes = _DECODED_CHARS, 0, 0
        self._decoded: dict[str, tuple[Any, Examples]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"trainer": None}

    def follow(self, trainer: Any) -> None:
        """Take epochs and ranks from a trainer, and have it count each epoch's batches anew, as their number varies."""
        self.trainer, trainer.reload_dataloaders_every_n_epochs = trainer, 1

    def hold(self, source: str, parts: Sequence[Part], train: Examples, batch_chars: int | None, seed: int) -> None:
        """Take a training set."""
        self.source, self.parts, self.train, self._seed = source, list(parts), train, seed
        chars = sum(part.corpus.lengths.mean() * (part.per_epoch or len(part.corpus)) for part in parts)
        self._batch_chars = batch_chars or int(np.clip(chars / _STEPS, *_BATCH_CHARS))

    def batch(self, examples: Examples, sentences: np.ndarray | None = None) -> Batch:
        chosen = np.arange(len(examples.corpus)) if sentences is None else sentences
        return self.prepared(self.featurizer.batch(examples, chosen))

    def prepared(self, batch: Batch) -> Batch:
        if self.prepare:
            self.prepare(batch)
        return batch

    def training(self, **loading: Any) -> "Batches":
        assert self.train
        return Batches(self, self.train, None, loading)

    def decoding(self, split: str, text: Corpus | Sequence[str], **loading: Any) -> "Batches":
        """Each sentence goes to one process, once. Strings keep their order."""
        if self._decoded.get(split, [None])[0] is not text:
            self._decoded[split] = text, self.featurizer.to_decode(text)
        examples, size = self._decoded[split][1], max(self._batch_chars, _DECODED_CHARS)
        lengths = examples.corpus.lengths
        plan = (
            plan_batches(np.arange(len(text)), lengths, size) if isinstance(text, Corpus) else _in_order(lengths, size)
        )
        return Batches(self, examples, plan, loading)

    def epoch(self) -> int:
        """With no trainer, as in a loop of the user's own, each pass is an epoch."""
        return self.trainer.current_epoch if self.trainer else self._passes

    def plan(self, epoch: int) -> list[np.ndarray]:
        """The order depends on the seed and the epoch alone, so a resumed run repeats it."""
        assert self.train
        random, first, chosen = np.random.default_rng([self._seed, epoch]), 0, []
        for part in self.parts:
            size, wanted = len(part.corpus), part.per_epoch or len(part.corpus)
            passes = [random.permutation(size) for _ in range(-(-wanted // size))]
            chosen.append(first + np.concatenate(passes)[:wanted])
            first += size
        plan = plan_batches(random.permutation(np.concatenate(chosen)), self.train.corpus.lengths, self._batch_chars)
        return [plan[number] for number in random.permutation(len(plan))]


class Batches:
    """A data loader. It shards itself, and is no ``DataLoader``, so that Lightning adds no sampler that pads.

    Args:
        plan: The sentences of each batch; None for those of the epoch at hand.
        loading: ``num_workers`` and ``pin_memory``.
    """

    def __init__(self, feed: Feed, examples: Examples, plan: list[np.ndarray] | None, loading: dict[str, Any]) -> None:
        self._feed, self._examples, self._plan, self._loading = feed, examples, plan, loading
        self._latest: tuple[int, list[np.ndarray]] = -1, []

    def __len__(self) -> int:
        return len(self._share())

    def __iter__(self) -> Iterator[Batch]:
        share = self._share()
        self._feed._passes += self._plan is None
        if not any(self._loading.values()):
            return self._in_bursts(share)
        return iter(DataLoader(share, None, collate_fn=self._batch, **self._loading))  # type: ignore[arg-type]

    def _in_bursts(self, share: list[np.ndarray]) -> Iterator[Batch]:
        for first in range(0, len(share), _BURST):
            made = [self._feed.featurizer.batch(self._examples, each) for each in share[first : first + _BURST]]
            yield from map(self._feed.prepared, made)

    def _batch(self, sentences: Any) -> Batch:
        return self._feed.batch(self._examples, sentences)

    def _share(self) -> list[np.ndarray]:
        """Every process must take as many steps: training repeats a few batches, and decoding adds empty ones."""
        trainer, plan = self._feed.trainer, self._plan
        rank, ranks = (trainer.global_rank, trainer.world_size) if trainer else (0, 1)
        if plan is not None:
            return (plan + [np.empty(0, np.int64)] * (-len(plan) % ranks))[rank::ranks]
        if self._latest[0] != (epoch := self._feed.epoch()):
            self._latest = epoch, self._feed.plan(epoch)
        plan = self._latest[1]
        return (plan + (plan * ranks)[: -len(plan) % ranks])[rank::ranks]


def _in_order(lengths: np.ndarray, batch_chars: int) -> list[np.ndarray]:
    firsts, longest = [0], 1
    for number, length in enumerate(lengths.tolist()):
        longest = max(longest, length)
        if number > firsts[-1] and longest * (number + 1 - firsts[-1]) > batch_chars:
            firsts.append(number)
            longest = max(length, 1)
    return [np.arange(first, last) for first, last in pairwise([*firsts, len(lengths)])]
