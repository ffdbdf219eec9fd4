"""One type for raw, partly labelled and fully labelled text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cws.text.codes import CUT, JOIN, OPEN, to_codes, to_text

OUTSIDE = "O"  # the label of a character that belongs to no named entity


@dataclass(slots=True)
class Corpus:
    """Sentences as flat arrays, in the user's own characters, with no whitespace.

    Attributes:
        chars: ``[chars]`` uint32 code points.
        offsets: ``[sentences + 1]`` int64; sentence ``s`` is ``chars[offsets[s]:offsets[s + 1]]``.
        cuts: ``[chars]`` uint8: ``CUT``, ``JOIN`` or ``OPEN`` for the gap after each character. A sentence ends in
            ``CUT``. Gold text has no ``OPEN``.
        labels: ``[chars]`` int16 indices into ``label_names``: the part of speech or entity type of each character's
            word. In an entity corpus, every character outside an entity is a word labelled ``OUTSIDE``.
        lines: ``[sentences]``, the line of ``path`` on which each sentence starts, for messages.
    """

    chars: np.ndarray
    offsets: np.ndarray
    cuts: np.ndarray
    labels: np.ndarray | None = None
    label_names: tuple[str, ...] = ()
    lines: np.ndarray | None = None
    path: str = ""

    @classmethod
    def from_words(cls, sentences: Iterable[Sequence[str]]) -> "Corpus":
        """A gold corpus from lists of words."""
        listed = list(sentences)
        words = [word for sentence in listed for word in sentence]
        ends = running_offsets(np.fromiter(map(len, words), np.int64, len(words)))
        cuts = np.full(ends[-1], JOIN, np.uint8)
        cuts[ends[1:] - 1] = CUT
        return cls(to_codes("".join(words)).copy(), ends[running_offsets([len(each) for each in listed])], cuts)

    @classmethod
    def from_texts(cls, texts: Iterable[str]) -> "Corpus":
        """A raw corpus: whitespace is a cut, and every other gap is open."""
        corpus = cls.from_words(text.split() for text in texts)
        corpus.cuts[corpus.cuts == JOIN] = OPEN
        return corpus

    @classmethod
    def concatenate(cls, parts: Sequence["Corpus"]) -> "Corpus":
        """The parts in order. Labels are kept if every part has them."""
        if len(parts) == 1:
            return parts[0]
        whole = cls(
            np.concatenate([part.chars for part in parts]),
            running_offsets(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.cuts for part in parts]),
        )
        if all(part.labels is not None for part in parts):
            whole.label_names = tuple(sorted({name for part in parts for name in part.label_names}))
            whole.labels = np.concatenate([part.labels_in(whole.label_names) for part in parts])
        return whole

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> np.ndarray:
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def cuts_before(self) -> np.ndarray:
        """``[chars]``, the gap before each character."""
        return np.roll(self.cuts, 1)  # the corpus's last gap is a cut, as its first must be

    def where(self, sentence: int) -> str:
        """The place of a sentence, to start a message with."""
        return f"sentence {sentence + 1}" if self.lines is None else f"{self.path}:{self.lines[sentence]}"

    def labels_in(self, names: Sequence[str]) -> np.ndarray:
        """The labels as indices into other ``names``; -1 for one that they lack."""
        numbers = {name: number for number, name in reversed(list(enumerate(names)))}
        renumbered = [numbers.get(name, -1) for name in self.label_names]
        return np.array(renumbered, np.int16)[self.labels]

    def positions(self, sentences: np.ndarray) -> np.ndarray:
        """Indices into ``chars`` of the given sentences, in their order."""
        lengths = self.offsets[sentences + 1] - self.offsets[sentences]
        offsets = running_offsets(lengths)
        return np.repeat(self.offsets[sentences] - offsets[:-1], lengths) + np.arange(offsets[-1])

    def select(self, sentences: Sequence[int] | np.ndarray) -> "Corpus":
        """The sentences with these indices, in this order."""
        chosen = np.asarray(sentences, np.int64)
        positions = self.positions(chosen)
        return replace(
            self,
            chars=self.chars[positions],
            offsets=running_offsets(self.offsets[chosen + 1] - self.offsets[chosen]),
            cuts=self.cuts[positions],
            labels=None if self.labels is None else self.labels[positions],
            lines=None if self.lines is None else self.lines[chosen],
        )

    def chunks(self, chars: int) -> Iterator["Corpus"]:
        """Consecutive runs of whole sentences, of about ``chars`` characters each."""
        firsts = np.searchsorted(self.offsets, np.arange(chars, len(self.chars), chars))
        for first, last in pairwise(np.unique([0, *firsts, len(self)])):
            yield self.select(np.arange(first, last))

    def with_cuts(self, cuts: np.ndarray) -> "Corpus":
        """The same text under other boundaries, with no labels."""
        return Corpus(self.chars, self.offsets, cuts, lines=self.lines, path=self.path)

    def unlabelled(self) -> "Corpus":
        """The same text with every gap inside a sentence open."""
        cuts = np.full(len(self.chars), OPEN, np.uint8)
        cuts[self.offsets[1:][self.lengths > 0] - 1] = CUT
        return self.with_cuts(cuts)

    def texts(self) -> list[str]:
        """Each sentence, unspaced."""
        text = to_text(self.chars)
        return [text[start:end] for start, end in pairwise(self.offsets.tolist())]

    def word_offsets(self) -> np.ndarray:
        """``[words + 1]``, as ``offsets`` but for words. Only ``CUT`` ends a word."""
        return np.concatenate([[0], np.flatnonzero(self.cuts == CUT) + 1])

    def words(self) -> list[str]:
        """Every word, in order."""
        return to_text(np.insert(self.chars, self.word_offsets()[1:], ord(" "))).split()

    def sentences(self) -> list[list[str]]:
        """Each sentence as a list of words."""
        words = self.words()
        firsts = np.searchsorted(self.word_offsets(), self.offsets).tolist()
        return [words[first:last] for first, last in pairwise(firsts)]


def running_offsets(lengths: Sequence[int] | np.ndarray) -> np.ndarray:
    """``[len(lengths) + 1]`` int64: zero, then the running total."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets
