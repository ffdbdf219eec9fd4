"""Guide features (Xia et al., 2016, section 4): the tags that a model of another segmentation standard predicts."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from cws.checks import require_choice
from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme, position_tags_of
from cws.features.columns import Source
from cws.features.templates import Group
from cws.text.alphabet import Alphabet

_NUM_POSITION_TAGS = 4


class GuidingModel(Protocol):
    """What a guide needs of a model. Every ``cws.runtime.models.base.Model`` has it."""

    @property
    def scheme(self) -> TagScheme: ...
    def decode_all(self, corpus: Corpus) -> Corpus: ...


class Guide(Source):
    """A source that runs another model over the text, and gives its predictions as two columns.

    The column ``g`` is each character's BIES tag. The column ``gl`` is that tag together with its word's label, and
    equals ``g`` if the model predicts no labels.

    Args:
        model: The model that guides. It is saved inside the model that it guides.
        conjoin: ``"g"`` or ``"gl"``, to have training also join each of ``features.templates`` with that column.

    Example:
        >>> import cws
        >>> from cws.data import Corpus
        >>> model = cws.load("runs/a/model").model
        >>> g, gl = Guide(model).columns(Corpus.from_texts(["我们去图书馆"]), model.alphabet)
        >>> "".join("BSIE"[value - 1] for value in g)
        'BESBIE'
    """

    kind = "guide"

    def __init__(self, model: GuidingModel, conjoin: str | None = None) -> None:
        require_choice("method.conjoin", conjoin, ("g", "gl", None))
        self.model = model
        self.conjoin = conjoin
        num_labels = max(len(model.scheme.label_names), 1)
        self.sizes = {"g": _NUM_POSITION_TAGS + 1, "gl": _NUM_POSITION_TAGS * num_labels + 1}

    def state(self) -> dict[str, Any]:
        return {"model": self.model}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        # A source sees no spaces when a user's text is segmented, so it must see none in training.
        decoded = self.model.decode_all(replace(corpus, spaces=None).unlabelled())
        tags = position_tags_of(decoded.cuts).astype(np.int32) + 1  # 0 stands for the outside of a sentence.
        columns = np.tile(tags, (2, 1))
        if decoded.labels is not None:
            columns[1] += _NUM_POSITION_TAGS * decoded.labels_in(self.model.scheme.label_names).astype(np.int32)
        return columns


def conjoined(groups: Iterable[Group], column: str) -> list[str]:
    """Return each template joined with a column's value at the character being tagged (table 3, template 01).

    Example:
        >>> from cws.features.templates import parse_templates
        >>> conjoined(parse_templates(["c[0] @ -1..0"], ["c"]), "g")
        ['c[-1] g[0]', 'c[0] g[0]']
    """
    templates = []
    for group in groups:
        for shift in group.shifts:
            atoms = [f"{name}[{offset + shift}]" for name, offset in group.atoms]
            templates.append(" ".join([*atoms, f"{column}[0]"]))
    return templates
