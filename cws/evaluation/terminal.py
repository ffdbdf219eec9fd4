"""Align text in columns for a terminal."""

import unicodedata
from collections.abc import Sequence


def aligned(lines: Sequence[Sequence[str]]) -> str:
    """Return lines of cells in aligned columns. Control characters are escaped, so that a terminal obeys none."""
    shown = [list(map(printable, line)) for line in lines]
    widths = [max(map(display_width, column)) for column in zip(*shown, strict=True)]
    text = []
    for line in shown:
        padded = [cell + " " * (width - display_width(cell)) for cell, width in zip(line, widths, strict=True)]
        text.append("  ".join(padded).rstrip() + "\n")
    return "".join(text)


def printable(text: str) -> str:
    """Return a text as it is or, if it has a control character, quoted with escapes."""
    return text if text.isprintable() else repr(text)


def display_width(text: str) -> int:
    """Return the columns that a text takes in a terminal, where a wide or full-width character takes two."""
    return sum(2 if unicodedata.east_asian_width(char) in ("W", "F") else 1 for char in text)
