"""Classes of characters that keep the same company, so that a rare one borrows what is known of common ones."""

from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.columns import Source
from cws.text.alphabet import Alphabet


class CharacterClasses(Source):
    """Columns ``k1``, ``k2`` and so on. A character that is in no class has 1.

    Args:
        chars: ``[classed]`` folded code points.
        classes: ``[columns, classed]`` uint16, from 2.
    """

    kind = "character_classes"

    def __init__(self, chars: np.ndarray, classes: np.ndarray) -> None:
        self.chars, self.classes = chars, classes
        self.sizes = {f"k{number}": int(row.max(initial=1)) + 1 for number, row in enumerate(classes, 1)}
        self.table = np.ones((len(classes), int(chars.max(initial=0)) + 2), np.int32)
        self.table[:, chars] = classes

    def state(self) -> dict[str, Any]:
        return {"chars": self.chars, "classes": self.classes}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        return self.table.take(alphabet.fold.take(corpus.chars), axis=1, mode="clip")
