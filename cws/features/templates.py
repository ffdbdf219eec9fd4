"""Parse feature templates, as they are written in a config.

* An *atom*, such as ``c[-1]``, is the value of a column at an offset from the character being tagged.
* A *template*, such as ``c[-1] c[0]``, joins some atoms. Each combination of their values is one feature, which is
  identified by an integer *key*.
* ``@`` *shifts* a template over a range of offsets, so ``c[0] c[1] @ -2..1`` stands for four templates.
* Templates that are consecutive shifts of one another form a *group*. They all read the same keys, only from different
  distances, so a whole group costs one look-up for each position. A key belongs to the position of the group's leftmost
  atom, which is called the *anchor*.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from cws.errors import InputError
from cws.kernels.tables import ODD

MAX_REACH = 32  # The farthest that an atom may lie from the character being tagged.
VALUE_BITS = 21  # The number of bits in a column's value, which is enough for any code point.
_MAX_PACKED_ATOMS = 64 // VALUE_BITS

_ATOM = re.compile(r"(\w+)\[([+-]?\d+)\]")
_TEMPLATE = re.compile(r"(?P<atoms>(?:\s*\w+\[[+-]?\d+\])+)\s*(?:@\s*(?P<low>[+-]?\d+)\.\.(?P<high>[+-]?\d+))?\s*")

Atom = tuple[str, int]  # A column's name and an offset.


@dataclass(frozen=True)
class Group:
    """Templates that differ only by a shift.

    Attributes:
        atoms: The atoms from left to right, with offsets that count from the anchor. The first offset is thus 0.
        shifts: For each template, the offset of the anchor from the character being tagged.
    """

    atoms: tuple[Atom, ...]
    shifts: range

    @property
    def reach(self) -> int:
        """The greatest distance from the character being tagged to an atom of any of the templates."""
        return max(abs(offset + shift) for _, offset in self.atoms for shift in (self.shifts[0], self.shifts[-1]))

    @property
    def packed(self) -> bool:
        """Whether a key holds the atoms' values side by side, so that they can be read back. If not, it is a hash."""
        return len(self.atoms) <= _MAX_PACKED_ATOMS

    def is_simple(self, sizes: Mapping[str, int]) -> bool:
        """Return whether the values that occur in the group's keys can be listed, given each column's size.

        They can if every atom reads a small column, or if just one reads a large column and the keys are packed.
        ``Source.sizes`` explains small and large columns. The runtime adds up such a group's weights in advance, so
        the group costs little to score.
        """
        large_atoms = sum(sizes[name] == 0 for name, _ in self.atoms)
        return large_atoms == 0 or (large_atoms == 1 and self.packed)

    @property
    def multipliers(self) -> list[int]:
        """The factor of each atom. A key is the sum of each atom's value times its factor, modulo 2^64."""
        radix = 2**VALUE_BITS if self.packed else int(ODD)
        return [pow(radix, power, 2**64) for power in range(len(self.atoms))]


def parse_templates(templates: Iterable[str], columns: Iterable[str]) -> list[Group]:
    """Parse templates and gather them into groups, in order of first mention. A repeated template counts once.

    Args:
        templates: The templates, as they are written in a config.
        columns: The names of the columns that they may read.

    Example:
        >>> parse_templates(["c[-1] c[0]", "c[0] c[1] @ 0..1"], ["c"])
        [Group(atoms=(('c', 0), ('c', 1)), shifts=range(-1, 2))]
    """
    known_columns = list(columns)
    shifts_of: dict[tuple[Atom, ...], set[int]] = {}
    for template in templates:
        parsed = _parse(template, known_columns)
        shifts_of.setdefault(parsed.atoms, set()).update(parsed.shifts)
    return [Group(atoms, run) for atoms, shifts in shifts_of.items() for run in _consecutive_runs(shifts)]


def _parse(template: str, known_columns: Sequence[str]) -> Group:
    """Return the group that one written template stands for."""
    match = _TEMPLATE.fullmatch(template) if isinstance(template, str) else None
    if not match:
        raise InputError(f'template "{template}" cannot be read; write it like "c[-1] c[0]" or "c[0] @ -2..2"')
    written = sorted({(int(offset), name) for name, offset in _ATOM.findall(match["atoms"])})
    for _, name in written:
        if name not in known_columns:
            raise InputError(f'template "{template}": no column "{name}"; the columns are {", ".join(known_columns)}')

    low = int(match["low"] or 0)
    high = int(match["high"] or 0)
    leftmost = written[0][0]
    rightmost = written[-1][0]
    if low > high or leftmost + low < -MAX_REACH or rightmost + high > MAX_REACH:
        raise InputError(f'template "{template}": offsets must run upwards and stay within {MAX_REACH}')
    atoms = tuple((name, offset - leftmost) for offset, name in written)
    return Group(atoms, range(leftmost + low, leftmost + high + 1))


def _consecutive_runs(numbers: set[int]) -> Iterator[range]:
    """Yield the longest runs of consecutive integers in a set, in ascending order."""
    for first in sorted(numbers):
        if first - 1 not in numbers:
            end = first + 1
            while end in numbers:
                end += 1
            yield range(first, end)
