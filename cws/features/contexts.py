"""Features that are looked up by the characters round a position: how a model holds what raw text taught it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.columns import Source
from cws.kernels import tables
from cws.text.alphabet import Alphabet


class ContextTable:
    """Small numbers for each of some contexts. Any other context has zeros.

    Args:
        places: A context is the characters at these offsets from a position.
        names: Of the columns.
        contexts: ``[contexts, places]`` uint16, as ``cws.kernels.tables.ngrams.narrow`` numbers characters.
        values: ``[contexts, names]`` uint8 or uint16.
    """

    kind = "context_table"

    def __init__(self, places: Sequence[int], names: Sequence[str], contexts: np.ndarray, values: np.ndarray) -> None:
        if not 0 < len(places) <= tables.LONGEST_NGRAM or max(map(abs, places)) > tables.LONGEST_NGRAM:
            raise ValueError("a context is too wide")
        if contexts.shape[1:] != (len(places),) or values.shape != (len(contexts), len(names)):
            raise ValueError("the values do not fit their contexts")
        self.places, self.names, self.contexts, self.values = list(places), list(names), contexts, values
        self._places = np.array(places, np.int64)

    @classmethod
    def of(cls, places: Sequence[int], keys: np.ndarray, columns: dict[str, np.ndarray]) -> "ContextTable":
        """A table from uint64 keys and a value for each in each column."""
        contexts = np.column_stack([(keys >> np.uint64(16 * n)).astype(np.uint16) for n in range(len(places))][::-1])
        kind = np.min_scalar_type(max(int(each.max(initial=0)) for each in columns.values()))
        return cls(places, list(columns), contexts, np.column_stack([each.astype(kind) for each in columns.values()]))

    def state(self) -> dict[str, Any]:
        return {"places": self.places, "names": self.names, "contexts": self.contexts, "values": self.values}

    def keys(self) -> np.ndarray:
        """``[contexts]`` uint64."""
        keys = np.zeros(len(self.contexts), np.uint64)
        for characters in self.contexts.T:
            keys = keys << np.uint64(16) | characters
        return keys

    @cached_property
    def _lookup(self) -> tuple[np.ndarray, np.ndarray]:
        return tables.table.build(self.keys()), np.pad(self.values, ((1, 0), (0, 0)))

    def fill(self, text: np.ndarray, offsets: np.ndarray, columns: np.ndarray) -> None:
        """Write ``[names, chars]`` columns for ``narrow`` text."""
        numbers, values = self._lookup
        tables.ngrams.look_up(numbers, tables.ngrams.context_keys(text, offsets, self._places), values, columns)


class Contexts(Source):
    """The columns of some tables."""

    kind = "contexts"

    def __init__(self, tables: Sequence[ContextTable]) -> None:
        self.tables = list(tables)
        self.sizes = {
            name: int(column.max(initial=1)) + 1
            for each in tables
            for name, column in zip(each.names, each.values.T, strict=True)
        }

    def state(self) -> dict[str, Any]:
        return {"tables": self.tables}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        text = tables.ngrams.narrow(corpus.chars, corpus.offsets, alphabet.fold)
        columns, first = np.empty((len(self.sizes), len(corpus.chars)), np.int32), 0
        for each in self.tables:
            each.fill(text, corpus.offsets, columns[first : first + len(each.names)])
            first += len(each.names)
        return columns
