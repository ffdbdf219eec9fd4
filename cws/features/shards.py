"""An external merge sort, for more records than fit in memory.

The records are sorted one shard at a time and written to a scratch file, and the shards are then merged. The file has
no name, so the operating system reclaims it however the process ends.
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
MEMORY = 96 << 20  # The default number of bytes to sort in. Half of them hold a shard, and half are working space.

# The radix sort reads a key as four digits of 16 bits.
_DIGITS = 4
_DIGIT_BITS = 16
_DIGIT_MASK = np.uint64(2**_DIGIT_BITS - 1)

log = logging.getLogger(__name__)


def in_key_order(batches: Iterable[np.ndarray], name: str, memory: int = MEMORY) -> Generator[np.ndarray, None, None]:
    """Yield the records of all the batches, sorted by key, a piece at a time.

    Each piece overwrites the one before, and the records of one key may span many pieces. Every record is written to
    disk once and read once, unless they all fit in one shard. Close the generator to free the scratch file early.

    Args:
        batches: Arrays of ``RECORD``.
        name: What to call the work in log messages and on the progress bar.
        memory: The number of bytes to sort in.
    """
    shard_size = max(memory // (2 * RECORD.itemsize), 1)
    with _ScratchFile() as scratch:
        for shard in _in_shards(batches, shard_size):
            _radix_sort(shard, np.empty_like(shard))
            if not scratch.num_shards:
                if len(shard) < shard_size:  # This first shard is also the last.
                    yield shard
                    return
                log.info("%s: sorting on disk, in %s; TMPDIR moves it", name, scratch.folder)
            scratch.append(shard)
        if not scratch.num_shards:
            return
        del shard  # The merge needs its memory.

        total = scratch.bounds[-1]
        megabytes = (total * RECORD.itemsize) >> 20
        log.info("%s: merging %d shards, %s MB", name, scratch.num_shards, f"{megabytes:,}")
        with tqdm(desc=name, total=total, unit=" records", unit_scale=True, delay=2, leave=False, disable=None) as bar:
            for piece in _merge(scratch, shard_size):
                yield piece
                bar.update(len(piece))


def _in_shards(batches: Iterable[np.ndarray], shard_size: int) -> Iterator[np.ndarray]:
    """Yield the records ``shard_size`` at a time, and then any that are left. Each shard overwrites the one before."""
    shard = np.empty(shard_size, RECORD)
    filled = 0
    for batch in batches:
        while len(batch):
            taken = min(len(batch), shard_size - filled)
            shard[filled : filled + taken] = batch[:taken]
            batch = batch[taken:]
            filled += taken
            if filled == shard_size:
                yield shard
                filled = 0
    if filled:
        yield shard[:filled]


def _merge(scratch: "_ScratchFile", shard_size: int) -> Iterator[np.ndarray]:
    """Merge the sorted shards, in a buffer of about ``shard_size`` records.

    The shards are read in blocks, always taking the block whose first key is lowest. When the buffer is full it is
    sorted, and the records that no unread block can precede are yielded. The others all come from the latest block of
    some shard, so they fill at most half of the buffer, however the keys are distributed.
    """
    block_size = max(shard_size // (2 * scratch.num_shards), 1)
    buffer = np.empty(2 * block_size * scratch.num_shards + 1, RECORD)
    spare = np.empty_like(buffer)
    filled = 0
    # This heap has an entry for each unfinished shard: a lower bound on its unread keys, and the range that is unread.
    unread = [(0, first, end) for first, end in pairwise(scratch.bounds)]
    while unread:
        while unread and filled + block_size < len(buffer):
            _, first, end = heapq.heappop(unread)
            taken = min(block_size, end - first)
            if first + taken < end:
                # One more record is read than is taken, to learn the first key of the shard's next block.
                scratch.read(first, buffer[filled : filled + taken + 1])
                heapq.heappush(unread, (int(buffer["key"][filled + taken]), first + taken, end))
            else:
                scratch.read(first, buffer[filled : filled + taken])
            filled += taken

        _radix_sort(buffer[:filled], spare)
        ready = filled
        if unread:
            lowest_unread_key = unread[0][0]
            ready = bisect_right(buffer["key"], lowest_unread_key, hi=filled)
        yield buffer[:ready]
        buffer[: filled - ready] = buffer[ready:filled]
        filled -= ready


@jit
def _radix_sort(records: np.ndarray, spare: np.ndarray) -> None:
    """Sort records by key, in place and in linear time. ``spare`` is working space, and must be at least as long."""
    histograms = np.zeros((_DIGITS, 1 << _DIGIT_BITS), np.uint32)
    for record in records:
        for digit in range(_DIGITS):
            histograms[digit, (record["key"] >> uint64(_DIGIT_BITS * digit)) & _DIGIT_MASK] += 1

    # Each pass moves the records to the other array. The number of passes is even, so they end where they began.
    source = records
    target = spare[: len(records)]
    for digit in range(_DIGITS):
        # Turn the count of each value of the digit into the index at which its next record goes.
        cursors = histograms[digit]
        first = 0
        for value in range(len(cursors)):
            count = cursors[value]
            cursors[value] = first
            first += count
        for record in source:
            value = (record["key"] >> uint64(_DIGIT_BITS * digit)) & _DIGIT_MASK
            target[cursors[value]] = record
            cursors[value] += 1
        source, target = target, source


class _ScratchFile:
    """A temporary file that holds shards end to end. It is created when the first shard is appended.

    Attributes:
        bounds: Shard ``s`` holds the records from ``bounds[s]`` up to ``bounds[s + 1]``.
    """

    def __init__(self) -> None:
        self.bounds = [0]
        self._file: io.BufferedRandom | None = None

    def __enter__(self) -> "_ScratchFile":
        return self

    def __exit__(self, *_: object) -> None:
        if self._file is not None:
            with suppress(OSError):  # Closing tries once more to write whatever a full disk has refused.
                self._file.close()

    @property
    def folder(self) -> str:
        """The file's folder. ``tempfile`` alone would silently replace a bad ``TMPDIR``, perhaps with a RAM disk."""
        return os.environ.get("TMPDIR") or tempfile.gettempdir()

    @property
    def num_shards(self) -> int:
        return len(self.bounds) - 1

    def append(self, records: np.ndarray) -> None:
        """Write one more shard."""
        with self._explaining_errors():
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="cws-", dir=self.folder)  # noqa: SIM115
            self._file.write(records.view(np.uint8).data)
            self._file.flush()
        self.bounds.append(self.bounds[-1] + len(records))

    def read(self, first: int, records: np.ndarray) -> None:
        """Fill ``records`` from the file, starting at its record number ``first``."""
        assert self._file is not None
        with self._explaining_errors():
            self._file.seek(first * RECORD.itemsize)
            self._file.readinto(records.view(np.uint8).data)

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        """Turn an ``OSError`` into an ``InputError`` that names the folder and the way out."""
        try:
            yield
        except OSError as error:
            way_out = "make room, or set" if error.errno in NO_ROOM else "set"
            raise InputError(
                f"{self.folder}: cannot keep the scratch file for counting ({error.strerror}); "
                f"{way_out} TMPDIR to a folder with {RECORD.itemsize} bytes free for each character of raw text"
            ) from None
