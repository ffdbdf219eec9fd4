"""Regroup a model's weights into the tables that the C extension adds up.

A template such as ``c[-1] c[0]`` is a list of atoms, each a column at an offset. Templates that are shifts of one
another form a group (see ``cws.features.templates``). Each group ends up in one of two kinds of table:

- A dense table has a row for every combination of its atoms' values, and so needs no search. It suits groups with few
  combinations. A template that reads only atoms of such a table is added into it beforehand, and then costs nothing.
- A hashed table has a row for each key that the model knows. It serves all the other groups.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from cws.features.templates import VALUE_BITS, Atom
from cws.features.vocabulary import Vocabulary
from cws.runtime.engine import native
from cws.runtime.engine.memory import Arena
from cws.runtime.engine.steps import Step, lookup

_MAX_DENSE_WEIGHTS = 1 << 20  # A dense table may be this large, because text touches little of it.
_MAX_SHARED_ROWS = 4096  # A dense table may take on further atoms until it has this many rows.
_TINY_ROWS = 64  # With so few combinations, a group's templates do better in shared tables than in one of their own.
_MAX_RENUMBERED = 2**16  # A step's values have 16 bits.
_MAX_FILTERED = 4096  # A table with more keys is hit too often for a filter to pay.
_FILTER_BITS = 64  # For each key, so that about one unknown key in this many passes.
_FILTER_FACTOR = 0x9E3779B1
_VECTOR_BYTES = 16
_UNSEEN = -1  # In a renumbered column, this stands for all the values that no key holds.


class Sum(NamedTuple):
    """One table of weights, with the fields of ``Sum`` in ``engine.h``.

    Attributes:
        atoms: The column, offset and factor of each atom, ``[atoms, 3]``.
        shifts: Where each template's key is anchored, relative to the character being tagged, ``[shifts]``.
        weights: ``[rows, shifts, width]``, where the width is the number of tags rounded up to a multiple of four.
            For a hashed table they are ``[vocabulary.size, width]``, and a key leads to the first row of its block.
        slots: The hash table from keys to rows. It is empty for a dense table.
        deferred: Whether the cascade adds it only at doubtful characters.
        starts, targets: Those of a sparse sum, which ``entry_sums`` makes. Its weights are ``[entries, 4]``.
        filter: For a hashed table with few keys, the bits by which the C rules most other keys out.
    """

    atoms: np.ndarray
    shifts: np.ndarray
    weights: np.ndarray
    slots: np.ndarray = np.empty(0, np.uint64)
    deferred: bool = False
    starts: np.ndarray = np.empty(0, np.int32)
    targets: np.ndarray = np.empty(0, np.int16)
    filter: np.ndarray = np.empty(0, np.uint32)


class _Template(NamedTuple):
    """One template, as the number of its group and its shift."""

    group: int
    shift: int


@dataclass
class _DensePlan:
    """The plan of a dense table: its atoms and, for each shift at which it is read, the templates that it holds."""

    atoms: list[Atom]
    templates: dict[int, list[_Template]] = field(default_factory=dict)


class SumPlanner:
    """Decides which table each template goes in, and fills the tables.

    A large column, such as the character, has few of its possible values in any key. Those values are renumbered,
    commonest first, so that the column can be an axis of a dense table.

    Args:
        sizes: For each column, its number of values, or 0 if it is large.
        deferred_groups: The groups that the cascade may skip. They are always hashed.

    Attributes:
        steps: The steps that make the renumbered columns, which follow the model's own columns.
        sums: The tables.
    """

    def __init__(
        self, vocabulary: Vocabulary, weights: np.ndarray, sizes: dict[str, int], deferred_groups: Collection[int]
    ) -> None:
        self._vocabulary = vocabulary
        self._weights = weights
        self._arena = Arena()
        self._width = (weights.shape[1] + 3) // 4 * 4
        self._column_numbers = {name: number for number, name in enumerate(sizes)}
        # For each column that can be an axis of a dense table, this gives the value at each index of the axis.
        self._axis_values = {name: np.arange(size) for name, size in sizes.items() if size}
        self.steps: list[Step] = []

        groups = vocabulary.groups
        simple = [
            number for number, group in enumerate(groups) if group.is_simple(sizes) and number not in deferred_groups
        ]
        for name, size in sizes.items():
            if not size:
                self._renumber(name, simple, new_column=len(sizes) + len(self.steps))
        dense = [number for number in simple if self._dense_size(number) <= _MAX_DENSE_WEIGHTS]
        self.sums = [self._dense_sum(plan) for plan in self._plan(dense)]
        for number in range(len(groups)):
            if number not in dense:
                self.sums.append(self._hashed_sum(number, deferred=number in deferred_groups))

    def _renumber(self, name: str, groups: list[int], new_column: int) -> None:
        """Add a step that numbers, from 1, the values of a large column that the keys of some groups hold."""
        seen = []
        for number in groups:
            keys = self._vocabulary.keys[number]
            for index, (column, _) in enumerate(self._vocabulary.groups[number].atoms):
                if column == name:  # A key packs VALUE_BITS bits for each atom, with the first atom lowest.
                    seen.append(keys >> np.uint64(VALUE_BITS * index) & np.uint64(2**VALUE_BITS - 1))
        if not seen:
            return
        # A vocabulary lists its keys commonest first, so the order of first appearance is close to that of frequency.
        distinct, first_seen = np.unique(np.concatenate(seen).astype(np.int32), return_index=True)
        values = np.append(_UNSEEN, distinct[np.argsort(first_seen)])
        if len(values) > _MAX_RENUMBERED:
            return
        numbers = np.zeros(values.max() + 2, np.uint16)  # The last entry stays 0, for every larger value.
        numbers[values[1:]] = np.arange(1, len(values))
        self.steps.append(lookup(self._column_numbers[name], numbers))
        self._axis_values[name] = values
        self._column_numbers[name] = new_column

    def _rows(self, atoms: Iterable[Atom]) -> int:
        """Return the number of rows that a dense table over some atoms would have."""
        axes = self._axis_values
        return prod(len(axes[name]) if name in axes else 2**VALUE_BITS for name, _ in set(atoms))

    def _dense_size(self, number: int) -> int:
        """Return the number of weights that a dense table for one group would have."""
        group = self._vocabulary.groups[number]
        return self._rows(group.atoms) * len(group.shifts) * self._width

    def _plan(self, numbers: list[int]) -> list[_DensePlan]:
        """Put each template, largest first, in the table that it enlarges least, or else in a table for its group."""
        groups = self._vocabulary.groups
        plans: list[_DensePlan] = []
        for number in sorted(numbers, key=lambda number: -self._rows(groups[number].atoms)):
            group = groups[number]
            own_plan = _DensePlan(list(group.atoms))
            for shift in group.shifts:
                template = _Template(number, shift)
                host = self._best_host(plans, _shifted(group.atoms, shift))
                if host:
                    plan, plan_shift = host
                    plan.atoms += [atom for atom in _shifted(group.atoms, shift - plan_shift) if atom not in plan.atoms]
                    plan.templates[plan_shift].append(template)
                elif self._rows(group.atoms) <= _TINY_ROWS:
                    plans.append(_DensePlan(list(group.atoms), {shift: [template]}))
                else:
                    own_plan.templates[shift] = [template]
            if own_plan.templates:
                plans.append(own_plan)
        return plans

    def _best_host(self, plans: list[_DensePlan], atoms: list[Atom]) -> tuple[_DensePlan, int] | None:
        """Return the table and the shift of it that a template enlarges least, or None if no table has room.

        A table that is read at several shifts never grows, since the new atom would be read at each of them.
        """
        best = None
        least_growth = np.inf
        for plan in plans:
            rows = self._rows(plan.atoms)
            for shift in plan.templates:
                grown = self._rows(plan.atoms + _shifted(atoms, -shift))
                has_room = grown == rows or (len(plan.templates) == 1 and grown <= _MAX_SHARED_ROWS)
                if has_room and grown / rows < least_growth:
                    best = plan, shift
                    least_growth = grown / rows
        return best

    def _dense_sum(self, plan: _DensePlan) -> Sum:
        """Fill a dense table. Its largest axis varies fastest, so that common characters share cache lines."""
        axes = sorted(plan.atoms, key=lambda atom: self._rows([atom]))
        shape = [self._rows([atom]) for atom in axes]
        shifts = sorted(plan.templates)
        tags = self._weights.shape[1]
        weights = self._arena.zeros((*shape, len(shifts), self._width), np.float32)
        for slot, shift in enumerate(shifts):
            for template in plan.templates[shift]:
                weights[..., slot, :tags] += self._template_weights(template, axes, shift)
        atoms = [
            (self._column_numbers[name], offset, prod(shape[axis + 1 :])) for axis, (name, offset) in enumerate(axes)
        ]
        return Sum(np.array(atoms, np.int64), np.array(shifts, np.int64), weights)

    def _template_weights(self, template: _Template, axes: list[Atom], table_shift: int) -> np.ndarray:
        """Return a template's weights for each combination of values, in a shape that broadcasts over ``axes``."""
        vocabulary = self._vocabulary
        group = vocabulary.groups[template.group]
        keys = np.zeros(1, np.uint64)
        seen = np.ones(1, bool)
        atoms = _shifted(group.atoms, template.shift - table_shift)
        for atom, multiplier in zip(atoms, group.multipliers, strict=True):
            values = self._axis_values[atom[0]].reshape([-1 if axis == atom else 1 for axis in axes])
            keys = keys + values.astype(np.uint64) * np.uint64(multiplier)
            seen = seen & (values != _UNSEEN)
        key_numbers = native.find_all(native.build_table(vocabulary.keys[template.group]), keys.ravel())
        # Keys are numbered from 1. An unknown key has the number 0 and gets row 0, whose weights are zero.
        row_of_key = np.append(0, vocabulary.blocks(template.group) + group.shifts.index(template.shift))
        rows = np.where(seen, row_of_key.take(key_numbers).reshape(keys.shape), 0)
        return self._weights.take(rows, axis=0)

    def _hashed_sum(self, number: int, deferred: bool) -> Sum:
        """Fill the hash table of one group, which leads from each key to its block of the model's own weights."""
        vocabulary = self._vocabulary
        group = vocabulary.groups[number]
        atoms = vocabulary.atom_array(group.atoms, group.multipliers)
        slots = native.build_table(vocabulary.keys[number], vocabulary.blocks(number), self._arena)
        hashed = Sum(atoms, np.array(group.shifts, np.int64), self._vectors, slots, deferred)
        keys = vocabulary.keys[number]
        # A filter skips the unknown keys. Training leaves their block at zero, but a user's own code may not have.
        can_filter = not deferred and len(keys) <= _MAX_FILTERED and not self._weights[: len(group.shifts)].any()
        return hashed._replace(filter=_filter(keys)) if can_filter else hashed

    @cached_property
    def _vectors(self) -> np.ndarray:
        """The weights as aligned vectors of four. They are most of a model, so they are copied only if need be."""
        weights = self._weights
        is_aligned = weights.__array_interface__["data"][0] % _VECTOR_BYTES == 0
        has_layout = weights.dtype == np.float32 and weights.flags.c_contiguous and weights.shape[1] == self._width
        if is_aligned and has_layout:
            return weights
        vectors = self._arena.zeros((len(weights), self._width), np.float32)
        vectors[:, : weights.shape[1]] = weights
        return vectors


