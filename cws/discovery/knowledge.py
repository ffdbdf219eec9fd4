"""What a saved model knows of words, apart from its weights."""

import math
from collections.abc import Set

from cws.features.lexicon import STEPS_PER_NAT, Lexicon
from cws.runtime.models.base import Model, parts_of
from cws.text.codes import to_codes, to_text

OWN_WORDS = "o"  # This is the prefix of the lexicon that holds the words of a model's training set.
_RAREST_RATE = 1e-5  # An unknown word is taken to be this rare, or rarer if a list has counted enough text.
_MIN_COUNTED = 2  # In a list with real counts, the largest is at least this many nats above zero.


class Knowledge:
    """The words of a model's training set and of its word lists. Every word is in the model's folded form.

    Args:
        training_words: The words that the model's folder lists as those of its training file, if it lists any.

    Attributes:
        trained: The words of the training set, and those that adaptation has taught.
        listed: The words of the model's other lists, which need not follow its standard.
        rates: Each word's share of ordinary text, if one of the lists has counts. Otherwise it is empty.
    """

    def __init__(self, model: Model, training_words: Set[str] | None = None) -> None:
        lines = "\n".join(training_words or ())
        self.trained: set[str] = set(to_text(model.alphabet.fold[to_codes(lines)]).split())
        self.listed: set[str] = set()
        self.rates: dict[str, float] = {}
        self._rarest_rate = _RAREST_RATE
        for lexicon in lexicons_of(model):
            words = words_of(lexicon)
            (self.trained if lexicon.prefix == OWN_WORDS else self.listed).update(words)
            if not self.rates and _has_counts(lexicon):
                rate_of_one = math.exp(-lexicon.log_total / STEPS_PER_NAT)
                self._rarest_rate = min(rate_of_one, _RAREST_RATE)
                counts = math.e ** (lexicon.log_counts / STEPS_PER_NAT)
                for word, count in zip(words, counts.tolist(), strict=True):  # Several spellings may fold to one word.
                    self.rates[word] = self.rates.get(word, 0) + count * rate_of_one

    def knows(self, word: str) -> bool:
        """Return whether a word is in the training set or in any list."""
        return word in self.trained or word in self.listed

    def rate(self, word: str, observed: float) -> float:
        """Return a word's share of ordinary text.

        Args:
            observed: Its share of the text at hand. A model with no counts takes that for any word that it knows.
        """
        if self.rates:
            return self.rates.get(word, self._rarest_rate)
        return observed if word in self.trained or not self.trained else self._rarest_rate


def _has_counts(lexicon: Lexicon) -> bool:
    """Return whether a list's words were counted. The few that adaptation adds to a plain list do not make it so."""
    log_counts = lexicon.log_counts
    return log_counts.max(initial=0) >= _MIN_COUNTED * STEPS_PER_NAT and 2 * (log_counts > 0).sum() > len(log_counts)


def lexicons_of(model: Model) -> list[Lexicon]:
    """Return a model's lexicons, with that of its training set first."""
    lexicons = dict.fromkeys(part for part in parts_of(model) if isinstance(part, Lexicon))
    return sorted(lexicons, key=lambda lexicon: lexicon.prefix != OWN_WORDS)


def words_of(lexicon: Lexicon) -> list[str]:
    """Return the folded words of a lexicon, in its order."""
    return lexicon.words.lines.tobytes().decode("utf-8", "surrogatepass").split("\n")[:-1]
