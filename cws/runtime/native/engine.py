"""A linear model as the C extension runs it: a few sentences at a time, from characters to tags, in the cache."""

from typing import TYPE_CHECKING

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.columns import source_columns
from cws.kernels import native
from cws.kernels.tables import LONGEST_NGRAM
from cws.runtime.native.mapped import mapped
from cws.runtime.native.steps import column_steps, is_given
from cws.runtime.native.sums import Sums

if TYPE_CHECKING:
    from cws.runtime.models.linear import LinearModel

WORTH_KEEPING = 1 << 22  # bytes of weights; a smaller model's tables are built about as fast as they are checked


class Engine:
    """A model's scores and best tags. Safe across threads. The tables of a ``lasting`` model are kept on disk."""

    def __init__(self, model: "LinearModel") -> None:
        scheme, columns, vocabulary, weights = model.scheme, model.columns, model.vocabulary, model.weights
        if vocabulary.columns != list(columns.sizes):
            raise ValueError("the weights do not fit the features")
        self._alphabet, self._tags = columns.alphabet, len(scheme)
        self._given = list(filter(is_given, columns.sources))
        late, sure = (model.cascade.late, model.cascade.sure) if model.cascade else ([], 0)

        def build() -> list:
            made = Sums(vocabulary, weights, columns.sizes, late)
            return [column_steps(columns) + made.steps, made.sums]

        if model.lasting and weights.nbytes >= WORTH_KEEPING:
            sources = [each.sizes if is_given(each) else each for each in columns.sources]
            steps, sums = mapped([columns.alphabet, sources, vocabulary, weights, late], build)
        else:
            steps, sums = build()
        legal = np.vstack([scheme.allowed, scheme.allowed_starts, scheme.allowed_ends])
        before = np.argsort(~scheme.allowed.T, kind="stable")[:, : scheme.allowed.sum(0).max()]
        self._run = native.extension.Engine(
            columns.alphabet.fold,
            max(vocabulary.margin, LONGEST_NGRAM),
            tuple(map(tuple, steps)),
            tuple(map(tuple, sums)),
            self._tags,
            np.where(legal, model.transitions, np.float32(-np.inf)),
            np.ascontiguousarray(scheme.masks[:9]),
            np.where(np.take_along_axis(scheme.allowed.T, before, 1), before, -1).astype(np.int32, "C"),
            scheme.plain,
            sure,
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
        given = source_columns(self._given, corpus, self._alphabet)
        chars, offsets = np.ascontiguousarray(corpus.chars, np.uint32), np.ascontiguousarray(corpus.offsets, np.int64)
        return chars, offsets, given, np.ascontiguousarray(corpus.cuts, np.uint8)
