"""Share batches of texts among threads, in chunks, and keep their order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from cws.errors import InputError
from cws.kernels.threads import cores
from cws.runtime.models.base import CHUNK

_LONG_TEXT = 1 << 20  # A text with more characters runs on the calling thread, where a signal can interrupt it.
_DEFAULT_THREADS = 4  # With more, the time goes to making Python's strings, which needs the GIL.
_PENDING_PER_THREAD = 4  # This bounds the chunks, and so the memory, that wait to be yielded.

Result = TypeVar("Result")


def in_chunks(
    work: Callable[[Sequence[str]], Result], batches: Iterable[list[str]], threads: int | None, ahead: bool = False
) -> Iterator[Result]:
    """Split batches of texts into chunks, and yield the result of ``work`` for each chunk in order.

    If reading a batch fails, the results of all the batches before it are yielded before the error is raised.

    Args:
        threads: How many threads to use. The default is one for each core, up to four.
        ahead: Whether to read the next batch while this one is worked on. Leave it off for a pipe or a terminal, whose
            writer may wait for these results before it sends more.

    Example:
        >>> list(in_chunks("+".join, [["a", "b"], ["c"]], threads=2))
        ['a+b', 'c']
    """
    threads = threads or min(cores(), _DEFAULT_THREADS)
    pending: deque[Future[Result]] = deque()

    def results(leave: int = 0) -> Iterator[Result]:
        while len(pending) > leave:
            yield pending.popleft().result()

    with ThreadPoolExecutor(threads) as pool:  # It starts no thread until it has work.
        remaining = iter(batches)
        while True:
            try:
                chunks = _chunks(next(remaining))
            except StopIteration:
                break
            except (InputError, OSError):
                yield from results()
                raise
            for chunk in chunks:
                if threads == 1 or len(chunks) == 1 or len(chunk[0]) > _LONG_TEXT:
                    yield from results()
                    yield work(chunk)
                else:
                    pending.append(pool.submit(work, chunk))
                    yield from results(leave=_PENDING_PER_THREAD * threads)
            if not ahead:
                yield from results()
        yield from results()


def _chunks(texts: list[str]) -> list[list[str]]:
    """Split texts into runs of about ``CHUNK`` characters. A longer text is always the first of its run."""
    sizes = np.fromiter(map(len, texts), np.int64, len(texts)) + 1  # An empty text takes some work too.
    chunk_numbers = np.cumsum(sizes) // CHUNK
    bounds = [0, *(np.flatnonzero(np.diff(chunk_numbers)) + 1).tolist(), len(texts)]
    return [texts[first:stop] for first, stop in pairwise(bounds) if stop > first]