def entry_sums(vocabulary: Vocabulary, starts: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> list[Sum]:
    """Return a sparse, hashed sum for each group of a ``LabelledModel``, whose ``slots`` are the ``targets``."""
    arena = Arena()
    aligned_weights = arena.copy(weights)
    sums = []
    for number, group in enumerate(vocabulary.groups):
        span = vocabulary.span(number)
        # The first key's row follows that of the unknown keys, which owns no entries.
        own_starts = np.pad(starts[span.start : span.stop + 1], (len(group.shifts), 0), "edge")
        atoms = vocabulary.atom_array(group.atoms, group.multipliers)
        slots = native.build_table(vocabulary.keys[number], arena=arena)
        sums.append(Sum(atoms, np.array(group.shifts, np.int64), aligned_weights, slots, False, own_starts, targets))
    return sums


def _filter(keys: np.ndarray) -> np.ndarray:
    """Return the filter that ``engine.h`` describes, as words of 32 bits."""
    log_size = (_FILTER_BITS * (len(keys) + 1)).bit_length()
    bits = keys.astype(np.uint32) * np.uint32(_FILTER_FACTOR) >> np.uint32(32 - log_size)
    words = np.zeros(2**log_size // 32, np.uint32)
    np.bitwise_or.at(words, bits // 32, np.uint32(1) << bits % 32)
    return words


def _shifted(atoms: Sequence[Atom], shift: int) -> list[Atom]:
    return [(name, offset + shift) for name, offset in atoms]
