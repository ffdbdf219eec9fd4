"""A tag scheme says what each of a CRF's tags means, which tags may follow which, and which tags a label allows.

A position tag gives a character's position in its word. There are four, and they are numbered in this order::

    index  tag  the character         gap before  gap after
    0      B    begins a word         CUT         JOIN
    1      S    is a single word      CUT         CUT
    2      I    is inside a word      JOIN        JOIN
    3      E    ends a word           JOIN        CUT

The index is therefore ``2 * (the gap before is a join) + (the gap after is a cut)``.

A CRF's tag holds one position tag for each segmentation standard, and perhaps a part of speech or an entity type. So
the same layer serves plain BIES (4 tags), BIES with parts of speech (4 for each) and two coupled standards (16).
"""

from collections.abc import Sequence

import numpy as np

from cws.corpus.corpus import Corpus
from cws.errors import InputError
from cws.lazy import built_once
from cws.standards import TARGET_STANDARD
from cws.text.codes import CUT, JOIN, OPEN

POSITION_TAGS = "BSIE"
BEGIN, SINGLE, INSIDE, END = range(len(POSITION_TAGS))

_GAP_VALUES = (JOIN, CUT, OPEN)  # These are 0, 1 and 2, so a gap's value is also its index.
_GAP_PAIRS = len(_GAP_VALUES) ** 2  # This many combinations of gaps can stand before and after a character.


