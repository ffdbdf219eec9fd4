"""Read the vectors of characters and bigrams from a file in word2vec's text or binary format.

Both formats begin with the line ``COUNT SIZE``. In the text format, each further line has a token and its numbers, and
the first line may be missing, as it is in GloVe's files. In the binary format, a token is followed by a space and
little-endian float32 values.
"""

import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from tqdm import tqdm

from cws.corpus.files.lines import read_lines
from cws.corpus.files.streams import open_bytes
from cws.errors import InputError

Entry = tuple[str, np.ndarray]  # A token and its vector.

_LONGEST_TOKEN = 2
_SAMPLE_BYTES = 4096
_MAX_SIZE = 1 << 16
_MAX_UNDECODABLE_SHARE = 0.1  # word2vec cuts a long token short, even inside a character, so a few are broken.
_HEADER = re.compile(r"\s*([0-9]+)[ \t]+([0-9]+)\s*")
_SEPARATOR = re.compile(r"[ \t]+")  # Any other kind of space may be a token.
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_TEXT_ENTRY = re.compile(rb"\s*[^ \t]+[ \t][ -~\t]+(\r|\n|\Z)")


def read_vectors(path: str) -> Iterator[Entry]:
    """Yield each token of one or two characters, with its vector. The file may be compressed.

    Raises:
        InputError: If the file is malformed or cut short, or has no such token.
    """
    entries = _binary_entries(path) if _is_binary(path) else _text_entries(path)
    is_empty = True
    for entry in tqdm(entries, "reading vectors", unit=" vectors", delay=2, leave=False, disable=None):
        is_empty = False
        yield entry
    if is_empty:
        raise InputError(f"{path}: no token has one or two characters; give vectors of characters or of bigrams")


def _is_binary(path: str) -> bool:
    """Return whether a file has word2vec's first line, and something other than text after it."""
    with open_bytes(path) as file:
        if not _HEADER.fullmatch(file.readline(_SAMPLE_BYTES).decode("latin-1")):
            return False
        sample = file.read(_SAMPLE_BYTES)
    return bool(_CONTROL_BYTE.search(sample)) or not _TEXT_ENTRY.match(sample)


def _text_entries(path: str) -> Iterator[Entry]:
    promised = None
    size = None
    found = 0
    for number, line in enumerate(read_lines(path), 1):
        if number == 1 and (header := _HEADER.fullmatch(line)):
            promised, size = map(int, header.groups())
            continue
        if not line.strip():
            continue
        found += 1
        token, *rest = _SEPARATOR.split(line, maxsplit=1)
        if size is not None and not _is_wanted(token):
            continue
        place = f"{path}:{number}"
        try:
            vector = np.array("".join(rest).split(), np.float32)
        except ValueError as error:
            raise InputError(f"{place}: {error}; give a token and its numbers on each line") from None
        if not len(vector):
            raise InputError(f"{place}: {token[:20]!r} has no numbers; give a token and its numbers on each line")
        size = len(vector) if size is None else size
        if len(vector) != size:
            raise InputError(f"{place}: the vector has {len(vector)} numbers, where the first line gives {size}")
        if _is_wanted(token):
            yield token, _finite(vector, place)
    if promised not in (None, found):
        raise InputError(
            f"{path}:1: this line promises {promised:,} vectors, but the file has {found:,}; "
            "copy the file again, or correct the line"
        )


def _binary_entries(path: str) -> Iterator[Entry]:
    with open_bytes(path) as file:
        count, size = map(int, file.readline().split())
        if not 0 < size <= _MAX_SIZE:
            raise InputError(f"{path}:1: a vector cannot have {size:,} numbers; give a file in word2vec's format")
        undecodable = 0
        for number in range(1, count + 1):
            token_bytes = _read_token(file)
            values = file.read(4 * size)
            place = f"{path}: vector {number:,}"
            if len(values) < 4 * size:
                raise InputError(f"{place} of {count:,} is cut short; copy the file again")
            try:
                token = token_bytes.decode("utf-8")
            except UnicodeDecodeError:
                undecodable += 1
                continue
            if _is_wanted(token):
                yield token, _finite(np.frombuffer(values, "<f4"), place)
        if undecodable > _MAX_UNDECODABLE_SHARE * count:
            raise InputError(f"{path}: {undecodable:,} of {count:,} tokens are not UTF-8; give the vectors as text")
        if file.read(_SAMPLE_BYTES).strip():
            raise InputError(f"{path}:1: the file has more than the {count:,} vectors of {size} numbers promised here")


def _read_token(file: BinaryIO) -> bytes:
    """Read up to the next space. Some writers end each vector with a newline, which is not part of the next token."""
    token = bytearray()
    while (byte := file.read(1)) not in (b" ", b""):
        token += byte
    return bytes(token.lstrip(b"\n"))


def _is_wanted(token: str) -> bool:
    return 1 <= len(token) <= _LONGEST_TOKEN


def _finite(vector: np.ndarray, place: str) -> np.ndarray:
    if not np.isfinite(vector).all():
        raise InputError(f"{place}: a number is not finite; remove this vector")
    return vector
