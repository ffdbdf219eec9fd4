"""Keep the most frequent keys of a stream in which each key arrives once, with its final count."""

import numpy as np

_SLACK = 1.125  # Pruning waits until the limit is passed by this factor, so that its total cost is linear.


class Commonest:
    """Several tables of keys and counts, which together keep at most ``limit`` keys.

    When there are too many keys, ``min_count`` rises just far enough for the rest to fit. So the result does not depend
    on the order in which the keys arrive, or on how many arrive at once.

    Args:
        tables: The number of tables.
        columns: The number of counts that a key has. The first is its number of occurrences.
        min_count: The fewest occurrences that a key needs at the start.
        limit: The most keys to keep, or None for no limit.
    """

    def __init__(self, tables: int, columns: int, min_count: int, limit: int | None) -> None:
        self.min_count = min_count
        self._limit = limit
        self._num_keys = 0
        # Each table is a list of pieces, and each piece is a pair of keys and counts.
        self._tables = [[(np.empty(0, np.uint64), np.empty((0, columns), np.int64))] for _ in range(tables)]

    def add(self, table: int, keys: np.ndarray, counts: np.ndarray) -> None:
        """Append keys and their ``[keys, columns]`` counts to a table. Each must occur at least ``min_count`` times."""
        if len(keys):
            self._tables[table].append((keys, counts))
            self._num_keys += len(keys)
            self._prune(_SLACK)

    def finish(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the keys and the counts of each table, in the order of their arrival. This empties the object."""
        self._prune(slack=1)
        finished = []
        while self._tables:  # Each table's pieces are freed as soon as they are joined.
            keys, counts = zip(*self._tables.pop(0), strict=True)
            finished.append((np.concatenate(keys), np.concatenate(counts)))
        return finished

    def _prune(self, slack: float) -> None:
        """If there are over ``slack * limit`` keys, raise ``min_count`` until at most ``limit`` are left."""
        if self._limit is None or self._num_keys <= slack * self._limit:
            return
        occurrences = np.concatenate([counts[:, 0] for pieces in self._tables for _, counts in pieces])
        first_dropped = -self._limit - 1
        occurrences.partition(first_dropped)
        self.min_count = int(occurrences[first_dropped]) + 1
        self._num_keys = int(np.count_nonzero(occurrences >= self.min_count))
        for pieces in self._tables:
            for number, (keys, counts) in enumerate(pieces):
                kept = np.flatnonzero(counts[:, 0] >= self.min_count)
                pieces[number] = (keys.take(kept), counts.take(kept, axis=0))
