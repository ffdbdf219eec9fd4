"""Measure how differently two models cut the same text. This needs no gold."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.runtime.models.base import Model
from cws.text.codes import CUT

_EXAMPLES = 5
_LONGEST_EXAMPLE = 30  # In characters.
_MOST_KINDS = 100_000  # Past this number of different changes, the rarer half is forgotten.


@dataclass
class Changes:
    """The differences between an earlier and a later segmentation.

    Attributes:
        words: The number of words in the earlier one.
        changed_words: How many of them the later one lacks.
        examples: How often each short stretch changed, as its earlier and its later words with bars between them.
    """

    words: int = 0
    changed_words: int = 0
    examples: Counter[tuple[str, str]] = field(default_factory=Counter)

    @property
    def share(self) -> float:
        """The share of the words that changed."""
        return self.changed_words / max(self.words, 1)

    def add(self, earlier: Corpus, later: Corpus) -> None:
        """Count the differences between two segmentations of one text."""
        is_cut = earlier.cuts == CUT
        common_edges = np.concatenate([[0], np.flatnonzero(is_cut & (later.cuts == CUT)) + 1])
        is_changed = np.diff(running_offsets(earlier.cuts != later.cuts)[common_edges]) > 0
        self.words += int(is_cut.sum())
        self.changed_words += int(np.diff(running_offsets(is_cut)[common_edges])[is_changed].sum())
        shown = np.flatnonzero(is_changed & (np.diff(common_edges) <= _LONGEST_EXAMPLE))
        stretches = [Corpus(earlier.chars, common_edges, each.cuts).select(shown) for each in (earlier, later)]
        self.examples.update(zip(*(map("|".join, each.sentences()) for each in stretches), strict=True))
        if len(self.examples) > _MOST_KINDS:
            self.examples = Counter(dict(self.examples.most_common(_MOST_KINDS // 2)))

    def described(self, text_name: str) -> str:
        """Return a sentence on the share that changed, and a line for each of the commonest changes."""
        lines = [f"It now cuts {self.share:.2%} of the words of {text_name} differently."]
        for (earlier, later), count in self.examples.most_common(_EXAMPLES):
            line = f"  {earlier} -> {later} ({count:,})"
            lines.append("".join(char if char.isprintable() else "\ufffd" for char in line))
        return "\n".join(lines)


def compare(earlier: Model, later: Model, chunks: Iterable[Corpus]) -> Changes:
    """Return how two models differ on a text, whose decided gaps both keep.

    Example:
        >>> changes = Changes()
        >>> changes.add(Corpus.from_words([["喝", "绿", "茶", "吧"]]), Corpus.from_words([["喝", "绿茶", "吧"]]))
        >>> print(changes.described("a sentence"))
        It now cuts 50.00% of the words of a sentence differently.
          绿|茶 -> 绿茶 (1)
    """
    changes = Changes()
    for chunk in chunks:
        changes.add(chunk.with_cuts(earlier.cuts(chunk)), chunk.with_cuts(later.cuts(chunk)))
    return changes
