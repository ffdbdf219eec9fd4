"""The feature vocabulary: which feature keys have weights, and which rows of the weight matrix hold them.

``cws.features.templates`` explains keys, groups, shifts and anchors.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cws.errors import InputError
from cws.features.templates import Atom, Group, parse_templates
from cws.kernels import tables
from cws.lazy import built_once

_MIN_MARGIN = 2  # The built-in column ``same2`` looks this far ahead.
_SALT_STEP = 0x2545F4914F6CDD1D


class Vocabulary:
    """The known keys of some templates, and the rows of weights that belong to each.

    A key owns a *block* of consecutive rows, one for each shift of its group. So one cache miss fetches its weights for
    all the characters that see it. The rows are laid out as follows::

        a block of zeros for unknown keys | the blocks of group 0's keys | the blocks of group 1's keys | ...

    A vocabulary never changes. Start from ``Vocabulary.of``, and call ``grown`` to get one that has a corpus's keys.

    Args:
        templates: The templates, as they are written in a config.
        columns: The names of all the columns, in order.
        keys: For each group, its keys as uint64, in the order of their blocks.

    Attributes:
        groups: The parsed templates.
        margin: The number of padding positions that the templates need on each side of a sentence.
        size: The number of rows.

    Example:
        >>> from cws.corpus.corpus import Corpus
        >>> from cws.features.columns import Columns
        >>> from cws.text.alphabet import make_alphabet
        >>> columns = Columns(make_alphabet())
        >>> empty = Vocabulary.of(["c[0] @ -1..1"], list(columns.sizes))
        >>> vocabulary = empty.grown([columns.padded(Corpus.from_texts(["山水山"]), empty.margin)])
        >>> [chr(key) for key in vocabulary.keys[0]]  # The first key is the padding's.
        ['\\x00', '山', '水']
        >>> vocabulary.blocks(0).tolist()
        [5, 8, 11]
    """

    kind = "vocabulary"

    def __init__(self, templates: Sequence[str], columns: Sequence[str], keys: Sequence[np.ndarray]) -> None:
        if any(own_keys.dtype != np.uint64 or own_keys.ndim != 1 for own_keys in keys):
            raise ValueError("the keys of the features are not lists of uint64")
        self.templates = list(templates)
        self.columns = list(columns)
        self.keys = list(keys)
        self.groups = parse_templates(templates, columns)
        self.margin = max([_MIN_MARGIN, *(group.reach for group in self.groups)])

        unknown_rows = 2 * self.margin + 1  # No group has more shifts than this.
        group_rows = [len(group.shifts) * len(own_keys) for group, own_keys in zip(self.groups, keys, strict=True)]
        self._group_starts = np.cumsum([unknown_rows, *group_rows])
        self.size = int(self._group_starts[-1])
        if self.size > tables.MAX_NUMBER:
            raise InputError(
                f"{self.size:,} features pass the limit of {tables.MAX_NUMBER:,}; raise features.min_count"
            )

    @classmethod
    def of(cls, templates: Sequence[str], columns: Sequence[str], old: "Vocabulary | None" = None) -> "Vocabulary":
        """Return an empty vocabulary or, given ``old``, one that starts with its keys for the groups that both have."""
        old_keys = dict(zip(old.groups, old.keys, strict=True)) if old else {}
        keys = [old_keys.get(group, np.empty(0, np.uint64)) for group in parse_templates(templates, columns)]
        return cls(templates, columns, keys)

    def state(self) -> dict[str, Any]:
        return {"templates": self.templates, "columns": self.columns, "keys": self.keys}

    def grown(self, padded: Iterable[np.ndarray], min_count: int = 1) -> "Vocabulary":
        """Return a vocabulary that also has the keys that occur at least ``min_count`` times in some texts.

        ``padded`` gives ``Columns.padded`` of each text. A group's new keys follow its old ones, with the most frequent
        first, which keeps the rows that are most used close together in memory.
        """
        texts = list(padded)
        keys = []
        for group, old_keys in zip(self.groups, self.keys, strict=True):
            seen, counts = tables.table.count(np.concatenate([self._keys_in(columns, group) for columns in texts]))
            is_unknown = tables.table.find_all(tables.table.build(old_keys), seen) < 0
            is_added = is_unknown & (counts >= min_count)
            # numpy sorts 16-bit integers by radix, which is much faster.
            clipped_counts = np.minimum(counts[is_added], np.iinfo(np.int16).max).astype(np.int16)
            new_keys = seen[is_added][np.argsort(-clipped_counts, kind="stable")]
            keys.append(np.concatenate([old_keys, new_keys]))
        return Vocabulary(self.templates, self.columns, keys)

    def kept(self, wanted: np.ndarray) -> tuple["Vocabulary", np.ndarray]:
        """Drop every key that has no wanted row.

        Args:
            wanted: ``[size]`` bool.

        Returns:
            The smaller vocabulary, and a ``[size]`` mask that selects its rows from this one's weights.
        """
        keys = []
        masks = [np.ones(self._group_starts[0], bool)]
        for number, group in enumerate(self.groups):
            stays = wanted[self.span(number)].reshape(-1, len(group.shifts)).any(axis=1)
            keys.append(self.keys[number][stays])
            masks.append(np.repeat(stays, len(group.shifts)))
        return Vocabulary(self.templates, self.columns, keys), np.concatenate(masks)

    def span(self, group: int) -> slice:
        """Return the rows of the group that has this number."""
        return slice(self._group_starts[group], self._group_starts[group + 1])

    def blocks(self, group: int) -> np.ndarray:
        """Return the first row of each key of the group that has this number, ``[keys]``."""
        return np.arange(self._group_starts[group], self._group_starts[group + 1], len(self.groups[group].shifts))

    def moved(self, old: "Vocabulary", weights: np.ndarray) -> np.ndarray:
        """Move the weights of a vocabulary that this one grew from to their new rows. The other rows are zero.

        ``weights`` is ``[old.size, width]``, and the result is ``[size, width]``.
        """
        moved = np.zeros((self.size, weights.shape[1]), np.float32)
        for number, group in enumerate(old.groups):
            group_weights = weights[old.span(number)]
            first = self._group_starts[self.groups.index(group)]
            moved[first : first + len(group_weights)] = group_weights
        return moved

    @built_once
    def table(self) -> np.ndarray:
        """One hash table for all the groups, from a key plus its group's ``salt`` to the key's first row."""
        numbers = range(len(self.groups))
        salted_keys = np.concatenate([self.keys[number] + np.uint64(salt(number)) for number in numbers])
        first_rows = np.concatenate([self.blocks(number) for number in numbers])
        return tables.table.build(salted_keys, first_rows)

    def rows(self, padded: np.ndarray) -> np.ndarray:
        """Look up the key that each group has at each position of some padded columns, taking that as its anchor.

        Returns:
            ``[positions, groups]`` int32, the first row of each key's block, which is 0 for an unknown key.
        """
        rows = np.zeros((padded.shape[1], len(self.groups)), np.int32)
        for number, group in enumerate(self.groups):
            keys = self._keys_in(padded, group, salt(number))
            found = np.empty(len(keys), np.int32)
            tables.table.find_into(self.table, keys, found)
            np.maximum(found, 0, out=rows[: len(keys), number])
        return rows

    def atom_array(self, atoms: Iterable[Atom], multipliers: Iterable[int]) -> np.ndarray:
        """Return atoms as the kernels take them: ``[atoms, 3]`` int64, a column's index, an offset and a multiplier."""
        columns_and_offsets = np.array([(self.columns.index(name), offset) for name, offset in atoms], np.int64)
        return np.column_stack([columns_and_offsets, np.array(list(multipliers), np.uint64).view(np.int64)])

    def _keys_in(self, padded: np.ndarray, group: Group, added_salt: int = 0) -> np.ndarray:
        """Return a group's key at every anchor from which all its atoms lie inside the padded columns."""
        _, last_offset = group.atoms[-1]
        keys = np.empty(padded.shape[1] - last_offset, np.uint64)
        tables.features.pack_keys(padded, self.atom_array(group.atoms, group.multipliers), added_salt, keys)
        return keys


def salt(group: int) -> int:
    """Return the number that is added to a group's keys, so that they differ from other groups' in the shared table."""
    return group * _SALT_STEP % 2**63
