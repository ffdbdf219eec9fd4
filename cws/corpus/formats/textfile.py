"""``TextFile`` carries a file's text through the readers, gives them samples of it, and chooses among formats."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, dropwhile, islice

from cws.corpus.files.lines import read_texts
from cws.corpus.files.streams import BLOCK_BYTES, PathLike, name_of
from cws.errors import InputError

log = logging.getLogger(__name__)

Row = tuple[int, str]  # a line, or a block of lines, with the number at which it starts
Column = str | int | None  # a header name, a JSON field, or a number from 1

# This stands between a word and its tag in rewritten text. It is a lone surrogate, which no decoded file holds.
TAG_MARK = "\udc00"

# A format is used if it explains more than the first of these shares of a sample. A corpus that is only partly in its
# best format is refused, and so is a file that two formats explain about equally well.
MOSTLY = 0.5
PARTLY = 0.2
_CLEAR_LEAD = 0.1
_TOKENS_BY_CHANCE = 3  # Fewer tokens than this may be in any format by chance.

_HEAD_ROWS = 300
_HEAD_CHARS = 30_000
_SAMPLE_STRETCHES = 24
_STRETCH_CHARS = 250
_NOT_BLANK = re.compile(r"\S")
_FENCE = re.compile(r"^```\w*[^\S\n]*$", re.MULTILINE)


@dataclass(frozen=True)
class Purpose:
    """A purpose says what a file is read for, which decides the advice in its error messages.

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
    """A text file is a series of blocks of whole lines, whose start can be examined before it is read.

    A corpus is held in memory whole. Any other kind of file is streamed, and only its first block is held.

    Attributes:
        name: What messages call the file.
        purpose: What the file is read for.
        steps: The formats that were undone to get this text, as users are told of them.
        first_block: The text of the first block that is not blank.
        first_line: The number of that block's first line.
        words_are_split: Whether a format gave the words one by one, so that only spaces stand between them.
        column: The column or field that the user has named as the text, if any.
        fits: The fit of each format that has been tried.
        codecs: The codec of a file that was opened, in a list that stays empty while the file is all ASCII.
    """

    words_are_split = False
    column: Column = None
    codecs: Sequence[str] = ()

    def __init__(self, name: str, blocks: Iterable[Row], purpose: Purpose, steps: tuple[str, ...] = ()) -> None:
        self.name = name
        self.purpose = purpose
        self.steps = steps
        self.fits: dict[str, float] = {}
        self._rest = dropwhile(lambda block: not _NOT_BLANK.search(block[1]), blocks)
        self._seen = list(islice(self._rest, None if purpose is CORPUS else 1))  # A corpus is read whole.
        self.first_line, self.first_block = self._seen[0] if self._seen else (1, "")

    @classmethod
    def open(cls, path: PathLike, encoding: str | None, purpose: Purpose) -> "TextFile":
        """Open a file, or standard input for ``"-"``. An ``encoding`` of None is detected."""
        codecs: list[str] = []
        file = cls(name_of(path), read_texts(path, encoding, codecs), purpose)
        if _FENCE.match(file.first_row):  # The text was copied from a page of Markdown.
            file = cls(file.name, ((line, _FENCE.sub("", text)) for line, text in file.blocks()), purpose)
        file.codecs = codecs
        return file

    def blocks(self) -> Iterator[Row]:
        """Yield each block with the number of its first line. A streamed file can be read only once."""
        return chain(self._seen, self._rest)

    def text(self) -> str:
        """Return all the text. Blank lines stand for those before the first block, so each line keeps its number."""
        return "\n" * (self.first_line - 1) + "".join(text for _, text in self.blocks())

    def rows(self) -> Iterator[Row]:
        """Yield each line with its number, and without its line feed."""
        return chain.from_iterable(enumerate(text[:-1].split("\n"), line) for line, text in self.blocks())

    def rewritten(self, rows: Iterable[Row], step: str, words_are_split: bool = False) -> "TextFile":
        """Return the same file with one format undone, and with its text still on the same lines.

        Args:
            rows: The new text of each line.
            step: The format, as users are told of it.
            words_are_split: Whether the format gave the words one by one.
        """
        file = TextFile(self.name, _as_blocks(rows), self.purpose, (*self.steps, step))
        file.words_are_split = words_are_split
        return file

    def error(self, line: int, cause: str) -> InputError:
        """Return an error at a line, which ends with the way to have the file read as plain lines."""
        return InputError(f"{self.name}:{line}: {cause}; correct it, or {self.purpose.way_out}")

    @cached_property
    def head(self) -> list[Row]:
        """The first lines with their numbers, starting at the first that is not blank. Each line is whole."""
        first = _NOT_BLANK.search(self.first_block)
        position = self.first_block.rfind("\n", 0, first.start()) + 1 if first else len(self.first_block)
        line = self.first_line + self.first_block.count("\n", 0, position)
        limit = position + _HEAD_CHARS
        rows: list[Row] = []
        while position < len(self.first_block) and len(rows) < _HEAD_ROWS and (position < limit or len(rows) < 20):
            end = self.first_block.index("\n", position)
            rows.append((line + len(rows), self.first_block[position:end]))
            position = end + 1
        return rows

    @property
    def first_row(self) -> str:
        """The first line that is not blank, stripped."""
        return self.head[0][1].strip() if self.head else ""

    @cached_property
    def sample(self) -> list[str]:
        """Lines from all over the text that has been read so far. None is blank, and a long one is cut short."""
        blocks = self._seen[:: -(-len(self._seen) // _SAMPLE_STRETCHES) or 1]
        rows = []
        for _, text in blocks:
            position = 0
            step = len(text) * len(blocks) // _SAMPLE_STRETCHES
            while position < len(text):
                end = text.index("\n", min(position + _STRETCH_CHARS, len(text) - 1))
                rows += text[position : min(end, position + 4 * _STRETCH_CHARS)].split("\n")
                position = text.index("\n", min(max(end, position + step), len(text) - 1)) + 1
        return [row for row in rows if row.strip()] or [row[:_HEAD_CHARS] for _, row in self.head if row.strip()]

    @cached_property
    def sample_text(self) -> str:
        """The lines of ``sample`` as one string."""
        return "\n".join(self.sample)

    @cached_property
    def sample_tokens(self) -> list[str]:
        """The pieces of ``sample`` between whitespace."""
        return self.sample_text.split()

    def choose(self, fits: Mapping[str, float], first_change: Callable[[str], int]) -> str | None:
        """Return the format that explains most of the text, or None if the lines are best read as they are.

        Args:
            fits: For each format, the share of the text that is in it.
            first_change: It gives the line at which the text enters or leaves a format.

        Raises:
            InputError: Two formats fit about equally well, or only a part of a corpus is in the best one.
        """
        ranked = sorted([(0.0, ""), (0.0, ""), *((fit, name) for name, fit in fits.items())], reverse=True)
        (best_fit, format), (rival_fit, rival) = ranked[:2]
        key = self.purpose.key
        if key and self.steps:  # A named format is looked for in a container only if the column is named too.
            key += " and data.column"
        if rival_fit > max(MOSTLY, best_fit - _CLEAR_LEAD):
            way_out = f"set {key} to say which" if key else self.purpose.way_out
            raise InputError(f"{self.name}: this could be the {format} or the {rival} format; {way_out}")
        if best_fit > MOSTLY:
            return format
        if best_fit > PARTLY and self.purpose is CORPUS and not self.words_are_split:
            place = f"{self.name}:{first_change(format)}"
            message = f"{place}: only part of this is in the {format} format; correct it, or set {key} to say which"
            if best_fit * len(self.sample_tokens) >= _TOKENS_BY_CHANCE:
                raise InputError(message)
            log.warning("%s; read as plain words", message)
        return None


def check_format(format: str, known: Sequence[str]) -> None:
    """Raise ``InputError`` unless the format is ``"auto"`` or a known one."""
    if format != "auto" and format not in known:
        raise InputError(f'unknown format "{format}"; use auto, {", ".join(known)}')


def tagged_row(words: Sequence[str], tags: Sequence[str] | None) -> str:
    """Return a sentence as a row of rewritten text. Whitespace in a word splits it, and each part gets its tag."""
    if tags is None:
        return " ".join(" ".join(words).split())
    names = ("-".join(tag.split()) or "_" for tag in tags)
    return " ".join(part + TAG_MARK + name for word, name in zip(words, names, strict=True) for part in word.split())


def _as_blocks(rows: Iterable[Row]) -> Iterator[Row]:
    """Join rows into blocks. Blank lines keep each row at its own number, unless earlier rows have run past that."""
    held: list[str] = []
    first_line = 0
    next_line = 0
    size = 0
    for line, text in rows:
        if not held:
            first_line = line
            next_line = line
        held.append("\n" * (line - next_line) + text + "\n")
        next_line = max(line, next_line) + text.count("\n") + 1
        size += len(held[-1])
        if size >= BLOCK_BYTES // 4:
            yield first_line, "".join(held)
            held = []
            size = 0
    if held:
        yield first_line, "".join(held)
