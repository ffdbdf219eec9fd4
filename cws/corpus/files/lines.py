"""The lines of a text file in any usual encoding. Every reader starts here."""

import codecs
import re
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import chain

from cws.corpus.files.encoding import (
    SAMPLE_BYTES,
    WAY_OUT,
    WIDEN,
    codec_named,
    count_high_bytes,
    detect_codec,
    marked_codec,
)
from cws.corpus.files.streams import BLOCK_BYTES, PathLike, name_of, open_bytes, read_chunks
from cws.errors import InputError

__all__ = ["LINE_LIMIT", "open_bytes", "read_blocks", "read_lines", "read_texts"]

LINE_LIMIT = 10_000_000  # characters
_LOOK_AHEAD_BYTES = 16 * BLOCK_BYTES
_JOINS = re.compile("^\ufeff+", re.MULTILINE)  # the byte-order marks that ``cat`` leaves where it joins files
_HAS_WIDE_LINE = re.compile(rb"[\0-\x7f]*+[^\r\n]++[\r\n]")


def read_lines(path: PathLike, encoding: str | None = None) -> Iterator[str]:
    """Each line, without its end. Lines end at LF, CRLF or a lone CR, and nowhere else."""
    return chain.from_iterable(read_blocks(path, encoding))


def read_blocks(path: PathLike, encoding: str | None = None) -> Iterator[list[str]]:
    """The complete lines that are available now, up to about a megabyte at a time."""
    for _, text in _whole_lines(path, encoding, []):
        yield _JOINS.sub("", text).split("\n") if "\ufeff" in text else text.split("\n")


def read_texts(
    path: PathLike, encoding: str | None = None, chosen: list[str] | None = None
) -> Iterator[tuple[int, str]]:
    """Blocks of lines, each as its first line's number and one string in which every line ends in LF.

    Blocks are large even from a slow pipe, so that a format can be told from the first.

    Args:
        chosen: Gets the codec, unless the file is all ASCII.
    """
    held: list[str] = []
    first, size = 1, 0
    for line, text in _whole_lines(path, encoding, [] if chosen is None else chosen):
        if size >= BLOCK_BYTES // 4:
            yield first, "".join(held)
            first, held, size = line, [], 0
        held.append((_JOINS.sub("", text) if "\ufeff" in text else text) + "\n")
        size += len(text)
    if held:
        yield first, "".join(held)


class _BadByte(Exception):
    """Decoding stopped right after the text that was given so far."""


def _whole_lines(path: PathLike, encoding: str | None, chosen: list[str]) -> Iterator[tuple[int, str]]:
    """As ``read_texts``, with LF only between lines."""
    name, line, unfinished, after_return = name_of(path), 1, "", False
    named = None if encoding in (None, "", "auto") else codec_named(str(encoding))
    try:
        for decoded in filter(None, _decoded(path, named, chosen)):
            text = decoded.removeprefix("\n") if after_return else decoded
            after_return = decoded.endswith("\r")
            if "\r" in text:
                text = text.replace("\r\n", "\n").replace("\r", "\n")
            if len(unfinished) + len(text.partition("\n")[0]) > LINE_LIMIT:
                raise InputError(f"{name}:{line}: the line has over {LINE_LIMIT:,} characters; split it into lines")
            lines, ended, rest = text.rpartition("\n")
            if ended:
                yield line, unfinished + lines
                line, unfinished = line + text.count("\n"), ""
            unfinished += rest
    except _BadByte as error:
        raise InputError(f"{name}:{line}: {error}; repair the line, or {WAY_OUT}") from None
    if unfinished:
        yield line, unfinished


def _decoded(path: PathLike, named: str | None, chosen: list[str]) -> Iterator[str]:
    name = name_of(path)
    with closing(read_chunks(path)) as chunks:
        head, idle = next(chunks, (b"", False))
        while len(head) < 4 and not head.endswith((b"\n", b"\r")) and (more := next(chunks, None)):
            head, idle = head + more[0], more[1]
        codec = marked_codec(head, name, named)
        held, at_start = [head], True
        if codec is None:
            # ASCII reads the same in every candidate, so the choice waits for the first other byte.
            while head.isascii():
                yield head.decode("ascii")
                head, idle = next(chunks, (b"", False))
                at_start = False
                if not head:
                    return
            held = _look_ahead(head, idle, chunks)
            codec = detect_codec(b"".join(held), name, named)
        chosen.append(codec)
        decoder = codecs.getincrementaldecoder(codec)(WIDEN)
        for chunk in chain(held, (chunk for chunk, _ in chunks), [b""]):
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                with suppress(UnicodeError):
                    text = error.object[: error.start].decode(codec, WIDEN)
                    yield text.removeprefix("\ufeff") if at_start else text
                raise _BadByte(f"byte 0x{error.object[error.start]:02X} is not valid {codec}") from None
            yield text.removeprefix("\ufeff") if at_start else text
            at_start = at_start and not text


def _look_ahead(first: bytes, idle: bool, chunks: Iterator[tuple[bytes, bool]]) -> list[bytes]:
    """Enough chunks to tell the encoding by. A slow writer is waited for only until it has finished a line."""
    held, size, high = [first], len(first), count_high_bytes(first)
    while high < SAMPLE_BYTES and size < _LOOK_AHEAD_BYTES:
        if idle and _HAS_WIDE_LINE.match(b"".join(held)):
            break
        chunk, idle = next(chunks, (b"", False))
        if not chunk:
            break
        held.append(chunk)
        size, high = size + len(chunk), high + count_high_bytes(chunk)
    return held
