"""Which keys have weights, and in which rows."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cws.errors import InputError
from cws.features.templates import Group, parse_templates
from cws.kernels import tables


class Vocabulary:
    """The keys of some templates.

    Each key owns a block of consecutive weight rows, one for each shift of its group, so that one cache miss serves
    every character that sees it. The first block belongs to unknown keys and stays zero.

    Args:
        templates: As in the config.
        columns: The names of the columns, in order.
        keys: For each group, its uint64 keys.
    """

    kind = "vocabulary"

    def __init__(self, templates: Sequence[str], columns: Sequence[str], keys: Sequence[np.ndarray]) -> None:
        self.templates, self.columns, self.keys = list(templates), list(columns), list(keys)
        self.groups = parse_templates(templates, columns)
        self.margin = max([2, *(group.reach for group in self.groups)])
        blocks = [len(group.shifts) * len(each) for group, each in zip(self.groups, keys, strict=True)]
        self._firsts = np.cumsum([2 * self.margin + 1, *blocks])
        self.size = int(self._firsts[-1])
        if self.size > tables.MAX_NUMBER:
            raise InputError(
                f"{self.size:,} features pass the limit of {tables.MAX_NUMBER:,}; raise features.min_count"
            )

    @classmethod
    def of(cls, templates: Sequence[str], columns: Sequence[str], old: "Vocabulary | None" = None) -> "Vocabulary":
        """A vocabulary with no keys but those of ``old`` for the same groups."""
        kept = dict(zip(old.groups, old.keys, strict=True)) if old else {}
        keys = [kept.get(group, np.empty(0, np.uint64)) for group in parse_templates(templates, columns)]
        return cls(templates, columns, keys)

    def state(self) -> dict[str, Any]:
        return {"templates": self.templates, "columns": self.columns, "keys": self.keys}

    def grown(self, padded: Iterable[np.ndarray], min_count: int = 1) -> "Vocabulary":
        """This vocabulary and, after each group's own keys, the new ones that occur often enough, commonest first."""
        parts, keys = list(padded), []
        for group, old in zip(self.groups, self.keys, strict=True):
            seen, counts = tables.table.count(np.concatenate([self._keys_in(columns, group) for columns in parts]))
            new = (counts >= min_count) & (tables.table.find_all(tables.table.build(old), seen) < 0)
            rarity = -np.minimum(counts[new], 2**15 - 1).astype(np.int16)  # narrow, for numpy's radix sort
            keys.append(np.concatenate([old, seen[new][np.argsort(rarity, kind="stable")]]))
        return Vocabulary(self.templates, self.columns, keys)

    def kept(self, wanted: np.ndarray) -> tuple["Vocabulary", np.ndarray]:
        """The vocabulary of the keys that have a ``wanted`` row, and which of these rows it has; both ``[size]``."""
        keys, rows = [], [np.ones(self._firsts[0], bool)]
        for number, group in enumerate(self.groups):
            stays = wanted[self.span(number)].reshape(-1, len(group.shifts)).any(1)
            keys.append(self.keys[number][stays])
            rows.append(np.repeat(stays, len(group.shifts)))
        return Vocabulary(self.templates, self.columns, keys), np.concatenate(rows)

    def span(self, group: int) -> slice:
        """The rows of a group."""
        return slice(self._firsts[group], self._firsts[group + 1])

    def blocks(self, group: int) -> np.ndarray:
        """``[keys]``, the first row of each key of a group."""
        return np.arange(self._firsts[group], self._firsts[group + 1], len(self.groups[group].shifts))

    def moved(self, old: "Vocabulary", weights: np.ndarray) -> np.ndarray:
        """``[size, width]``: the weights of a vocabulary that this one grew from in their new rows, zero elsewhere."""
        moved = np.zeros((self.size, weights.shape[1]), np.float32)
        for number, group in enumerate(old.groups):
            block, first = weights[old.span(number)], self._firsts[self.groups.index(group)]
            moved[first : first + len(block)] = block
        return moved

    @cached_property
    def table(self) -> np.ndarray:
        """From a key plus its group's ``salt`` to its first row."""
        numbers = range(len(self.groups))
        salted = [self.keys[group] + np.uint64(salt(group)) for group in numbers]
        return tables.table.build(np.concatenate(salted), np.concatenate([self.blocks(group) for group in numbers]))

    def rows(self, padded: np.ndarray) -> np.ndarray:
        """``[padded, groups]`` int32, the first row of the key anchored at each position; 0 for an unknown key."""
        rows = np.zeros((padded.shape[1], len(self.groups)), np.int32)
        for number, group in enumerate(self.groups):
            keys = self._keys_in(padded, group, salt(number))
            found = np.empty(len(keys), np.int32)
            tables.table.find_into(self.table, keys, found)
            np.maximum(found, 0, out=rows[: len(keys), number])
        return rows

    def atom_array(self, atoms: Iterable[tuple[str, int]], multipliers: Iterable[int]) -> np.ndarray:
        """``[atoms, 3]`` int64, as the kernels take them."""
        places = np.array([(self.columns.index(name), offset) for name, offset in atoms], np.int64)
        return np.column_stack([places, np.array(list(multipliers), np.uint64).view(np.int64)])

    def _keys_in(self, padded: np.ndarray, group: Group, salted: int = 0) -> np.ndarray:
        keys = np.empty(padded.shape[1] - group.atoms[-1][1], np.uint64)
        tables.features.pack_keys(padded, self.atom_array(group.atoms, group.multipliers), 0, salted, keys)
        return keys


def salt(group: int) -> int:
    """What is added to a group's keys so that all groups can share one table."""
    return group * 0x2545F4914F6CDD1D % 2**63
