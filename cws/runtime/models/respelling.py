"""Let any model read a text in its usual spelling, and give the results for the characters that were typed."""

from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.runtime.constraints import Rules
from cws.runtime.models.base import Model


def under_rules(model: Model, rules: Rules) -> Model:
    """Return a model that reads text as the rules ``kana`` and ``thai`` say. If both are off, it is the same model."""
    return _Respelling(model, rules) if rules.kana or rules.thai else model


class _Respelling(Model):
    """Wraps a model. The wrapper is never stored."""

    def __init__(self, model: Model, rules: Rules) -> None:
        self._model = model
        self._respell = rules.spelling(drawn_out=True)
        self.alphabet = model.alphabet
        self.scheme = model.scheme

    @property
    def width(self) -> int:
        return self._model.width

    def state(self) -> dict[str, Any]:
        return {"model": self._model}

    def decode(self, corpus: Corpus) -> Corpus:
        respelt = self._respell(corpus)
        return respelt.restored(corpus, self._model.decode(respelt.usual))

    def cuts(self, corpus: Corpus) -> np.ndarray:
        respelt = self._respell(corpus)
        return respelt.typed_gaps(self._model.cuts(respelt.usual))

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        respelt = self._respell(corpus)
        return respelt.typed_gaps(self._model.boundary_probs(respelt.usual))

    def nbest(self, sentence: Corpus, k: int) -> list[tuple[np.ndarray, float]]:
        respelt = self._respell(sentence)
        return [(respelt.typed_gaps(cuts), probability) for cuts, probability in self._model.nbest(respelt.usual, k)]
