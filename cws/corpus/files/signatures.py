"""Name the files that are given in place of text, going by their first bytes."""

import re
from contextlib import suppress

from cws.corpus.files.streams import PathLike
from cws.errors import InputError

_LFS_POINTER = re.compile(rb"(?:\xef\xbb\xbf)?version https://(?:git-lfs|hawser)\.github\.com/spec/")
_LFS_CAUSE = "a Git LFS pointer, not the file that it stands for; fetch that with git lfs pull"
_LFS_BYTES = 64  # A pointer is known by this many of its first bytes.

_AS_CSV = "save it as CSV"
_AS_TEXT = "save it as plain text"
_AS_TABLE = "export it as CSV or JSON lines"
_UNPACK = "unpack it"
# Each pattern for the start of a file is followed by what the file is, and what to do with it. The first match counts.
# An Office document is a zip archive, whose members are named near its start.
_SIGNATURES = {
    _LFS_POINTER.pattern: _LFS_CAUSE,
    rb"/annex/objects/": "a git-annex pointer, not the file that it stands for; fetch that with git annex get",
    rb"PK\x03\x04.*?xl/(?:workbook|worksheets|_rels|theme|styles)": f"an Excel workbook (xlsx); {_AS_CSV}",
    rb"PK\x03\x04.*?word/(?:document|_rels)": f"a Word document (docx); {_AS_TEXT}",
    rb"PK\x03\x04.*?opendocument\.spreadsheet": f"an OpenDocument spreadsheet (ods); {_AS_CSV}",
    rb"PK\x03\x04": f"a zip archive or an Office document; {_UNPACK}, or {_AS_TEXT}",
    rb"\xd0\xcf\x11\xe0": f"an Excel (xls) or Word (doc) file; {_AS_CSV} or plain text",
    rb"PAR1[\0-\x08\x15]": f"a Parquet file; {_AS_TABLE}",
    rb"ARROW1\0|FEA1\0|\xff\xff\xff\xff..\0\0": f"an Arrow or Feather file; {_AS_TABLE}",
    rb"SQLite format 3\0": f"an SQLite database; {_AS_TABLE}",
    rb"\x89HDF": f"an HDF5 file; {_AS_TABLE}",
    rb"\x93NUMPY": f"a NumPy array; {_AS_TABLE}",
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03][\]}c]": f"a Python pickle; {_AS_TABLE}",
    rb"%PDF-\d": f"a PDF document; {_AS_TEXT}",
    rb"\{\\rtf1": f"an RTF document; {_AS_TEXT}",
    rb"\x40\x15\0\0[DE]CS": f"a Sogou dictionary (scel); {_AS_TEXT}",
    rb"\x28\xb5\x2f\xfd": f"a zstd archive; {_UNPACK}",
    rb"7z\xbc\xaf": f"a 7z archive; {_UNPACK}",
    rb"Rar!\x1a": f"a RAR archive; {_UNPACK}",
    rb".{257}ustar(?:\0|  \0)": f"a tar archive; {_UNPACK}",
}


def require_text(head: bytes, name: str) -> None:
    """Raise ``InputError`` if a file's first bytes are those of a known format that is not plain text.

    Example:
        >>> require_text(b"%PDF-1.7", "a.txt")
        Traceback (most recent call last):
        cws.errors.InputError: a.txt: this is a PDF document; save it as plain text
    """
    for pattern, cause in _SIGNATURES.items():
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"{name}: this is {cause}")


def refuse_lfs_pointer(path: PathLike, name: str) -> None:
    """Raise ``InputError`` if the file, which messages call ``name``, is the stub left by a clone without Git LFS."""
    with suppress(OSError), open(path, "rb") as file:  # The file's own reader reports a path that cannot be opened.
        if _LFS_POINTER.match(file.read(_LFS_BYTES)):
            raise InputError(f"{name} is {_LFS_CAUSE}")
