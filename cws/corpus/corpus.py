"""``Corpus`` is the one type for raw, partly labelled and fully segmented text.

A corpus does not store words. It stores characters, and for the gap after each character one of three values: ``CUT``
(a word ends here), ``JOIN`` (the word goes on) or ``OPEN`` (unknown). The sentence 我喝绿茶 could be held as::

    chars             我    喝    绿    茶
    segmented         CUT   CUT   JOIN  CUT
    partly labelled   OPEN  CUT   JOIN  CUT
    raw               OPEN  OPEN  OPEN  CUT
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cws.text.codes import CUT, JOIN, OPEN, to_codes, to_text

OUTSIDE = "O"  # This is the label of a character that belongs to no named entity.


@dataclass(slots=True)
class Corpus:
    """A corpus holds sentences end to end in flat arrays, with what is known of their word boundaries.

    The characters are the user's own, with no folding of width or script. Whitespace is not stored: it becomes a cut.

    Attributes:
        chars: The code points of all the sentences, ``[chars]`` uint32.
        offsets: Where each sentence starts, and then the total length, ``[sentences + 1]`` int64. Sentence ``s`` is
            ``chars[offsets[s]:offsets[s + 1]]``.
        cuts: ``JOIN`` (0), ``CUT`` (1) or ``OPEN`` (2) for the gap after each character, ``[chars]`` uint8. Every
            sentence ends in ``CUT``, and gold text has no ``OPEN``.
        labels: The part of speech or entity type of each character's word, as ``[chars]`` int16 indices into
            ``label_names``, or None. In an entity corpus, every character outside an entity is a word of its own
            with the label ``OUTSIDE``.
        label_names: The name of each label.
        lines: The line of ``path`` on which each sentence starts, ``[sentences]``, for use in messages. It is None if
            the corpus did not come from one file.
        path: The file that the corpus was read from, if any.
        spaces: True where the original text has a space after the character, ``[chars]`` bool. Such a cut is given:
            a model neither learns it nor has to find it. It is None unless the format tells the text's own spaces
            from the other word boundaries, as a treebank does.

    Example:
        >>> corpus = Corpus.from_words([["我", "喝", "绿茶"], ["好"]])
        >>> len(corpus)
        2
        >>> corpus.offsets.tolist()
        [0, 4, 5]
        >>> corpus.cuts.tolist()
        [1, 1, 0, 1, 1]
    """

    chars: np.ndarray
    offsets: np.ndarray
    cuts: np.ndarray
    labels: np.ndarray | None = None
    label_names: tuple[str, ...] = ()
    lines: np.ndarray | None = None
    path: str = ""
    spaces: np.ndarray | None = None

    @classmethod
    def from_words(cls, sentences: Iterable[Sequence[str]]) -> "Corpus":
        """Build a fully segmented corpus.

        Args:
            sentences: Each sentence as a list of words. A word must not be empty or hold whitespace.

        Returns:
            A corpus with a cut after each word, and no open gap.

        Example:
            >>> Corpus.from_words([["喝", "绿茶"]]).cuts.tolist()
            [1, 0, 1]
        """
        listed = list(sentences)
        words = [word for sentence in listed for word in sentence]
        word_offsets = running_offsets(np.fromiter(map(len, words), np.int64, len(words)))
        first_words = running_offsets([len(sentence) for sentence in listed])
        cuts = np.full(word_offsets[-1], JOIN, np.uint8)
        cuts[word_offsets[1:] - 1] = CUT
        return cls(to_codes("".join(words)).copy(), word_offsets[first_words], cuts)

    @classmethod
    def from_texts(cls, texts: Iterable[str]) -> "Corpus":
        """Build a corpus of raw text.

        Args:
            texts: One string for each sentence.

        Returns:
            A corpus in which whitespace and the end of a sentence are cuts, and every other gap is open.

        Example:
            >>> Corpus.from_texts(["我喝 绿茶"]).cuts.tolist()
            [2, 1, 2, 1]
        """
        corpus = cls.from_words(text.split() for text in texts)
        corpus.cuts[corpus.cuts == JOIN] = OPEN
        return corpus

    @classmethod
    def concatenate(cls, parts: Sequence["Corpus"]) -> "Corpus":
        """Join corpora end to end.

        Args:
            parts: One corpus or more. A single one is returned as it is.

        Returns:
            A corpus of all their sentences, with no ``lines`` or ``path``. It has labels only if every part has them,
            and its ``label_names`` are then the sorted union of theirs.

        Example:
            >>> Corpus.concatenate([Corpus.from_texts(["绿茶"]), Corpus.from_texts(["红茶"])]).texts()
            ['绿茶', '红茶']
        """
        if len(parts) == 1:
            return parts[0]
        whole = cls(
            chars=np.concatenate([part.chars for part in parts]),
            offsets=running_offsets(np.concatenate([part.lengths for part in parts])),
            cuts=np.concatenate([part.cuts for part in parts]),
        )
        if all(part.labels is not None for part in parts):
            whole.label_names = tuple(sorted({name for part in parts for name in part.label_names}))
            whole.labels = np.concatenate([part.labels_in(whole.label_names) for part in parts])
        if any(part.spaces is not None for part in parts):
            whole.spaces = np.concatenate([part.spaces_after for part in parts])
        return whole

    def __len__(self) -> int:
        """Return the number of sentences."""
        return len(self.offsets) - 1

    @property
    def lengths(self) -> np.ndarray:
        """Return the number of characters in each sentence, with shape ``[sentences]``."""
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def cuts_before(self) -> np.ndarray:
        """Return the gap before each character, with shape ``[chars]``."""
        # The roll gives the first character the corpus's last gap. That is right, because both are always cuts.
        return np.roll(self.cuts, 1)

    @property
    def spaces_after(self) -> np.ndarray:
        """Return ``spaces``, or all False if the corpus has none, with shape ``[chars]``."""
        return np.zeros(len(self.chars), bool) if self.spaces is None else self.spaces

    def where(self, sentence: int) -> str:
        """Return the location of a sentence for the start of a message: ``train.txt:12``, or else ``sentence 3``."""
        if self.lines is None:
            return f"sentence {sentence + 1}"
        return f"{self.path}:{self.lines[sentence]}"

    def labels_in(self, names: Sequence[str]) -> np.ndarray:
        """Return ``labels`` renumbered as indices into ``names``, with -1 for a label that is not among them."""
        indices: dict[str, int] = {}
        for index, name in enumerate(names):
            indices.setdefault(name, index)
        renumbered = [indices.get(name, -1) for name in self.label_names]
        return np.array(renumbered, np.int16)[self.labels]

    def positions(self, sentences: np.ndarray) -> np.ndarray:
        """Return the index in ``chars`` of every character of the given sentences, in the order given."""
        starts = self.offsets[sentences]
        lengths = self.offsets[sentences + 1] - starts
        new_offsets = running_offsets(lengths)
        # All the characters of a sentence move by the same distance between the result and ``chars``.
        shifts = np.repeat(starts - new_offsets[:-1], lengths)
        return shifts + np.arange(new_offsets[-1])

    def select(self, sentences: Sequence[int] | np.ndarray) -> "Corpus":
        """Return a copy of some of the sentences, with their cuts, labels and line numbers.

        Args:
            sentences: Their indices, from 0, in the order wanted. An index may repeat.

        Example:
            >>> Corpus.from_texts(["绿茶", "红茶", "花茶"]).select([2, 0]).texts()
            ['花茶', '绿茶']
        """
        chosen = np.asarray(sentences, np.int64)
        positions = self.positions(chosen)
        return replace(
            self,
            chars=self.chars[positions],
            offsets=running_offsets(self.offsets[chosen + 1] - self.offsets[chosen]),
            cuts=self.cuts[positions],
            labels=None if self.labels is None else self.labels[positions],
            lines=None if self.lines is None else self.lines[chosen],
            spaces=None if self.spaces is None else self.spaces[positions],
        )

    def chunks(self, chars: int) -> Iterator["Corpus"]:
        """Yield the corpus in order, as runs of whole sentences of about ``chars`` characters each."""
        first_sentences = np.searchsorted(self.offsets, np.arange(chars, len(self.chars), chars))
        for first, end in pairwise(np.unique([0, *first_sentences, len(self)])):
            yield self.select(np.arange(first, end))

    def with_cuts(self, cuts: np.ndarray) -> "Corpus":
        """Return the same text with other word boundaries.

        Args:
            cuts: The new gap after each character, ``[chars]`` uint8. Every sentence must end in ``CUT``.

        Returns:
            A corpus that shares its characters with this one. It has no labels, since those belong to the old words.

        Example:
            >>> cuts = np.array([CUT, JOIN, CUT], np.uint8)
            >>> Corpus.from_texts(["喝绿茶"]).with_cuts(cuts).words()
            ['喝', '绿茶']
        """
        return Corpus(self.chars, self.offsets, cuts, lines=self.lines, path=self.path, spaces=self.spaces)

    def unlabelled(self) -> "Corpus":
        """Return the same text with no labels, and with every gap inside a sentence open but for its ``spaces``.

        Example:
            >>> Corpus.from_words([["喝", "绿茶"]]).unlabelled().cuts.tolist()
            [2, 2, 1]
        """
        cuts = np.full(len(self.chars), OPEN, np.uint8)
        sentence_ends = self.offsets[1:][self.lengths > 0]
        cuts[sentence_ends - 1] = CUT
        if self.spaces is not None:
            cuts[self.spaces] = CUT
        return self.with_cuts(cuts)

    def texts(self) -> list[str]:
        """Return each sentence as a string with no spaces.

        Example:
            >>> Corpus.from_words([["喝", "绿茶"], ["好"]]).texts()
            ['喝绿茶', '好']
        """
        text = to_text(self.chars)
        return [text[start:end] for start, end in pairwise(self.offsets.tolist())]

    def spaced_texts(self) -> list[str]:
        """Return each sentence as it was written, with its ``spaces``. This is what a model is given to segment.

        Example:
            >>> corpus = Corpus.from_words([["去", "New", "York"]])
            >>> corpus.spaces = corpus.chars == ord("w")
            >>> corpus.spaced_texts()
            ['去New York']
        """
        if self.spaces is None:
            return self.texts()
        text = to_text(np.insert(self.chars, np.flatnonzero(self.spaces) + 1, ord(" ")))
        offsets = self.offsets + running_offsets(self.spaces)[self.offsets]
        return [text[start:end] for start, end in pairwise(offsets.tolist())]

    def word_offsets(self) -> np.ndarray:
        """Return where each word starts, and then the total length, with shape ``[words + 1]``.

        Only ``CUT`` ends a word, so an open gap counts as a join.
        """
        return np.concatenate([[0], np.flatnonzero(self.cuts == CUT) + 1])

    def words(self) -> list[str]:
        """Return the words of all the sentences in one list. An open gap counts as a join.

        Example:
            >>> Corpus.from_words([["喝", "绿茶"], ["好"]]).words()
            ['喝', '绿茶', '好']
        """
        spaced = np.insert(self.chars, self.word_offsets()[1:], ord(" "))
        return to_text(spaced).split()

    def sentences(self) -> list[list[str]]:
        """Return each sentence as a list of words. An open gap counts as a join.

        Example:
            >>> Corpus.from_texts(["我喝 绿茶", "好"]).sentences()
            [['我喝', '绿茶'], ['好']]
        """
        words = self.words()
        first_words = np.searchsorted(self.word_offsets(), self.offsets).tolist()
        return [words[first:end] for first, end in pairwise(first_words)]


def running_offsets(lengths: Sequence[int] | np.ndarray) -> np.ndarray:
    """Return zero and then the running total of ``lengths``, as int64.

    Example:
        >>> running_offsets([4, 1, 2]).tolist()
        [0, 4, 5, 7]
    """
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets
