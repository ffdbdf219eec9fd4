"""Take the text from between SGML or XML tags, as treebanks and extractors write it."""

import html
import re
from collections.abc import Iterator

from cws.corpus.formats.textfile import Row, TextFile

_TAG = re.compile(r"<(/?)([A-Za-z][\w:.-]*+)(?:\s[^<>]*+)?/?>|<[?!][^<>]*+>")
_REFERENCE = re.compile(r"&(?:amp|lt|gt|quot|apos|#\d{1,7}|#x[0-9A-Fa-f]{1,6});")
_SENTENCES = ("s", "su", "seg", "sent", "sentence")
_INLINE = ("ne", "ab", "a", "b", "i", "em", "span", "strong")
_METADATA = ("docid", "docno", "doctype", "date", "datetime", "date_time", "url", "script", "style")


def fit(file: TextFile) -> float:
    """Return 1 if the file opens with a declaration, or with an element and closes one at a line's end."""
    if "</S>" in file.first_block[:100_000] and any(row.startswith("<S ID=") for _, row in file.head):
        return 1  # This is a treebank, whatever stands above its first sentence.
    first = _TAG.match(file.first_row)
    if not first or not file.first_row.endswith(">") or (first[2] or "").lower() in _INLINE:
        return 0
    return float(not first[2] or re.search(r"</[A-Za-z][\w:.-]*>[^\S\n]*\n", file.first_block) is not None)


def undo(file: TextFile) -> TextFile:
    """Return the text of the elements that are sentences, or all the text if the file has no such element."""
    names = {name.lower() for closing, name in _TAG.findall(file.first_block[:100_000]) if closing}
    return file.rewritten(_texts(file, next((name for name in _SENTENCES if name in names), None)), "markup")


def _texts(file: TextFile, sentence_element: str | None) -> Iterator[Row]:
    """Yield each line's text within ``sentence_element``, or with None all of its text but metadata."""
    is_wanted = sentence_element is None
    for line, row in file.rows():
        parts = []
        position = 0
        for tag in _TAG.finditer(row):
            if is_wanted:
                parts.append(row[position : tag.start()])
            is_closing = bool(tag[1])
            name = (tag[2] or "").lower()
            position = tag.end()
            if name == sentence_element:
                is_wanted = not is_closing
                if is_closing and position < len(row.rstrip()):  # Another sentence may follow on the same line.
                    parts.append("\n")
            elif sentence_element is None and name in _METADATA and not tag[0].endswith("/>"):
                is_wanted = is_closing
            if name not in _INLINE:
                parts.append(" ")
        if is_wanted:
            parts.append(row[position:])
        yield line, _REFERENCE.sub(lambda match: html.unescape(match[0]), "".join(parts)).strip(" ")
