"""Ask a model which strings it knows as words, apart from any sentence."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cws.features.lexicon import LOG_COUNT_SHIFT, Lexicon, WordList
from cws.lazy import built_once
from cws.runtime.constraints import Constraints
from cws.runtime.engine.routines import Trie, lexicon_trie
from cws.runtime.models.base import Model, parts_of
from cws.text.codes import CUT, JOIN, OPEN

_MIN_PROBABILITY = 0.9  # The model must be this sure of each gap of a word that it guesses.
_UNKNOWN_CHARACTER = 0xE000  # This is for private use, so no model knows anything about it.


class KnownWords:
    """The words of the lists in a model's feature sources, and of a perceptron's lexicon.

    A model that has no list guesses instead. It reads a string between two unknown characters, and the string counts as
    known if the model is then sure that it is one word.
    """

    def __init__(self, model: Model, constraints: Constraints) -> None:
        self._model = model
        self._constraints = constraints

    @property
    def has_lists(self) -> bool:
        return bool(self.tries)

    def listed(self, text: str, longest: int) -> dict[tuple[int, int], int]:
        """Return the span of each listed word in a text, with its log count summed over the lists that hold it."""
        log_counts: dict[tuple[int, int], int] = {}
        for trie in self.tries:
            for start, end, value in trie.words_in(text, self._model.alphabet.fold, longest):
                log_counts[start, end] = log_counts.get((start, end), 0) + (value >> LOG_COUNT_SHIFT)
        return log_counts

    def guessed(self, strings: Sequence[str]) -> list[bool]:
        """Return whether the model is sure that each string is one word. Each has two characters or more."""
        if not strings:
            return []
        bare = self._constraints(strings)
        sides = np.repeat(bare.offsets, 2)[1:-1]  # These are the start and the end of each string in turn.
        inner_gaps = np.where(bare.cuts == JOIN, np.uint8(JOIN), np.uint8(OPEN))
        framed = replace(
            bare,
            chars=np.insert(bare.chars, sides, _UNKNOWN_CHARACTER),
            offsets=bare.offsets + 2 * np.arange(len(bare.offsets)),
            cuts=np.insert(inner_gaps, sides, [OPEN, CUT] * len(strings)),
        )
        cut = self._model.boundary_probs_all(framed)
        starts = framed.offsets[:-1]
        ends = framed.offsets[1:]
        as_one_word = 1 - cut
        for gaps in (starts, ends - 2, ends - 1):  # They are before the string, after it, and after its frame.
            as_one_word[gaps] = cut[gaps]
        return (np.minimum.reduceat(as_one_word, starts) > _MIN_PROBABILITY).tolist()

    @built_once
    def tries(self) -> list[Trie]:
        """The trie of each list."""
        tries: dict[WordList, Trie] = {}  # A list that several parts share counts once.
        for part in parts_of(self._model):
            words = getattr(part, "words", None) or getattr(part, "lexicon", None)
            if not isinstance(words, WordList) or not len(words.lines) or words in tries:
                continue
            if isinstance(part, Lexicon):
                tries[words] = lexicon_trie(part)
            else:
                chars, offsets = words.spelt()
                tries[words] = Trie(chars, offsets, np.zeros(len(offsets) - 1, np.int32))
        return list(tries.values())
