"""Find the known words inside a text's words, for a search index."""

from functools import cached_property

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.features.lexicon import WordList
from cws.kernels import tables
from cws.runtime.models.base import Model, parts_of
from cws.runtime.segmenter.dictionary import Dictionary
from cws.text.codes import CUT, JOIN, OPEN

_LONGEST_LISTED = 16  # The most characters in an inner word from a list.
_LONGEST_GUESSED = 4  # The most characters in an inner word that the model guesses.
_MIN_PROBABILITY = 0.9  # The model must be this sure of each gap of a word that it guesses.
_UNKNOWN_CHARACTER = 0xE000  # This is for private use, so no model knows anything about it.


class InnerWords:
    """Finds the words of the user's dictionary, and of the model's word lists, inside longer words.

    A model that has no list guesses instead. It reads each short string between two unknown characters, and the string
    counts as known if the model is then sure that it is one word.
    """

    def __init__(self, model: Model, dictionary: Dictionary) -> None:
        self._model = model
        self._dictionary = dictionary

    def __call__(self, under_rules: Corpus, edges: np.ndarray) -> np.ndarray:
        """Return the spans of the words and of those inside them, by start and then longest first, ``[spans, 2]``.

        Args:
            under_rules: The text under the rules alone. No inner word starts or ends at a gap that they join.
            edges: Where each word of the segmentation starts, and then where the last ends.
        """
        chars = under_rules.chars
        if not len(chars):
            return np.empty((0, 2), np.int64)
        no_edge = (under_rules.cuts == JOIN) | self._dictionary.inside_alphanumeric(chars)
        no_edge[edges - 1] = False
        found = self._listed(chars, edges, no_edge)
        if not self._tries:
            found += self._guessed(under_rules, edges, no_edge)
        inner_words = self._without_forbidden(chars, np.concatenate(found))
        whole_words = np.column_stack([edges[:-1], edges[1:]])
        return _distinct_in_order(np.concatenate([inner_words, whole_words]), len(chars))

    @cached_property
    def _tries(self) -> list[np.ndarray]:
        """The tries of the word lists in the model's feature sources, and of a perceptron's lexicon."""
        parts = list(parts_of(self._model))
        word_lists = [part.words for part in parts if isinstance(getattr(part, "words", None), WordList)]
        word_lists += [part.lexicon for part in parts if getattr(part, "lexicon", None)]
        return [word_list.trie for word_list in word_lists if len(word_list.lines)]

    def _listed(self, chars: np.ndarray, edges: np.ndarray, no_edge: np.ndarray) -> list[np.ndarray]:
        """Return the spans of the inner words that each list holds."""
        folded = self._model.alphabet.fold.take(chars)
        matches = [tables.trie.find_words(trie, folded, edges, _LONGEST_LISTED) for trie in self._tries]
        if self._dictionary.labels:
            matches.append(self._dictionary.find(chars, edges, _LONGEST_LISTED))
        return [_allowed_spans(found[:, 0], found[:, 1], no_edge) for found in matches]

    def _guessed(self, under_rules: Corpus, edges: np.ndarray, no_edge: np.ndarray) -> list[np.ndarray]:
        """Return the spans of the inner words that the model guesses, for each length."""
        lengths = np.diff(edges)
        word_length = np.repeat(lengths, lengths)
        to_word_end = np.repeat(edges[1:], lengths) - np.arange(len(under_rules.chars))
        guessed = []
        for length in range(2, _LONGEST_GUESSED + 1):
            starts = np.flatnonzero((to_word_end >= length) & (word_length > length))
            spans = _allowed_spans(starts, np.full(len(starts), length), no_edge)
            guessed.append(spans[self._are_words(under_rules, spans[:, :1] + np.arange(length))])
        return guessed

    def _are_words(self, under_rules: Corpus, positions: np.ndarray) -> np.ndarray:
        """Return whether the model is sure that each string is one word. ``positions`` is ``[strings, length]``."""
        count, length = positions.shape
        if not count:
            return np.zeros(0, bool)
        chars = np.full((count, length + 2), _UNKNOWN_CHARACTER, np.uint32)
        chars[:, 1:-1] = under_rules.chars[positions]
        cuts = np.full((count, length + 2), OPEN, np.uint8)
        cuts[:, 1:-2][under_rules.cuts[positions[:, :-1]] == JOIN] = JOIN
        cuts[:, -1] = CUT
        framed = Corpus(chars.ravel(), np.arange(count + 1) * (length + 2), cuts.ravel())
        probabilities = self._model.boundary_probs_all(framed).reshape(count, -1)
        cut_at_ends = probabilities[:, [0, length]].min(1) > _MIN_PROBABILITY
        joined_inside = probabilities[:, 1:length].max(1) < 1 - _MIN_PROBABILITY
        return cut_at_ends & joined_inside

    def _without_forbidden(self, chars: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """Drop the spans whose words the dictionary forbids. Spans may overlap, so they are first laid end to end."""
        lengths = spans[:, 1] - spans[:, 0]
        edges = running_offsets(lengths)
        positions = np.repeat(spans[:, 0] - edges[:-1], lengths) + np.arange(edges[-1])
        return spans[~self._dictionary.forbids(chars[positions], edges)]


def _allowed_spans(starts: np.ndarray, lengths: np.ndarray, no_edge: np.ndarray) -> np.ndarray:
    """Return the spans that may be inner words, ``[spans, 2]``. None starts or ends at a gap in ``no_edge``."""
    ends = starts + lengths
    allowed = (lengths > 1) & (lengths <= _LONGEST_LISTED) & ~no_edge[starts - 1] & ~no_edge[ends - 1]
    return np.column_stack([starts[allowed], ends[allowed]]).astype(np.int64)


def _distinct_in_order(spans: np.ndarray, size: int) -> np.ndarray:
    """Sort the spans of a text of ``size`` characters by start and then longest first, and drop repeats."""
    keys = np.unique(spans[:, 0] * size + (size - spans[:, 1]))
    starts, characters_after = np.divmod(keys, size)
    return np.column_stack([starts, size - characters_after])
