"""Re-cut a corpus to a coarser standard, by joining the runs of its words that spell a listed word."""

import math
from collections.abc import Callable, Mapping, Sequence

from cws.ready.gold import Token


class Joiner:
    """Joins neighbouring tokens into listed words. It never cuts a token, so the corpus still resolves ambiguity.

    Where listed words overlap, it chooses the sentence with the fewest words, and then that with the commonest ones.

    Args:
        counts: The words to keep whole, with their counts.
        tag_of: Is given a run of tokens that spells one of them. It returns the tag of the joined word, or None if the
            parts of speech show that the run is not that word here.

    Example:
        >>> join = Joiner({"绿茶": 5}, lambda run: run[-1].tag)
        >>> join([Token("喝", "v"), Token("绿", "a"), Token("茶", "n")])
        [Token(word='喝', tag='v'), Token(word='绿茶', tag='n')]
    """

    def __init__(self, counts: Mapping[str, int], tag_of: Callable[[Sequence[Token]], str | None]) -> None:
        self._counts = counts
        self._tag_of = tag_of
        self._prefixes = {word[:end] for word in counts for end in range(1, len(word))}

    def __call__(self, sentence: list[Token]) -> list[Token]:
        joins = self._possible_joins(sentence)
        if not joins:
            return sentence
        # ``costs[i]`` is the number of words and their rarity in the best cutting of the tokens from ``i`` on, and
        # ``choices[i]`` is where its first word ends, and that word.
        costs = {len(sentence): (0, 0.0)}
        choices = {}
        for start in reversed(range(len(sentence))):
            for end, token in [(start + 1, sentence[start]), *joins.get(start, ())]:
                words, rarity = costs[end]
                cost = (words + 1, rarity - math.log1p(self._counts.get(token.word, 0)))
                if start not in costs or cost < costs[start]:
                    costs[start] = cost
                    choices[start] = (end, token)
        joined = []
        start = 0
        while start < len(sentence):
            start, token = choices[start]
            joined.append(token)
        return joined

    def _possible_joins(self, sentence: list[Token]) -> dict[int, list[tuple[int, Token]]]:
        """Return the end and the joined token of each run that may be joined, by the index of its first token."""
        joins: dict[int, list[tuple[int, Token]]] = {}
        for start, (text, _) in enumerate(sentence):
            end = start + 1
            while text in self._prefixes and end < len(sentence):
                text += sentence[end].word
                end += 1
                if text in self._counts and (tag := self._tag_of(sentence[start:end])) is not None:
                    joins.setdefault(start, []).append((end, Token(text, tag)))
        return joins
