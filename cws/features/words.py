"""The word-level features of Yang and Vozila (2014), section 3.2: words, word bigrams and idioms."""

from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.features.columns import Source, largest_value
from cws.features.lexicon import WordList
from cws.kernels import tables
from cws.lazy import built_once
from cws.text.alphabet import Alphabet
from cws.text.codes import OPEN

LONGEST = 6  # The most characters in a listed word.
_MAX_ENTRIES = largest_value(0)  # The most words, or bigrams, that a column can tell apart.
_MAX_IDIOM_POSITION = 8


class Words(Source):
    """A source that says which listed words and word bigrams occur at each character. Build one with ``Words.of``.

    The columns ``w2`` to ``w6`` identify the word of that length that starts at the character. The columns ``b11`` to
    ``b33`` identify the bigram whose second word starts there, and their two digits are the lengths of its words. The
    digit 3 stands for 3 to 6 characters, and of several such bigrams the longest is taken. A value is one plus the
    number of the word or bigram, or 0 if there is none.

    Args:
        words: The listed words.
        bigrams: ``[bigrams]`` uint64, the first word's number times 2^32 plus the second word's.
    """

    kind = "words"

    def __init__(self, words: WordList, bigrams: np.ndarray) -> None:
        if bigrams.dtype != np.uint64 or bigrams.ndim != 1:
            raise ValueError("the word bigrams are not a list of uint64")
        self.words = words
        self.bigrams = bigrams
        classes = range(1, tables.LENGTH_CLASSES + 1)
        word_names = [f"w{length}" for length in range(2, LONGEST + 1)]
        bigram_names = [f"b{first}{second}" for first in classes for second in classes]
        self.sizes = dict.fromkeys(word_names + bigram_names, 0)

    @classmethod
    def of(cls, gold: Corpus, alphabet: Alphabet, min_sentences: int = 2) -> "Words":
        """List the words and bigrams that occur in at least ``min_sentences`` different sentences of ``gold``.

        With a minimum of two or more, every listed word of a training sentence also occurs in another sentence, so the
        list does not give away the sentence's own labels. Hiding each sentence's words, as ``Folded`` does, would not
        work here. The feature of a word that is seen once would then fire only where its characters are not that word,
        and the model would learn that it is evidence against the word.
        """
        folded = Corpus(alphabet.fold[gold.chars], gold.offsets, gold.cuts)
        _, first_copies = np.unique(np.array(folded.texts(), object), return_index=True)
        distinct = folded.select(first_copies)

        # Number the word types, and find the type and the sentence of each token.
        type_numbers: dict[str, int] = {}
        tokens = np.array([type_numbers.setdefault(word, len(type_numbers)) for word in distinct.words()], np.int64)
        bounds = distinct.word_offsets()
        sentences = np.searchsorted(distinct.offsets, bounds[:-1], "right")

        # A stretch of partly labelled text that holds an open gap is not known to be a word.
        open_gaps = np.diff(running_offsets(distinct.cuts == OPEN)[bounds])
        is_eligible = (np.diff(bounds) <= LONGEST) & (open_gaps == 0)
        listed_types = _frequent_keys(tokens[is_eligible], sentences[is_eligible], min_sentences)
        spellings = list(type_numbers)
        words = WordList.of((spellings[number] for number in listed_types), alphabet)

        list_numbers = np.full(len(type_numbers), -1)
        list_numbers[listed_types] = np.arange(len(listed_types))
        first_words = list_numbers[tokens[:-1]]
        second_words = list_numbers[tokens[1:]]
        is_bigram = (first_words >= 0) & (second_words >= 0) & (sentences[:-1] == sentences[1:])
        keys = (first_words << tables.WORD_BITS) | second_words
        bigrams = _frequent_keys(keys[is_bigram], sentences[1:][is_bigram], min_sentences)
        return cls(words, bigrams.astype(np.uint64))

    def state(self) -> dict[str, Any]:
        return {"words": self.words, "bigrams": self.bigrams}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        starts, lengths, words = self.words.find(corpus, alphabet).T
        starting = np.zeros((LONGEST, len(corpus.chars)), np.int32)
        starting[lengths - 1, starts] = words + 1
        bigram_columns = tables.bigrams.bigram_columns(starting, corpus.offsets, self._bigram_table)
        return np.concatenate([starting[1:], bigram_columns])  # Words of one character have no column of their own.

    @built_once
    def _bigram_table(self) -> np.ndarray:
        return tables.table.build(self.bigrams)


class Idioms(Source):
    """The column ``idiom``: the character's position in the longest listed idiom that covers it, or else 0.

    Positions count from 1, and those after the eighth count as 8.
    """

    kind = "idioms"

    def __init__(self, idioms: WordList) -> None:
        self.idioms = idioms
        self.sizes = {"idiom": _MAX_IDIOM_POSITION + 1}

    def state(self) -> dict[str, Any]:
        return {"idioms": self.idioms}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        column = np.zeros((1, len(corpus.chars)), np.int32)
        # Matches are few. They come shortest first, so the longest is written last.
        for start, length, _ in self.idioms.find(corpus, alphabet).tolist():
            column[0, start : start + length] = np.arange(1, length + 1)
        return np.minimum(column, _MAX_IDIOM_POSITION)


def _frequent_keys(keys: np.ndarray, sentences: np.ndarray, min_sentences: int) -> np.ndarray:
    """Return the keys that occur in at least ``min_sentences`` sentences, with the most widespread first.

    ``keys`` and ``sentences`` have an entry for each occurrence, and ``sentences`` is in ascending order.
    """
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    sentences = sentences[order]
    is_first_in_sentence = (np.diff(keys, prepend=-1) != 0) | (np.diff(sentences, prepend=-1) != 0)
    distinct, counts = np.unique(keys[is_first_in_sentence], return_counts=True)
    num_kept = min(int((counts >= min_sentences).sum()), _MAX_ENTRIES)
    return distinct[np.argsort(-counts, kind="stable")][:num_kept]
