"""Most gaps are easy. A cascade settles those without the templates that cost the most to look up.

A gap's lead is how far the best tags on its two sides favour a cut over a join. Scores are for the four plain tags.
"""

from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from cws.corpus.corpus import Corpus
from cws.text.codes import CUT, OPEN


@dataclass(frozen=True)
class Cascade:
    """The groups ``late`` are added only beside a gap whose lead without them, either way, is under ``sure``."""

    kind: ClassVar[str] = "cascade"
    late: list[int]
    sure: float

    def state(self) -> dict[str, Any]:
        return asdict(self)

    def doubtful(self, early: np.ndarray, corpus: Corpus) -> np.ndarray:
        """``[chars]``, which get the late groups. A known gap that is not also sure unsettles the gaps beside it."""
        lead, cuts, inner = leads(early), corpus.cuts[:-1], inner_gaps(corpus)
        upset = inner & (cuts != OPEN) & (np.where(cuts == CUT, lead, -lead) < self.sure)
        gaps = np.abs(lead) < self.sure
        gaps[1:] |= upset[:-1]
        gaps[:-1] |= upset[1:]
        marks = np.zeros(len(early), bool)
        marks[1:] = gaps = upset | (gaps & inner)
        marks[:-1] |= gaps
        return marks


def leads(scores: np.ndarray) -> np.ndarray:
    """``[chars - 1]``, of the gap after each character."""
    b, s, i, e = scores.T
    return (np.maximum(s, e) - np.maximum(b, i))[:-1] + (np.maximum(b, s) - np.maximum(i, e))[1:]


def inner_gaps(corpus: Corpus) -> np.ndarray:
    """``[chars - 1]``, whether the gap after each character is inside a sentence."""
    inner = np.ones(len(corpus.chars) + 1, bool)
    inner[corpus.offsets] = False
    return inner[1:-1]
