"""Find the line at which a file changes its encoding, as it does where a shell's ``>>`` has appended to it.

A decoder cannot be trusted to fail there: most UTF-8 is also valid GBK, and nearly any bytes are valid UTF-16.
"""

import re
from typing import NamedTuple

from cws.corpus.files.everyday import everyday_share, is_judged

# This matches a whole line of ASCII and UTF-8 that has at least two characters of three bytes, such as Han or Thai.
_ASCII = rb"[\x01-\x09\x0b-\x7f]*+"
_UTF8_LINE = _ASCII + rb"(?>(?:[\xe0-\xef][\x80-\xbf]{2}" + _ASCII + rb"){2,})(?=\n)"
_JUDGED_BYTES = 300  # A line is judged by its start.
# The right reading of a line is nearly all everyday characters, and a wrong one is at most half.
_RIGHT_EVERYDAY = 0.8
_WRONG_EVERYDAY = 0.6


class Change(NamedTuple):
    """From the byte ``start`` on, which starts a line, the text is in the encoding that users know as ``name``."""

    start: int
    name: str


def find_change(data: bytes, codec: str) -> Change | None:
    r"""Return the first whole line that is plainly in another encoding than ``codec``, if there is one.

    Args:
        data: Part of a file, from the start of a line.

    Example:
        >>> find_change("绿茶\n".encode("gbk") + "红茶\n".encode(), "gb18030")
        Change(start=5, name='UTF-8')
    """
    if not codec.startswith(("utf-16", "utf-32")) and (start := utf16_start(data)) is not None:
        return Change(start, "UTF-16")
    start = utf8_start(data, codec) if codec != "utf-8" and is_judged(codec) else None
    return None if start is None else Change(start, "UTF-8")


def utf8_start(data: bytes, codec: str) -> int | None:
    """Return the start of the first line that is everyday text as UTF-8 and not as ``codec``."""
    line_end = "\n".encode(codec)
    for match in re.finditer(re.escape(line_end) + b"(" + _UTF8_LINE + b")", line_end + data):
        line = match[1][:_JUDGED_BYTES]
        is_utf8 = everyday_share(line.decode("utf-8", "ignore"), "utf-8") >= _RIGHT_EVERYDAY
        if is_utf8 and everyday_share(line.decode(codec, "replace"), codec) < _WRONG_EVERYDAY:
            return match.start()
    return None


def utf16_start(data: bytes) -> int | None:
    """Return the start of the first line that has a line end of UTF-16, and is everyday text when it is read so."""
    if b"\0" not in data:
        return None
    starts = (_first_line_in(data, codec) for codec in ("utf-16-le", "utf-16-be"))
    return min((start for start in starts if start is not None), default=None)


def _first_line_in(data: bytes, codec: str) -> int | None:
    """Return what ``utf16_start`` does, for one byte order."""
    for line_end in re.finditer(re.escape("\n".encode(codec)), data):
        start = data.rfind(b"\n", 0, line_end.start()) + 1
        if start and (line_end.start() - start) % 2:  # That was no line feed, but half of a character such as 上.
            start = data.rfind(b"\n", 0, start - 1) + 1
        line = data[start : min(line_end.start(), start + _JUDGED_BYTES)]
        text = line.decode(codec, "replace").removeprefix("\ufeff")
        if text.strip("\0") and (text.isascii() or everyday_share(text, codec) >= _RIGHT_EVERYDAY):
            return start
    return None
