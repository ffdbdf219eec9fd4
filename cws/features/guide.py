"""Guide features: the tags that a model of another standard gives. Xia et al. (2016), section 4."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cws.checks import require_choice
from cws.corpus.corpus import Corpus
from cws.corpus.tags import position_tags_of
from cws.features.columns import Source
from cws.features.templates import Group
from cws.text.alphabet import Alphabet


class Guide(Source):
    """A model's BIES tag for each character (``g``), and that tag with its word's label (``gl``).

    Args:
        model: Any ``cws.runtime.models.base.Model``. If it has no labels the two columns are the same.
        conjoin: The column, ``g`` or ``gl``, with which training also joins each of ``features.templates``.
    """

    kind = "guide"

    def __init__(self, model: Any, conjoin: str | None = None) -> None:
        require_choice("method.conjoin", conjoin, ("g", "gl", None))
        self.model, self.conjoin = model, conjoin
        self.sizes = {"g": 5, "gl": 4 * max(len(model.scheme.label_names), 1) + 1}

    def state(self) -> dict[str, Any]:
        return {"model": self.model}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        decoded = self.model.decode_all(corpus.unlabelled())
        columns = np.tile(position_tags_of(decoded.cuts).astype(np.int32) + 1, (2, 1))
        if decoded.labels is not None:
            columns[1] += 4 * decoded.labels_in(self.model.scheme.label_names).astype(np.int32)
        return columns


def conjoined(groups: Iterable[Group], column: str) -> list[str]:
    """Each template joined with a column's value at the character being tagged. Table 3, template 01."""
    return [
        " ".join(f"{name}[{offset + shift}]" for name, offset in group.atoms) + f" {column}[0]"
        for group in groups
        for shift in group.shifts
    ]
