"""The tag dictionary, which says what is known of a word's tags before its context is read."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cws.features.lexicon import Lexicon
from cws.runtime.tagging import features
from cws.runtime.tagging.tagger import find_sorted
from cws.text.alphabet import Alphabet

_FOLDS = 10
_FREQUENCY_BANDS = (1, 2, 4, 10)  # The least count of each band after the first.
_OTHER_TAG_SHARE = 0.05  # A word's second tag is ignored unless it has more than this share of the word's count.
# A word that has been seen this often may have only the tags that it had in more than this share of cases.
_CLOSED_COUNT = 20
_ALLOWED_SHARE = 0.01


class Profiles(NamedTuple):
    """The profiles of some words. ``WordTagger`` describes ``values`` and ``allowed``.

    Attributes:
        of_words: The number of each word's profile, ``[words]``.
    """

    of_words: np.ndarray
    values: np.ndarray
    allowed: np.ndarray


class TagDictionary:
    """Counts the tags of the words of a training text.

    Args:
        keys: The key of each word of the text, ``[words]`` uint64.
        tags: The tag of each, ``[words]``.
        num_tags: The size of the tag set.
        listed_words, listed_tags: What the function ``listed_tags`` gave. These tags need not be of this tag set.
    """

    def __init__(
        self, keys: np.ndarray, tags: np.ndarray, num_tags: int, listed_words: np.ndarray, listed_tags: np.ndarray
    ) -> None:
        self._vocabulary, self._word_ids = np.unique(keys, return_inverse=True)
        self._tags = tags
        self._num_tags = num_tags
        self._counts = self._count(slice(None))
        self._listed_words = listed_words
        self._listed_tags = listed_tags
        self._listed_tags_of_vocabulary = np.zeros(len(self._vocabulary), np.int32)
        found, rows = find_sorted(self._listed_words, self._vocabulary)
        self._listed_tags_of_vocabulary[found] = self._listed_tags[rows]

    def for_training(self) -> Profiles:
        """Return the profile of each word of the text itself, counted from the other folds of the text.

        A profile that had counted the word's own tag would never be wrong in training, and the tagger would then trust
        it too much, and learn nothing about new words. The folds are contiguous, as an article repeats its rare words.
        """
        of_words = []
        described = []
        num_profiles = 0
        for fold in np.array_split(np.arange(len(self._tags)), _FOLDS):
            words, of_fold = np.unique(self._word_ids[fold], return_inverse=True)
            counts = (self._counts - self._count(fold))[words]
            described.append(_describe(counts, self._listed_tags_of_vocabulary[words]))
            of_words.append(num_profiles + of_fold)
            num_profiles += len(words)
        values, allowed = map(np.concatenate, zip(*described, strict=True))
        return Profiles(np.concatenate(of_words), values, allowed)

    def for_new_text(self) -> tuple[np.ndarray, Profiles]:
        """Return the ascending keys of all the words of the text and of the word list, and their distinct profiles."""
        is_only_listed = ~np.isin(self._listed_words, self._vocabulary)
        # Words that the text lacks differ only in their listed tag. The first of these rows is for a word with none.
        unseen_tags, of_unseen = np.unique(np.append(0, self._listed_tags[is_only_listed]), return_inverse=True)
        counts = np.concatenate([np.zeros((len(unseen_tags), self._num_tags), np.int64), self._counts])
        values, allowed = _describe(counts, np.concatenate([unseen_tags, self._listed_tags_of_vocabulary]))
        # Sorting keeps the profile of an unknown word first, as all its values are 0.
        _, distinct, of_rows = np.unique(np.hstack([values, allowed]), axis=0, return_index=True, return_inverse=True)
        of_rows = of_rows.ravel().astype(np.int32)

        words = np.concatenate([self._listed_words[is_only_listed], self._vocabulary])
        of_words = np.concatenate([of_rows[of_unseen[1:]], of_rows[len(unseen_tags) :]])
        order = np.argsort(words)
        return words[order], Profiles(of_words[order], values[distinct], allowed[distinct])

    def _count(self, places: slice | np.ndarray) -> np.ndarray:
        """Return how often each word has each tag at some places of the text, ``[vocabulary, tags]``."""
        cells = self._word_ids[places] * self._num_tags + self._tags[places]
        return np.bincount(cells, minlength=len(self._vocabulary) * self._num_tags).reshape(-1, self._num_tags)


def _describe(counts: np.ndarray, listed_tags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the values of ``features.PROFILE`` and the allowed tags, for words with these counts of each tag."""
    totals = counts.sum(1)
    commonest = counts.argmax(1)
    others = np.where(np.arange(counts.shape[1]) == commonest[:, None], 0, counts)
    values = [
        np.where(totals > 0, commonest + 1, 0),
        np.where(others.max(1) > _OTHER_TAG_SHARE * totals, others.argmax(1) + 1, 0),
        np.searchsorted(_FREQUENCY_BANDS, totals, "right"),
        listed_tags,
    ]
    allowed = (counts > _ALLOWED_SHARE * totals[:, None]) | (totals < _CLOSED_COUNT)[:, None]
    allowed[np.arange(len(counts)), commonest] = True
    return np.column_stack(values).astype(np.int32), allowed


def listed_tags(parts: Iterable[object], alphabet: Alphabet) -> tuple[np.ndarray, np.ndarray]:
    """Return the ascending keys of the words of the first ``Lexicon`` that has tags, and the code of each tag."""
    for part in parts:
        if isinstance(part, Lexicon) and part.tags.any():
            chars, offsets = part.words.spelt()
            keys = features.word_keys(features.normalised(chars, alphabet), offsets)
            keys, firsts = np.unique(keys, return_index=True)
            return keys, part.tags[firsts].astype(np.int32)
    return np.empty(0, np.uint64), np.empty(0, np.int32)