class TagScheme:
    """A scheme lists a CRF's tags, and the transitions that keep the words of every standard well formed.

    Args:
        position_tags: The position tag that each tag has in each standard, as ``[standards, tags]`` indices into
            ``POSITION_TAGS``. Results are given in the first standard.
        standards: A name for each row of ``position_tags``.
        label_names: The parts of speech or entity types, if any. Tag ``k`` has the label ``k % len(label_names)``.

    Attributes:
        labels: Each tag's index into ``label_names``, ``[tags]``. All are 0 in a scheme with no labels.
        word_ends: True for the tags that end a word in the first standard, ``[tags]``.
        plain: Whether the tags are just B, S, I and E, in that order.
        agrees: True for the tags after which all the standards cut, or all of them join, ``[tags]``.
        allowed_starts: True for the tags that may start a sentence, ``[tags]``.
        allowed_ends: True for the tags that may end a sentence, ``[tags]``.
        allowed: True at ``[i, j]`` if tag ``j`` may follow tag ``i``, ``[tags, tags]``.

    Example:
        B and I are followed by I or E, and S and E by B or S:

        >>> TagScheme.words().allowed.astype(int)
        array([[0, 0, 1, 1],
               [1, 1, 0, 0],
               [0, 0, 1, 1],
               [1, 1, 0, 0]])
    """

    kind = "scheme"

    def __init__(
        self, position_tags: np.ndarray, standards: Sequence[str] = (TARGET_STANDARD,), label_names: Sequence[str] = ()
    ) -> None:
        if position_tags.dtype.kind not in "iu" or not np.isin(position_tags, range(len(POSITION_TAGS))).all():
            raise ValueError("a position tag is none of B, S, I and E")
        self.position_tags = position_tags
        self.standards = tuple(standards)
        self.label_names = tuple(label_names)
        self.labels = (np.arange(len(self)) % max(len(label_names), 1)).astype(np.int16)
        self.plain = position_tags.tolist() == [[BEGIN, SINGLE, INSIDE, END]] and not label_names

        self._starts_word = (position_tags == BEGIN) | (position_tags == SINGLE)  # [standards, tags]
        self._ends_word = (position_tags == SINGLE) | (position_tags == END)  # [standards, tags]
        self.word_ends = self._ends_word[0]
        self.agrees = (self._ends_word == self.word_ends).all(axis=0)
        self.allowed_starts = np.asarray(self._starts_word.all(axis=0))
        self.allowed_ends = np.asarray(self._ends_word.all(axis=0))

        # In every standard, a word must start exactly where the one before it has ended.
        well_formed = (self._ends_word[:, :, None] == self._starts_word[:, None, :]).all(axis=0)
        # The label may change only between two words.
        same_label = self.labels[:, None] == self.labels[None, :]
        self.allowed = well_formed & (self.word_ends[:, None] | same_label)

    @classmethod
    def words(cls, label_names: Sequence[str] = ()) -> "TagScheme":
        """Build the scheme of one standard: the four position tags, or one of each for every label.

        Example:
            The tags here are B-n, B-v, S-n, S-v, I-n, I-v, E-n and E-v:

            >>> scheme = TagScheme.words(["n", "v"])
            >>> scheme.position_tags.tolist(), scheme.labels.tolist()
            ([[0, 0, 1, 1, 2, 2, 3, 3]], [0, 1, 0, 1, 0, 1, 0, 1])
        """
        position_tags = np.repeat(np.arange(len(POSITION_TAGS)), max(len(label_names), 1))
        return cls(position_tags[None], label_names=label_names)

    def __len__(self) -> int:
        """Return the number of tags."""
        return self.position_tags.shape[1]

    def state(self) -> dict[str, np.ndarray | tuple[str, ...]]:
        """Return the constructor's arguments, which a saved model stores."""
        return {"position_tags": self.position_tags, "standards": self.standards, "label_names": self.label_names}

    def in_standard(self, name: str) -> "TagScheme":
        """Return the same tags with the named standard moved to the front, so that results are given in it."""
        if name not in self.standards:
            raise InputError(f"the model has no standard {name!r}; it has {', '.join(self.standards)}")
        named = [row for row, standard in enumerate(self.standards) if standard == name]
        others = [row for row, standard in enumerate(self.standards) if standard != name]
        order = named + others
        return TagScheme(self.position_tags[order], [self.standards[row] for row in order], self.label_names)

    def read(self, corpus: Corpus, tags: np.ndarray) -> Corpus:
        """Return the text of ``corpus`` with the words and labels that its ``[chars]`` tags spell.

        Example:
            >>> TagScheme.words().read(Corpus.from_texts(["喝绿茶"]), np.array([SINGLE, BEGIN, END])).words()
            ['喝', '绿茶']
        """
        cuts = self.word_ends[tags].view(np.uint8)  # As bytes, True is CUT and False is JOIN.
        decoded = corpus.with_cuts(cuts)
        if self.label_names:
            decoded.labels = self.labels[tags]
            decoded.label_names = self.label_names
        return decoded

    @built_once
    def masks(self) -> np.ndarray:
        """Return every set of tags that an annotation can allow at one character, as ``[mask ids, tags]`` bool.

        Four things are known of a character: the standard that it is annotated in, its word's label (or that any
        label will do), the gap before it and the gap after it. The table has a row for each combination. It is built
        with shape ``[standards, 1 + labels, 3, 3, tags]``, and its first four axes are then flattened into one.

        A corpus then needs only one integer for each character, which ``mask_ids`` gives, and ``masks[mask_ids(...)]``
        is the ``[chars, tags]`` mask that the partial-label loss and constrained decoding take.

        Example:
            A gold word allows one tag at each character. Between a cut and an open gap, both B and S are possible.

            >>> scheme = TagScheme.words()
            >>> cuts = np.array([JOIN, CUT, OPEN, CUT], np.uint8)
            >>> for allowed in scheme.masks[scheme.mask_ids(cuts)]:
            ...     print([tag for tag, ok in zip(POSITION_TAGS, allowed) if ok])
            ['B']
            ['E']
            ['B', 'S']
            ['S', 'E']
        """
        fits_before = _fits_gap(self._starts_word)  # [standards, 3, tags]
        fits_after = _fits_gap(self._ends_word)  # [standards, 3, tags]
        known_label = np.arange(-1, len(self.label_names))[:, None]  # The first, -1, stands for any label.
        fits_label = (known_label == -1) | (known_label == self.labels)  # [1 + labels, tags]
        table = fits_label[None, :, None, None, :] & fits_before[:, None, :, None, :] & fits_after[:, None, None, :, :]
        return table.reshape(-1, len(self))

    def mask_ids(self, cuts: np.ndarray, labels: np.ndarray | None = None, standard: int = 0) -> np.ndarray:
        """Return the row of ``masks`` that holds each character's allowed tags.

        The row is the flat index of ``[standard, 1 + label, gap before, gap after]`` in the table of ``masks``::

            9 * (standard * (1 + number of labels) + (1 + label)) + 3 * gap before + gap after

        So the first nine rows serve text in the first standard whose labels are unknown.

        Args:
            cuts: A corpus's gap after each character, ``[chars]``.
            labels: Each character's index into ``label_names``, or -1 for any label, ``[chars]``. None allows any
                label everywhere.
            standard: The index of the standard that ``cuts`` follows. The other standards are left free.

        Returns:
            The mask ids, ``[chars]`` int32.

        Example:
            >>> cuts = np.array([JOIN, CUT], np.uint8)
            >>> TagScheme.words().mask_ids(cuts).tolist()  # 3 * CUT + JOIN, then 3 * JOIN + CUT
            [3, 1]
            >>> TagScheme.words(["n", "v"]).mask_ids(cuts, labels=np.array([1, 1])).tolist()  # 9 * (1 + 1) further on
            [21, 19]
        """
        cuts_before = np.roll(cuts, 1)  # A corpus ends in a cut, which the roll puts before its first character.
        gap_pairs = (len(_GAP_VALUES) * cuts_before + cuts).astype(np.int32)
        rows_per_standard = _GAP_PAIRS * (1 + len(self.label_names))
        ids = standard * rows_per_standard + gap_pairs
        if labels is None:
            return ids
        return ids + _GAP_PAIRS * (1 + labels)


def position_tags_of(cuts: np.ndarray) -> np.ndarray:
    """Return each character's index into ``POSITION_TAGS``, given the ``[chars]`` cuts of a segmented corpus.

    Example:
        >>> cuts = Corpus.from_words([["去", "图书馆"]]).cuts
        >>> [POSITION_TAGS[index] for index in position_tags_of(cuts)]
        ['S', 'B', 'I', 'E']
    """
    continues_word = np.roll(cuts, 1) != CUT
    ends_word = cuts == CUT
    return 2 * continues_word.astype(np.uint8) + ends_word  # The table at the top of this file shows why.


def _fits_gap(is_boundary: np.ndarray) -> np.ndarray:
    """Return which tags fit each value of the gap on one side of a character, as ``[standards, 3, tags]`` bool.

    Args:
        is_boundary: True where a tag puts a word boundary on that side, ``[standards, tags]``.
    """
    fits = {JOIN: ~is_boundary, CUT: is_boundary, OPEN: np.ones_like(is_boundary)}
    return np.stack([fits[gap] for gap in _GAP_VALUES], axis=1)
