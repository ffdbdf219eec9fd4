"""A file's text on its way through the readers, and how they choose among formats."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, dropwhile, islice

from cws.corpus.files.lines import read_texts
from cws.corpus.files.streams import BLOCK_BYTES, PathLike, name_of
from cws.errors import InputError

log = logging.getLogger(__name__)

Row = tuple[int, str]  # a line's number and its text; of a block, the first line's number and all its text
Column = str | int | None
TAG_MARK = "\udc00"  # between a word and its tag in rewritten text; no decoded file holds a lone surrogate

_HEAD_ROWS, _HEAD_CHARS = 300, 30_000
_SAMPLE_PLACES, _PLACE_CHARS = 24, 250
_FILLED = re.compile(r"\S")
_FENCE = re.compile(r"^```\w*[^\S\n]*$", re.MULTILINE)


@dataclass(frozen=True)
class Purpose:
    """What a file is read for.

    Attributes:
        key: The setting that names its format, if it has one.
        way_out: What a user does to have the lines read as they are.
    """

    key: str
    way_out: str


CORPUS = Purpose("data.format", "for plain words set data.format=words")
RAW = Purpose("data.raw_format", "for plain lines set data.raw_format=text")
PARTIAL = Purpose("", 'for plain lines add "#cws-partial 1" as line 1')
WORD_LIST = Purpose("data.lexicon_format", "for a lexicon of plain lines set data.lexicon_format=text")


class TextFile:
    """Blocks of whole lines that can be looked at before they are read, once.

    Args:
        steps: The formats that were undone to get this text, as users are told of them.
    """

    split = False
    codecs: Sequence[str] = ()  # of a file that was opened, once it has shown a byte that is not ASCII

    def __init__(self, name: str, blocks: Iterable[Row], purpose: Purpose, steps: tuple[str, ...] = ()) -> None:
        self.name, self.purpose, self.steps = name, purpose, steps
        self._rest = dropwhile(lambda block: not _FILLED.search(block[1]), blocks)
        self._seen = list(islice(self._rest, None if purpose is CORPUS else 1))  # the others are streamed
        self.first_line, self.start = self._seen[0] if self._seen else (1, "")

    @classmethod
    def open(cls, path: PathLike, encoding: str | None, purpose: Purpose) -> "TextFile":
        codecs: list[str] = []
        source = cls(name_of(path), read_texts(path, encoding, codecs), purpose)
        if _FENCE.match(source.first_row):  # copied from a page of Markdown
            source = cls(source.name, ((line, _FENCE.sub("", text)) for line, text in source.blocks()), purpose)
        source.codecs = codecs
        return source

    def blocks(self) -> Iterator[Row]:
        return chain(self._seen, self._rest)

    def rows(self) -> Iterator[Row]:
        return chain.from_iterable(enumerate(text[:-1].split("\n"), line) for line, text in self.blocks())

    def rewritten(self, rows: Iterable[Row], step: str, split: bool = False) -> "TextFile":
        """The same file with one format undone, and its text still on the same lines.

        Args:
            split: The format gave the words one by one, so nothing but spaces is between them now.
        """
        source = TextFile(self.name, _as_blocks(rows), self.purpose, (*self.steps, step))
        source.split = split
        return source

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}:{line}: {cause}; correct it, or {self.purpose.way_out}")

    @cached_property
    def head(self) -> list[Row]:
        """The first lines, whole, from the first that is not blank."""
        first = _FILLED.search(self.start)
        position = self.start.rfind("\n", 0, first.start()) + 1 if first else len(self.start)
        line, limit = self.first_line + self.start.count("\n", 0, position), position + _HEAD_CHARS
        rows: list[Row] = []
        while position < len(self.start) and len(rows) < _HEAD_ROWS and (position < limit or len(rows) < 20):
            end = self.start.index("\n", position)
            rows.append((line + len(rows), self.start[position:end]))
            position = end + 1
        return rows

    @property
    def first_row(self) -> str:
        return self.head[0][1].strip() if self.head else ""

    @cached_property
    def sample(self) -> list[str]:
        """Lines that are not blank, from all over what has been seen. A long one is cut short."""
        blocks = self._seen[:: -(-len(self._seen) // _SAMPLE_PLACES) or 1]
        rows = []
        for _, text in blocks:
            position, step = 0, len(text) * len(blocks) // _SAMPLE_PLACES
            while position < len(text):
                end = text.index("\n", min(position + _PLACE_CHARS, len(text) - 1))
                rows += text[position : min(end, position + 4 * _PLACE_CHARS)].split("\n")
                position = text.index("\n", min(max(end, position + step), len(text) - 1)) + 1
        return [row for row in rows if row.strip()] or [row[:_HEAD_CHARS] for _, row in self.head if row.strip()]

    def choose(self, fits: Mapping[str, float]) -> str | None:
        """The format that explains most of the text, or None if the lines are best read as they are.

        Args:
            fits: For each format, the share of the text that is in it.
        """
        (best, format), (second, rival) = sorted([(0.0, ""), *((fit, name) for name, fit in fits.items())])[:-3:-1]
        key = self.purpose.key
        if key and self.steps:  # a named format is looked for in a container only if the column is named too
            key += " and data.column"
        if best > 0.5 and second > max(0.5, best - 0.1):
            way_out = f"set {key} to say which" if key else self.purpose.way_out
            raise InputError(f"{self.name}: this could be the {format} or the {rival} format; {way_out}")
        if best > 0.5:
            return format
        if best > 0.2 and self.purpose is CORPUS and not self.split:
            doubt = f"{self.name}: only part of this is in the {format} format; correct it, or set {key} to say which"
            if best * sum(len(row.split()) for row in self.sample) >= 3:
                raise InputError(doubt)
            log.warning("%s; read as plain words", doubt)  # too few to be more than chance
        return None


def check_format(format: str, known: Sequence[str]) -> None:
    if format != "auto" and format not in known:
        raise InputError(f'unknown format "{format}"; use auto, {", ".join(known)}')


def tagged_row(words: Sequence[str], tags: Sequence[str] | None) -> str:
    """A sentence as rewritten text. Whitespace in a word splits it, and each part gets its tag."""
    if tags is None:
        return " ".join(" ".join(words).split())
    names = ("-".join(tag.split()) or "_" for tag in tags)
    return " ".join(part + TAG_MARK + name for word, name in zip(words, names, strict=True) for part in word.split())


def _as_blocks(rows: Iterable[Row]) -> Iterator[Row]:
    """Blank lines keep each row at its own number, unless the rows before it have taken that."""
    held: list[str] = []
    first = following = size = 0
    for line, text in rows:
        if not held:
            first = following = line
        held.append("\n" * (line - following) + text + "\n")
        following = max(line, following) + text.count("\n") + 1
        size += len(held[-1])
        if size >= BLOCK_BYTES // 4:
            yield first, "".join(held)
            held, size = [], 0
    if held:
        yield first, "".join(held)
