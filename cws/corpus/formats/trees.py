"""The leaves of Penn Treebank trees: ``(IP (NP (PN 我)) (VP (VV 喝)))``."""

import re
from collections.abc import Iterator

from cws.corpus.formats.textfile import Row, TextFile, tagged_row
from cws.corpus.formats.tokens import quoted

_PART = re.compile(r"\(([^\s()]++)\s++([^\s()]++|[()])\s*+\)|[()]")
_OPENING = re.compile(r"\(\s*(?:[A-Z][\w=-]*+\s*)?\(\s*[A-Z]")
_ESCAPES = {"-LRB-": "(", "-RRB-": ")", "-LCB-": "{", "-RCB-": "}", "-LSB-": "[", "-RSB-": "]"}


def trees_fit(source: TextFile) -> float:
    """1 if the file opens as a tree does."""
    start = " ".join(row[:200] for _, row in source.head[:5]).strip()
    return float(bool(_OPENING.match(start)) and any(tag for tag, _ in _PART.findall(start)))


def tree_sentences(source: TextFile) -> Iterator[Row]:
    """A sentence for each tree, without its empty elements."""
    depth, first, words, tags = 0, 0, [], []
    for line, row in source.rows():
        if not depth and row.strip() and not row.lstrip().startswith("("):
            raise source.error(line, f"{quoted(row.strip())} is outside any tree")
        for part in _PART.finditer(row):
            first = first if depth else line
            depth += {"(": 1, ")": -1}.get(part[0], 0)
            if depth < 0:
                raise source.error(line, "a bracket closes no tree")
            if part[1] and part[1] != "-NONE-":
                words.append(_ESCAPES.get(part[2], part[2]))
                tags.append(part[1])
            if not depth:
                yield first, tagged_row(words, tags)
                words, tags = [], []
    if depth:
        raise source.error(first, "the tree that starts here never closes")
