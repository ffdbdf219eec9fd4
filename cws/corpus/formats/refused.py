"""Recognise layouts that have no reader, so that each is refused by its name and does not pass for words."""

import re
from typing import NoReturn

from cws.corpus.formats.kytea import is_kytea
from cws.corpus.formats.positions import TAG
from cws.corpus.formats.shapes import NATIVE, share
from cws.corpus.formats.textfile import CORPUS, RAW, TextFile
from cws.errors import InputError

_HEAD_CHARS = 30_000
_LABEL = r"""["'](?:labels?|type|entity|tag)["']\s*:"""
_START = r"""["']start(?:_offset|_idx|Offset)?["']\s*:\s*\d"""
_SPAN = re.compile(
    r"""[\[(]\s*\d+\s*,\s*\d+\s*,\s*["'][^"'\n]+["']\s*[\])]"""  # doccano and spaCy: [0, 2, "LOC"]
    rf"|{_START}[^{{}}]{{0,500}}?{_LABEL}|{_LABEL}[^{{}}]{{0,500}}?{_START}"  # Label Studio, Prodigy and doccano
    r"""|["']\s*:\s*\[\s*\[\s*\d+\s*,\s*\d+\s*\][^{}]*\}\s*\}"""  # CLUENER: {"LOC": {"北京": [[0, 1]]}}
)
_HAS_WORDS = re.compile(r"""["'](?:tokens|words)["']\s*:\s*\[""")
_WORD_BOUNDARY = re.compile(rf"""(?<={NATIVE})(?: +|["'],\s*["']|/\w+ )(?={NATIVE})""")
_LETTERS_PER_BOUNDARY = 8  # Segmented text has fewer than this, even in Thai.
_MIN_ROWS = 10  # Fewer rows of a character and a letter could be chance.


def spans_fit(file: TextFile) -> float:
    """Return 1 for an annotation tool's export, which has unsegmented text and the offsets of labelled spans."""
    if file.purpose is RAW:
        return 0
    head = file.first_block[:_HEAD_CHARS].replace('""', '"')  # A CSV cell doubles its quotes.
    if "[" not in head or not _SPAN.search(head) or _HAS_WORDS.search(head):
        return 0
    head = re.sub(r"\\u([0-9a-fA-F]{4})", lambda escape: chr(int(escape[1], 16)), head)
    return float(len(re.findall(NATIVE, head)) > _LETTERS_PER_BOUNDARY * len(_WORD_BOUNDARY.findall(head)))


def refuse_spans(file: TextFile) -> NoReturn:
    raise InputError(
        f"{file.name}: these are labelled spans, as doccano and Label Studio export them, and their offsets are not "
        "read; export entities as CoNLL columns, mark words as [[word]] for data.partial, or give the text as data.raw"
    )


def other_columns_fit(file: TextFile) -> float:
    """Return 1 for a corpus of character tags with commas, quotes or another order of columns."""

    def is_tagged_character(row: str) -> bool:
        fields = re.findall(r'[^\s,;"]+', row) if len(row) < 60 else []
        return 2 <= len(fields) <= 4 and 1 in map(len, fields) and any(map(TAG.fullmatch, fields))

    rows = file.sample
    return float(file.purpose is CORPUS and len(rows) >= _MIN_ROWS and share(is_tagged_character, rows) >= 0.9)


def refuse_other_columns(file: TextFile) -> NoReturn:
    raise InputError(
        f"{file.name}: this looks like character tags in another layout; write each row as a character, a tab "
        f"and its tag, or {CORPUS.way_out}"
    )


def partial_labels_fit(file: TextFile) -> float:
    """Return 1 for a corpus in which most lines join characters as KyTea's partial labels do."""
    if file.purpose is not CORPUS or "|" not in file.sample_text or not is_kytea(file.sample):
        return 0
    return float(share(lambda row: "-" in row, file.sample) > 0.5)


def refuse_partial_labels(file: TextFile) -> NoReturn:
    raise InputError(f"{file.name}: these are KyTea's partial labels; give them as data.partial")
