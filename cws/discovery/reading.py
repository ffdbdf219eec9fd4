"""Run a model over raw text, and keep everything that discovery and adaptation need of its opinion."""

from dataclasses import dataclass

import numpy as np

from cws.corpus.corpus import Corpus
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.models.base import Model
from cws.runtime.tagging import WordTagger
from cws.text.codes import OPEN, to_text

_HALF_WIDTH_KANA = (0xFF66, 0xFF9D)


@dataclass(frozen=True)
class Reading:
    """A stretch of text as a model reads it.

    Attributes:
        constrained: The text in its usual spelling, in which only the gaps that the rules leave to the model are open.
        decoded: The same text in the model's best segmentation.
        folded: Its characters as the model sees them, ``[chars]``.
        cut_probabilities: The model's probability that a word ends after each character, ``[chars]``.
    """

    constrained: Corpus
    decoded: Corpus
    folded: np.ndarray
    cut_probabilities: np.ndarray

    def shown_text(self) -> str:
        """Return the text as a person should see it: in its usual spelling, but in its own script and case.

        The usual spelling widens only the half-width kana that have a voicing mark, so the others are widened to match.
        """
        chars = self.decoded.chars
        first, last = _HALF_WIDTH_KANA
        return to_text(np.where((chars >= first) & (chars <= last), self.folded, chars))


class Reader:
    """A model together with its rules, and with its tagger if it has one."""

    def __init__(self, model: Model, rules: Rules, tagger: WordTagger | None = None) -> None:
        self.model = model
        self.rules = rules
        self._tagger = tagger
        self._constraints = Constraints(model.alphabet, rules)

    def constrained(self, raw: Corpus) -> Corpus:
        """Return raw text in its usual spelling, with the gaps decided that its spaces and the rules decide."""
        texts = [" ".join(pieces) for pieces in raw.sentences()]
        return self.rules.spelling(drawn_out=True).usual(self._constraints(texts))

    def read(self, raw: Corpus) -> Reading:
        """Segment raw text, and find the probability of each cut."""
        text = self.constrained(raw)
        probabilities = np.where(text.cuts == OPEN, self.model.boundary_probs_all(text), text.cuts)
        return Reading(text, self.model.decode_all(text), self.model.alphabet.fold[text.chars], probabilities)

    def tags(self, reading: Reading) -> np.ndarray | None:
        """Return the name of each word's part of speech, ``[words]``, or None if the model has no tags."""
        decoded = reading.decoded
        if self._tagger is not None:
            return np.array(self._tagger.tag_names, object)[self._tagger.tag(decoded, self.model.alphabet)]
        if decoded.labels is not None:
            return np.array(decoded.label_names, object)[decoded.labels[decoded.word_offsets()[:-1]]]
        return None
