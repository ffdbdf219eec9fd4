"""Recognise the sentences of one corpus when they occur in another."""

import numpy as np
from numba import uint64

from cws.corpus.corpus import Corpus
from cws.corpus.punctuation import split_sentences
from cws.kernels.cache import jit
from cws.kernels.tables import ODD, table
from cws.text.alphabet import Alphabet

_SHINGLE = 10  # Two texts seldom share this many consecutive characters by chance.


class KnownText:
    """Recognises the sentences of a corpus, whatever their spaces, their characters' widths and their line breaks.

    Texts are compared by their *shingles*, which are their runs of ten characters. A shorter sentence is one shingle.

    Example:
        >>> from cws.text.alphabet import make_alphabet
        >>> known = KnownText(Corpus.from_words([["我", "喝", "3", "杯", "茶"]]), make_alphabet())
        >>> known.holds(Corpus.from_texts(["我喝３杯茶", "我喝茶"])).tolist()
        [True, False]
    """

    def __init__(self, corpus: Corpus, alphabet: Alphabet) -> None:
        self._fold = alphabet.fold
        # Raw text is split into sentences as it is read, so the short sentences inside each line must be known too.
        self._table = table.build(np.concatenate([self._keys(corpus), self._keys(split_sentences(corpus))]))

    def holds(self, corpus: Corpus) -> np.ndarray:
        """Return whether at least half of each sentence's shingles are known, as ``[sentences]`` bool."""
        is_known = table.find_all(self._table, self._keys(corpus)) >= 0
        known_before = np.concatenate([[0], np.cumsum(is_known)])
        num_shingles = np.maximum(corpus.lengths - _SHINGLE + 1, 1)
        ends = corpus.offsets[1:]
        num_known = known_before[ends] - known_before[np.maximum(ends - num_shingles, 0)]
        return (corpus.lengths > 0) & (2 * num_known >= num_shingles)

    def _keys(self, corpus: Corpus) -> np.ndarray:
        return _shingle_keys(self._fold.take(corpus.chars), corpus.offsets)


@jit
def _shingle_keys(chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return a rolling hash of the shingle that ends at each character, ``[chars]``, or 0 where none ends."""
    keys = np.zeros(len(chars), np.uint64)
    oldest_factor = uint64(1)  # The factor that a character has reached when it leaves the shingle.
    for _ in range(_SHINGLE):
        oldest_factor *= ODD
    for sentence in range(len(offsets) - 1):
        first = offsets[sentence]
        end = offsets[sentence + 1]
        key = uint64(0)
        for i in range(first, end):
            key = key * ODD + uint64(chars[i])
            if i - first >= _SHINGLE:
                key -= oldest_factor * uint64(chars[i - _SHINGLE])
            if i - first >= _SHINGLE - 1 or i == end - 1:
                keys[i] = key
    return keys
