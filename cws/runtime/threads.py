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

_LONG = 1 << 20  # characters in a text that is not left to a thread
_USUAL = 4  # threads; past a few, making Python's strings is all that is left

Result = TypeVar("Result")


def in_chunks(
    work: Callable[[Sequence[str]], Result], batches: Iterable[list[str]], threads: int | None, ahead: bool = False
) -> Iterator[Result]:
    """``work`` on consecutive chunks of the texts.

    Args:
        ahead: Ask for the next batch while this one is worked on. A source that awaits the results would never give it.
    """
    threads = threads or min(cores(), _USUAL)
    waiting: deque[Future[Result]] = deque()

    def finished(but: int = 0) -> Iterator[Result]:
        while len(waiting) > but:
            yield waiting.popleft().result()

    with ThreadPoolExecutor(threads) as pool:  # it starts no thread until it has work
        remaining = iter(batches)
        while True:
            try:
                chunks = _chunks(next(remaining))
            except StopIteration:
                break
            except (InputError, OSError):  # the lines before a bad one are still answered
                yield from finished()
                raise
            for chunk in chunks:
                if threads == 1 or len(chunks) == 1 or len(chunk[0]) > _LONG:  # here, where a signal can stop it
                    yield from finished()
                    yield work(chunk)
                else:
                    waiting.append(pool.submit(work, chunk))
                    yield from finished(4 * threads)
            if not ahead:
                yield from finished()
        yield from finished()


def _chunks(texts: list[str]) -> list[list[str]]:
    ends = np.cumsum(np.fromiter(map(len, texts), np.int64, len(texts)) + 1) // CHUNK
    firsts = [0, *(np.flatnonzero(np.diff(ends)) + 1).tolist(), len(texts)]
    return [texts[first:last] for first, last in pairwise(firsts) if last > first]
