"""The saved form of a CRF over sparse features, which most methods end in."""

from collections.abc import Collection
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.columns import Columns
from cws.features.vocabulary import Vocabulary
from cws.kernels import tables
from cws.lazy import built_once
from cws.runtime.engine import native
from cws.runtime.engine.linear import Engine, Scorer
from cws.runtime.engine.memory import Arena
from cws.runtime.models.base import SHORT, ChainModel, ChainScores, checked_temperature
from cws.runtime.models.cascade import Cascade
from cws.runtime.models.labelled import padded_positions


class LinearModel(ChainModel):
    """A chain CRF in which the scores of a character's tags are the sum of one row of weights for each template.

    The C extension runs it. Without the extension, it is scored and decoded by the kernels that training uses.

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
        if any(each.columns != list(self.columns.sizes) for each in (self.vocabulary, self.pair_vocabulary) if each):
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
        return {name: value for name, value in vars(self).items() if name not in ("_engine", "_pair_scorer")}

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
            pair_scores = self._pair_scorer.scores(corpus) if self._pair_scorer else None
        else:
            emissions, pair_scores = self._scores_as_in_training(corpus)
        if pair_scores is not None:
            transitions = transitions + pair_scores.reshape(-1, *transitions.shape[1:])
        return emissions, transitions, self.transitions[-2], self.transitions[-1]

    def decode(self, corpus: Corpus) -> Corpus:
        if not self._engine or self.pair_vocabulary:
            return super().decode(corpus)
        if self.plain:
            return corpus.with_cuts(self._engine.best_cuts(corpus))
        return self.scheme.read(corpus, self._engine.best_tags(corpus))

    def cuts(self, corpus: Corpus) -> np.ndarray:
        if self.plain and self._engine and len(corpus.chars) <= SHORT:
            return self._engine.best_cuts(corpus)
        return super().cuts(corpus)

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        probabilities = self._engine.boundary_probs(corpus, self.temperature) if self.plain and self._engine else None
        return super().boundary_probs(corpus) if probabilities is None else probabilities

    @property
    def program(self) -> object | None:
        engine = self._engine
        return engine.program if self.plain and engine and not engine.given_sources else None

    @built_once
    def _engine(self) -> Engine | None:
        """The model, but for any features of tag bigrams, as a program for the C extension, if there is one."""
        if native.extension is None:
            return None
        self.weights = Arena().copy(self.weights)  # The program reads these, and finds them sooner in huge pages.
        parts = self.scheme, self.columns, self.vocabulary, self.weights, self.transitions
        if self.cascade:
            return Engine(*parts, self.cascade.groups, self.cascade.threshold)
        return Engine(*parts)

    @built_once
    def _pair_scorer(self) -> Scorer | None:
        """The features of tag bigrams, if any, as a program for the C extension."""
        if self.pair_vocabulary is None or self.pair_weights is None:
            return None
        return Scorer.of(self.columns, self.pair_vocabulary, self.pair_weights)

    def _scores_as_in_training(self, corpus: Corpus) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the emissions, and any scores of tag bigrams, without the C extension."""
        padded = self.columns.padded(corpus, self._margin)
        positions = padded_positions(corpus, self._margin)
        rows = self.vocabulary.rows(padded)
        is_deferred = np.isin(np.arange(rows.shape[1]), self.cascade.groups if self.cascade else [])
        emissions = self._summed(self.vocabulary, self.weights, rows, ~is_deferred, positions)
        if self.cascade:
            further = self._summed(self.vocabulary, self.weights, rows, is_deferred, positions)
            np.add(emissions, further, out=emissions, where=self.cascade.doubtful(emissions, corpus)[:, None])
        if self.pair_vocabulary is None or self.pair_weights is None:
            return emissions, None
        rows = self.pair_vocabulary.rows(padded)
        every_group = np.ones(rows.shape[1], bool)
        return emissions, self._summed(self.pair_vocabulary, self.pair_weights, rows, every_group, positions)

    def _summed(
        self, vocabulary: Vocabulary, weights: np.ndarray, rows: np.ndarray, wanted: np.ndarray, positions: np.ndarray
    ) -> np.ndarray:
        """Return the total weights of the ``wanted`` groups at some positions of the padded text, which is one row."""
        slides = np.array(
            [(group.shifts[0] + self._margin, len(group.shifts)) for group in vocabulary.groups], np.int64
        )
        slides[~wanted] = 0  # A group with no shifts adds nothing.
        width = weights.shape[1]
        if width % 4:  # The kernel adds four weights at a time.
            weights = np.pad(weights, ((0, 0), (0, -width % 4)))
        length = len(rows) - 2 * self._margin
        weights = np.require(weights, np.float32, ["C", "W"])
        (scores,) = tables.sparse.sum_rows(rows[None], np.array([length]), slides, weights, length)
        return scores[positions - self._margin, :width]
