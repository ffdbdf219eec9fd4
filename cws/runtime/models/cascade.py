"""A cascade, which settles the easy gaps without the templates that cost the most to look up.

Its first stage scores every character with the cheap templates. The *lead* of a gap is then the best emission score of
the two characters beside it if it is cut, minus their best if it is joined. The second stage adds the other templates
only beside gaps whose lead is near zero. A cascade works on the four position tags, with no labels.
"""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from cws.corpus.corpus import Corpus
from cws.text.codes import CUT, OPEN


@dataclass(frozen=True)
class Cascade:
    """Says which templates a ``LinearModel`` may skip, and where.

    Attributes:
        groups: The numbers of the vocabulary's groups of templates that wait for the second stage.
        threshold: A gap is doubtful if the absolute value of its lead in the first stage is below this.
    """

    kind: ClassVar[str] = "cascade"
    groups: list[int]
    threshold: float

    def state(self) -> dict[str, Any]:
        return asdict(self)

    def doubtful(self, first_scores: np.ndarray, corpus: Corpus) -> np.ndarray:
        """Return which characters need the second stage, as ``[chars]`` bool: those beside a doubtful gap.

        A gap that the corpus fixes is also doubtful, together with its two neighbours, unless the scores clearly agree
        with it.

        Args:
            first_scores: The scores of the first stage, ``[chars, 4]``.
        """
        lead = leads(first_scores)
        cuts = corpus.cuts[:-1]
        inner = inner_gaps(corpus)
        agreement = np.where(cuts == CUT, lead, -lead)
        contested = inner & (cuts != OPEN) & (agreement < self.threshold)
        gaps = np.abs(lead) < self.threshold
        gaps[1:] |= contested[:-1]
        gaps[:-1] |= contested[1:]
        gaps = contested | (gaps & inner)
        characters = np.zeros(len(first_scores), bool)
        characters[1:] |= gaps
        characters[:-1] |= gaps
        return characters


def leads(scores: np.ndarray) -> np.ndarray:
    """Return the lead of the gap after each character but the last, ``[chars - 1]``, from ``[chars, 4]`` scores."""
    b, s, i, e = scores.T
    ends_word = np.maximum(s, e) - np.maximum(b, i)
    starts_word = np.maximum(b, s) - np.maximum(i, e)
    return ends_word[:-1] + starts_word[1:]


def inner_gaps(corpus: Corpus) -> np.ndarray:
    """Return whether the gap after each character but the last is inside a sentence, ``[chars - 1]``."""
    inner = np.ones(len(corpus.chars) + 1, bool)
    inner[corpus.offsets] = False
    return inner[1:-1]
