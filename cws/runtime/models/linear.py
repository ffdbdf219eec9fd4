"""The CRF over sparse features: what most methods end in."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.columns import Columns
from cws.features.vocabulary import Vocabulary
from cws.kernels import native
from cws.runtime.models.base import SHORT, ChainModel
from cws.runtime.models.cascade import Cascade
from cws.runtime.native.engine import Engine


class LinearModel(ChainModel):
    """A chain CRF whose scores are sums of weight rows.

    Args:
        weights: ``[vocabulary.size, tags]``.
        transitions: ``[tags + 2, tags]``: the transitions, then the start and the end scores.
        pair_vocabulary: The features of tag bigrams, if any.
        pair_weights: ``[pair_vocabulary.size, tags * tags]``.
        cascade: Which templates to skip where the others are sure; for the four plain tags.
    """

    kind = "linear"
    lasting = False  # a Segmenter sets it, so that the tables of a model in training are not kept

    def __init__(
        self,
        scheme: TagScheme,
        columns: Columns,
        vocabulary: Vocabulary,
        weights: np.ndarray,
        transitions: np.ndarray,
        pair_vocabulary: Vocabulary | None = None,
        pair_weights: np.ndarray | None = None,
        temperature: float = 1.0,
        cascade: Cascade | None = None,
    ) -> None:
        tags = len(scheme)
        if weights.shape != (vocabulary.size, tags) or transitions.shape != (tags + 2, tags):
            raise ValueError("the weights do not fit the features and tags")
        if pair_vocabulary and np.shape(pair_weights) != (pair_vocabulary.size, tags * tags):  # type: ignore[arg-type]
            raise ValueError("the tag-bigram weights do not fit their features")
        self.scheme, self.columns, self.alphabet, self.temperature = scheme, columns, columns.alphabet, temperature
        self.vocabulary, self.weights, self.transitions = vocabulary, weights, np.array(transitions, np.float32)
        self.pair_vocabulary, self.pair_weights, self.cascade = pair_vocabulary, pair_weights, cascade
        self._margin = max(each.margin for each in (vocabulary, pair_vocabulary) if each)
        self.plain = scheme.plain and not pair_vocabulary
        if cascade and not (self.plain and cascade.sure > 0 and set(cascade.late) <= set(range(len(vocabulary.keys)))):
            raise ValueError("the cascade does not fit the features and tags")

    def state(self) -> dict[str, Any]:
        names = "scheme columns vocabulary weights transitions pair_vocabulary pair_weights temperature"
        return {name: getattr(self, name) for name in names.split() + ["cascade"] * bool(self.cascade)}

    def __getstate__(self) -> dict[str, Any]:
        """A copy builds its own fast form."""
        return {name: value for name, value in vars(self).items() if name not in ("_engine", "_scorers")}

    @property
    def width(self) -> int:
        return len(self.scheme) ** (2 if self.pair_vocabulary else 1)

    def but(self, **changes: Any) -> "LinearModel":
        """With some of the constructor's arguments changed."""
        return LinearModel(**self.state() | changes)

    def pruned(self, least: float) -> "LinearModel":
        """Without the keys whose weights, in each of their rows, differ by less than ``least``."""
        return self._kept(np.ptp(self.weights, axis=1) >= least, self.cascade)

    def without(self, groups: Collection[int]) -> "LinearModel":
        """Without the keys of some groups of templates, and with no cascade."""
        wanted = np.ones(self.vocabulary.size, bool)
        for number in groups:
            wanted[self.vocabulary.span(number)] = False
        return self._kept(wanted, None)

    def _kept(self, wanted: np.ndarray, cascade: Cascade | None) -> "LinearModel":
        vocabulary, rows = self.vocabulary.kept(wanted)
        return self.but(vocabulary=vocabulary, weights=self.weights[rows], cascade=cascade)

    @cached_property
    def _engine(self) -> Engine | None:
        if native.extension is None or self.pair_vocabulary:
            return None
        return Engine(self)

    @cached_property
    def _scorers(self) -> list:
        """Without the extension: that of the emissions, and one for any late groups or tag bigrams."""
        from cws.runtime.compiled import CompiledScorer

        tables = [(self.vocabulary, self.weights), (self.pair_vocabulary, self.pair_weights)]
        if self.cascade:
            early = set(range(len(self.vocabulary.groups))) - set(self.cascade.late)
            tables = [(part.vocabulary, part.weights) for part in map(self.without, (self.cascade.late, early))]
        return [CompiledScorer(keys, rows, self.columns.sizes) for keys, rows in tables if keys and rows is not None]

    def scores(self, corpus: Corpus) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        transitions = self.transitions[None, :-2]
        if self._engine:
            return self._engine.scores(corpus), transitions, self.transitions[-2], self.transitions[-1]
        padded = self.columns.padded(corpus, self._margin)
        emissions, *more = (scorer(padded, corpus.offsets, self._margin) for scorer in self._scorers)
        if self.cascade:
            emissions += more[0] * self.cascade.doubtful(emissions, corpus)[:, None]
        elif more:
            transitions = transitions + more[0].reshape(-1, *transitions.shape[1:])
        return emissions, transitions, self.transitions[-2], self.transitions[-1]

    def decode(self, corpus: Corpus) -> Corpus:
        if self.plain:
            return corpus.with_cuts(self._best_cuts(corpus))
        return self.scheme.read(corpus, self._engine.best_tags(corpus)) if self._engine else super().decode(corpus)

    def cuts(self, corpus: Corpus) -> np.ndarray:
        return self._best_cuts(corpus) if self.plain and len(corpus.chars) <= SHORT else super().cuts(corpus)

    def _best_cuts(self, corpus: Corpus) -> np.ndarray:
        if self._engine:
            return self._engine.best_tags(corpus).astype(np.uint8) & 1  # S and E are odd, as CUT is
        from cws.runtime.bies import best_cuts

        return best_cuts(self.scores(corpus)[0], self.transitions, corpus.offsets, corpus.cuts)
