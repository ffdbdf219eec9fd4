"""Compile a linear model into a program for the C extension.

The program makes every column that it knows how to, a few sentences at a time, and is given those of other sources.
A group of templates whose values have few combinations finds its weights in an index, and any other in a hash table.
The weights themselves are the model's own array.
"""

from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.blocks import Blocks
from cws.features.classes import CharacterClasses
from cws.features.columns import Columns, Source, TypeClasses
from cws.features.contexts import REACH, Contexts
from cws.features.lexicon import Lexicon
from cws.features.templates import VALUE_BITS, Group
from cws.features.vocabulary import Vocabulary
from cws.kernels import native
from cws.text.codes import CODE_POINTS

_LOOKUP, _SAME, _LEXICON, _CONTEXTS, _GIVEN = range(5)  # as in engine.h
_CHARACTER, _TYPE = 0, 1  # columns
_INDEX_BITS = 18  # an index of 1 MB, of which text touches little
_NONE = np.empty(0, np.uint64)
_NO_VALUES, _NO_INDEX = np.empty(0, np.uint16), np.empty(0, np.uint32)


class Engine:
    """Scores and best tags. Safe across threads.

    Args:
        weights, moves: As ``LinearModel`` has them.
    """

    def __init__(
        self, scheme: TagScheme, columns: Columns, vocabulary: Vocabulary, weights: np.ndarray, moves: np.ndarray
    ) -> None:
        if vocabulary.columns != list(columns.sizes):
            raise ValueError("the weights do not fit the features")
        self._alphabet, self._tags = columns.alphabet, len(scheme)
        steps = [_lookup(_CHARACTER, columns.alphabet.types), _step(_SAME, 1, 1), _step(_SAME, 1, 2)]
        self._given: list[Source] = []
        for source in columns.sources:
            if (own := _steps_of(source)) is None:
                self._given.append(source)
            steps += [_step(_GIVEN, len(source.sizes))] if own is None else own
        groups = _Groups(vocabulary, columns.sizes)
        legal = np.vstack([scheme.allowed, scheme.allowed_starts, scheme.allowed_ends])
        before = np.argsort(~scheme.allowed.T, kind="stable")[:, : scheme.allowed.sum(0).max()]
        self._run = native.extension.Engine(
            columns.alphabet.fold,
            max(vocabulary.margin, REACH),
            (*steps, *groups.steps),
            tuple(map(groups.compiled, range(len(vocabulary.groups)))),
            np.ascontiguousarray(np.pad(weights, ((0, 0), (0, -self._tags % 4))) if self._tags % 4 else weights, "f"),
            self._tags,
            np.where(legal, moves, np.float32(-np.inf)),
            np.ascontiguousarray(scheme.masks[:9]),
            np.where(np.take_along_axis(scheme.allowed.T, before, 1), before, -1).astype(np.int32, "C"),
            scheme.plain,
        )

    def scores(self, corpus: Corpus) -> np.ndarray:
        """``[chars, tags]`` float32."""
        emissions = np.empty((len(corpus.chars), self._tags), np.float32)
        self._run.scores(*self._text(corpus), emissions)
        return emissions

    def best_tags(self, corpus: Corpus) -> np.ndarray:
        """``[chars]`` uint16, the best tags that the corpus's cuts allow."""
        path = np.empty(len(corpus.chars), np.uint16)
        self._run.decode(*self._text(corpus), np.ascontiguousarray(corpus.cuts, np.uint8), path)
        return path

    def _text(self, corpus: Corpus) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        given = _NO_INDEX
        if self._given:
            parts = [source.columns(corpus, self._alphabet) for source in self._given]
            given = np.ascontiguousarray(np.concatenate(parts), np.int32)
        return np.ascontiguousarray(corpus.chars, np.uint32), np.ascontiguousarray(corpus.offsets, np.int64), given


