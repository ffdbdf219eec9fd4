"""Deal batches out to each epoch and each process."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle, islice, pairwise
from typing import NamedTuple

import numpy as np
import torch.distributed as dist
from torch.utils.data import DataLoader

from cws.corpus.batches import plan_batches
from cws.data.batch import Batch
from cws.data.featurizer import Examples, Featurizer
from cws.data.training_set import TrainingSet

Plan = list[np.ndarray]  # The sentence numbers of each batch.
Preparer = Callable[[Batch], None]  # Adds inputs to a batch on the host. It holds no weights.

DECODING_BATCH_CHARS = 4096
# Batches are made this many at a time, because a training step drives their code out of the CPU's caches.
_BATCHES_MADE_TOGETHER = 16


class Shard(NamedTuple):
    """One process's place among those that share the batches."""

    rank: int = 0
    world_size: int = 1

    @classmethod
    def of_process_group(cls) -> "Shard":
        """Return this process's place in the default process group, or the only place if there is no group."""
        if dist.is_available() and dist.is_initialized():
            return cls(dist.get_rank(), dist.get_world_size())
        return cls()

    def take(self, plan: Plan, spare: Plan) -> Plan:
        """Return this process's batches. Every process must take as many steps, so spare batches fill up the plan."""
        size = math.ceil(len(plan) / self.world_size) * self.world_size
        filled = [*plan, *islice(cycle(spare), size - len(plan))]
        return filled[self.rank :: self.world_size]


class EpochSampler:
    """Gives this process's training batches, in another order on each pass.

    Args:
        epoch: The epoch that the next pass will be. Lightning also sets it, through ``set_epoch``.
        shard: By default the process group decides it at each pass, as for torch's ``DistributedSampler``.
    """

    def __init__(self, training_set: TrainingSet, epoch: int = 0, shard: Shard | None = None) -> None:
        self.training_set = training_set
        self._epoch = epoch
        self._shard = shard
        self._plans: dict[int, Plan] = {}  # Only the latest epoch's plan is kept.

    def set_epoch(self, epoch: int) -> None:
        self._epoch = epoch

    def __len__(self) -> int:
        return len(self._own_batches())

    def __iter__(self) -> Iterator[np.ndarray]:
        batches = self._own_batches()
        self._epoch += 1
        yield from batches

    def _own_batches(self) -> Plan:
        if self._epoch not in self._plans:
            self._plans = {self._epoch: self.training_set.plan(self._epoch)}
        plan = self._plans[self._epoch]
        return (self._shard or Shard.of_process_group()).take(plan, spare=plan)


def decoding_plan(lengths: np.ndarray, batch_chars: int, keep_order: bool, shard: Shard) -> Plan:
    """Return this process's batches of a text to decode. Each sentence goes to exactly one process."""
    plan = (
        _in_order(lengths, batch_chars) if keep_order else plan_batches(np.arange(len(lengths)), lengths, batch_chars)
    )
    return shard.take(plan, spare=[np.empty(0, np.int64)])


@dataclass
class BatchMaker:
    """Makes the batch of some sentence numbers. This is all that a loader's worker process is given."""

    featurizer: Featurizer
    examples: Examples
    prepare: Preparer | None = None

    def __call__(self, sentences: np.ndarray) -> Batch:
        batch = self.featurizer.batch(self.examples, sentences)
        if self.prepare is not None:
            self.prepare(batch)
        return batch


@dataclass
class BatchLoader:
    """A data loader whose sampler has already shared the batches among the processes.

    It is not a ``DataLoader``, because Lightning would give one a distributed sampler. That sampler repeats sentences
    to even out the processes, which would count them twice in the scores.
    """

    make_batch: BatchMaker
    sampler: EpochSampler | Sequence[np.ndarray]
    num_workers: int = 0
    pin_memory: bool = False
    batch_sampler = None  # Lightning reads this of any loader that has a sampler.

    def __len__(self) -> int:
        return len(self.sampler)

    def __iter__(self) -> Iterator[Batch]:
        plan = list(self.sampler)
        if self.num_workers or self.pin_memory:
            yield from DataLoader(
                plan,  # type: ignore[arg-type]
                batch_size=None,
                collate_fn=self.make_batch,  # type: ignore[arg-type]
                num_workers=self.num_workers,
                pin_memory=self.pin_memory,
            )
            return
        for first in range(0, len(plan), _BATCHES_MADE_TOGETHER):
            yield from [self.make_batch(sentences) for sentences in plan[first : first + _BATCHES_MADE_TOGETHER]]


def _in_order(lengths: np.ndarray, batch_chars: int) -> Plan:
    """Cut the sentences into runs whose padded size is at most ``batch_chars``."""
    starts = [0]
    longest = 1
    for number, length in enumerate(lengths.tolist()):
        longest = max(longest, length)
        if number > starts[-1] and longest * (number + 1 - starts[-1]) > batch_chars:
            starts.append(number)
            longest = max(length, 1)
    return [np.arange(start, end) for start, end in pairwise([*starts, len(lengths)])]
