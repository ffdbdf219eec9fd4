"""The saved form of a CRF that finds words and their labels at once, such as parts of speech."""

from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.columns import Columns
from cws.features.vocabulary import Vocabulary
from cws.kernels import tables
from cws.lazy import built_once
from cws.runtime.engine import native
from cws.runtime.engine.linear import Scorer
from cws.runtime.engine.sums import entry_sums
from cws.runtime.models.base import ChainModel, ChainScores, checked_temperature


class LabelledModel(ChainModel):
    """A chain CRF over position tags times labels, in which a feature has weights only for some of the labels.

    The weights come in entries of four, for B, S, I and E.

    Args:
        scheme: The tags.
        columns: The feature sources, whose columns the templates read.
        vocabulary: The templates, and the row of each key.
        starts: ``[vocabulary.size + 1]``. Row ``r`` owns the entries ``starts[r]:starts[r + 1]``.
        slots: ``[entries]``. An entry scores every label if this is 0, and otherwise the label ``slot - 1``.
        weights: ``[entries, 4]``.
        transitions: ``[tags + 2, tags]``: the transitions, then the start and the end scores.
        temperature: The scores are divided by this before they are normalised into probabilities.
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
        labels = len(scheme.label_names)
        entries = len(slots)
        shapes = ((vocabulary.size + 1,), (entries, 4), (4 * labels + 2, len(scheme)))
        if (starts.shape, weights.shape, transitions.shape) != shapes or vocabulary.columns != list(columns.sizes):
            raise ValueError("the weights do not fit the features and tags")
        if (np.diff(starts, prepend=0, append=entries) < 0).any() or ((slots < 0) | (slots > labels)).any():
            raise ValueError("a feature's weights lie outside the table")
        self.scheme = scheme
        self.columns = columns
        self.alphabet = columns.alphabet
        self.vocabulary = vocabulary
        self.starts = np.ascontiguousarray(starts, np.int32)
        self.slots = np.ascontiguousarray(slots, np.int16)
        self.weights = np.ascontiguousarray(weights, np.float32)
        self.transitions = np.array(transitions, np.float32)
        self.temperature = checked_temperature(temperature)

    def state(self) -> dict[str, Any]:
        return {
            "scheme": self.scheme,
            "columns": self.columns,
            "vocabulary": self.vocabulary,
            "starts": self.starts,
            "slots": self.slots,
            "weights": self.weights,
            "transitions": self.transitions,
            "temperature": self.temperature,
        }

    def __getstate__(self) -> dict[str, Any]:
        """Leave the compiled tables out of a copy or a pickle, which builds its own."""
        return {name: value for name, value in vars(self).items() if name != "_scorer"}

    def scores(self, corpus: Corpus) -> ChainScores:
        labels = len(self.scheme.label_names)
        if self._scorer:
            by_slot = self._scorer.scores(corpus).reshape(-1, 1 + labels, 4).transpose(0, 2, 1)
            emissions = np.add(by_slot[:, :, :1], by_slot[:, :, 1:], order="C").reshape(-1, 4 * labels)
        else:
            margin = self.vocabulary.margin
            blocks = self.vocabulary.rows(self.columns.padded(corpus, margin))
            rows = template_rows(self.vocabulary, blocks, padded_positions(corpus, margin))
            emissions = tables.labelled.sum_entries(rows, self.starts, self.slots, self.weights, labels)
        return emissions, self.transitions[None, :-2], self.transitions[-2], self.transitions[-1]

    @built_once
    def _scorer(self) -> Scorer | None:
        """What has the C extension, if there is one, add up the entries of each slot."""
        if native.extension is None:
            return None
        sums = entry_sums(self.vocabulary, self.starts, self.slots, self.weights)
        return Scorer(self.columns, self.vocabulary, sums, 4 * (1 + len(self.scheme.label_names)))


def padded_positions(corpus: Corpus, margin: int) -> np.ndarray:
    """Return where each character stands in columns that have a margin before each sentence, ``[chars]``."""
    margins_before = np.repeat(np.arange(1, len(corpus) + 1), corpus.lengths)
    return np.arange(len(corpus.chars)) + margin * margins_before


def template_rows(vocabulary: Vocabulary, blocks: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the weight row of each template at each position, or 0 for an unknown key.

    Args:
        blocks: The first row of the key that each group anchors at each position, ``[padded, groups]``, as
            ``Vocabulary.rows`` gives it. The groups may be repeated, as they are for EasyAdapt's copies.
        positions: Indices into the padded columns.

    Returns:
        ``[positions, templates]`` int32.
    """
    width = blocks.shape[1]
    groups = vocabulary.groups * (width // len(vocabulary.groups))
    distances = []  # For each template, how far its key is from the start of the position's row in the flat ``blocks``.
    rows_in_block = []
    for number, group in enumerate(groups):
        for row, shift in enumerate(group.shifts):
            distances.append(shift * width + number)
            rows_in_block.append(row)
    first_rows = blocks.take(positions[:, None] * width + np.array(distances, np.int32))
    return np.where(first_rows > 0, first_rows + np.array(rows_in_block, np.int32), 0)
