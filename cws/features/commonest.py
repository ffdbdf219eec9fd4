"""Keep the commonest of a stream of keys whose counts are final."""

import numpy as np

_SLACK = 1.125  # held over the limit between prunings, so that their cost is linear in all


class Commonest:
    """Tables of keys and counts that share a limit. What they end with does not depend on how it was added.

    Args:
        tables, columns: How many tables there are, and counts for each key. The first count is of occurrences.
        least: The fewest occurrences that a key needs. It rises just enough for ``limit`` keys to be left at most.
    """

    def __init__(self, tables: int, columns: int, least: int, limit: int | None) -> None:
        self.least, self._limit, self._held = least, limit, 0
        self._parts = [[(np.empty(0, np.uint64), np.empty((0, columns), np.int64))] for _ in range(tables)]

    def add(self, table: int, keys: np.ndarray, counts: np.ndarray) -> None:
        """Append ``[keys]`` and their ``[keys, columns]`` counts, of which none is under ``least``."""
        if len(keys):
            self._parts[table].append((keys, counts))
            self._held += len(keys)
            self._prune(_SLACK)

    def finish(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The keys and counts of each table, in the order that they came in. Call it once."""
        self._prune(1)
        tables = []
        while self._parts:
            keys, counts = zip(*self._parts.pop(0), strict=True)
            tables.append((np.concatenate(keys), np.concatenate(counts)))
        return tables

    def _prune(self, slack: float) -> None:
        if self._limit is None or self._held <= slack * self._limit:
            return
        occurrences = np.concatenate([counts[:, 0] for parts in self._parts for _, counts in parts])
        occurrences.partition(-self._limit - 1)
        self.least = int(occurrences[-self._limit - 1]) + 1
        self._held = int(np.count_nonzero(occurrences >= self.least))
        for parts in self._parts:
            for number, (keys, counts) in enumerate(parts):
                kept = np.flatnonzero(counts[:, 0] >= self.least)
                parts[number] = keys.take(kept), counts.take(kept, axis=0)
