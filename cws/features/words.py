"""Word-level features. Yang and Vozila (2014), section 3.2."""

from typing import Any

import numpy as np
from numba import uint64

from cws.corpus.corpus import Corpus, running_offsets
from cws.features.columns import Source
from cws.features.lexicon import WordList
from cws.kernels.cache import jit
from cws.kernels.tables import table
from cws.text.alphabet import Alphabet
from cws.text.codes import OPEN

LONGEST = 6  # characters in a listed word
_CLASSES = 3  # each side of a bigram has one, two, or more characters
_MOST = 2**21 - 1  # words, or bigrams, that a column can tell apart


class Words(Source):
    """Which listed words and word bigrams the text spells.

    Columns ``w2`` to ``w6`` name the word of that length that starts at a character. ``b11`` to ``b33`` name the bigram
    whose second word starts there, by the lengths of its words; 3 stands for 3 to 6, and there the longest wins.

    Args:
        bigrams: uint64, the first word's number times 2^32 plus the second's.
    """

    kind = "words"

    def __init__(self, words: WordList, bigrams: np.ndarray) -> None:
        self.words, self.bigrams = words, bigrams
        self._table = table.build(bigrams)
        sides = range(1, _CLASSES + 1)
        names = [f"w{length}" for length in range(2, LONGEST + 1)] + [f"b{a}{b}" for a in sides for b in sides]
        self.sizes = dict.fromkeys(names, 0)

    @classmethod
    def of(cls, gold: Corpus, alphabet: Alphabet, min_sentences: int = 2) -> "Words":
        """List the words and bigrams that at least ``min_sentences`` different sentences of ``gold`` hold whole.

        With two or more, no training sentence has a feature that only its own labels put on the list. That is leaving
        one out, without its fault for features that name a word: one seen once would fire only where it is wrong.
        """
        folded = Corpus(alphabet.fold[gold.chars], gold.offsets, gold.cuts)
        _, firsts = np.unique(np.array(folded.texts(), object), return_index=True)
        folded = folded.select(firsts)
        numbers: dict[str, int] = {}
        tokens = np.array([numbers.setdefault(word, len(numbers)) for word in folded.words()], np.int64)
        edges = folded.word_offsets()
        sentences = np.searchsorted(folded.offsets, edges[:-1], "right")
        short = (np.diff(edges) <= LONGEST) & (np.diff(running_offsets(folded.cuts == OPEN)[edges]) == 0)
        listed = _commonest(tokens[short], sentences[short], min_sentences)
        renumbered = np.full(len(numbers), -1)
        renumbered[listed] = np.arange(len(listed))
        left, right = renumbered[tokens[:-1]], renumbered[tokens[1:]]
        paired = (left >= 0) & (right >= 0) & (sentences[:-1] == sentences[1:])
        bigrams = _commonest((left << 32 | right)[paired], sentences[1:][paired], min_sentences)
        spellings = list(numbers)
        return cls(WordList.of((spellings[word] for word in listed), alphabet), bigrams.astype(np.uint64))

    def state(self) -> dict[str, Any]:
        return {"words": self.words, "bigrams": self.bigrams}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        starts, lengths, words = self.words.find(corpus, alphabet).T
        starting = np.zeros((LONGEST, len(corpus.chars)), np.int32)
        starting[lengths - 1, starts] = words + 1
        return np.concatenate([starting[1:], _bigram_columns(starting, corpus.offsets, self._table)])


class Idioms(Source):
    """Column ``idiom``: a character's position, from 1, in the longest listed idiom that covers it."""

    kind = "idioms"

    def __init__(self, idioms: WordList) -> None:
        self.idioms = idioms
        self.sizes = {"idiom": 9}  # later positions count as the eighth

    def state(self) -> dict[str, Any]:
        return {"idioms": self.idioms}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        column = np.zeros((1, len(corpus.chars)), np.int32)
        for start, length, _ in self.idioms.find(corpus, alphabet).tolist():  # few, and shortest first
            column[0, start : start + length] = np.arange(1, length + 1)
        return np.minimum(column, self.sizes["idiom"] - 1)


def _commonest(keys: np.ndarray, sentences: np.ndarray, min_sentences: int) -> np.ndarray:
    """The keys that enough sentences hold, commonest first. ``sentences`` is in order."""
    order = np.argsort(keys, kind="stable")
    keys, sentences = keys[order], sentences[order]
    first_in_sentence = (np.diff(keys, prepend=-1) != 0) | (np.diff(sentences, prepend=-1) != 0)
    distinct, counts = np.unique(keys[first_in_sentence], return_counts=True)
    return distinct[np.argsort(-counts, kind="stable")][: min(int((counts >= min_sentences).sum()), _MOST)]


@jit
def _bigram_columns(starting: np.ndarray, offsets: np.ndarray, bigrams: np.ndarray) -> np.ndarray:
    """``starting`` is ``[LONGEST, chars]``: one plus the number of the word of each length that starts there."""
    columns = np.zeros((_CLASSES * _CLASSES, starting.shape[1]), np.int32)
    for sentence in range(len(offsets) - 1):
        for i in range(offsets[sentence] + 1, offsets[sentence + 1]):
            for left in range(min(LONGEST, i - offsets[sentence])):
                first = starting[left, i - left - 1]
                for right in range(LONGEST if first else 0):
                    if starting[right, i]:
                        found = table.find(bigrams, uint64(first - 1) << uint64(32) | uint64(starting[right, i] - 1))
                        if found >= 0:
                            columns[min(left, _CLASSES - 1) * _CLASSES + min(right, _CLASSES - 1), i] = found + 1
    return columns
