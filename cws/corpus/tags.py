"""A tag scheme is data: each tag's place in a word in one or more standards, and optionally its word's label."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.errors import InputError
from cws.text.codes import CUT, JOIN

POSITION_TAGS = "BSIE"  # a word starts at the first two and ends at the odd ones


class TagScheme:
    """Tags, and the transitions that keep every standard's words well formed.

    Args:
        position_tags: ``[standards, tags]``, indices into ``POSITION_TAGS``. Results are given in the first standard.
        standards: A name for each row of ``position_tags``.
        label_names: Parts of speech or entity types. Tag ``k`` has label ``k % len(label_names)``.
    """

    kind = "scheme"

    def __init__(
        self, position_tags: np.ndarray, standards: Sequence[str] = ("target",), label_names: Sequence[str] = ()
    ) -> None:
        self.position_tags, self.standards, self.label_names = position_tags, tuple(standards), tuple(label_names)
        self.labels = (np.arange(position_tags.shape[1]) % max(len(label_names), 1)).astype(np.int16)
        self._starts, self._ends = position_tags < 2, position_tags % 2 == 1
        self.word_ends = self._ends[0]
        self.plain = position_tags.tolist() == [[0, 1, 2, 3]] and not label_names
        self.agrees = (self._ends == self.word_ends).all(0)  # every standard treats the next gap alike
        self.allowed_starts, self.allowed_ends = np.asarray(self._starts.all(0)), np.asarray(self._ends.all(0))
        self.allowed = (self._ends[:, :, None] == self._starts[:, None, :]).all(0)
        self.allowed &= self.word_ends[:, None] | (self.labels[:, None] == self.labels)

    @classmethod
    def words(cls, label_names: Sequence[str] = ()) -> "TagScheme":
        """BIES, or its product with labels: all the B tags, then all S, all I and all E."""
        return cls(np.repeat(np.arange(4), max(len(label_names), 1))[None], label_names=label_names)

    def __len__(self) -> int:
        return self.position_tags.shape[1]

    def state(self) -> dict[str, Any]:
        return {"position_tags": self.position_tags, "standards": self.standards, "label_names": self.label_names}

    def in_standard(self, name: str) -> "TagScheme":
        """The same tags, with results given in another of their standards."""
        if name not in self.standards:
            raise InputError(f"the model has no standard {name!r}; it has {', '.join(self.standards)}")
        order = sorted(range(len(self.standards)), key=lambda row: self.standards[row] != name)
        return TagScheme(self.position_tags[order], [self.standards[row] for row in order], self.label_names)

    def read(self, corpus: Corpus, tags: np.ndarray) -> Corpus:
        """The corpus as ``[chars]`` tags segment and label it."""
        decoded = corpus.with_cuts(self.word_ends[tags].view(np.uint8))
        if self.label_names:
            decoded.labels, decoded.label_names = self.labels[tags], self.label_names
        return decoded

    @cached_property
    def masks(self) -> np.ndarray:
        """``[mask ids, tags]`` bool: every set of tags that a label can allow."""
        gap = np.arange(3)[:, None]
        before, after = (np.where(edge[:, None], gap != JOIN, gap != CUT) for edge in (self._starts, self._ends))
        label = np.arange(-1, len(self.label_names))[:, None]
        labelled = (label < 0) | (label == self.labels)
        return (labelled[:, None, None] & before[:, None, :, None] & after[:, None, None]).reshape(-1, len(self))

    def mask_ids(self, cuts: np.ndarray, labels: np.ndarray | None = None, standard: int = 0) -> np.ndarray:
        """``[chars]``, rows of ``masks`` for a corpus's cuts in one standard and, if known, its labels (-1: any)."""
        ids = (3 * np.roll(cuts, 1) + cuts).astype(np.int32) + 9 * standard * (len(self.label_names) + 1)
        return ids if labels is None else ids + 9 * (labels + 1)


def position_tags_of(cuts: np.ndarray) -> np.ndarray:
    """``[chars]``, the index into ``POSITION_TAGS`` of each character of a segmented corpus."""
    return 2 * (np.roll(cuts, 1) != CUT).astype(np.uint8) + (cuts == CUT)
