"""Feature sources, and the columns of integers that they give each character."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from cws.corpus.corpus import Corpus
from cws.errors import InputError
from cws.kernels import tables
from cws.text.alphabet import CHARACTER_TYPES, Alphabet

_BUILT_IN = {"c": 0, "t": len(CHARACTER_TYPES) + 1, "same1": 2, "same2": 2}
_NO_COLUMNS = np.empty((0, 0), np.int32)


class Source(ABC):
    """Turns text into named columns for templates to read. It is saved in the model, so holds all that it needs.

    Attributes:
        sizes: For each column, in order, one more than its largest value, or 0 if that is large. Values stay under
            2^21. Templates see 0 outside the sentence. The runtime tabulates small columns, which makes them cheap.
    """

    kind: ClassVar[str]
    sizes: dict[str, int]

    def state(self) -> dict[str, Any]:
        """The constructor's arguments: JSON values, arrays and other parts of a model. By default, the attributes of
        the same names.
        """
        names = list(inspect.signature(type(self)).parameters)
        if missing := [name for name in names if not hasattr(self, name)]:
            raise InputError(f"{type(self).__name__} cannot be saved; keep self.{missing[0]}, or define state()")
        return {name: getattr(self, name) for name in names}

    @abstractmethod
    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        """``[columns, chars]`` int32, from the characters alone."""

    def training_columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        """The columns of a corpus to train on. A source that has seen its labels must hide them here."""
        return self.columns(corpus, alphabet)

    def finished(self) -> "Source":
        """What the model keeps of it, once the training set has its columns."""
        return self


class TypeClasses(Source):
    """Coarser character types: for each column, lists of the types that count as one. The rest form a last class."""

    kind = "type_classes"

    def __init__(self, classes: Mapping[str, Sequence[Sequence[str]]]) -> None:
        self.classes = classes
        self.sizes = {name: len(merged) + 2 for name, merged in classes.items()}
        self.table = np.ones((len(classes), _BUILT_IN["t"]), np.int32)
        for row, merged in zip(self.table, classes.values(), strict=True):
            for value, names in enumerate(merged, 2):
                if unknown := set(names) - set(CHARACTER_TYPES):
                    raise InputError(f"features.classes: no type {unknown.pop()}; use {', '.join(CHARACTER_TYPES)}")
                row[[list(CHARACTER_TYPES).index(name) + 1 for name in names]] = value

    def state(self) -> dict[str, Any]:
        return {"classes": self.classes}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        return self.table.take(alphabet.types[alphabet.fold[corpus.chars]], axis=1)


class Columns:
    """The built-in columns and those of some sources.

    Built in are ``c``, the folded character; ``t``, its type; and ``same1`` and ``same2``, whether it equals the next
    character and the next but one.
    """

    kind = "columns"

    def __init__(self, alphabet: Alphabet, sources: Sequence[Source] = ()) -> None:
        self.alphabet, self.sources = alphabet, list(sources)
        self.sizes = dict(_BUILT_IN)
        for source in sources:
            if taken := set(source.sizes) & set(self.sizes):
                raise InputError(f"two feature sources give a column named {taken.pop()}")
            self.sizes |= source.sizes

    def state(self) -> dict[str, Any]:
        return {"alphabet": self.alphabet, "sources": self.sources}

    def padded(self, corpus: Corpus, margin: int, training: bool = False) -> np.ndarray:
        """``[columns, padded]``, laid out as ``cws.kernels.tables.features`` describes."""
        alphabet, extra = self.alphabet, source_columns(self.sources, corpus, self.alphabet, training)
        return tables.features.pad_columns(corpus.chars, corpus.offsets, alphabet.fold, alphabet.types, extra, margin)


def source_columns(sources: Sequence[Source], corpus: Corpus, alphabet: Alphabet, training: bool = False) -> np.ndarray:
    """``[columns, chars]`` int32, of each source in turn."""
    if not sources:
        return _NO_COLUMNS
    parts = [(each.training_columns if training else each.columns)(corpus, alphabet) for each in sources]
    columns = np.ascontiguousarray(parts[0] if len(parts) == 1 else np.concatenate(parts), np.int32)
    if training:
        _check_ranges(sources, parts)
    if columns.shape != (sum(len(each.sizes) for each in sources), len(corpus.chars)):
        raise ValueError(f"the feature sources gave columns of shape {columns.shape}")
    return columns


def _check_ranges(sources: Sequence[Source], parts: Sequence[np.ndarray]) -> None:
    """The runtime tabulates a column up to its size, so a value past that would score otherwise than in training."""
    for source, columns in zip(sources, parts, strict=True):
        if not type(source).__module__.startswith("cws."):
            for (name, size), column in zip(source.sizes.items(), np.asarray(columns), strict=False):
                if column.size and not 0 <= column.min() <= column.max() < (size or 2**21):
                    raise InputError(f"{type(source).__name__}: column {name} must lie from 0 to {(size or 2**21) - 1}")
