"""Feature templates, as they are written in a config.

``c[-1] c[0]`` joins column ``c`` at two offsets from the character being tagged. ``c[0] c[1] @ -2..1`` slides a
template, so stands for four. Templates that are slides of one another form a group, which needs one look-up a position.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby

from cws.errors import InputError
from cws.kernels.tables import ODD

MAX_REACH = 32
VALUE_BITS = 21  # of a column
_TEMPLATE = re.compile(r"((?:\s*\w+\[[+-]?\d+\])+)\s*(?:@\s*([+-]?\d+)\.\.([+-]?\d+))?\s*")
_ATOM = re.compile(r"(\w+)\[([+-]?\d+)\]")

Atom = tuple[str, int]  # a column and an offset


@dataclass(frozen=True)
class Group:
    """The templates ``atoms`` slid by each of ``shifts``. The leftmost atom, the anchor, has offset 0."""

    atoms: tuple[Atom, ...]
    shifts: range

    @property
    def reach(self) -> int:
        return max(abs(offset + shift) for _, offset in self.atoms for shift in (self.shifts[0], self.shifts[-1]))

    @property
    def packed(self) -> bool:
        """Whether a key holds each atom's value whole."""
        return len(self.atoms) <= 3

    def is_simple(self, sizes: Mapping[str, int]) -> bool:
        """Whether the values of its keys can be listed: at most one column is large, and that can be read back."""
        large = sum(not sizes[name] for name, _ in self.atoms)
        return large == 0 or (large == 1 and self.packed)

    @property
    def multipliers(self) -> list[int]:
        """A key is the sum of each atom's value times these, modulo 2^64: three code points packed, or a hash."""
        radix = 2**VALUE_BITS if self.packed else int(ODD)
        return [pow(radix, power, 2**64) for power in range(len(self.atoms))]


def parse_templates(templates: Iterable[str], columns: Iterable[str]) -> list[Group]:
    """Group the templates, in order of first mention. One that is given twice counts once."""
    known = list(columns)
    slides: dict[tuple[Atom, ...], set[int]] = {}
    for template in templates:
        match = _TEMPLATE.fullmatch(template) if isinstance(template, str) else None
        if not match:
            raise InputError(f'template "{template}" cannot be read; write it like "c[-1] c[0]" or "c[0] @ -2..2"')
        written = sorted({(int(offset), name) for name, offset in _ATOM.findall(match[1])})
        low, high, anchor = int(match[2] or 0), int(match[3] or 0), written[0][0]
        if unknown := [name for _, name in written if name not in known]:
            raise InputError(f'template "{template}": no column "{unknown[0]}"; the columns are {", ".join(known)}')
        if low > high or max(-anchor - low, written[-1][0] + high) > MAX_REACH:
            raise InputError(f'template "{template}": offsets must run upwards and stay within {MAX_REACH}')
        atoms = tuple((name, offset - anchor) for offset, name in written)
        slides.setdefault(atoms, set()).update(range(anchor + low, anchor + high + 1))
    groups = []
    for atoms, shifts in slides.items():
        for _, run in groupby(enumerate(sorted(shifts)), key=lambda pair: pair[1] - pair[0]):
            consecutive = [shift for _, shift in run]
            groups.append(Group(atoms, range(consecutive[0], consecutive[-1] + 1)))
    return groups
