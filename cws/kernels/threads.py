"""Share a batch's sentences among threads.

Kernels release the GIL, so ordinary Python threads run them in parallel. numba's own threading layers are avoided,
because they are not all safe after a fork, or when several threads call them at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise

import numpy as np

MIN_NANOSECONDS = 500_000  # Less work than this does not pay for waking a thread.

_pool: ThreadPoolExecutor | None = None


def cores() -> int:
    """Return the number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def over_sentences(kernel: Callable[..., None], lengths: np.ndarray, cost: float, threads: int, *args: object) -> None:
    """Divide the sentences into ranges of about equal work, and call ``kernel(low, high, *args)`` on each in a thread.

    The kernel must write each sentence's results to a place of their own, so that the division cannot affect them.

    Args:
        kernel: It processes the sentences from ``low`` up to ``high``.
        lengths: The length of each sentence, ``[sentences]``.
        cost: Roughly how many nanoseconds the kernel takes for each character. Small jobs get fewer threads.
        threads: The most threads to use, including the caller's.
    """
    num_ranges = 1
    if threads > 1:
        num_ranges = min(threads, len(lengths), int(lengths.sum() * cost / MIN_NANOSECONDS))
    if num_ranges <= 1:
        kernel(0, len(lengths), *args)
        return

    # A sentence goes to the range that holds its middle character.
    middles = np.cumsum(lengths) - lengths / 2
    bounds = np.searchsorted(middles, lengths.sum() * np.arange(1, num_ranges) / num_ranges).tolist()
    own_range, *other_ranges = pairwise([0, *bounds, len(lengths)])
    futures = [_shared_pool().submit(kernel, low, high, *args) for low, high in other_ranges]
    try:
        kernel(*own_range, *args)
    finally:
        wait(futures)
    for future in futures:
        future.result()  # This raises any error that the thread met.


def _shared_pool() -> ThreadPoolExecutor:
    global _pool
    if _pool is None:
        _pool = ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="cws")
    return _pool


def _forget_pool() -> None:
    """Drop the pool in a forked child, which inherits the object but none of its threads."""
    global _pool
    _pool = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_pool)
