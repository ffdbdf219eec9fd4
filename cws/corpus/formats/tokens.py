"""A text's whitespace-separated tokens as arrays, so that readers make no string for a word."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.errors import InputError
from cws.text.codes import CUT, JOIN, to_codes, to_text

LABEL_LIMIT = np.iinfo(np.int16).max
_IS_SPACE = np.array([chr(code).isspace() for code in range(0x3002)])  # U+3000 is the last


def is_space(codes: np.ndarray) -> np.ndarray:
    """``str.isspace`` for each code point."""
    return _IS_SPACE.take(codes, mode="clip")


def quoted(text: str) -> str:
    """A piece of a user's file, short and printable enough for a one-line message."""
    shown = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text[:40])
    return f'"{shown}{"..." if len(text) > 40 else ""}"'


@dataclass(frozen=True, slots=True)
class Tokens:
    """Token ``t`` is ``codes[starts[t]:ends[t]]``, on line ``lines[t]`` of ``path``."""

    codes: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    lines: np.ndarray
    path: str

    @classmethod
    def split(cls, text: str, path: str, first_line: int = 1) -> "Tokens":
        """The tokens of a text that ends in a line feed."""
        codes = to_codes(text)
        edges = np.flatnonzero(np.diff(is_space(codes), prepend=True))
        starts, ends = edges[::2].copy(), edges[1::2].copy()
        per_line = np.diff(np.searchsorted(starts, np.flatnonzero(codes == ord("\n"))), prepend=0)
        return cls(codes, starts, ends, np.repeat(np.arange(len(per_line)) + first_line, per_line), path)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, chosen: np.ndarray) -> "Tokens":
        return replace(self, starts=self.starts[chosen], ends=self.ends[chosen], lines=self.lines[chosen])

    def text(self, token: int) -> str:
        return to_text(self.codes[self.starts[token] : self.ends[token]])

    def error(self, token: int, message: str) -> InputError:
        """An error at a token, whose message goes on from the token's own text."""
        return InputError(f"{self.path}:{self.lines[token]}: {quoted(self.text(token))} {message}")

    def firsts(self) -> np.ndarray:
        """Indices of the tokens that start a line."""
        return np.flatnonzero(np.diff(self.lines, prepend=-1))

    def number(self) -> tuple[np.ndarray, list[str]]:
        """``[tokens]`` indices into the distinct tokens, and those."""
        spaced, offsets = self._gather(self.ends - self.starts + 1)
        spaced[offsets[1:] - 1] = ord(" ")
        numbers: defaultdict[str, int] = defaultdict(count().__next__)
        return np.fromiter(map(numbers.__getitem__, to_text(spaced).split()), np.int64, len(self)), list(numbers)

    def to_corpus(self, firsts: np.ndarray) -> Corpus:
        """Each token as a word, with a sentence starting at each of the tokens ``firsts``."""
        chars, offsets = self._gather(self.ends - self.starts)
        cuts = np.full(len(chars), JOIN, np.uint8)
        cuts[offsets[1:] - 1] = CUT
        return Corpus(chars, offsets[np.append(firsts, len(self))], cuts, lines=self.lines[firsts], path=self.path)

    def _gather(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        offsets = running_offsets(lengths)
        return self.codes[np.repeat(self.starts - offsets[:-1], lengths) + np.arange(offsets[-1])], offsets


def set_labels(corpus: Corpus, numbers: np.ndarray, names: list[str], lengths: np.ndarray) -> Corpus:
    """Label successive runs of ``lengths`` characters with ``names[numbers]``. Label names come out sorted."""
    used = sorted({names[number] for number in np.flatnonzero(np.bincount(numbers))})
    if len(used) > LABEL_LIMIT:
        raise InputError(f"{corpus.path}: over {LABEL_LIMIT:,} different tags; for plain words set data.format=words")
    index = {name: number for number, name in enumerate(used)}
    corpus.labels = np.repeat(np.array([index.get(name, -1) for name in names], np.int16)[numbers], lengths)
    corpus.label_names = tuple(used)
    return corpus
