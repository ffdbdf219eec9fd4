"""The steps by which the C extension makes a model's columns."""

from typing import Any, NamedTuple

import numpy as np

from cws.features.blocks import Blocks
from cws.features.classes import CharacterClasses
from cws.features.columns import Columns, Source, TypeClasses
from cws.features.contexts import Contexts
from cws.features.lexicon import Lexicon
from cws.kernels import native
from cws.text.codes import CODE_POINTS

_LOOKUP, _SAME, _LEXICON, _CONTEXTS, _GIVEN = range(5)
_CHARACTER, _TYPE = 0, 1  # columns


class Step(NamedTuple):
    """As ``Step`` in engine.h."""

    kind: int
    columns: int
    number: int = 0
    table: np.ndarray = np.empty(0, np.uint64)
    places: np.ndarray = np.empty(0, np.int64)
    values: np.ndarray = np.empty(0, np.uint16)
    firsts: np.ndarray = np.empty(0, np.uint32)


def lookup(column: int, values: np.ndarray) -> Step:
    """A column of ``values[column]``. The last of them also stands for any past it."""
    return Step(_LOOKUP, 1, column, values=values.astype(np.uint16))


def column_steps(columns: Columns) -> list[Step]:
    """For every column after the character, in order."""
    steps = [_inside(_CHARACTER, columns.alphabet.types), Step(_SAME, 1, 1), Step(_SAME, 1, 2)]
    for source in columns.sources:
        steps += [Step(_GIVEN, len(source.sizes))] if is_given(source) else _STEPS[type(source).columns](source)
    return steps


def is_given(source: Source) -> bool:
    """Whether a source must make its own columns, as does any from outside the package."""
    if isinstance(source, Contexts) and any(table.values.itemsize > 2 for table in source.tables):
        return True
    return type(source).columns not in _STEPS or not type(source).__module__.startswith("cws.")


def _inside(column: int, values: np.ndarray) -> Step:
    """As ``lookup``, but 0 outside a sentence."""
    step = lookup(column, values)
    step.values[0] = 0
    return step


def _lexicon(source: Lexicon) -> list[Step]:
    trie = native.build_trie(*source.words.spelt(), source.facts)
    firsts = native.find_all(trie, np.arange(1, 2**16 + 1, dtype=np.uint64))
    return [Step(_LEXICON, len(source.sizes), source.log_total, trie, firsts=firsts)]


def _contexts(source: Contexts) -> list[Step]:
    return [
        Step(
            _CONTEXTS,
            len(each.names),
            table=native.build_table(each.keys()),
            places=np.array(each.places, np.int64),
            values=np.pad(each.values, ((1, 0), (0, 0))).astype(np.uint16, "C"),
        )
        for each in source.tables
    ]


def _blocks(source: Blocks) -> list[Step]:
    return [_inside(_CHARACTER, np.repeat(source.values.astype(np.uint16), np.diff(source.firsts, append=CODE_POINTS)))]


_STEPS: dict[Any, Any] = {
    Lexicon.columns: _lexicon,
    Contexts.columns: _contexts,
    Blocks.columns: _blocks,
    CharacterClasses.columns: lambda source: [_inside(_CHARACTER, row) for row in source.table],
    TypeClasses.columns: lambda source: [_inside(_TYPE, row) for row in source.table],
}
