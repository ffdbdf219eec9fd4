"""Features that are looked up by the characters around a position.

This is the form in which a model holds the statistics of raw text. ``cws.features.statistics`` and
``cws.features.distributions`` fill the tables.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.columns import Source, largest_value
from cws.kernels import tables
from cws.lazy import built_once
from cws.text.alphabet import Alphabet

CHAR_BITS = 16  # The key of a context holds its characters side by side, with the first in the highest bits.


class ContextTable:
    """A table from the context of a position to the values of some columns. A context that it lacks has zeros.

    Args:
        places: The offsets from a position at which the characters of its context stand. For example, ``[0, 1]`` is
            the bigram that starts there, and ``[-1, 1]`` is its two neighbours.
        names: The names of the columns.
        contexts: ``[contexts, places]`` uint16, with characters numbered as by ``cws.kernels.tables.ngrams.narrow``.
        values: ``[contexts, names]`` uint8 or uint16.
    """

    kind = "context_table"

    def __init__(self, places: Sequence[int], names: Sequence[str], contexts: np.ndarray, values: np.ndarray) -> None:
        if not 0 < len(places) <= tables.LONGEST_NGRAM or max(map(abs, places)) > tables.LONGEST_NGRAM:
            raise ValueError("a context is too wide")
        if contexts.shape[1:] != (len(places),) or values.shape != (len(contexts), len(names)):
            raise ValueError("the values do not fit their contexts")
        if contexts.dtype != np.uint16 or values.dtype.kind != "u" or values.max(initial=0) > largest_value(0):
            raise ValueError("the contexts or their values are out of range")
        self.places = list(places)
        self.names = list(names)
        self.contexts = contexts
        self.values = values
        self._places = np.array(places, np.int64)

    @classmethod
    def of(cls, places: Sequence[int], keys: np.ndarray, columns: dict[str, np.ndarray]) -> "ContextTable":
        """Build a table from the uint64 keys of its contexts, and from each named column's value for every key."""
        shifts = [np.uint64(CHAR_BITS * following) for following in reversed(range(len(places)))]
        contexts = np.column_stack([(keys >> shift).astype(np.uint16) for shift in shifts])
        largest = max(int(column.max(initial=0)) for column in columns.values())
        values = np.column_stack([column.astype(np.min_scalar_type(largest)) for column in columns.values()])
        return cls(places, list(columns), contexts, values)

    def state(self) -> dict[str, Any]:
        return {"places": self.places, "names": self.names, "contexts": self.contexts, "values": self.values}

    def keys(self) -> np.ndarray:
        """Return the key of each context, as ``[contexts]`` uint64."""
        keys = np.zeros(len(self.contexts), np.uint64)
        for characters in self.contexts.T:
            keys = (keys << np.uint64(CHAR_BITS)) | characters
        return keys

    @built_once
    def _lookup(self) -> tuple[np.ndarray, np.ndarray]:
        """A hash table that numbers the keys, and the values after a first row of zeros for unknown contexts."""
        return tables.table.build(self.keys()), np.pad(self.values, ((1, 0), (0, 0)))

    def fill(self, text: np.ndarray, offsets: np.ndarray, columns: np.ndarray) -> None:
        """Write the table's values into ``columns``, which is ``[names, chars]``, for a text that ``narrow`` made."""
        hash_table, values = self._lookup
        keys = tables.ngrams.context_keys(text, offsets, self._places)
        tables.ngrams.look_up(hash_table, keys, values, columns)


class Contexts(Source):
    """A source that gives the columns of each of some context tables in turn."""

    kind = "contexts"

    def __init__(self, tables: Sequence[ContextTable]) -> None:
        self.tables = list(tables)
        self.sizes = {}
        for table in tables:
            for name, column in zip(table.names, table.values.T, strict=True):
                self.sizes[name] = int(column.max(initial=1)) + 1

    def state(self) -> dict[str, Any]:
        return {"tables": self.tables}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        text = tables.ngrams.narrow(corpus.chars, corpus.offsets, alphabet.fold)
        columns = np.empty((len(self.sizes), len(corpus.chars)), np.int32)
        first = 0
        for table in self.tables:
            end = first + len(table.names)
            table.fill(text, corpus.offsets, columns[first:end])
            first = end
        return columns
