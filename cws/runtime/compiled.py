"""The fast form of a table of weights, for numba. ``cws.runtime.native`` has that for the C extension."""

from math import prod

import numpy as np

from cws.features.templates import Atom
from cws.features.vocabulary import Vocabulary, salt
from cws.kernels.tables.features import score_columns

_TABLE_ROWS = 4096  # at four tags such a table stays in the second-level cache


class CompiledScorer:
    """Sums the weights of every template.

    A group with many keys costs one look-up a character. Templates over small columns, such as character types and
    lexicon lengths, are added up beforehand for every combination of their values, and cost none.
    """

    def __init__(self, vocabulary: Vocabulary, weights: np.ndarray, sizes: dict[str, int]) -> None:
        if weights.ndim != 2 or len(weights) != vocabulary.size or vocabulary.columns != list(sizes):
            raise ValueError("the weights do not fit the features")
        self._vocabulary, self._sizes, self._width = vocabulary, sizes, weights.shape[1]
        weights = np.pad(weights, ((0, 0), (0, -self._width % 4))) if self._width % 4 else weights
        self._weights = np.require(weights, np.float32, ["C", "W"])
        steps, atoms, tables = [], [], [np.zeros((1, weights.shape[1]), np.float32)]
        small: list[tuple[list[Atom], int, int]] = []
        for number, group in enumerate(vocabulary.groups):
            if 0 < self._combinations(group.atoms) <= _TABLE_ROWS:
                for row, shift in enumerate(group.shifts):
                    small.append(([(name, offset + shift) for name, offset in group.atoms], number, row))
            else:
                atoms.append(vocabulary.atom_array(group.atoms, group.multipliers))
                steps.append([group.shifts[0], len(group.shifts), salt(number), 0])
        for axes, members in self._share_tables(small):
            shape, first = [sizes[name] for name, _ in axes], sum(map(len, tables))
            atoms.append(vocabulary.atom_array(axes, [prod(shape[axis + 1 :]) for axis in range(len(axes))]))
            steps.append([0, 1, first, first + prod(shape) - 1])
            values = dict(zip(axes, np.indices(shape, np.uint64).reshape(len(axes), -1), strict=True))
            tables.append(np.sum([self._weights_at(values, *member) for member in members], axis=0))
        ends = np.cumsum([0, *map(len, atoms)])
        self._program = (
            np.column_stack([ends[:-1], ends[1:], np.array(steps, np.int64)]),
            np.concatenate(atoms),
            vocabulary.table,
            self._weights,
            np.concatenate(tables),
        )

    def __call__(self, padded: np.ndarray, offsets: np.ndarray, margin: int) -> np.ndarray:
        """``[chars, width]`` float32."""
        scores = score_columns(padded, offsets, margin, *self._program)
        return np.ascontiguousarray(scores[:, : self._width]) if self._width % 4 else scores

    def _combinations(self, atoms: "tuple[Atom, ...] | list[Atom]") -> int:
        return prod(self._sizes[name] for name, _ in set(atoms))

    def _share_tables(self, templates: list[tuple[list[Atom], int, int]]) -> list[tuple[list[Atom], list]]:
        """Put each template, widest first, in the table that it enlarges least."""
        tables: list[tuple[list[Atom], list]] = []
        for template in sorted(templates, key=lambda each: -self._combinations(each[0])):
            atoms = template[0]
            roomy = [table for table in tables if self._combinations(table[0] + atoms) <= _TABLE_ROWS]
            if not roomy:
                tables.append(([], []))
            axes, members = min(roomy or tables[-1:], key=lambda table: len(set(atoms) - set(table[0])))
            axes += [atom for atom in atoms if atom not in axes]
            members.append(template)
        return tables

    def _weights_at(self, values: dict[Atom, np.ndarray], atoms: list[Atom], group: int, row: int) -> np.ndarray:
        """One template's weights for each combination of values."""
        vocabulary = self._vocabulary
        multipliers = np.array(vocabulary.groups[group].multipliers, np.uint64)
        keys = multipliers @ np.array([values[atom] for atom in atoms])
        known, blocks = vocabulary.keys[group], vocabulary.blocks(group)
        if not len(known):
            return self._weights[np.zeros(len(keys), np.int64)]
        order = np.argsort(known)
        nearest = order[np.searchsorted(known, keys, sorter=order) % len(known)]
        return self._weights[np.where(known[nearest] == keys, blocks[nearest] + row, 0)]
