"""Describe a model's feature columns as steps that the C extension can run."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from cws.features.blocks import Blocks
from cws.features.classes import CharacterClasses
from cws.features.columns import Columns, Source, TypeClasses
from cws.features.contexts import Contexts
from cws.features.lexicon import Lexicon, WordList
from cws.features.words import Idioms, Words
from cws.runtime.engine import native
from cws.runtime.engine.routines import lexicon_trie
from cws.text.codes import CODE_POINTS

_CHARACTER_COLUMN = 0
_TYPE_COLUMN = 1
_BASIC_PLANE = 2**16


class StepKind(IntEnum):
    """What a step computes. ``engine.h`` has the same values."""

    LOOKUP = 0  # A table's entry for each value of an earlier column.
    SAME = 1  # Whether the character equals a later one.
    LEXICON = 2  # The columns of a ``Lexicon``.
    CONTEXTS = 3  # The columns of a ``ContextTable``.
    WORDS = 4  # The columns of a ``Words``.
    IDIOMS = 5  # The column of an ``Idioms``.
    GIVEN = 6  # Columns that a source computes in Python.


class Step(NamedTuple):
    """One step of a program, with the fields of ``Step`` in ``engine.h``.

    Attributes:
        columns: How many columns it makes.
        argument: The column that ``LOOKUP`` reads, the distance for ``SAME``, or the log total of a ``LEXICON``.
        slots: The trie of a ``LEXICON``, of ``WORDS`` or of ``IDIOMS``, or the hash table of ``CONTEXTS``.
        offsets: For ``CONTEXTS``, where the characters of a key stand.
        values: The table of ``LOOKUP``, or the ``[rows, columns]`` values of ``CONTEXTS``.
        first_numbers: For a ``LEXICON``, the trie's number for each single character of the basic plane.
        bigram_slots: For ``WORDS``, the hash table of their bigrams.
    """

    kind: StepKind
    columns: int
    argument: int = 0
    slots: np.ndarray = np.empty(0, np.uint64)
    offsets: np.ndarray = np.empty(0, np.int64)
    values: np.ndarray = np.empty(0, np.uint16)
    first_numbers: np.ndarray = np.empty(0, np.uint32)
    bigram_slots: np.ndarray = np.empty(0, np.uint64)


def column_steps(columns: Columns) -> list[Step]:
    """Return the steps that make every column after the character, in order."""
    steps = [
        _lookup_in_sentence(_CHARACTER_COLUMN, columns.alphabet.types),
        Step(StepKind.SAME, columns=1, argument=1),
        Step(StepKind.SAME, columns=1, argument=2),
    ]
    for source in columns.sources:
        if is_given(source):
            steps.append(Step(StepKind.GIVEN, len(source.sizes)))
        else:
            steps += _STEP_MAKERS[type(source).columns](source)
    return steps


def is_given(source: Source) -> bool:
    """Return whether a source must compute its columns in Python, as any source from outside the package does."""
    if isinstance(source, Contexts) and any(table.values.itemsize > 2 for table in source.tables):
        return True  # A step's values have 16 bits.
    return type(source).columns not in _STEP_MAKERS or not type(source).__module__.startswith("cws.")


def lookup(column: int, values: np.ndarray) -> Step:
    """Return a step that maps each value of a column through a table. The last entry also serves any larger value."""
    return Step(StepKind.LOOKUP, columns=1, argument=column, values=values.astype(np.uint16))


def _lookup_in_sentence(column: int, values: np.ndarray) -> Step:
    """Return a ``lookup`` that gives 0 in the margins between sentences, where the column that it reads is 0."""
    step = lookup(column, values)
    step.values[0] = 0
    return step


def _lexicon_steps(source: Lexicon) -> list[Step]:
    trie = lexicon_trie(source).slots
    single_characters = np.arange(_BASIC_PLANE, dtype=np.uint64) + np.uint64(1)  # See ``extended`` in native.h.
    first_numbers = native.find_all(trie, single_characters)
    return [Step(StepKind.LEXICON, len(source.sizes), source.log_total, slots=trie, first_numbers=first_numbers)]


def _context_steps(source: Contexts) -> list[Step]:
    return [
        Step(
            StepKind.CONTEXTS,
            len(table.names),
            slots=native.build_table(table.keys()),
            offsets=np.array(table.places, np.int64),
            values=np.pad(table.values, ((1, 0), (0, 0))).astype(np.uint16, "C"),  # Row 0 serves unknown keys.
        )
        for table in source.tables
    ]


def _word_steps(source: Words) -> list[Step]:
    bigram_slots = native.build_table(source.bigrams)
    return [Step(StepKind.WORDS, len(source.sizes), slots=_numbered(source.words), bigram_slots=bigram_slots)]


def _idiom_steps(source: Idioms) -> list[Step]:
    return [Step(StepKind.IDIOMS, columns=1, slots=_numbered(source.idioms))]


def _numbered(words: WordList) -> np.ndarray:
    """Return a trie in which each word's value is its number."""
    chars, offsets = words.spelt()
    return native.build_trie(chars, offsets, np.arange(len(offsets) - 1))


def _block_steps(source: Blocks) -> list[Step]:
    block_sizes = np.diff(source.firsts, append=CODE_POINTS)
    return [_lookup_in_sentence(_CHARACTER_COLUMN, np.repeat(source.values.astype(np.uint16), block_sizes))]


def _character_class_steps(source: CharacterClasses) -> list[Step]:
    return [_lookup_in_sentence(_CHARACTER_COLUMN, row) for row in source.table]


def _type_class_steps(source: TypeClasses) -> list[Step]:
    return [_lookup_in_sentence(_TYPE_COLUMN, row) for row in source.table]


# The key is a source's ``columns`` method, so that a subclass which overrides it is not mistaken for its parent.
_STEP_MAKERS: dict[object, Callable[[Any], list[Step]]] = {
    Lexicon.columns: _lexicon_steps,
    Contexts.columns: _context_steps,
    Words.columns: _word_steps,
    Idioms.columns: _idiom_steps,
    Blocks.columns: _block_steps,
    CharacterClasses.columns: _character_class_steps,
    TypeClasses.columns: _type_class_steps,
}
