"""KyTea's partial annotation: after each character ``|`` cuts, ``-`` joins, and a space or ``?`` leaves it open."""

import re

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.corpus.formats.tokens import is_space, quoted
from cws.errors import InputError
from cws.text.codes import CUT, JOIN, OPEN, to_codes

_GAPS = {JOIN: "-", CUT: "|", OPEN: " "}
_RESERVED = frozenset("-| ?/&\\")
_UNIT = re.compile(r"(?:\\(.)|([^\\]))(?:/(?>(?:\\.|[^\\|])*))?([-| ?]|$)")
_UNITS = re.compile(f"(?:(?>{_UNIT.pattern})){{1,1000}}")  # in steps, as each repeat takes memory


def is_kytea(rows: list[str]) -> bool:
    """Whether most rows alternate between a character and a mark."""
    telling = [row for row in map(_trimmed, rows) if len(row) > 1]
    fitting = [row for row in telling if not _unparsed(row)]
    joins = any("-" in row for row in fitting)  # breaks a tie: bars alone are also our own format
    return 2 * len(fitting) + joins > len(telling) and any("-" in row or "|" in row for row in fitting)


def parse_kytea(text: str, path: str, first_line: int) -> tuple[Corpus, np.ndarray]:
    """A block's sentences without their tags, and ``[sentences]``, true where a line marks any gap."""
    texts, gaps, lines = [], [], []
    for line, row in enumerate(map(_trimmed, text.split("\n")), first_line):
        chars, marks = row[::2], row[1::2]
        if "\\" in row or marks.strip("-| ?"):
            if rest := _unparsed(row):
                raise InputError(
                    f'{path}:{line}: no mark after the first character of {quoted(rest)}; use "|", "-" or " "'
                )
            units = _UNIT.findall(row)
            chars, marks = "".join(escaped or plain for escaped, plain, _ in units), "".join(unit[2] for unit in units)
        if marks[len(chars) - 1 :] == "-":
            raise InputError(f'{path}:{line}: "-" joins the last character to nothing, which allows no path; remove it')
        if chars.strip():
            texts.append(chars)
            gaps.append(marks[: len(chars) - 1] + "\n")
            lines.append(line)
    codes, symbols = to_codes("".join(texts)), to_codes("".join(gaps))
    cuts = np.select([symbols == ord("-"), np.isin(symbols, [ord("|"), ord("\n")])], [JOIN, CUT], OPEN).astype(np.uint8)
    spaces = is_space(codes)
    cuts[np.roll(spaces, -1)] = CUT
    offsets = running_offsets(~spaces)[running_offsets([len(chars) for chars in texts])]
    marked = np.array(["|" in marks or "-" in marks for marks in gaps], bool)
    return Corpus(codes[~spaces], offsets, cuts[~spaces], lines=np.array(lines, np.int64), path=path), marked


def format_kytea(text: str, cuts: list[int]) -> str:
    """One sentence."""
    units = (("\\" + char if char in _RESERVED else char) + _GAPS[cut] for char, cut in zip(text, cuts, strict=True))
    return "".join(units)[:-1]


def _unparsed(row: str) -> str:
    """The row from its first character that has no mark."""
    position = 0
    while match := _UNITS.match(row, position):
        position = match.end()
    return row[position:]


def _trimmed(row: str) -> str:
    row = row.strip(" \t")
    return row + " " if (len(row) - len(row.rstrip("\\"))) % 2 else row  # the last character was an escaped space
