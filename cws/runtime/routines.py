"""The routines on the way from text to words: the C extension's or, without it, numba's."""

from functools import cached_property

import numpy as np

from cws.corpus.corpus import Corpus
from cws.kernels import native, tables
from cws.text.codes import to_text


def squeeze(
    codes: np.ndarray, offsets: np.ndarray, classes: np.ndarray, numbers: bool, latin: bool
) -> tuple[Corpus, list[int]]:
    """As ``cws.text.squeeze``: texts without their whitespace, and those that may hold an address."""
    if native.extension is None:
        from cws.text.squeeze import squeeze

        chars, cuts, addresses = squeeze(codes, offsets, classes, numbers, latin)
        return Corpus(chars, offsets, cuts), addresses.tolist()
    chars, cuts = np.empty(len(codes), np.uint32), np.empty(len(codes), np.uint8)
    addresses = native.extension.squeeze(codes, offsets, classes, numbers, latin, chars, cuts)
    return Corpus(chars[: offsets[-1]], offsets, cuts[: offsets[-1]]), addresses


def spell(corpus: Corpus, cuts: np.ndarray) -> str:
    """A line of spaced words for each sentence."""
    if native.extension is None:
        from cws.runtime.bies import spell

        return to_text(spell(corpus.chars, corpus.offsets, cuts))
    return native.extension.spell(corpus.chars, corpus.offsets, np.ascontiguousarray(cuts, np.uint8))


def words(corpus: Corpus, cuts: np.ndarray) -> list[list[str]]:
    """A list of words for each sentence."""
    if native.extension is None:
        return list(map(str.split, spell(corpus, cuts).split("\n")[:-1]))
    return native.extension.words(corpus.chars, corpus.offsets, np.ascontiguousarray(cuts, np.uint8))


def keep_words(
    longest: np.ndarray, lengths: np.ndarray, shorter: np.ndarray, barred: np.ndarray, cuts: np.ndarray
) -> None:
    """As ``cws.kernels.tables.entries.keep_words``."""
    (native.extension or tables.entries).keep_words(longest, lengths, shorter, barred, cuts)


class Trie:
    """The words ``chars[offsets[w]:offsets[w + 1]]``, none of which is empty. Of equal words the last wins."""

    def __init__(self, chars: np.ndarray, offsets: np.ndarray) -> None:
        self._words = chars, offsets

    def longest_at(self, chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """``[chars]`` int32, the longest word that starts at each character and ends in its sentence, or -1."""
        if native.extension is None:
            return tables.entries.longest_at(self.find(chars, offsets, 0), len(chars))
        longest = np.empty(len(chars), np.int32)
        native.extension.longest_at(self._native, chars, offsets, longest)
        return longest

    def find(self, chars: np.ndarray, offsets: np.ndarray, every: int) -> np.ndarray:
        """As ``cws.kernels.tables.trie.find_words``."""
        return tables.trie.find_words(self._numba, chars, offsets, every)

    @cached_property
    def _native(self) -> np.ndarray:
        return native.build_trie(*self._words, np.arange(len(self._words[1]) - 1))

    @cached_property
    def _numba(self) -> np.ndarray:
        return tables.trie.build_trie(*self._words)
