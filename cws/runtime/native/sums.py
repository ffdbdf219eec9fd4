"""Regroup a model's weights into the tables that the C extension sums.

A group of templates whose values have few combinations gets a row for every combination, and so needs no search. A
template that reads only what such a table reads is added into it, and then costs nothing. The rest are hashed.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from math import prod
from typing import NamedTuple

import numpy as np

from cws.features.templates import VALUE_BITS, Atom
from cws.features.vocabulary import Vocabulary
from cws.kernels import native
from cws.runtime.native.steps import Step, lookup

_MOST_WEIGHTS = 1 << 20  # in a table of every combination, of which text touches little
_SHARED_ROWS = 4096  # a table may take on further atoms up to this size
_TINY = 64  # combinations; such a group's templates are better off in shared tables than in one of their own


class Sum(NamedTuple):
    """As ``Sum`` in engine.h."""

    atoms: np.ndarray  # [atoms, 3]: column, offset, factor
    shifts: np.ndarray
    weights: np.ndarray  # [rows, shifts, width]
    table: np.ndarray = np.empty(0, np.uint64)
    late: bool = False


@dataclass
class _Dense:
    """For each shift of ``atoms``, the templates that it holds, as their group and their own shift."""

    atoms: list[Atom]
    members: dict[int, list[tuple[int, int]]] = field(default_factory=dict)


class Sums:
    """The ``sums`` of a model, and the further ``steps`` that they need.

    A large column, such as the character, has few of its possible values in any key. The steps number those, commonest
    first, so that they can stand in a table of every combination.

    Args:
        late: The groups that the cascade may skip.
    """

    def __init__(self, vocabulary: Vocabulary, weights: np.ndarray, sizes: dict[str, int], late: Collection[int]):
        self._vocabulary, self._weights, self._width = vocabulary, weights, -(-weights.shape[1] // 4) * 4
        self._values = {name: np.arange(size) for name, size in sizes.items() if size}  # that each number stands for
        self._columns = {name: column for column, name in enumerate(sizes)}
        self.steps: list[Step] = []
        groups = vocabulary.groups
        simple = [number for number, group in enumerate(groups) if group.is_simple(sizes) and number not in late]
        for name in (name for name, size in sizes.items() if not size):
            self._renumber(name, simple, len(sizes) + len(self.steps))
        room = _MOST_WEIGHTS // self._width
        dense = [number for number in simple if self._rows(groups[number].atoms) * len(groups[number].shifts) <= room]
        self.sums = [self._filled(table) for table in self._plan(dense)]
        self.sums += [self._hashed(number, number in late) for number in range(len(groups)) if number not in dense]

    def _renumber(self, name: str, groups: list[int], column: int) -> None:
        """Number 0 is for the values that no key holds."""
        vocabulary = self._vocabulary
        seen = [
            vocabulary.keys[number] >> np.uint64(VALUE_BITS * place) & np.uint64(2**VALUE_BITS - 1)
            for number in groups
            for place, atom in enumerate(vocabulary.groups[number].atoms)
            if atom[0] == name
        ]
        if not seen:
            return
        distinct, firsts = np.unique(np.concatenate(seen).astype(np.int32), return_index=True)
        self._values[name] = values = np.append(-1, distinct[np.argsort(firsts)])
        if len(values) <= 2**16:
            numbers = np.zeros(values.max() + 2, np.uint16)
            numbers[values[1:]] = np.arange(1, len(values))
            self.steps.append(lookup(self._columns[name], numbers))
            self._columns[name] = column
        else:
            del self._values[name]

    def _rows(self, atoms: Iterable[Atom]) -> int:
        return prod(len(self._values[name]) if name in self._values else 2**VALUE_BITS for name, _ in set(atoms))

    def _plan(self, numbers: list[int]) -> list[_Dense]:
        """Widest first, put each template in the table that it enlarges least, or else in one of its group's own."""
        groups = self._vocabulary.groups
        tables: list[_Dense] = []
        for number in sorted(numbers, key=lambda number: -self._rows(groups[number].atoms)):
            group, own = groups[number], _Dense(list(groups[number].atoms))
            for shift in group.shifts:
                if host := self._host(tables, _moved(group.atoms, shift)):
                    table, at = host
                    table.atoms += [atom for atom in _moved(group.atoms, shift - at) if atom not in table.atoms]
                    table.members[at].append((number, shift))
                elif self._rows(group.atoms) <= _TINY:
                    tables.append(_Dense(list(group.atoms), {shift: [(number, shift)]}))
                else:
                    own.members[shift] = [(number, shift)]
            tables += [own] * bool(own.members)
        return tables

    def _host(self, tables: list[_Dense], atoms: list[Atom]) -> tuple[_Dense, int] | None:
        hosts: list[tuple[float, int, _Dense, int]] = []
        for table in tables:
            for at in table.members:
                rows, grown = self._rows(table.atoms), self._rows(table.atoms + _moved(atoms, -at))
                if grown == rows or (len(table.members) == 1 and grown <= _SHARED_ROWS):
                    hosts.append((grown / rows, len(hosts), table, at))
        return min(hosts)[2:] if hosts else None

    def _filled(self, table: _Dense) -> Sum:
        """The widest atom varies fastest, so that common characters share cache lines."""
        atoms, shifts = sorted(table.atoms, key=lambda atom: self._rows([atom])), sorted(table.members)
        shape = [self._rows([atom]) for atom in atoms]
        weights = native.aligned_zeros((*shape, len(shifts), self._width), np.float32)
        for slot, at in enumerate(shifts):
            for number, shift in table.members[at]:
                group, key, known = self._vocabulary.groups[number], np.zeros(1, np.uint64), np.ones(1, bool)
                for atom, multiplier in zip(_moved(group.atoms, shift - at), group.multipliers, strict=True):
                    values = self._values[atom[0]].reshape([-1 if each == atom else 1 for each in atoms])
                    key, known = key + values.astype(np.uint64) * np.uint64(multiplier), known & (values >= 0)
                found = native.find_all(native.build_table(self._vocabulary.keys[number]), key.ravel())
                rows = np.append(0, self._vocabulary.blocks(number) + group.shifts.index(shift))
                added = self._weights.take(rows.take(found).reshape(key.shape) * known, axis=0)
                weights[..., slot, : added.shape[-1]] += added
        read = [(self._columns[name], offset, prod(shape[axis + 1 :])) for axis, (name, offset) in enumerate(atoms)]
        return Sum(np.array(read, np.int64), np.array(shifts, np.int64), weights)

    def _hashed(self, number: int, late: bool) -> Sum:
        """Row 0 is that of unknown keys."""
        vocabulary, tags = self._vocabulary, self._weights.shape[1]
        group, keys = vocabulary.groups[number], vocabulary.keys[number]
        weights = native.aligned_zeros((len(keys) + 1, len(group.shifts), self._width), np.float32)
        weights[1:, :, :tags] = self._weights[vocabulary.span(number)].reshape(len(keys), len(group.shifts), tags)
        atoms = vocabulary.atom_array(group.atoms, group.multipliers)
        return Sum(atoms, np.array(group.shifts, np.int64), weights, native.build_table(keys), late)


def _moved(atoms: Sequence[Atom], shift: int) -> list[Atom]:
    return [(name, offset + shift) for name, offset in atoms]
