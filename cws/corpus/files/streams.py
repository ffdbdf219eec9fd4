"""Read the bytes of a file, a pipe or standard input, and decompress them if need be."""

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
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, cast

from cws.errors import InputError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

PathLike = str | os.PathLike[str]

BLOCK_BYTES = 1 << 20
# A writer that has filled the pipe is about to fill it again, so it is worth a short wait.
_FULL_PIPE_BYTES = 4096
_FULL_PIPE_WAIT_SECONDS = 0.005

# Archives are known by their first bytes. bzip2's "BZh" could start a text, so the level and the mark of the first
# block, or of an empty stream, are matched too.
_BZIP2_MAGIC = [b"BZh%d%s" % (level, mark) for level in range(1, 10) for mark in (b"1AY&SY", b"\x17rE8P\x90")]
_ARCHIVES: dict[bytes, ModuleType] = {b"\x1f\x8b": gzip, b"\xfd7zXZ\0": lzma} | dict.fromkeys(_BZIP2_MAGIC, bz2)


class TruncatedError(InputError, EOFError):
    """A compressed file ends early. The bytes that were read before this error are sound."""


class Chunk(NamedTuple):
    """A chunk holds some bytes of a file. ``idle`` says that asking for more would mean waiting for the writer."""

    data: bytes
    idle: bool


def name_of(path: PathLike) -> str:
    """Return what messages call the file."""
    return "<stdin>" if path == "-" else os.fspath(path)


def open_bytes(path: PathLike) -> io.BufferedReader:
    """Open a file, or standard input for ``"-"``, undoing gzip, bzip2 or xz whatever the file's name."""
    return io.BufferedReader(_open(path), BLOCK_BYTES)


def read_chunks(path: PathLike) -> Generator[Chunk, None, None]:
    """Yield a file about a megabyte at a time, or in smaller chunks whenever the writer of a pipe pauses."""
    with _open(path) as stream:
        pieces: list[bytes] = []
        size = 0
        while piece := stream.take(BLOCK_BYTES - size):
            pieces.append(piece)
            size += len(piece)
            idle = stream.is_idle(_FULL_PIPE_WAIT_SECONDS if len(piece) >= _FULL_PIPE_BYTES else 0)
            if idle or size >= BLOCK_BYTES:
                yield Chunk(b"".join(pieces), idle)
                pieces = []
                size = 0
        if pieces:
            yield Chunk(b"".join(pieces), idle=False)


class _Stream(io.RawIOBase):
    """This stream gives back the bytes that were read to identify a file, and then the rest.

    It never reads again after an end of file, because a terminal would then wait for more input.

    Args:
        stream: Where the rest comes from.
        name: What messages call the file.
        owned: What to close along with this stream. Standard input is never in it.
        head: The bytes that have been read already.
        ended: Whether reading those met the end of the file.
    """

    def __init__(
        self, stream: io.BufferedIOBase, name: str, owned: ExitStack, head: bytes = b"", ended: bool = False
    ) -> None:
        self.stream = stream
        self.name = name
        self.owned = owned
        self.head = head
        self.ended = ended

    def take(self, size: int) -> bytes:
        """Return up to ``size`` bytes with at most one read, or none at the end of the file."""
        if self.head or self.ended:
            piece = self.head[:size]
            self.head = self.head[size:]
            return piece
        piece = self.stream.read1(size)
        self.ended = not piece
        return piece

    def is_idle(self, wait_seconds: float) -> bool:
        """Return whether this is a pipe or a terminal that has nothing to give within ``wait_seconds``."""
        try:
            if self.stream.seekable() and not self.stream.isatty():
                return False
            ready, _, _ = select.select([self.stream], [], [], wait_seconds)
        except (OSError, ValueError):  # Windows cannot ask this of a pipe.
            return True
        return not ready

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        view = memoryview(buffer)
        piece = self.take(len(view))
        view[: len(piece)] = piece
        return len(piece)

    def close(self) -> None:
        self.owned.close()
        super().close()


class _Archive(_Stream):
    """This stream reads from a decompressor, and turns its errors into messages for the user."""

    def take(self, size: int) -> bytes:
        try:
            return super().take(size)
        except EOFError:
            raise TruncatedError(f"{self.name}: the archive is cut short; copy or download it again") from None
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{self.name}: the archive is damaged ({error}); copy or download it again") from None

    def is_idle(self, wait_seconds: float) -> bool:
        return False


def _open(path: PathLike) -> _Stream:
    """Open a file, and put a decompressor over it if its first bytes are those of an archive."""
    name = name_of(path)
    with ExitStack() as owned:
        file = _standard_input() if path == "-" else owned.enter_context(_open_file(path))
        piece = file.read1(BLOCK_BYTES)
        head = piece
        # A pipe may give so few bytes at first that they could still turn out to be an archive's.
        while piece and any(magic.startswith(head) for magic in _ARCHIVES):
            piece = file.read1(BLOCK_BYTES)
            head += piece
        stream = _Stream(file, name, owned.pop_all(), head, ended=not piece)
    for magic, module in _ARCHIVES.items():
        if head.startswith(magic):
            owned = ExitStack()
            owned.enter_context(stream)
            return _Archive(owned.enter_context(module.open(stream)), name, owned)
    return stream


def _standard_input() -> io.BufferedIOBase:
    if sys.stdin is None:
        raise InputError(f"{name_of('-')}: standard input is closed; name a file")
    return cast(io.BufferedIOBase, sys.stdin.buffer)


def _open_file(path: PathLike) -> io.BufferedIOBase:
    try:
        return open(os.path.expanduser(path), "rb")
    except IsADirectoryError:
        raise InputError(f"{name_of(path)}: this is a folder; name a file in it") from None
    except OSError as error:
        raise InputError(f"{name_of(path)}: {error.strerror}; check the path") from None
