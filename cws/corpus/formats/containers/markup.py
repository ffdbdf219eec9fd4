"""Text between SGML or XML tags, as treebanks and extractors write it."""

import html
import re
from collections.abc import Iterator

from cws.corpus.formats.textfile import Row, TextFile

_TAG = re.compile(r"<(/?)([A-Za-z][\w:.-]*+)(?:\s[^<>]*+)?/?>|<[?!][^<>]*+>")
_REFERENCE = re.compile(r"&(?:amp|lt|gt|quot|apos|#\d{1,7}|#x[0-9A-Fa-f]{1,6});")
_SENTENCES = ("s", "su", "seg", "sent", "sentence")
_INLINE = ("ne", "ab", "a", "b", "i", "em", "span", "strong")
_METADATA = ("docid", "docno", "doctype", "date", "datetime", "date_time", "url", "script", "style")


def markup_fit(source: TextFile) -> float:
    """1 if the file opens with an element that a line's end closes, or with a declaration."""
    if "</S>" in source.start[:100_000] and any(row.startswith("<S ID=") for _, row in source.head):
        return 1  # a treebank, whatever stands above its first sentence
    first = _TAG.match(source.first_row)
    if not first or not source.first_row.endswith(">") or (first[2] or "").lower() in _INLINE:
        return 0
    return float(not first[2] or re.search(r"</[A-Za-z][\w:.-]*>[^\S\n]*\n", source.start) is not None)


def from_markup(source: TextFile) -> TextFile:
    """The text of the elements that are sentences; in a file with none of those, all the text."""
    names = {name.lower() for closing, name in _TAG.findall(source.start[:100_000]) if closing}
    return source.rewritten(_texts(source, next((name for name in _SENTENCES if name in names), None)), "markup")


def _texts(source: TextFile, sentence: str | None) -> Iterator[Row]:
    inside = sentence is None
    for line, row in source.rows():
        parts, position = [], 0
        for tag in _TAG.finditer(row):
            parts += [row[position : tag.start()]] * inside
            name, position = (tag[2] or "").lower(), tag.end()
            if name == sentence:
                inside = not tag[1]
                parts += ["\n"] * (not inside and position < len(row.rstrip()))
            elif sentence is None and name in _METADATA and not tag[0].endswith("/>"):
                inside = bool(tag[1])
            parts += [" "] * (name not in _INLINE)
        text = "".join(parts) + row[position:] * inside
        yield line, _REFERENCE.sub(lambda match: html.unescape(match[0]), text).strip(" ")
