"""Group sentences of similar length into batches, so that little of a batch is padding."""

import numpy as np

# Sentences are sorted by length only within a pool of this many batches, so that a shuffle still mixes them.
_POOL_BATCHES = 64


def plan_batches(order: np.ndarray, lengths: np.ndarray, batch_chars: int) -> list[np.ndarray]:
    """Return the indices of the sentences in each batch.

    Args:
        order: The indices of the sentences to use, usually shuffled.
        lengths: The length of every sentence in the corpus.
        batch_chars: The most characters in a batch, counting its padding. A longer sentence gets a batch to itself.

    Example:
        >>> [batch.tolist() for batch in plan_batches(np.arange(4), np.array([2, 9, 3, 4]), batch_chars=8)]
        [[1], [3, 2], [0]]
    """
    pools = np.cumsum(lengths[order]) // (_POOL_BATCHES * batch_chars)
    order = order[np.lexsort((-lengths[order], pools))]  # This sorts by pool, and then longest first.
    pool_ends = np.searchsorted(pools, pools, "right")
    batches = []
    first = 0
    while first < len(order):
        longest = max(lengths[order[first]], 1)
        size = max(batch_chars // longest, 1)
        end = min(first + size, pool_ends[first])
        batches.append(order[first:end])
        first = end
    return batches
