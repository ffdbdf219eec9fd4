"""Character classes as features, so that a rare character shares what is learnt of others in similar contexts.

``cws.data.classes`` finds the classes.
"""

from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.columns import Source
from cws.text.alphabet import Alphabet
from cws.text.codes import CODE_POINTS

_NO_CLASS = 1


class CharacterClasses(Source):
    """The columns ``k1``, ``k2`` and so on, each of which gives a character's class in one clustering.

    Args:
        chars: ``[characters]``, the folded code points that have classes. Any other character has the value 1.
        classes: ``[clusterings, characters]`` uint16, their classes, which are numbered from 2.
    """

    kind = "character_classes"

    def __init__(self, chars: np.ndarray, classes: np.ndarray) -> None:
        if classes.dtype != np.uint16 or classes.ndim != 2 or chars.shape != classes.shape[1:]:
            raise ValueError("the classes do not fit their characters")
        if chars.min(initial=0) < 0 or chars.max(initial=0) >= CODE_POINTS:
            raise ValueError("a character with a class is outside Unicode")
        self.chars = chars
        self.classes = classes
        self.sizes = {f"k{number}": int(row.max(initial=_NO_CLASS)) + 1 for number, row in enumerate(classes, 1)}
        # The table is indexed by code point. Its last entry is spare, and serves every higher code point.
        self.table = np.full((len(classes), int(chars.max(initial=0)) + 2), _NO_CLASS, np.int32)
        self.table[:, chars] = classes

    def state(self) -> dict[str, Any]:
        return {"chars": self.chars, "classes": self.classes}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        return self.table.take(alphabet.fold.take(corpus.chars), axis=1, mode="clip")
