"""Read and write KyTea's partial annotation.

A mark follows each character: ``|`` is a cut, ``-`` is a join, and a space or ``?`` leaves the gap open.
So ``他 在|北-京`` says that 北京 is a word, and nothing of the gap after 他.
"""

import re

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.corpus.formats.tokens import is_space, quoted
from cws.errors import InputError
from cws.text.codes import CUT, JOIN, OPEN, to_codes

_GAPS = {JOIN: "-", CUT: "|", OPEN: " "}
_RESERVED = frozenset("-| ?/&\\")
# A unit is an escaped or a plain character, then any tags, and then its mark.
_UNIT = re.compile(r"(?:\\(.)|([^\\]))(?:/(?>(?:\\.|[^\\|])*))?([-| ?]|$)")
_UNITS = re.compile(f"(?:(?>{_UNIT.pattern})){{1,1000}}")  # The bound limits the matcher's memory.


def is_kytea(rows: list[str]) -> bool:
    """Return whether most rows alternate between a character and a mark."""
    long_rows = [row for row in map(_trimmed, rows) if len(row) > 1]
    fitting = [row for row in long_rows if not _unparsed(row)]
    has_joins = any("-" in row for row in fitting)  # This breaks a tie, as our own format has bars too.
    return 2 * len(fitting) + has_joins > len(long_rows) and any("-" in row or "|" in row for row in fitting)


def parse_kytea(text: str, path: str, first_line: int) -> tuple[Corpus, np.ndarray]:
    """Parse a block of lines, and drop their tags.

    Returns:
        The sentences, and whether each marks any gap, with shape ``[sentences]``.
    """
    texts = []
    gap_marks = []
    lines = []
    for line, row in enumerate(map(_trimmed, text.split("\n")), first_line):
        chars, marks = _chars_and_marks(row, path, line)
        if chars.strip():
            texts.append(chars)
            gap_marks.append(marks[: len(chars) - 1] + "\n")  # The line feed stands for the cut at the end.
            lines.append(line)
    codes = to_codes("".join(texts))
    mark_codes = to_codes("".join(gap_marks))
    cuts = np.full(len(codes), OPEN, np.uint8)
    cuts[mark_codes == ord("-")] = JOIN
    cuts[np.isin(mark_codes, to_codes("|\n"))] = CUT
    spaces = is_space(codes)
    cuts[np.roll(spaces, -1)] = CUT
    offsets = running_offsets(~spaces)[running_offsets([len(chars) for chars in texts])]
    is_marked = np.array(["|" in marks or "-" in marks for marks in gap_marks], bool)
    return Corpus(codes[~spaces], offsets, cuts[~spaces], lines=np.array(lines, np.int64), path=path), is_marked


def format_kytea(text: str, cuts: list[int]) -> str:
    """Return one sentence in this format, given the gap after each of its characters."""
    units = (("\\" + char if char in _RESERVED else char) + _GAPS[cut] for char, cut in zip(text, cuts, strict=True))
    return "".join(units)[:-1]


def _chars_and_marks(row: str, path: str, line: int) -> tuple[str, str]:
    """Return the characters of a row, and the marks after them. The last character need not have one."""
    chars = row[::2]
    marks = row[1::2]
    if "\\" in row or marks.strip("-| ?"):  # Escapes and tags break the simple alternation.
        if rest := _unparsed(row):
            raise InputError(f'{path}:{line}: no mark after the first character of {quoted(rest)}; use "|", "-" or " "')
        units = _UNIT.findall(row)
        chars = "".join(escaped or plain for escaped, plain, _ in units)
        marks = "".join(mark for _, _, mark in units)
    if marks[len(chars) - 1 :] == "-":
        raise InputError(f'{path}:{line}: "-" joins the last character to nothing, which allows no path; remove it')
    return chars, marks


def _unparsed(row: str) -> str:
    """Return the row from its first character that has no mark, which is nothing if the row is sound."""
    position = 0
    while match := _UNITS.match(row, position):
        position = match.end()
    return row[position:]


def _trimmed(row: str) -> str:
    """Strip a row of spaces and tabs, except for an escaped space at its end."""
    row = row.strip(" \t")
    backslashes = len(row) - len(row.rstrip("\\"))
    return row + " " if backslashes % 2 else row
