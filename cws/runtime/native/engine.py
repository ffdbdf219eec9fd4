"""A linear model as the C extension runs it: a few sentences at a time, from characters to tags, in the cache."""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.columns import Columns
from cws.features.contexts import REACH
from cws.features.vocabulary import Vocabulary
from cws.kernels import native
from cws.runtime.cascade import Cascade
from cws.runtime.native.steps import column_steps, is_given
from cws.runtime.native.sums import Sums

_NO_COLUMNS = np.empty(0, np.int32)


class Engine:
    """Scores and best tags. The arguments are ``LinearModel``'s. Safe across threads."""

    def __init__(
        self,
        scheme: TagScheme,
        columns: Columns,
        vocabulary: Vocabulary,
        weights: np.ndarray,
        moves: np.ndarray,
        cascade: Cascade | None,
    ) -> None:
        if vocabulary.columns != list(columns.sizes):
            raise ValueError("the weights do not fit the features")
        self._alphabet, self._tags = columns.alphabet, len(scheme)
        self._given = list(filter(is_given, columns.sources))
        sums = Sums(vocabulary, weights, columns.sizes, cascade.late if cascade else ())
        legal = np.vstack([scheme.allowed, scheme.allowed_starts, scheme.allowed_ends])
        before = np.argsort(~scheme.allowed.T, kind="stable")[:, : scheme.allowed.sum(0).max()]
        self._run = native.extension.Engine(
            columns.alphabet.fold,
            max(vocabulary.margin, REACH),
            (*column_steps(columns), *sums.steps),
            tuple(sums.sums),
            self._tags,
            np.where(legal, moves, np.float32(-np.inf)),
            np.ascontiguousarray(scheme.masks[:9]),
            np.where(np.take_along_axis(scheme.allowed.T, before, 1), before, -1).astype(np.int32, "C"),
            scheme.plain,
            cascade.sure if cascade else 0,
        )

    def scores(self, corpus: Corpus) -> np.ndarray:
        """``[chars, tags]`` float32."""
        emissions = np.empty((len(corpus.chars), self._tags), np.float32)
        self._run.scores(*self._text(corpus), emissions)
        return emissions

    def best_tags(self, corpus: Corpus) -> np.ndarray:
        """``[chars]`` uint16, the best tags that the corpus's cuts allow."""
        path = np.empty(len(corpus.chars), np.uint16)
        self._run.decode(*self._text(corpus), path)
        return path

    def _text(self, corpus: Corpus) -> tuple[np.ndarray, ...]:
        given = _NO_COLUMNS
        if self._given:
            parts = [source.columns(corpus, self._alphabet) for source in self._given]
            given = np.ascontiguousarray(np.concatenate(parts), np.int32)
        chars, offsets = np.ascontiguousarray(corpus.chars, np.uint32), np.ascontiguousarray(corpus.offsets, np.int64)
        return chars, offsets, given, np.ascontiguousarray(corpus.cuts, np.uint8)
