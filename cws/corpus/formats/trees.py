"""Read the leaves of Penn Treebank trees, such as ``(IP (NP (PN 我)) (VP (VV 喝)))``."""

import re
from collections.abc import Iterator

from cws.corpus.formats.textfile import Row, TextFile, tagged_row
from cws.corpus.formats.tokens import quoted

# This matches a leaf, with its tag and its word, or else one bracket.
_PART = re.compile(r"\(([^\s()]++)\s++([^\s()]++|[()])\s*+\)|[()]")
_OPENING = re.compile(r"\(\s*(?:[A-Z][\w=-]*+\s*)?\(\s*[A-Z]")
_ESCAPES = {"-LRB-": "(", "-RRB-": ")", "-LCB-": "{", "-RCB-": "}", "-LSB-": "[", "-RSB-": "]"}


def fit(file: TextFile) -> float:
    """Return 1 if the file opens as a tree does, and otherwise 0."""
    start = " ".join(row[:200] for _, row in file.head[:5]).strip()
    return float(bool(_OPENING.match(start)) and any(tag for tag, _ in _PART.findall(start)))


def undo(file: TextFile) -> TextFile:
    """Put the leaves of each tree on one line."""
    return file.rewritten(_sentences(file), "trees")


def _sentences(file: TextFile) -> Iterator[Row]:
    """Yield the tagged words of each tree as one row, without its empty elements."""
    depth = 0
    first_line = 0
    words = []
    tags = []
    for line, row in file.rows():
        if not depth and row.strip() and not row.lstrip().startswith("("):
            raise file.error(line, f"{quoted(row.strip())} is outside any tree")
        for part in _PART.finditer(row):
            first_line = first_line if depth else line
            depth += {"(": 1, ")": -1}.get(part[0], 0)
            if depth < 0:
                raise file.error(line, "a bracket closes no tree")
            if part[1] and part[1] != "-NONE-":
                words.append(_ESCAPES.get(part[2], part[2]))
                tags.append(part[1])
            if not depth:
                yield first_line, tagged_row(words, tags)
                words = []
                tags = []
    if depth:
        raise file.error(first_line, "the tree that starts here never closes")
