"""Compile the parts of a linear model into a program for the C extension, and run it."""

from collections.abc import Collection

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.columns import Columns, source_columns
from cws.features.vocabulary import Vocabulary
from cws.kernels.tables import LONGEST_NGRAM
from cws.runtime.engine import native
from cws.runtime.engine.steps import column_steps, is_given
from cws.runtime.engine.sums import SumPlanner

_GAP_PAIRS = 3 * 3  # A scheme's first masks are those for each gap before and after: joined, cut or open.


class Engine:
    """Computes a linear model's scores and best tags in C. One engine may serve many threads.

    It takes a few sentences at a time all the way from characters to tags, so that their data stays in the CPU's cache.

    Args:
        scheme, columns, vocabulary, weights, transitions: The parts of a ``LinearModel``.
        deferred_groups, threshold: The settings of its ``Cascade``. A threshold of 0 means that it has none.

    Attributes:
        program: The extension's own object, which runs the model.
        given_sources: The feature sources whose columns Python must compute for it.
    """

    def __init__(
        self,
        scheme: TagScheme,
        columns: Columns,
        vocabulary: Vocabulary,
        weights: np.ndarray,
        transitions: np.ndarray,
        deferred_groups: Collection[int] = (),
        threshold: float = 0.0,
    ) -> None:
        self._alphabet = columns.alphabet
        self._tags = len(scheme)
        self.given_sources = [source for source in columns.sources if is_given(source)]
        planner = SumPlanner(vocabulary, weights, columns.sizes, deferred_groups)
        steps = column_steps(columns) + planner.steps
        legal = np.vstack([scheme.allowed, scheme.allowed_starts, scheme.allowed_ends])
        self._transitions = np.where(legal, transitions, np.float32(-np.inf))
        self.program = native.extension.Engine(
            columns.alphabet.fold,
            max(vocabulary.margin, LONGEST_NGRAM),
            tuple(steps),
            tuple(planner.sums),
            self._tags,
            self._transitions,
            np.ascontiguousarray(scheme.masks[:_GAP_PAIRS]),
            _predecessors(scheme.allowed),
            scheme.plain,
            threshold,
        )

    def scores(self, corpus: Corpus) -> np.ndarray:
        """Return the emission scores, as ``[chars, tags]`` float32."""
        emissions = np.empty((len(corpus.chars), self._tags), np.float32)
        self.program.scores(*self._inputs(corpus), emissions)
        return emissions

    def best_tags(self, corpus: Corpus) -> np.ndarray:
        """Return the best tags that the corpus's cuts allow, as ``[chars]`` uint16."""
        path = np.empty(len(corpus.chars), np.uint16)
        self.program.decode(*self._inputs(corpus), path)
        return path

    def boundary_probs(self, corpus: Corpus, temperature: float) -> np.ndarray | None:
        """Return a plain model's probability of a cut after each character, or None if its scores are too far apart."""
        probabilities = np.empty(len(corpus.chars), np.float32)
        gaps = np.ascontiguousarray(corpus.offsets, np.int64), np.ascontiguousarray(corpus.cuts, np.uint8)
        scores = self.scores(corpus), self._transitions, temperature
        return probabilities if native.extension.cut_probabilities(*scores, *gaps, probabilities) else None

    def _inputs(self, corpus: Corpus) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the characters, the offsets, the columns that the C cannot compute, and the cuts."""
        return (
            np.ascontiguousarray(corpus.chars, np.uint32),
            np.ascontiguousarray(corpus.offsets, np.int64),
            source_columns(self.given_sources, corpus, self._alphabet),
            np.ascontiguousarray(corpus.cuts, np.uint8),
        )


def _predecessors(allowed: np.ndarray) -> np.ndarray:
    """Return a row for each tag with the tags that may precede it, padded with -1. ``allowed`` is ``[from, to]``."""
    table = np.full((len(allowed), allowed.sum(0).max()), -1, np.int32)
    for tag, row in enumerate(table):
        sources = np.flatnonzero(allowed[:, tag])
        row[: len(sources)] = sources
    return table