class _Groups:
    """Compiles a vocabulary's groups.

    A large column, such as the character, has few of its possible values in any key. ``steps`` number those, in
    further columns, so that they can stand in an index beside small columns.
    """

    def __init__(self, vocabulary: Vocabulary, sizes: dict[str, int]) -> None:
        self._vocabulary, self._sizes = vocabulary, sizes
        seen: dict[str, list[np.ndarray]] = {}
        for group, keys in zip(vocabulary.groups, vocabulary.keys, strict=True):
            if len(large := self._large(group)) == 1 and group.packed:
                values = keys >> np.uint64(VALUE_BITS * large[0]) & np.uint64(2**VALUE_BITS - 1)
                seen.setdefault(group.atoms[large[0]][0], []).append(values.astype(np.int64))
        self.steps: list[tuple] = []
        self._numbered: dict[str, tuple[int, np.ndarray]] = {}  # the new column, and the values of its numbers from 1
        for name, parts in seen.items():
            present = np.bincount(np.concatenate(parts), minlength=1) > 0
            if len(values := np.flatnonzero(present)) < 2**16:
                self._numbered[name] = len(sizes) + len(self.steps), values
                self.steps.append(_lookup(vocabulary.columns.index(name), np.append(present.cumsum() * present, 0)))

    def compiled(self, number: int) -> tuple:
        """The atoms, the first shift, the number of shifts, and an index or a table."""
        vocabulary, group = self._vocabulary, self._vocabulary.groups[number]
        atoms, slides = vocabulary.atom_array(group.atoms, group.multipliers), (group.shifts[0], len(group.shifts))
        table, large = native.build_table(vocabulary.keys[number], vocabulary.blocks(number)), self._large(group)
        if large and not (len(large) == 1 and group.packed and group.atoms[large[0]][0] in self._numbered):
            return atoms, *slides, _NO_INDEX, table
        indexed, keys, spans = atoms.copy(), np.zeros(1, np.uint64), []
        order = sorted(range(len(atoms)), key=lambda atom: atom not in large)  # a character's rows stand together
        axes = [self._axis(group.atoms[atom][0]) for atom in order]
        bits = [max(span.stop - 1, 1).bit_length() for _, span, _ in axes]
        if sum(bits) > _INDEX_BITS:
            return atoms, *slides, _NO_INDEX, table
        for place, (atom, (column, span, values)) in enumerate(zip(order, axes, strict=True)):
            indexed[atom] = column, atoms[atom, 1], sum(bits[place + 1 :])
            keys = np.add.outer(keys, values.astype(np.uint64) * np.uint64(group.multipliers[atom]))
            spans.append(span)
        index = np.zeros([2**each for each in bits], np.uint32)
        index[tuple(spans)] = native.find_all(table, keys.ravel()).reshape(keys.shape[1:])
        return indexed, *slides, index, _NONE

    def _large(self, group: Group) -> list[int]:
        return [atom for atom, (name, _) in enumerate(group.atoms) if not self._sizes[name]]

    def _axis(self, name: str) -> tuple[int, slice, np.ndarray]:
        """The column that an index reads, the numbers that it can hold, and the values that those stand for."""
        if size := self._sizes[name]:
            return self._vocabulary.columns.index(name), slice(0, size), np.arange(size)
        column, values = self._numbered[name]
        return column, slice(1, len(values) + 1), values


def _steps_of(source: Any) -> list[tuple] | None:
    """None for a source that must make its own columns, as any does that overrides ``columns``."""
    method = type(source).columns
    if method is Lexicon.columns:
        trie = native.build_trie(*source.words.spelt(), source.facts)
        return [_step(_LEXICON, len(source.sizes), source.log_total, trie)]
    if method is Contexts.columns:
        return [
            _step(
                _CONTEXTS,
                len(each.names),
                table=native.build_table(each.keys(), np.arange(1, len(each.values) + 1)),
                places=np.array(each.places, np.int64),
                values=np.pad(each.values, ((1, 0), (0, 0))).astype(np.uint16, "C"),
            )
            for each in source.tables
        ]
    if method is CharacterClasses.columns:
        return [_lookup(_CHARACTER, np.append(0, row[1:])) for row in source.table]
    if method is TypeClasses.columns:
        return [_lookup(_TYPE, np.append(0, row[1:])) for row in source.table]
    if method is Blocks.columns:
        runs = np.diff(np.r_[0, 1, source.firsts[1:], CODE_POINTS])
        return [_lookup(_CHARACTER, np.repeat(np.append(0, source.values).astype(np.uint16), runs))]
    return None


def _lookup(column: int, values: np.ndarray) -> tuple:
    """A column of ``values[column]``. The last of them also stands for any past it."""
    return _step(_LOOKUP, 1, column, values=values.astype(np.uint16))


def _step(
    kind: int,
    columns: int,
    number: int = 0,
    table: np.ndarray = _NONE,
    places: np.ndarray = _NONE,
    values: np.ndarray = _NO_VALUES,
) -> tuple:
    return kind, columns, number, table, places, values
