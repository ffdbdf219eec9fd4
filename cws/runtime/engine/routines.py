"""The small routines on the way from text to words. Each runs in the C extension if there is one, and else in numba."""

from functools import cached_property

import numpy as np

from cws.corpus.corpus import Corpus
from cws.kernels import tables
from cws.runtime.engine import native
from cws.text.codes import to_text


def squeeze(
    codes: np.ndarray, offsets: np.ndarray, classes: np.ndarray, numbers: bool, latin: bool
) -> tuple[Corpus, list[int]]:
    """Drop the whitespace from texts, and mark the gaps that no model may cut.

    Args:
        codes: The code points of all the texts.
        offsets: Where each text starts, and then where the last ends. It is overwritten with the corpus's offsets.
        classes: The class of each code point, as ``cws.text.clusters`` defines them.
        numbers, latin: Whether to join the gaps inside numbers, and inside runs of Latin letters.

    Returns:
        The corpus, and the indices of the texts that may hold a URL or an e-mail address.
    """
    if native.extension is None:
        from cws.text.squeeze import squeeze

        chars, cuts, with_address = squeeze(codes, offsets, classes, numbers, latin)
        return Corpus(chars, offsets, cuts), with_address.tolist()
    chars = np.empty(len(codes), np.uint32)
    cuts = np.empty(len(codes), np.uint8)
    with_address = native.extension.squeeze(codes, offsets, classes, numbers, latin, chars, cuts)
    return Corpus(chars[: offsets[-1]], offsets, cuts[: offsets[-1]]), with_address


def spell(corpus: Corpus, cuts: np.ndarray) -> str:
    """Return the corpus as text, with a space between words and a line feed after each sentence."""
    if native.extension is None:
        from cws.runtime.engine.bies import spell

        return to_text(spell(corpus.chars, corpus.offsets, cuts))
    return native.extension.spell(corpus.chars, corpus.offsets, np.ascontiguousarray(cuts, np.uint8))


def words(corpus: Corpus, cuts: np.ndarray) -> list[list[str]]:
    """Return a list of words for each sentence."""
    if native.extension is None:
        lines = spell(corpus, cuts).split("\n")[:-1]
        return [line.split() for line in lines]
    return native.extension.words(corpus.chars, corpus.offsets, np.ascontiguousarray(cuts, np.uint8))


def keep_words(
    longest: np.ndarray, lengths: np.ndarray, shorter: np.ndarray, barred: np.ndarray, cuts: np.ndarray
) -> None:
    """Make the matches of a dictionary words in ``cuts``. ``cws.kernels.tables.entries`` describes the arguments."""
    routines = native.extension or tables.entries
    routines.keep_words(longest, lengths, shorter, barred, cuts)


class Trie:
    """Finds the words ``chars[offsets[w]:offsets[w + 1]]`` in a text. None is empty; of equal words, the last wins."""

    def __init__(self, chars: np.ndarray, offsets: np.ndarray) -> None:
        self._chars = chars
        self._offsets = offsets

    def longest_at(self, chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Return the longest word that starts at each character and ends in its sentence, or -1, as ``[chars]``."""
        if native.extension is None:
            return tables.entries.longest_at(self.find(chars, offsets, 0), len(chars))
        longest = np.empty(len(chars), np.int32)
        native.extension.longest_at(self._native_trie, chars, offsets, longest)
        return longest

    def find(self, chars: np.ndarray, offsets: np.ndarray, every: int) -> np.ndarray:
        """Return the start, length and word of each match, ``[matches, 3]``. Only up to ``every`` long are all kept."""
        return tables.trie.find_words(self._numba_trie, chars, offsets, every)

    @cached_property
    def _native_trie(self) -> np.ndarray:
        return native.build_trie(self._chars, self._offsets, np.arange(len(self._offsets) - 1))

    @cached_property
    def _numba_trie(self) -> np.ndarray:
        return tables.trie.build_trie(self._chars, self._offsets)
