"""Hold a text's whitespace-separated tokens as arrays, so that a parser need not make a string for each word."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.corpus.formats.textfile import TextFile
from cws.errors import InputError
from cws.text.codes import CUT, JOIN, to_codes, to_text

LABEL_LIMIT = np.iinfo(np.int16).max
_IS_SPACE = np.array([chr(code).isspace() for code in range(0x3002)])  # The last space is U+3000.
_QUOTED_CHARS = 40


def is_space(codes: np.ndarray) -> np.ndarray:
    """Return ``str.isspace`` for each code point."""
    return _IS_SPACE.take(codes, mode="clip")


def quoted(text: str) -> str:
    """Quote a piece of a user's file, making it short and printable enough for a one-line message."""
    shown = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text[:_QUOTED_CHARS])
    return f'"{shown}{"..." if len(text) > _QUOTED_CHARS else ""}"'


@dataclass(frozen=True, slots=True)
class Tokens:
    """Token ``t`` is ``codes[starts[t]:ends[t]]``, and stands on line ``lines[t]`` of the file ``path``.

    Example:
        >>> tokens = Tokens.split("我 喝\\n绿茶\\n", "a.txt")
        >>> tokens.text(2), tokens.lines.tolist()
        ('绿茶', [1, 1, 2])
        >>> tokens.to_corpus(tokens.line_starts()).sentences()
        [['我', '喝'], ['绿茶']]
    """

    codes: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    lines: np.ndarray
    path: str

    @classmethod
    def split(cls, text: str, path: str, first_line: int = 1) -> "Tokens":
        """Find the tokens of a text, which must end in a line feed."""
        codes = to_codes(text)
        edges = np.flatnonzero(np.diff(is_space(codes), prepend=True))  # Starts and ends alternate.
        starts = edges[::2].copy()
        ends = edges[1::2].copy()
        line_ends = np.flatnonzero(codes == ord("\n"))
        tokens_per_line = np.diff(np.searchsorted(starts, line_ends), prepend=0)
        lines = np.repeat(np.arange(len(line_ends)) + first_line, tokens_per_line)
        return cls(codes, starts, ends, lines, path)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: np.ndarray) -> "Tokens":
        """Return the tokens that an array of indices or a mask selects."""
        return replace(self, starts=self.starts[chosen], ends=self.ends[chosen], lines=self.lines[chosen])

    def text(self, token: int) -> str:
        """Return one token as a string."""
        return to_text(self.codes[self.starts[token] : self.ends[token]])

    def error(self, token: int, message: str) -> InputError:
        """Return an error that gives a token's place and quotes it, and then goes on with ``message``."""
        return InputError(f"{self.path}:{self.lines[token]}: {quoted(self.text(token))} {message}")

    def line_starts(self) -> np.ndarray:
        """Return the indices of the tokens that start a line."""
        return np.flatnonzero(np.diff(self.lines, prepend=-1))

    def distinct(self) -> tuple[np.ndarray, list[str]]:
        """Return each token's index into a list of the distinct tokens, and that list."""
        spaced, offsets = self._gather(self.ends - self.starts + 1)  # Each token takes one more place, for a space.
        spaced[offsets[1:] - 1] = ord(" ")
        index_of: defaultdict[str, int] = defaultdict(count().__next__)
        indices = np.fromiter(map(index_of.__getitem__, to_text(spaced).split()), np.int64, len(self))
        return indices, list(index_of)

    def to_corpus(self, sentence_starts: np.ndarray) -> Corpus:
        """Return a corpus with each token as a word, given the indices of the tokens that start a sentence."""
        chars, word_offsets = self._gather(self.ends - self.starts)
        cuts = np.full(len(chars), JOIN, np.uint8)
        cuts[word_offsets[1:] - 1] = CUT
        offsets = word_offsets[np.append(sentence_starts, len(self))]
        return Corpus(chars, offsets, cuts, lines=self.lines[sentence_starts], path=self.path)

    def _gather(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return ``lengths[t]`` code points from the start of each token, end to end, and the offsets of the pieces."""
        offsets = running_offsets(lengths)
        positions = np.repeat(self.starts - offsets[:-1], lengths) + np.arange(offsets[-1])
        return self.codes[positions], offsets


def parse(file: TextFile) -> Iterator[Corpus]:
    """Yield each block of a file that has a sentence on each line, and whitespace between its words."""
    for line, text in file.blocks():
        tokens = Tokens.split(text, file.name, line)
        yield tokens.to_corpus(tokens.line_starts())


def set_labels(corpus: Corpus, indices: np.ndarray, names: list[str], lengths: np.ndarray) -> Corpus:
    """Label the corpus in place, and return it. Its ``label_names`` become the names in use, sorted.

    Args:
        corpus: The text to label.
        indices: For each successive run of characters, its label as an index into ``names``.
        names: The labels, which may repeat.
        lengths: The number of characters in each run.
    """
    used = sorted({names[index] for index in np.flatnonzero(np.bincount(indices))})
    if len(used) > LABEL_LIMIT:
        raise InputError(f"{corpus.path}: over {LABEL_LIMIT:,} different tags; for plain words set data.format=words")
    label_of = {name: label for label, name in enumerate(used)}
    labels = np.array([label_of.get(name, -1) for name in names], np.int16)
    corpus.labels = np.repeat(labels[indices], lengths)
    corpus.label_names = tuple(used)
    return corpus
