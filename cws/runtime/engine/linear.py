"""Compile the parts of a linear model into a program for the C extension, and run it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.columns import Columns, source_columns
from cws.features.vocabulary import Vocabulary
from cws.runtime.engine import native
from cws.runtime.engine.memory import Arena
from cws.runtime.engine.steps import Step, column_steps, is_given
from cws.runtime.engine.sums import Sum, SumPlanner

_GAP_PAIRS = 3 * 3  # A scheme's first masks are those for each gap before and after: joined, cut or open.


class _Chain(NamedTuple):
    """What the extension needs to decode: the arrays of ``Chain`` in ``native.h``, and two settings."""

    transitions: np.ndarray = np.empty(0, np.float32)
    masks: np.ndarray = np.empty(0, bool)
    predecessors: np.ndarray = np.empty(0, np.int32)
    plain: bool = False
    threshold: float = 0.0


_NO_CHAIN = _Chain()


class Scorer:
    """Adds up the weights of each character's features in C. One scorer may serve many threads.

    It takes a few sentences at a time from characters to scores, so that their data stays in the CPU's cache.

    Args:
        columns, vocabulary: The features.
        sums: Their weights, in the form of ``cws.runtime.engine.sums``.
        width: The number of scores that a character gets.
        further_steps: The steps that make any further columns that the sums read.

    Attributes:
        program: The extension's own object, which runs the model.
        given_sources: The feature sources whose columns Python must compute for it.
    """

    def __init__(
        self,
        columns: Columns,
        vocabulary: Vocabulary,
        sums: Sequence[Sum],
        width: int,
        further_steps: Sequence[Step] = (),
        chain: _Chain = _NO_CHAIN,
    ) -> None:
        self._alphabet = columns.alphabet
        self._width = width
        self.given_sources = [source for source in columns.sources if is_given(source)]
        arena = Arena()
        steps = tuple(
            step._replace(values=arena.copy(step.values), first_numbers=arena.copy(step.first_numbers))
            for step in (*column_steps(columns), *further_steps)
        )
        margin = max(vocabulary.margin, *(np.abs(step.offsets).max(initial=0) for step in steps))
        self.program = native.extension.Engine(columns.alphabet.fold, margin, steps, tuple(sums), width, *chain)

    @staticmethod
    def of(columns: Columns, vocabulary: Vocabulary, weights: np.ndarray) -> "Scorer":
        """Return the scorer of a table of weights, ``[vocabulary.size, width]``."""
        planner = SumPlanner(vocabulary, weights, columns.sizes, deferred_groups=())
        return Scorer(columns, vocabulary, planner.sums, weights.shape[1], planner.steps)

    def scores(self, corpus: Corpus) -> np.ndarray:
        """Return the scores, as ``[chars, width]`` float32."""
        scores = np.empty((len(corpus.chars), self._width), np.float32)
        self.program.scores(*self._inputs(corpus), scores)
        return scores

    def _inputs(self, corpus: Corpus) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return the characters, the offsets, the columns that the C cannot compute, and the cuts."""
        return (
            np.ascontiguousarray(corpus.chars, np.uint32),
            np.ascontiguousarray(corpus.offsets, np.int64),
            source_columns(self.given_sources, corpus, self._alphabet),
            np.ascontiguousarray(corpus.cuts, np.uint8),
        )


class Engine(Scorer):
    """A scorer of a linear model's emissions, which also finds the best tags without building a lattice.

    Args:
        scheme, columns, vocabulary, weights, transitions: The parts of a ``LinearModel``.
        deferred_groups, threshold: The settings of its ``Cascade``. A threshold of 0 means that it has none.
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
        planner = SumPlanner(vocabulary, weights, columns.sizes, deferred_groups)
        legal = np.vstack([scheme.allowed, scheme.allowed_starts, scheme.allowed_ends])
        self._transitions = np.where(legal, transitions, np.float32(-np.inf))
        masks = np.ascontiguousarray(scheme.masks[:_GAP_PAIRS])
        chain = _Chain(self._transitions, masks, _predecessors(scheme.allowed), scheme.plain, threshold)
        super().__init__(columns, vocabulary, planner.sums, len(scheme), planner.steps, chain)

    def best_tags(self, corpus: Corpus) -> np.ndarray:
        """Return the best tags that the corpus's cuts allow, as ``[chars]`` uint16."""
        path = np.empty(len(corpus.chars), np.uint16)
        self.program.decode(*self._inputs(corpus), path)
        return path

    def best_cuts(self, corpus: Corpus) -> np.ndarray:
        """Return the cuts of a plain model's ``best_tags``, as ``[chars]`` uint8."""
        return self.best_tags(corpus).astype(np.uint8) & 1  # S and E end a word, and are odd, as CUT is.

    def boundary_probs(self, corpus: Corpus, temperature: float) -> np.ndarray | None:
        """Return a plain model's probability of a cut after each character, or None if its scores are too far apart."""
        probabilities = np.empty(len(corpus.chars), np.float32)
        gaps = np.ascontiguousarray(corpus.offsets, np.int64), np.ascontiguousarray(corpus.cuts, np.uint8)
        scores = self.scores(corpus), self._transitions, temperature
        return probabilities if native.extension.cut_probabilities(*scores, *gaps, probabilities) else None


def _predecessors(allowed: np.ndarray) -> np.ndarray:
    """Return a row for each tag with the tags that may precede it, padded with -1. ``allowed`` is ``[from, to]``."""
    table = np.full((len(allowed), allowed.sum(0).max()), -1, np.int32)
    for tag, row in enumerate(table):
        sources = np.flatnonzero(allowed[:, tag])
        row[: len(sources)] = sources
    return table
