"""Make up text from a model's own words, to stand in for the ordinary text that it was trained on."""

import random
from itertools import accumulate

from cws.discovery.knowledge import Knowledge


class MadeUpText:
    """Draws a model's words at random, each as often as ordinary text has it if the model knows how often that is.

    A model that lists no words gives empty text.
    """

    def __init__(self, knowledge: Knowledge, chooser: random.Random) -> None:
        self._chooser = chooser
        self._words = sorted(knowledge.trained or knowledge.listed)
        self._cumulative_rates = list(accumulate(knowledge.rate(word, 1) for word in self._words))

    def text(self, num_words: int) -> str:
        """Return some words, with no spaces between them."""
        if not self._words:
            return ""
        return "".join(self._chooser.choices(self._words, cum_weights=self._cumulative_rates, k=num_words))
