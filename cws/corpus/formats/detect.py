"""Find out which of the registry's formats a file is in, and undo them one layer at a time."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cws.corpus.corpus import Corpus
from cws.corpus.formats.registry import (
    BY_NAME,
    CONTAINER_LAYER,
    CONTAINERS,
    REWRITTEN_TAGS,
    TAG_LAYER,
    WORD_LAYER,
    WORDS,
    Format,
)
from cws.corpus.formats.shapes import is_native
from cws.corpus.formats.textfile import CORPUS, MOSTLY, PARTLY, TAG_MARK, TextFile

# In raw text, a sign is believed only if it explains this share of the file, and gives a line this many words.
_NEARLY_ALL = 0.9
_SEVERAL_WORDS = 2.5
_PROBES = 500  # About this many lines are tried to find where a format starts or ends.


class Layout(NamedTuple):
    """A layout is text that is ready to parse, with the format that it is left in."""

    file: TextFile
    format: Format

    def parse(self) -> Iterator[Corpus]:
        """Yield a corpus for each block of the file, or just one if its format has to be parsed whole."""
        assert self.format.parse is not None
        return self.format.parse(self.file)

    def described(self, plain: str) -> str:
        """Return the steps and the format as users are told of them, or ``plain`` if there is nothing to tell."""
        last = [] if self.format in (WORDS, REWRITTEN_TAGS) else [self.format.name]
        return ", then ".join([*self.file.steps, *last]) or plain


def find_layout(file: TextFile, format: str) -> Layout:
    """Undo all the formats of a file.

    A format that the user names is not doubted. It is looked for inside a table only if the column is named too.
    """
    if format in CONTAINERS:
        return inner_layout(unwrapped(file, format), "auto")
    if format == "auto" or file.column is not None or (format != "words" and _fit(BY_NAME["markup"], file)):
        file = unwrapped(file, "auto")
    return inner_layout(file, format)


def unwrapped(file: TextFile, format: str) -> TextFile:
    """Return the text inside a table, JSON or markup, or the same file if it is none of those."""
    container = _detect(file, CONTAINER_LAYER) if format == "auto" else BY_NAME[format]
    return container.undo(file) if container and container.undo else file


def inner_layout(file: TextFile, format: str) -> Layout:
    """Undo the formats of text that is in no container. The layers below a named format are detected."""
    named = None if format == "auto" else BY_NAME[format]
    for layer in (WORD_LAYER, TAG_LAYER):
        if TAG_MARK in file.first_block:
            break
        if named is None:
            found = None if layer is WORD_LAYER and file.words_are_split else _detect(file, layer)
        else:
            found = named if named in layer else None
        if found is None:
            continue
        if found.undo is None:
            return Layout(file, found)
        file = found.undo(file)
        named = None
    return Layout(file, REWRITTEN_TAGS if TAG_MARK in file.first_block else WORDS)


def _detect(file: TextFile, layer: Sequence[Format]) -> Format | None:
    """Return the format of one layer, or None if the file has no such layer."""
    in_cells = file.steps not in ((), ("markup",))
    fits = {}
    for format in layer:
        if format.spans_lines and in_cells:
            continue
        if any(_fit(BY_NAME[rival], file) > PARTLY for rival in format.yields_to):
            continue
        fit = _fit(format, file)
        if not format.is_sign and fit > MOSTLY:
            return format
        if not format.is_sign or file.purpose is CORPUS or (fit >= _NEARLY_ALL and _has_several_words(file)):
            fits[format.name] = fit
    chosen = file.choose(fits, lambda name: _first_change(BY_NAME[name], file))
    return None if chosen is None else BY_NAME[chosen]


def _fit(format: Format, file: TextFile) -> float:
    """Return a format's fit, which is worked out only once for each file."""
    if format.name not in file.fits:
        file.fits[format.name] = format.fit(file) if format.fit else 0
    return file.fits[format.name]


def _first_change(format: Format, file: TextFile) -> int:
    """Return the line at which a corpus enters or leaves a format, or its first line if no single line shows that."""
    rows = [(line, text) for line, text in file.rows() if text.strip()]

    def is_in_format(index: int) -> bool:
        line, text = rows[index]
        return _fit(format, TextFile(file.name, [(line, text + "\n")], file.purpose, file.steps)) > MOSTLY

    if format.spans_lines:
        return rows[0][0]
    at_first = is_in_format(0)
    step = len(rows) // _PROBES + 1
    probe = next((index for index in range(0, len(rows), step) if is_in_format(index) != at_first), 0)
    near = range(max(probe - step, 0), probe + 1)
    return rows[next((index for index in near if is_in_format(index) != at_first), 0)][0]


def _has_several_words(file: TextFile) -> bool:
    """Return whether the lines are native text that spaces or signs cut into more than a piece or two."""
    pieces = max(len(re.findall(r"[^\s/|,(]+", file.sample_text)), len(file.sample_tokens))
    return pieces >= _SEVERAL_WORDS * len(file.sample) and is_native(file.sample_text)
