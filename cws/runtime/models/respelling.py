"""Let any model read a text in its usual spelling, and give the results for the characters that were typed."""

from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.spelling import Respelt
from cws.runtime.constraints import Rules
from cws.runtime.models.base import Model
from cws.text.codes import to_codes


def under_rules(model: Model, rules: Rules) -> Model:
    """Return a model that reads text as the rules ``kana`` and ``thai`` say. If both are off, it is the same model."""
    return _Respelling(model, rules) if rules.kana or rules.thai else model


class _Respelling(Model):
    """Wraps a model. The wrapper is never stored."""

    def __init__(self, model: Model, rules: Rules) -> None:
        self._model = model
        self._spelling = rules.spelling(drawn_out=True)
        script = to_codes("".join(kind.script for kind in self._spelling.kinds))
        self._in_script = np.zeros(script.max() + 2, bool)  # The last entry serves every higher code point.
        self._in_script[script] = True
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

    def _respell(self, corpus: Corpus) -> Respelt:
        """Return a corpus in its usual spelling. The table is the quickest way to see that it needs no change."""
        return self._spelling(corpus) if self._in_script.take(corpus.chars, mode="clip").any() else Respelt(corpus)
