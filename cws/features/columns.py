"""Feature sources, which turn text into columns. A column holds one integer for each character."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from cws.corpus.corpus import Corpus
from cws.errors import InputError
from cws.features.templates import VALUE_BITS
from cws.kernels import tables
from cws.text.alphabet import CHARACTER_TYPES, Alphabet

_BUILT_IN_SIZES = {"c": 0, "t": len(CHARACTER_TYPES) + 1, "same1": 2, "same2": 2}
_NO_COLUMNS = np.empty((0, 0), np.int32)


class Source(ABC):
    """The base of feature sources. A source turns text into named columns, which templates can then read.

    A source is saved inside the model, so it must hold everything that it needs and depend on no file.

    Attributes:
        sizes: The name of each column, in order, with one more than its largest value. A size of 0 declares a large
            column, whose values may be anything under 2^21. Small columns are cheaper, because the runtime adds up
            their weights in advance. Outside the sentence, a template sees 0 in every column.

    Example:
        >>> from cws.text.alphabet import make_alphabet
        >>> class Vowels(Source):
        ...     sizes = {"vowel": 3}
        ...     def columns(self, corpus, alphabet):
        ...         return 1 + np.isin(corpus.chars, [ord(vowel) for vowel in "aeiou"])[None]
        >>> Vowels().columns(Corpus.from_texts(["tea"]), make_alphabet()).tolist()
        [[1, 2, 2]]
    """

    kind: ClassVar[str]  # The name under which a model file stores one of this package's own sources.
    sizes: dict[str, int]

    def state(self) -> dict[str, Any]:
        """Return the constructor's arguments, from which a saved model rebuilds the source.

        They may be JSON values, numpy arrays and other parts of a model. By default, each argument is read from the
        attribute of the same name.
        """
        names = list(inspect.signature(type(self)).parameters)
        if missing := [name for name in names if not hasattr(self, name)]:
            raise InputError(f"{type(self).__name__} cannot be saved; keep self.{missing[0]}, or define state()")
        return {name: getattr(self, name) for name in names}

    @abstractmethod
    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        """Return the columns of a text, as ``[columns, chars]`` integers. They must not depend on its labels."""

    def training_columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        """Return the columns of a corpus to train on, which by default are its ordinary columns.

        A source that was built from this corpus's labels is more reliable on it than on new text, and a model would
        learn to trust it too much. Such a source must hide each sentence's own labels here, as ``Folded`` does.
        """
        return self.columns(corpus, alphabet)

    def finished(self) -> "Source":
        """Return the source to save in the model, without what only ``training_columns`` needs. By default, itself."""
        return self


class TypeClasses(Source):
    """Columns that merge the character types of the built-in column ``t`` into coarser classes.

    Args:
        classes: For each column's name, its classes, each as a list of type names. They get the values from 2 on, and
            every type that is not listed gets 1.

    Example:
        >>> from cws.text.alphabet import make_alphabet
        >>> numbers = TypeClasses({"n": [["digit", "numeral"], ["time"]]})
        >>> numbers.columns(Corpus.from_texts(["3百年前"]), make_alphabet()).tolist()
        [[2, 2, 3, 1]]
    """

    kind = "type_classes"

    def __init__(self, classes: Mapping[str, Sequence[Sequence[str]]]) -> None:
        self.classes = classes
        self.sizes = {name: len(column_classes) + 2 for name, column_classes in classes.items()}
        self.table = np.ones((len(classes), _BUILT_IN_SIZES["t"]), np.int32)  # It is indexed by column and by type.
        type_numbers = {name: number for number, name in enumerate(CHARACTER_TYPES, 1)}
        for row, column_classes in zip(self.table, classes.values(), strict=True):
            for value, names in enumerate(column_classes, 2):
                if unknown := set(names) - set(CHARACTER_TYPES):
                    raise InputError(f"features.classes: no type {unknown.pop()}; use {', '.join(CHARACTER_TYPES)}")
                row[[type_numbers[name] for name in names]] = value

    def state(self) -> dict[str, Any]:
        return {"classes": self.classes}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        return self.table.take(alphabet.types[alphabet.fold[corpus.chars]], axis=1)


class Columns:
    """All the columns that a model's templates can read: four built-in ones, followed by those of its sources.

    The built-in columns are ``c``, the folded character; ``t``, its type; ``same1``, whether it equals the next
    character; and ``same2``, whether it equals the one after that.

    Attributes:
        sizes: The name and the size of every column, in order, as in ``Source.sizes``.
    """

    kind = "columns"

    def __init__(self, alphabet: Alphabet, sources: Sequence[Source] = ()) -> None:
        self.alphabet = alphabet
        self.sources = list(sources)
        self.sizes = dict(_BUILT_IN_SIZES)
        for source in sources:
            if taken := set(source.sizes) & set(self.sizes):
                raise InputError(f"two feature sources give a column named {taken.pop()}")
            self.sizes |= source.sizes

    def state(self) -> dict[str, Any]:
        return {"alphabet": self.alphabet, "sources": self.sources}

    def finished(self) -> "Columns":
        """Return the same columns, with each source in the form that a model saves."""
        return Columns(self.alphabet, [source.finished() for source in self.sources])

    def replacing(self, sources: Sequence[Source]) -> "Columns":
        """Return the same columns, with each of ``sources`` in place of any source whose columns have its names."""
        by_names = {tuple(source.sizes): source for source in sources}
        return Columns(self.alphabet, [by_names.get(tuple(source.sizes), source) for source in self.sources])

    def padded(self, corpus: Corpus, margin: int, training: bool = False) -> np.ndarray:
        """Return all the columns of a text, padded with zeros, as ``[columns, positions]``.

        There are ``margin`` zeros before each sentence, and ``3 * margin`` after the last. With ``training``, the
        sources give their ``training_columns``.
        """
        alphabet = self.alphabet
        extra = source_columns(self.sources, corpus, alphabet, training)
        return tables.features.pad_columns(corpus.chars, corpus.offsets, alphabet.fold, alphabet.types, extra, margin)


def source_columns(sources: Sequence[Source], corpus: Corpus, alphabet: Alphabet, training: bool = False) -> np.ndarray:
    """Return the columns of each source in turn, as one ``[columns, chars]`` int32 array."""
    if not sources:
        return _NO_COLUMNS
    if training:
        by_source = [source.training_columns(corpus, alphabet) for source in sources]
    else:
        by_source = [source.columns(corpus, alphabet) for source in sources]
    joined = by_source[0] if len(by_source) == 1 else np.concatenate(by_source)
    columns = np.ascontiguousarray(joined, np.int32)
    if training:
        for source, own_columns in zip(sources, by_source, strict=True):
            if is_users_own(source):
                check_range(source, np.asarray(own_columns))
    if columns.shape != (sum(len(source.sizes) for source in sources), len(corpus.chars)):
        raise ValueError(f"the feature sources gave columns of shape {columns.shape}")
    return columns


def largest_value(size: int) -> int:
    """Return the largest value that a column of this declared size may hold."""
    return (size or 2**VALUE_BITS) - 1


def is_users_own(source: Source) -> bool:
    """Return whether a source's class comes from outside this package."""
    return not type(source).__module__.startswith("cws.")


def check_range(source: Source, columns: np.ndarray) -> None:
    """Refuse a value beyond a column's declared size, because the runtime would not score it as training did."""
    for (name, size), column in zip(source.sizes.items(), columns, strict=False):
        if column.size and not 0 <= column.min() <= column.max() <= largest_value(size):
            raise InputError(f"{type(source).__name__}: column {name} must lie from 0 to {largest_value(size)}")
