"""The CRF for words and many labels at once, such as parts of speech."""

from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.columns import Columns
from cws.features.vocabulary import Vocabulary
from cws.kernels.tables.labelled import sum_quads
from cws.runtime.models.base import ChainModel


class LabelledModel(ChainModel):
    """A chain CRF on BIES x labels, in which a feature has weights for only some labels.

    Args:
        starts, slots, weights: ``[vocabulary.size + 1]``, ``[quads]`` and ``[quads, 4]``, as
            ``cws.kernels.tables.labelled`` describes them.
        transitions: ``[tags + 2, tags]``: the transitions, then the start and the end scores.
    """

    kind = "labelled"
    pair_vocabulary = None

    def __init__(
        self,
        scheme: TagScheme,
        columns: Columns,
        vocabulary: Vocabulary,
        starts: np.ndarray,
        slots: np.ndarray,
        weights: np.ndarray,
        transitions: np.ndarray,
        temperature: float = 1.0,
    ) -> None:
        labels, quads = len(scheme.label_names), len(slots)
        shapes = ((vocabulary.size + 1,), (quads, 4), (4 * labels + 2, len(scheme)))
        if (starts.shape, weights.shape, transitions.shape) != shapes or vocabulary.columns != list(columns.sizes):
            raise ValueError("the weights do not fit the features and tags")
        if (np.diff(starts, prepend=0, append=quads) < 0).any() or ((slots < 0) | (slots > labels)).any():
            raise ValueError("a feature's weights lie outside the table")
        self.scheme, self.columns, self.alphabet, self.temperature = scheme, columns, columns.alphabet, temperature
        self.vocabulary, self.transitions = vocabulary, np.array(transitions, np.float32)
        self.starts, self.slots = np.ascontiguousarray(starts, np.int32), np.ascontiguousarray(slots, np.int16)
        self.weights = np.ascontiguousarray(weights, np.float32)

    def state(self) -> dict[str, Any]:
        names = "scheme columns vocabulary starts slots weights transitions temperature"
        return {name: getattr(self, name) for name in names.split()}

    def scores(self, corpus: Corpus) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        vocabulary, margin = self.vocabulary, self.vocabulary.margin
        blocks = vocabulary.rows(self.columns.padded(corpus, margin))
        rows = template_rows(vocabulary, blocks, padded_positions(corpus, margin))
        emissions = sum_quads(rows, self.starts, self.slots, self.weights, len(self.scheme.label_names))
        return emissions, self.transitions[None, :-2], self.transitions[-2], self.transitions[-1]


def padded_positions(corpus: Corpus, margin: int) -> np.ndarray:
    """``[chars]``, where each character stands in padded columns."""
    return np.arange(len(corpus.chars)) + margin * np.repeat(np.arange(1, len(corpus) + 1), corpus.lengths)


def template_rows(vocabulary: Vocabulary, blocks: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """``[positions, templates]`` int32, the row of each template, or 0.

    Args:
        blocks: ``[padded, groups]``, as ``Vocabulary.rows`` gives them; the groups may stand several times over.
    """
    width = blocks.shape[1]
    groups = vocabulary.groups * (width // len(vocabulary.groups))
    slides = [
        (shift * width + number, row) for number, group in enumerate(groups) for row, shift in enumerate(group.shifts)
    ]
    steps, rows = np.array(slides, np.int32).T
    found = blocks.take(positions[:, None] * width + steps)
    return np.ascontiguousarray((found + rows) * (found > 0))
