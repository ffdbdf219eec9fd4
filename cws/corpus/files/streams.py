"""The bytes of a file, a pipe or standard input, decompressed."""

import bz2
import gzip
import io
import lzma
import os
import select
import sys
import zlib
from collections.abc import Generator
from contextlib import ExitStack
from typing import Any

from cws.errors import InputError

PathLike = str | os.PathLike[str]

BLOCK_BYTES = 1 << 20
_BZIP2 = [b"BZh%d%s" % (level, first) for level in range(1, 10) for first in (b"1AY&SY", b"\x17rE8P\x90")]
_ARCHIVES: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ\0": lzma} | dict.fromkeys(_BZIP2, bz2)
_FOREIGN = {b"PK\x03\x04": "a zip archive or an Office document", b"\x28\xb5\x2f\xfd": "a zstd archive"}


class TruncatedError(InputError, EOFError):
    """A compressed file ends early. What ``read1`` gave before this is sound."""


def name_of(path: PathLike) -> str:
    """What messages call the file."""
    return "<stdin>" if path == "-" else os.fspath(path)


def open_bytes(path: PathLike) -> io.BufferedReader:
    """Open a file, or standard input for ``"-"``, undoing gzip, bzip2 or xz whatever its name."""
    return io.BufferedReader(_open(path), BLOCK_BYTES)


def read_chunks(path: PathLike) -> Generator[tuple[bytes, bool], None, None]:
    """Up to about a megabyte at a time, each with whether asking for more would mean waiting for the writer."""
    with _open(path) as source:
        pieces, size = [], 0
        while piece := source.take(BLOCK_BYTES - size):
            pieces.append(piece)
            size += len(piece)
            # A writer that filled the pipe is about to fill it again.
            idle = source.is_idle(patience=0.005 if len(piece) >= 4096 else 0)
            if idle or size >= BLOCK_BYTES:
                yield b"".join(pieces), idle
                pieces, size = [], 0
        if pieces:
            yield b"".join(pieces), False


class _Source(io.RawIOBase):
    """A stream with its first bytes put back, which never reads past an end of file: a terminal would wait again."""

    def __init__(self, stream: Any, name: str, owned: ExitStack, head: bytes = b"", ended: bool = False) -> None:
        self.stream, self.name, self.owned, self.head, self.ended = stream, name, owned, head, ended

    def take(self, size: int) -> bytes:
        if self.head or self.ended:
            piece, self.head = self.head[:size], self.head[size:]
            return piece
        piece = self.stream.read1(size)
        self.ended = not piece
        return piece

    def is_idle(self, patience: float) -> bool:
        try:
            is_file = self.stream.seekable() and not self.stream.isatty()
            return not (is_file or select.select([self.stream], [], [], patience)[0])
        except (OSError, ValueError):  # Windows cannot ask a pipe
            return True

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self.take(len(buffer))
        buffer[: len(piece)] = piece
        return len(piece)

    def close(self) -> None:
        self.owned.close()
        super().close()


class _Archive(_Source):
    def take(self, size: int) -> bytes:
        try:
            return super().take(size)
        except EOFError:
            raise TruncatedError(f"{self.name}: the archive is cut short; copy or download it again") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{self.name}: the archive is damaged ({error}); copy or download it again") from None

    def is_idle(self, patience: float) -> bool:
        return False


def _open(path: PathLike) -> _Source:
    name = name_of(path)
    with ExitStack() as owned:
        stream: Any
        if path == "-":
            if sys.stdin is None:
                raise InputError(f"{name}: standard input is closed; name a file")
            stream = sys.stdin.buffer
        else:
            try:
                stream = owned.enter_context(open(os.path.expanduser(path), "rb"))
            except IsADirectoryError:
                raise InputError(f"{name}: this is a folder; name a file in it") from None
            except OSError as error:
                raise InputError(f"{name}: {error.strerror}; check the path") from None
        head = piece = stream.read1(BLOCK_BYTES)
        while piece and any(magic.startswith(head) for magic in _ARCHIVES):
            piece = stream.read1(BLOCK_BYTES)
            head += piece
        for magic, kind in _FOREIGN.items():
            if head.startswith(magic):
                raise InputError(f"{name}: this is {kind}; unpack it, or save it as plain text")
        source = _Source(stream, name, owned.pop_all(), head, ended=not piece)
    for magic, module in _ARCHIVES.items():
        if head.startswith(magic):
            owned = ExitStack()
            return _Archive(owned.enter_context(module.open(owned.enter_context(source))), name, owned)
    return source
