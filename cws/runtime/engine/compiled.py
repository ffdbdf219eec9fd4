"""Arrange a table of weights for fast scoring with numba. ``sums`` does the same for the C extension."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import prod
from typing import NamedTuple

import numpy as np

from cws.features.templates import Atom
from cws.features.vocabulary import Vocabulary, salt
from cws.kernels.tables.features import score_columns

_MAX_TABLE_ROWS = 4096  # With four tags, a table of this size stays in the second-level cache.


class _Template(NamedTuple):
    """One template: its atoms, the number of its group, and which row of a key's block it reads."""

    atoms: list[Atom]
    group: int
    row: int


@dataclass
class _DenseTable:
    """Templates whose weights are added up beforehand, for every combination of the values of ``axes``."""

    axes: list[Atom] = field(default_factory=list)
    templates: list[_Template] = field(default_factory=list)


class CompiledScorer:
    """Adds up the weights of every template at each character.

    A group with many keys costs one hash look-up a character. Templates over small columns, such as character types
    and lexicon lengths, are added up beforehand in dense tables, and cost none.

    Args:
        weights: ``[vocabulary.size, width]``.
        sizes: For each column, its number of values, or 0 if it is large.
    """

    def __init__(self, vocabulary: Vocabulary, weights: np.ndarray, sizes: dict[str, int]) -> None:
        if weights.ndim != 2 or len(weights) != vocabulary.size or vocabulary.columns != list(sizes):
            raise ValueError("the weights do not fit the features")
        self._vocabulary = vocabulary
        self._sizes = sizes
        self._width = weights.shape[1]
        if self._width % 4:  # The kernel adds four weights at a time.
            weights = np.pad(weights, ((0, 0), (0, -self._width % 4)))
        self._weights = np.require(weights, np.float32, ["C", "W"])

        # Each step has an array of atoms, and the four numbers that ``score_columns`` describes.
        atoms = []
        steps = []
        small_templates = []
        for number, group in enumerate(vocabulary.groups):
            if 0 < self._combinations(group.atoms) <= _MAX_TABLE_ROWS:
                for row, shift in enumerate(group.shifts):
                    shifted = [(name, offset + shift) for name, offset in group.atoms]
                    small_templates.append(_Template(shifted, number, row))
            else:
                atoms.append(vocabulary.atom_array(group.atoms, group.multipliers))
                steps.append([group.shifts[0], len(group.shifts), salt(number), 0])
        dense_rows = [np.zeros((1, weights.shape[1]), np.float32)]  # A last row of 0 marks a hashed step, so skip it.
        for table in self._share_tables(small_templates):
            shape = [sizes[name] for name, _ in table.axes]
            first_row = sum(map(len, dense_rows))
            atoms.append(vocabulary.atom_array(table.axes, [prod(shape[axis + 1 :]) for axis in range(len(shape))]))
            steps.append([0, 1, first_row, first_row + prod(shape) - 1])
            values = dict(zip(table.axes, np.indices(shape, np.uint64).reshape(len(shape), -1), strict=True))
            dense_rows.append(np.sum([self._weights_at(values, template) for template in table.templates], axis=0))
        atom_offsets = np.cumsum([0, *map(len, atoms)])
        self._program = (
            np.column_stack([atom_offsets[:-1], atom_offsets[1:], np.array(steps, np.int64)]),
            np.concatenate(atoms),
            vocabulary.table,
            self._weights,
            np.concatenate(dense_rows),
        )

    def __call__(self, padded: np.ndarray, offsets: np.ndarray, margin: int) -> np.ndarray:
        """Return the scores of the columns that ``Columns.padded`` gave, as ``[chars, width]`` float32."""
        scores = score_columns(padded, offsets, margin, *self._program)
        return np.ascontiguousarray(scores[:, : self._width]) if self._width % 4 else scores

    def _combinations(self, atoms: Sequence[Atom]) -> int:
        """Return the number of combinations of the atoms' values, or 0 if any of their columns is large."""
        return prod(self._sizes[name] for name, _ in set(atoms))

    def _share_tables(self, templates: list[_Template]) -> list[_DenseTable]:
        """Put each template, largest first, in the table to which it adds the fewest axes."""
        tables: list[_DenseTable] = []
        for template in sorted(templates, key=lambda template: -self._combinations(template.atoms)):
            with_room = [each for each in tables if self._combinations(each.axes + template.atoms) <= _MAX_TABLE_ROWS]
            if with_room:
                table = min(with_room, key=lambda each: len(set(template.atoms) - set(each.axes)))
            else:
                table = _DenseTable()
                tables.append(table)
            table.axes += [atom for atom in template.atoms if atom not in table.axes]
            table.templates.append(template)
        return tables

    def _weights_at(self, values: dict[Atom, np.ndarray], template: _Template) -> np.ndarray:
        """Return one template's weights for each combination of values. An unknown key gets row 0, which is zero."""
        vocabulary = self._vocabulary
        multipliers = np.array(vocabulary.groups[template.group].multipliers, np.uint64)
        keys = multipliers @ np.array([values[atom] for atom in template.atoms])
        known = vocabulary.keys[template.group]
        if not len(known):
            return self._weights[np.zeros(len(keys), np.int64)]
        order = np.argsort(known)
        nearest = order[np.searchsorted(known, keys, sorter=order) % len(known)]
        rows = vocabulary.blocks(template.group)[nearest] + template.row
        return self._weights[np.where(known[nearest] == keys, rows, 0)]
