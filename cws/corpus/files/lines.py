"""Read the lines of a text file in any usual encoding. Every reader of a format starts here.

A line ends at LF, CRLF or a lone CR, and nowhere else. ``str.splitlines`` would also split at U+2028, U+0085 and form
feeds, so that a line of input could give two lines of output.
"""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import chain

from cws.corpus.files.encoding import (
    EXTENSION_HANDLER,
    SAMPLE_BYTES,
    WAY_OUT,
    codec_named,
    count_high_bytes,
    detect_codec,
    legacy_codec_of,
    marked_codec,
    shown_name,
)
from cws.corpus.files.mixed import find_change
from cws.corpus.files.streams import BLOCK_BYTES, Chunk, PathLike, name_of, read_chunks
from cws.errors import InputError

LINE_LIMIT = 10_000_000  # This is the most characters in a line. It bounds the memory that a bad file can take.

_LOOK_AHEAD_BYTES = 16 * BLOCK_BYTES  # No more than this is held back while the encoding is still unknown.
_CARRIED_BYTES = 1 << 14  # This much of a line that spans two chunks is examined for a change of encoding.
_BYTE_ORDER_MARK = "\ufeff"
_LONGEST_MARK_BYTES = 4
_MARKS_AT_LINE_STARTS = re.compile(f"^{_BYTE_ORDER_MARK}+", re.MULTILINE)
_FINISHED_NON_ASCII_LINE = re.compile(rb"[\0-\x7f]*+[^\r\n]++[\r\n]")
_LINE_WITH_END = re.compile(r"[^\r\n]*(?:\r\n?|\n)")
_END = Chunk(b"", idle=False)


def read_lines(path: PathLike, encoding: str | None = None) -> Iterator[str]:
    """Yield each line without its end."""
    return chain.from_iterable(read_blocks(path, encoding))


def read_blocks(path: PathLike, encoding: str | None = None) -> Iterator[list[str]]:
    """Yield the complete lines that have arrived so far, up to about a megabyte at a time."""
    for _, text in _complete_lines(path, encoding, []):
        yield _without_byte_order_marks(text).split("\n")


def read_blocks_with_ends(path: PathLike, encoding: str | None = None) -> Iterator[list[str]]:
    """Yield what ``read_blocks`` does, but with each line's own end, which a quoted cell may need to keep."""
    for _, text in _complete_lines(path, encoding, [], keeps_returns=True):
        yield _LINE_WITH_END.findall(_without_byte_order_marks(text) + "\n")


def read_texts(
    path: PathLike, encoding: str | None = None, chosen: list[str] | None = None
) -> Iterator[tuple[int, str]]:
    """Yield blocks of lines, each as the number of its first line and one string in which every line ends in LF.

    The blocks are large even from a slow pipe, so that the first is enough to tell a format by.

    Args:
        path: The file, or ``"-"`` for standard input.
        encoding: The name of a codec, or None to detect it.
        chosen: A list to which the codec is appended once it is known. An ASCII file appends nothing.
    """
    held: list[str] = []
    first_line = 1
    size = 0
    for line, text in _complete_lines(path, encoding, [] if chosen is None else chosen):
        if size >= BLOCK_BYTES // 4:  # A character takes up to four bytes.
            yield first_line, "".join(held)
            held = []
            first_line = line
            size = 0
        held.append(_without_byte_order_marks(text) + "\n")
        size += len(text)
    if held:
        yield first_line, "".join(held)


class _Undecodable(Exception):
    """What follows the text that has been yielded so far cannot be decoded, for the cause in the message."""


def _without_byte_order_marks(text: str) -> str:
    """Drop the byte-order marks that ``cat`` leaves at the start of a line where it joins two files."""
    return _MARKS_AT_LINE_STARTS.sub("", text) if _BYTE_ORDER_MARK in text else text


def _complete_lines(
    path: PathLike, encoding: str | None, chosen: list[str], keeps_returns: bool = False
) -> Iterator[tuple[int, str]]:
    """Yield runs of complete lines, each as the number of its first line and a string with LF between the lines.

    With ``keeps_returns``, every CR stays in the text, and a run ends only at LF.
    """
    name = name_of(path)
    named = None if encoding in (None, "", "auto") else codec_named(str(encoding))
    line = 1
    unfinished = ""
    after_return = False  # The CR and the LF of one line end may arrive in different pieces.
    try:
        for decoded in filter(None, _decoded(path, named, chosen)):
            text = decoded.removeprefix("\n") if after_return else decoded
            after_return = decoded.endswith("\r") and not keeps_returns
            if "\r" in text and not keeps_returns:
                text = text.replace("\r\n", "\n").replace("\r", "\n")
            if len(unfinished) + len(text.partition("\n")[0]) > LINE_LIMIT:
                raise InputError(f"{name}:{line}: the line has over {LINE_LIMIT:,} characters; split it into lines")
            lines, line_end, rest = text.rpartition("\n")
            if line_end:
                yield line, unfinished + lines
                line += text.count("\n")
                unfinished = ""
            unfinished += rest
    except _Undecodable as error:
        raise InputError(f"{name}:{line}: {error}") from None
    if unfinished:
        yield line, unfinished


