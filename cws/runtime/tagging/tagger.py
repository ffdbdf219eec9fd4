"""A linear-chain model over words, which finds the parts of speech of a text that has been segmented."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.lazy import built_once
from cws.runtime.engine import native
from cws.runtime.tagging import features
from cws.runtime.tagging.compiled import MAX_ENTRIES, MAX_TAGS, TAG_BITS, candidate_lists, feature_table
from cws.text.alphabet import Alphabet
from cws.text.codes import CUT

_WORDS_AT_ONCE = 1 << 14  # Without the C extension, about this many words are scored together.
_MAX_TEMPLATES = 256  # With fewer, the sum of a word's weights fits in 32 bits.
_IMPOSSIBLE = -(1 << 60)


class WordTagger:
    """Gives each word of a sentence a tag, and never changes the words.

    The score of a sequence of tags is the sum of its transitions, and of the weights that each word's features have for
    its tag. A tag dictionary gives each known word a *profile*, which says what tags the word had in training. Features
    read the profiles, and a common word may have only its usual tags. All weights are integers, so the
    C extension and the NumPy code here give exactly the same tags.

    Args:
        tag_names: The name of each tag.
        templates: What ``features.parse_templates`` gave.
        words: The ``features.word_keys`` of the words of the tag dictionary, ascending, ``[words]`` uint64.
        word_profiles: The profile of each of them, ``[words]`` int32. Any other word has profile 0.
        profiles: The values of ``features.PROFILE``, ``[profiles, 4]`` int32.
        allowed: The tags that a word of each profile may have, ``[profiles, tags]`` bool.
        keys: The ``features.feature_keys`` that have weights, ascending, ``[features]`` uint64.
        starts: Where each feature's entries start, and then their total number, ``[features + 1]`` int32.
        entries: A weight and the tag that it is for, as ``weight << TAG_BITS | tag``, ``[entries]`` int32.
        transitions: The score of each tag after each tag, and then at the start, ``[tags + 1, tags]`` int32.
    """

    kind = "word_tagger"

    def __init__(
        self,
        tag_names: Sequence[str],
        templates: np.ndarray,
        words: np.ndarray,
        word_profiles: np.ndarray,
        profiles: np.ndarray,
        allowed: np.ndarray,
        keys: np.ndarray,
        starts: np.ndarray,
        entries: np.ndarray,
        transitions: np.ndarray,
    ) -> None:
        self.tag_names = tuple(tag_names)
        self.templates = templates
        self.words = words
        self.word_profiles = word_profiles
        self.profiles = profiles
        self.allowed = allowed
        self.keys = keys
        self.starts = starts
        self.entries = entries
        self.transitions = transitions
        self._require_consistent()

    def state(self) -> dict[str, Any]:
        """Return the constructor's arguments, which a saved model stores."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def tag(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        """Return the index in ``tag_names`` of each word's tag, ``[words]`` int16.

        Args:
            corpus: Segmented text.
            alphabet: That of the model for which the tagger was trained.
        """
        tags = np.empty(np.count_nonzero(corpus.cuts == CUT), np.int16)
        if native.extension is not None:
            text = corpus.chars, corpus.offsets, np.ascontiguousarray(corpus.cuts, np.uint8), tags
            native.extension.tag_corpus((alphabet.fold, alphabet.types, *self._native_arrays), text)
            return tags
        word_offsets = corpus.word_offsets()
        stretches = features.stretch_offsets(np.searchsorted(word_offsets, corpus.offsets))
        group_starts = np.flatnonzero(np.diff(stretches[:-1] // _WORDS_AT_ONCE, prepend=-1))
        for first, last in pairwise([*group_starts, len(stretches) - 1]):
            start, end = stretches[first], stretches[last]
            offsets = word_offsets[start : end + 1]
            spelling = features.spelling_attributes(
                corpus.chars[offsets[0] : offsets[-1]], offsets - offsets[0], alphabet
            )
            own_stretches = stretches[first : last + 1] - start
            scores = self._scores(spelling, own_stretches)
            tags[start:end] = np.concatenate([self._best_tags(each) for each in np.split(scores, own_stretches[1:-1])])
        return tags

    def tag_words(self, words: Sequence[str], alphabet: Alphabet) -> list[tuple[str, str]]:
        """Return the words of one sentence with the names of their tags. For a short text, this beats ``tag``."""
        if native.extension is not None:
            arrays = alphabet.fold, alphabet.types, *self._native_arrays
            return native.extension.tag_words(arrays, (tuple(words), self.tag_names))
        tags = self.tag(Corpus.from_words([words]), alphabet).tolist()
        return [(word, self.tag_names[tag]) for word, tag in zip(words, tags, strict=True)]

    def _scores(self, spelling: np.ndarray, stretches: np.ndarray) -> np.ndarray:
        """Return the score of each tag at each word, ``[words, tags]`` int64."""
        profile_numbers = np.zeros(spelling.shape[1], np.int64)
        known_words, rows = find_sorted(self.words, spelling[0])
        profile_numbers[known_words] = self.word_profiles[rows]
        attributes = np.concatenate([spelling, self.profiles[profile_numbers].T.astype(np.uint64)])

        scores = np.zeros((len(profile_numbers), len(self.tag_names)), np.int64)
        for number in range(len(self.templates)):
            words, rows = find_sorted(self.keys, features.feature_keys(attributes, stretches, self.templates, number))
            sizes = self.starts[rows + 1] - self.starts[rows]
            shifts = np.repeat(self.starts[rows] - running_offsets(sizes)[:-1], sizes)
            entries = self.entries[shifts + np.arange(len(shifts))]
            scores[np.repeat(words, sizes), entries % MAX_TAGS] += entries >> TAG_BITS
        return np.where(self.allowed[profile_numbers], scores, _IMPOSSIBLE)

    def _best_tags(self, scores: np.ndarray) -> list[int]:
        """Return the Viterbi path through the scores of one stretch. Of equal tags, the first wins."""
        best = self.transitions[-1] + scores[0]
        backpointers = []
        for word_scores in scores[1:]:
            candidates = best[:, None] + self.transitions[:-1]
            backpointers.append(candidates.argmax(0))
            best = candidates.max(0) + word_scores
        path = [int(best.argmax())]
        for pointers in reversed(backpointers):
            path.append(int(pointers[path[-1]]))
        return path[::-1]

    @built_once
    def _native_arrays(self) -> tuple[np.ndarray, ...]:
        """The tagger as the C extension takes it. The hash tables are built only if a text is ever tagged."""
        dictionary = native.build_table(self.words), self.word_profiles, self.profiles, candidate_lists(self.allowed)
        weights = feature_table(self.keys, self.starts, self.entries, len(self.tag_names))
        return (self.templates, *dictionary, *weights, self.transitions)

    def _require_consistent(self) -> None:
        """Raise a ``ValueError`` unless every index that the arrays hold is in range, as the C extension assumes."""
        num_tags = len(self.tag_names)
        expected = [
            (self.templates, np.int32, (len(self.templates), features.MAX_TERMS, 2)),
            (self.words, np.uint64, (self.words.size,)),
            (self.word_profiles, np.int32, (self.words.size,)),
            (self.profiles, np.int32, (len(self.profiles), len(features.PROFILE))),
            (self.allowed, np.bool_, (len(self.profiles), num_tags)),
            (self.keys, np.uint64, (self.keys.size,)),
            (self.starts, np.int32, (self.keys.size + 1,)),
            (self.entries, np.int32, (self.entries.size,)),
            (self.transitions, np.int32, (num_tags + 1, num_tags)),
        ]
        is_consistent = (
            all(array.dtype == dtype and array.shape == shape for array, dtype, shape in expected)
            and all(isinstance(name, str) for name in self.tag_names)
            and 0 < num_tags <= MAX_TAGS
            and len(self.profiles) > 0
            and self.allowed.any(1).all()
            and _all_within(self.templates[:, :, 0], -1, len(features.ATTRIBUTES) - 1)
            and _all_within(self.templates[:, :, 1], -features.REACH, features.REACH)
            and _all_within(self.word_profiles, 0, len(self.profiles) - 1)
            and self.starts[0] == 0
            and self.starts[-1] == len(self.entries) <= MAX_ENTRIES
            and _all_within(np.diff(self.starts.astype(np.int64)), 1, num_tags)
            and len(self.templates) < _MAX_TEMPLATES
            and _all_within(self.entries & (MAX_TAGS - 1), 0, num_tags - 1)
        )
        if not is_consistent:
            raise ValueError("the tagger's arrays do not fit each other")


def find_sorted(ascending: np.ndarray, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the keys that are in an ascending array, and the index of each there.

    Example:
        >>> find_sorted(np.array([10, 20]), np.array([20, 30, 10]))
        (array([0, 2]), array([1, 0]))
    """
    places = np.searchsorted(ascending, keys)
    found = np.flatnonzero(places < len(ascending))
    found = found[ascending[places[found]] == keys[found]]
    return found, places[found]


def _all_within(values: np.ndarray, least: int, most: int) -> bool:
    return not values.size or bool(least <= values.min() and values.max() <= most)
