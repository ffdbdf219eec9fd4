"""Share a batch's sentences among threads.

Kernels release the GIL and run on plain threads. Numba's own parallel layers are not all safe after a fork, or
when several threads call them at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from typing import Any

import numpy as np

MIN_NANOSECONDS = 500_000  # a smaller share does not pay for waking a thread

_pool: ThreadPoolExecutor | None = None


def cores() -> int:
    """How many this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def over_sentences(kernel: Callable[..., None], lengths: np.ndarray, cost: float, threads: int, *args: Any) -> None:
    """Call ``kernel(low, high, *args)`` on ranges that cover the sentences and hold about as many positions each.

    The kernel must write each sentence's results to a place of their own, so that the split cannot change them.

    Args:
        lengths: ``[sentences]``.
        cost: rough nanoseconds a position.
        threads: the most to use, the caller's included.
    """
    shares = min(threads, len(lengths), int(lengths.sum() * cost / MIN_NANOSECONDS)) if threads > 1 else 1
    if shares <= 1:
        kernel(0, len(lengths), *args)
        return
    middles = np.cumsum(lengths) - lengths / 2
    cuts = np.searchsorted(middles, lengths.sum() * np.arange(1, shares) / shares).tolist()
    own, *others = pairwise([0, *cuts, len(lengths)])
    futures = [_shared_pool().submit(kernel, low, high, *args) for low, high in others]
    try:
        kernel(*own, *args)
    finally:
        wait(futures)
    for future in futures:
        future.result()


def _shared_pool() -> ThreadPoolExecutor:
    global _pool
    if _pool is None:
        _pool = ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="cws")
    return _pool


def _forget_pool() -> None:
    """A forked child inherits the pool but none of its threads."""
    global _pool
    _pool = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_pool)