def _decoded(path: PathLike, named: str | None, chosen: list[str]) -> Iterator[str]:
    """Choose a codec, append it to ``chosen``, and yield the file's text in pieces of any size."""
    name = name_of(path)
    with closing(read_chunks(path)) as chunks:
        head = _first_chunk(chunks)
        codec = marked_codec(head.data, name, named)
        held = [head.data]
        at_start = True
        if codec is None:
            # ASCII reads the same in every candidate, so the choice can wait for the first other byte.
            while head.data.isascii() and find_change(head.data, "utf-8") is None:
                yield head.data.decode("ascii")
                head = next(chunks, _END)
                at_start = False
                if not head.data:
                    return
            held = _look_ahead(head, chunks)
            codec = detect_codec(b"".join(held), name, named)
        chosen.append(codec)
        decoder = codecs.getincrementaldecoder(codec)(EXTENSION_HANDLER)
        for data in chain(_in_one_encoding(chain(held, (chunk.data for chunk in chunks)), codec), [b""]):
            try:
                text = decoder.decode(data, final=not data)
            except UnicodeDecodeError as error:
                # The text before the bad byte is still given, so that the caller can count up to its line.
                with suppress(UnicodeError):
                    text = error.object[: error.start].decode(codec, EXTENSION_HANDLER)
                    yield text.removeprefix(_BYTE_ORDER_MARK) if at_start else text
                raise _bad_byte(error.object, error.start, codec) from None
            yield text.removeprefix(_BYTE_ORDER_MARK) if at_start else text
            at_start = at_start and not text


def _in_one_encoding(pieces: Iterable[bytes], codec: str) -> Iterator[bytes]:
    """Pass a file's bytes on, up to the first line that is plainly in another encoding, and raise there."""
    line_end = "\n".encode(codec)
    unfinished = b""  # This is the start of the last line, which has been passed on already.
    for piece in pieces:
        data = unfinished + piece
        if change := find_change(data, codec):
            yield from filter(None, [data[len(unfinished) : change.start]])
            raise _changed(codec, change.name)
        yield piece
        unfinished = data.rpartition(line_end)[2][-_CARRIED_BYTES:]
    if b"\0" in unfinished:
        return
    if change := find_change(unfinished + b"\n", codec):
        raise _changed(codec, change.name)
    if codec == "utf-16-le" and unfinished.endswith(b"\n"):  # A line end of its own would end in a zero byte.
        raise _changed(codec, "another")


def _changed(codec: str, other: str) -> _Undecodable:
    return _Undecodable(f"the encoding changes here, from {shown_name(codec)} to {other}; save the file in one")


def _bad_byte(data: bytes, position: int, codec: str) -> _Undecodable:
    """Return the error for a byte that does not decode. In UTF-8, it may start lines in a legacy encoding."""
    above = data[: data.rfind(b"\n", 0, position) + 1]
    line = data[len(above) :].partition(b"\n")[0]
    if codec == "utf-8" and not above.isascii() and (other := legacy_codec_of(line)):
        return _changed(codec, shown_name(other))
    return _Undecodable(f"byte 0x{data[position]:02X} is not valid {codec}; repair the line, or {WAY_OUT}")


def _first_chunk(chunks: Iterator[Chunk]) -> Chunk:
    """Return enough of the file to hold any byte-order mark, unless a line or the file ends sooner."""
    head = next(chunks, _END)
    while len(head.data) < _LONGEST_MARK_BYTES and not head.data.endswith((b"\n", b"\r")):
        more = next(chunks, None)
        if more is None:
            break
        head = Chunk(head.data + more.data, more.idle)
    return head


def _look_ahead(first: Chunk, chunks: Iterator[Chunk]) -> list[bytes]:
    """Return enough bytes to tell the encoding by. A slow writer is waited for only until it has finished a line."""
    chunk = first
    held = [chunk.data]
    size = len(chunk.data)
    high_bytes = count_high_bytes(chunk.data)
    while high_bytes < SAMPLE_BYTES and size < _LOOK_AHEAD_BYTES:
        if chunk.idle and _FINISHED_NON_ASCII_LINE.match(b"".join(held)):
            break
        chunk = next(chunks, _END)
        if not chunk.data:
            break
        held.append(chunk.data)
        size += len(chunk.data)
        high_bytes += count_high_bytes(chunk.data)
    return held
