"""Sort more records than memory holds: shards are sorted one by one into a scratch file, and then merged.

The file has no name, so the system takes it back however the process ends.
"""

import heapq
import io
import logging
import os
import tempfile
from bisect import bisect_right
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise

import numpy as np
from numba import uint64
from tqdm import tqdm

from cws.errors import NO_ROOM, InputError
from cws.kernels.cache import jit

RECORD = np.dtype([("key", np.uint64), ("value", np.uint32)])
MEMORY = 96 << 20  # bytes to sort in: a shard, and room for a copy

log = logging.getLogger(__name__)


def in_key_order(batches: Iterable[np.ndarray], name: str, memory: int = MEMORY) -> Generator[np.ndarray, None, None]:
    """The ``RECORD``s of all the batches by key, in pieces that each overwrite the last. One key may span many.

    Each record is written once and read once, and not at all if they fit in one shard. Close the iterator to free the
    scratch file early.

    Args:
        name: Of the work, for messages.
    """
    size = max(memory // (2 * RECORD.itemsize), 1)
    with _Scratch() as scratch:
        for shard in _regrouped(batches, size):
            _sort(shard, np.empty_like(shard))
            if len(shard) < size and not scratch.shards:
                yield shard
                return
            if not scratch.shards:
                log.info("%s: sorting on disk, in %s; TMPDIR moves it", name, scratch.folder)
            scratch.append(shard)
        if not scratch.shards:
            return
        del shard
        total = scratch.bounds[-1]
        log.info("%s: merging %d shards, %s MB", name, scratch.shards, f"{total * RECORD.itemsize >> 20:,}")
        with tqdm(None, name, total, unit=" records", unit_scale=True, delay=2, leave=False, disable=None) as bar:
            for piece in _merged(scratch, size):
                yield piece
                bar.update(len(piece))


def _regrouped(batches: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """``size`` records at a time, and then the rest. Each overwrites the one before."""
    shard, filled = np.empty(size, RECORD), 0
    for batch in batches:
        while len(batch):
            taken = min(len(batch), size - filled)
            shard[filled : filled + taken], batch = batch[:taken], batch[taken:]
            filled = (filled + taken) % size
            if not filled:
                yield shard
    if filled:
        yield shard[:filled]


def _merged(scratch: "_Scratch", size: int) -> Iterator[np.ndarray]:
    """Read the shards in blocks, lowest first key first, and give out what no unread block can precede.

    Only the last block read of each shard can have keys above that, so what is held back fills half of ``size`` at
    most, however the keys are spread.
    """
    block = max(size // (2 * scratch.shards), 1)
    unread = [(0, first, end) for first, end in pairwise(scratch.bounds)]  # a heap, by the least key that may be left
    held, filled = np.empty(2 * block * scratch.shards + 1, RECORD), 0
    spare = np.empty_like(held)
    while unread:
        while unread and filled + block < len(held):
            _, first, end = heapq.heappop(unread)
            taken = min(block, end - first)
            more = first + taken < end
            scratch.read(first, held[filled : filled + taken + more])  # and a look at the next block's first key
            filled += taken
            if more:
                heapq.heappush(unread, (int(held["key"][filled]), first + taken, end))
        _sort(held[:filled], spare)
        ready = bisect_right(held["key"], unread[0][0], hi=filled) if unread else filled
        yield held[:ready]
        held[: filled - ready], filled = held[ready:filled], filled - ready


@jit
def _sort(records: np.ndarray, spare: np.ndarray) -> None:
    """By 16 bits of the key at a time, lowest first, to ``spare`` and back. Equal keys cost no more than others."""
    cursors, mask = np.zeros((4, 1 << 16), np.uint32), uint64(0xFFFF)
    for record in records:
        for digit in range(4):
            cursors[digit, record["key"] >> uint64(16 * digit) & mask] += 1
    source, target = records, spare[: len(records)]
    for digit in range(4):
        own, first = cursors[digit], 0
        for value in range(len(own)):
            own[value], first = first, first + own[value]
        for record in source:
            value = record["key"] >> uint64(16 * digit) & mask
            target[own[value]] = record
            own[value] += 1
        source, target = target, source


class _Scratch:
    """Shards end to end in a file, which is made for the first of them."""

    def __init__(self) -> None:
        self.bounds = [0]
        self._file: io.BufferedRandom | None = None

    def __enter__(self) -> "_Scratch":
        return self

    def __exit__(self, *_: object) -> None:
        if self._file is not None:
            with suppress(OSError):  # it tries again to write what a full disk refused
                self._file.close()

    @property
    def folder(self) -> str:
        """``tempfile`` would pass over a ``TMPDIR`` that is full or misspelt, perhaps for a RAM disk."""
        return os.environ.get("TMPDIR") or tempfile.gettempdir()

    @property
    def shards(self) -> int:
        return len(self.bounds) - 1

    def append(self, records: np.ndarray) -> None:
        with self._naming_failures():
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="cws-", dir=self.folder)  # noqa: SIM115
            self._file.write(records.view(np.uint8).data)
            self._file.flush()
        self.bounds.append(self.bounds[-1] + len(records))

    def read(self, first: int, records: np.ndarray) -> None:
        assert self._file is not None
        with self._naming_failures():
            self._file.seek(first * RECORD.itemsize)
            self._file.readinto(records.view(np.uint8).data)

    @contextmanager
    def _naming_failures(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            way_out = "make room, or set" if error.errno in NO_ROOM else "set"
            raise InputError(
                f"{self.folder}: cannot keep the scratch file for counting ({error.strerror}); "
                f"{way_out} TMPDIR to a folder with {RECORD.itemsize} bytes free for each character of raw text"
            ) from None
