"""The saved form of a CRF over sparse features, which most methods end in."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.columns import Columns
from cws.features.vocabulary import Vocabulary
from cws.lazy import built_once
from cws.runtime.engine import native
from cws.runtime.engine.linear import Engine
from cws.runtime.models.base import SHORT, ChainModel, ChainScores, checked_temperature
from cws.runtime.models.cascade import Cascade

if TYPE_CHECKING:
    from cws.runtime.engine.compiled import CompiledScorer


class LinearModel(ChainModel):
    """A chain CRF in which the scores of a character's tags are the sum of one row of weights for each template.

    The C extension runs it if it can. Without the extension, or with features of tag bigrams, numba does.

    Args:
        scheme: The tags.
        columns: The feature sources, whose columns the templates read.
        vocabulary: The templates, and the row of each key.
        weights: ``[vocabulary.size, tags]``.
        transitions: ``[tags + 2, tags]``: the transitions, then the start and the end scores.
        pair_vocabulary: The features of tag bigrams, if any.
        pair_weights: ``[pair_vocabulary.size, tags * tags]``.
        temperature: The scores are divided by this before they are normalised into probabilities.
        cascade: Which templates to skip at easy gaps.

    Attributes:
        plain: Whether it has just the four position tags, and no features of tag bigrams. A cascade needs that.
    """

    kind = "linear"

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
        self.scheme = scheme
        self.columns = columns
        self.alphabet = columns.alphabet
        self.vocabulary = vocabulary
        self.weights = weights
        self.transitions = np.array(transitions, np.float32)
        self.pair_vocabulary = pair_vocabulary
        self.pair_weights = pair_weights
        self.temperature = checked_temperature(temperature)
        self.cascade = cascade
        self.plain = scheme.plain and not pair_vocabulary
        self._margin = max(each.margin for each in (vocabulary, pair_vocabulary) if each)
        self._check_parts()

    def _check_parts(self) -> None:
        """Raise a ``ValueError`` unless the parts fit each other, since the compiled code relies on that."""
        tags = len(self.scheme)
        if self.weights.shape != (self.vocabulary.size, tags) or self.transitions.shape != (tags + 2, tags):
            raise ValueError("the weights do not fit the features and tags")
        if self.vocabulary.columns != list(self.columns.sizes):
            raise ValueError("the weights do not fit the features")
        if self.pair_vocabulary and getattr(self.pair_weights, "shape", None) != (self.pair_vocabulary.size, tags**2):
            raise ValueError("the tag-bigram weights do not fit their features")
        if self.cascade:
            groups_exist = set(self.cascade.groups) <= set(range(len(self.vocabulary.groups)))
            if not (self.plain and self.cascade.threshold > 0 and groups_exist):
                raise ValueError("the cascade does not fit the features and tags")

    def state(self) -> dict[str, Any]:
        state: dict[str, Any] = {
            "scheme": self.scheme,
            "columns": self.columns,
            "vocabulary": self.vocabulary,
            "weights": self.weights,
            "transitions": self.transitions,
            "pair_vocabulary": self.pair_vocabulary,
            "pair_weights": self.pair_weights,
            "temperature": self.temperature,
        }
        if self.cascade:  # Without the key, a release that has no cascades can read the model too.
            state["cascade"] = self.cascade
        return state

    def __getstate__(self) -> dict[str, Any]:
        """Leave the compiled tables out of a copy or a pickle, which builds its own."""
        return {name: value for name, value in vars(self).items() if name not in ("_engine", "_scorers")}

    @property
    def width(self) -> int:
        return len(self.scheme) ** 2 if self.pair_vocabulary else len(self.scheme)

    def but(self, **changes: Any) -> "LinearModel":
        """Return a model like this one, with some of the constructor's arguments changed."""
        return LinearModel(**self.state() | changes)

    def pruned(self, least: float) -> "LinearModel":
        """Return the model without the features that hardly favour one tag over another.

        A key is dropped if, in each of its rows, the largest weight exceeds the smallest by less than ``least``. The
        features of tag bigrams are all kept.
        """
        return self._with_rows(np.ptp(self.weights, axis=1) >= least, self.cascade)

    def without(self, groups: Collection[int]) -> "LinearModel":
        """Return the model without the keys of some groups of templates, and with no cascade."""
        wanted = np.ones(self.vocabulary.size, bool)
        for number in groups:
            wanted[self.vocabulary.span(number)] = False
        return self._with_rows(wanted, None)

    def _with_rows(self, wanted: np.ndarray, cascade: Cascade | None) -> "LinearModel":
        """Return the model of the keys that have at least one wanted row."""
        vocabulary, rows = self.vocabulary.kept(wanted)
        return self.but(vocabulary=vocabulary, weights=self.weights[rows], cascade=cascade)

    def scores(self, corpus: Corpus) -> ChainScores:
        transitions = self.transitions[None, :-2]
        if self._engine:
            emissions = self._engine.scores(corpus)
        else:
            padded = self.columns.padded(corpus, self._margin)
            emissions, *further = (scorer(padded, corpus.offsets, self._margin) for scorer in self._scorers)
            if self.cascade:
                doubtful = self.cascade.doubtful(emissions, corpus)
                np.add(emissions, further[0], out=emissions, where=doubtful[:, None])
            elif self.pair_vocabulary:
                transitions = transitions + further[0].reshape(-1, *transitions.shape[1:])
        return emissions, transitions, self.transitions[-2], self.transitions[-1]

    def decode(self, corpus: Corpus) -> Corpus:
        if self.plain:
            return corpus.with_cuts(self._best_cuts(corpus))
        if self._engine:
            return self.scheme.read(corpus, self._engine.best_tags(corpus))
        return super().decode(corpus)

    def cuts(self, corpus: Corpus) -> np.ndarray:
        if self.plain and len(corpus.chars) <= SHORT:
            return self._best_cuts(corpus)
        return super().cuts(corpus)

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        probabilities = self._engine.boundary_probs(corpus, self.temperature) if self.plain and self._engine else None
        return super().boundary_probs(corpus) if probabilities is None else probabilities

    @property
    def program(self) -> object | None:
        engine = self._engine
        return engine.program if self.plain and engine and not engine.given_sources else None

    def _best_cuts(self, corpus: Corpus) -> np.ndarray:
        """Return the best cuts of a plain model, without building a lattice."""
        if self._engine:
            return self._engine.best_tags(corpus).astype(np.uint8) & 1  # S and E end a word, and are odd, as CUT is.
        from cws.runtime.engine.bies import best_cuts

        return best_cuts(self.scores(corpus)[0], self.transitions, corpus.offsets, corpus.cuts)

    @built_once
    def _engine(self) -> Engine | None:
        """The model as a program for the C extension, or None if the extension cannot run it."""
        if native.extension is None or self.pair_vocabulary:
            return None
        parts = self.scheme, self.columns, self.vocabulary, self.weights, self.transitions
        if self.cascade:
            return Engine(*parts, self.cascade.groups, self.cascade.threshold)
        return Engine(*parts)

    @built_once
    def _scorers(self) -> list["CompiledScorer"]:
        """numba's scorer of the emissions, and then one for any second stage of a cascade or any tag bigrams."""
        from cws.runtime.engine.compiled import CompiledScorer

        sizes = self.columns.sizes
        if self.cascade:
            deferred = set(self.cascade.groups)
            immediate = set(range(len(self.vocabulary.groups))) - deferred
            stages = self.without(deferred), self.without(immediate)
            return [CompiledScorer(stage.vocabulary, stage.weights, sizes) for stage in stages]
        scorers = [CompiledScorer(self.vocabulary, self.weights, sizes)]
        if self.pair_vocabulary and self.pair_weights is not None:
            scorers.append(CompiledScorer(self.pair_vocabulary, self.pair_weights, sizes))
        return scorers
