"""The known words inside a text's words, for a search index."""

from functools import cached_property

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.features.lexicon import WordList
from cws.kernels import tables
from cws.runtime.dictionary import Dictionary
from cws.runtime.models.base import Model, parts_of
from cws.text.codes import CUT, JOIN, OPEN

_LONGEST_LISTED, _LONGEST_GUESSED = 16, 4
_SURE = 0.9  # of each of a guessed word's gaps
_NEUTRAL = 0xE000  # a character for private use, of which a model knows nothing


class InnerWords:
    """Known words are those of the user's dictionary and of the model's word lists.

    A model with no list is asked instead: a string is known if, set among unknown characters, it is surely one word.
    """

    def __init__(self, model: Model, dictionary: Dictionary) -> None:
        self._model, self._dictionary = model, dictionary

    def __call__(self, ruled: Corpus, edges: np.ndarray) -> np.ndarray:
        """``[spans, 2]``: the words between ``edges`` and those inside them, by start and then longest first.

        Args:
            ruled: The text under the rules alone. No inner word starts or ends inside what they join.
        """
        chars, dictionary = ruled.chars, self._dictionary
        if not len(chars):
            return np.empty((0, 2), np.int64)
        folded = self._model.alphabet.fold.take(chars)
        found = [tables.trie.find_words(trie, folded, edges, _LONGEST_LISTED) for trie in self._tries]
        found += [dictionary.find(chars, edges, _LONGEST_LISTED)] if dictionary.labels else []
        barred = (ruled.cuts == JOIN) | dictionary.inside_code(chars)
        barred[edges - 1] = False

        def fitting(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
            fits = (lengths > 1) & (lengths <= _LONGEST_LISTED) & ~barred[starts - 1] & ~barred[starts + lengths - 1]
            return np.column_stack([starts[fits], (starts + lengths)[fits]]).astype(np.int64)

        inner = [fitting(matches[:, 0], matches[:, 1]) for matches in found]
        if not self._tries:
            sizes = np.diff(edges)
            room, whole = np.repeat(edges[1:], sizes) - np.arange(len(chars)), np.repeat(sizes, sizes)
            for length in range(2, _LONGEST_GUESSED + 1):
                starts = np.flatnonzero((room >= length) & (whole > length))
                spans = fitting(starts, np.full(len(starts), length))
                inner.append(spans[self._surely_words(ruled, spans[:, :1] + np.arange(length))])
        spans = np.concatenate(inner)
        spelt = running_offsets(spans[:, 1] - spans[:, 0])
        places = np.repeat(spans[:, 0] - spelt[:-1], np.diff(spelt)) + np.arange(spelt[-1])
        spans = np.concatenate([spans[~dictionary.forbids(chars[places], spelt)], np.c_[edges[:-1], edges[1:]]])
        starts, shortness = np.divmod(np.unique(spans[:, 0] * len(chars) + len(chars) - spans[:, 1]), len(chars))
        return np.column_stack([starts, len(chars) - shortness])

    @cached_property
    def _tries(self) -> list[np.ndarray]:
        parts = list(parts_of(self._model))
        lists = [part.words for part in parts if isinstance(getattr(part, "words", None), WordList)]
        lists += [part.lexicon for part in parts if getattr(part, "lexicon", None)]
        return [each.trie for each in lists if len(each.lines)]

    def _surely_words(self, ruled: Corpus, places: np.ndarray) -> np.ndarray:
        """``[strings]``, for the strings of one length that ``places`` spell."""
        count, length = places.shape
        if not count:
            return np.zeros(0, bool)
        chars, cuts = np.full((count, length + 2), _NEUTRAL, np.uint32), np.full((count, length + 2), OPEN, np.uint8)
        chars[:, 1:-1], cuts[:, -1] = ruled.chars[places], CUT
        cuts[:, 1:-2][ruled.cuts[places[:, :-1]] == JOIN] = JOIN
        framed = Corpus(chars.ravel(), np.arange(count + 1) * (length + 2), cuts.ravel())
        cut = self._model.boundary_probs_all(framed).reshape(count, -1)
        return (cut[:, [0, length]].min(1) > _SURE) & (cut[:, 1:length].max(1) < 1 - _SURE)
