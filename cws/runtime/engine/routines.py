"""The small routines on the way from text to words. Each runs in the C extension if there is one, and else in numba."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.lexicon import Lexicon
from cws.kernels import tables
from cws.lazy import LOCK
from cws.runtime.engine import native
from cws.text.codes import CUT, to_codes, to_text
from cws.text.shapes import Shapes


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


def shape_gaps(shapes: Shapes, texts: Sequence[str], codes: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return ``shapes(texts)``. ``codes`` and ``offsets`` are the same texts, as ``squeeze`` takes them."""
    if native.extension is None:
        return shapes(texts)
    wanted = np.empty(len(codes), np.uint8)
    return wanted[: native.extension.shape_gaps(codes, offsets, shapes.table, shapes.pairs, shapes.bits, wanted)]


def spell(corpus: Corpus, cuts: np.ndarray) -> str:
    """Return the corpus as text, with a space between words and a line feed after each sentence."""
    if native.extension is None:
        is_spaced = cuts == CUT
        is_spaced[corpus.offsets[1:][corpus.lengths > 0] - 1] = False
        spaces = np.flatnonzero(is_spaced) + 1
        separators = np.repeat(to_codes(" \n"), [len(spaces), len(corpus)])
        return to_text(np.insert(corpus.chars, np.concatenate([spaces, corpus.offsets[1:]]), separators))
    return native.extension.spell(corpus.chars, corpus.offsets, np.ascontiguousarray(cuts, np.uint8))


def words(corpus: Corpus, cuts: np.ndarray) -> list[list[str]]:
    """Return a list of words for each sentence."""
    if native.extension is None:
        lines = spell(corpus, cuts).split("\n")[:-1]
        return [line.split() for line in lines]
    return native.extension.words(corpus.chars, corpus.offsets, np.ascontiguousarray(cuts, np.uint8))


def keep_words(
    longest: np.ndarray,
    lengths: np.ndarray,
    shorter: np.ndarray,
    leaves_codes: np.ndarray,
    edges: np.ndarray,
    cuts: np.ndarray,
) -> None:
    """Make the matches of a dictionary words in ``cuts``. ``cws.kernels.tables.entries`` describes the arguments."""
    routines = native.extension or tables.entries
    routines.keep_words(longest, lengths, shorter, leaves_codes, edges, cuts)


class Trie:
    """Finds the words ``chars[offsets[w]:offsets[w + 1]]`` in a text. None is empty; of equal words, the last wins.

    Args:
        values: What a match of each word gives, ``[words]``, from 0 to under 2^26.
    """

    def __init__(self, chars: np.ndarray, offsets: np.ndarray, values: np.ndarray) -> None:
        self._values = values
        if native.extension is None:
            self.slots = tables.trie.build_trie(chars, offsets)
        else:
            self.slots = native.build_trie(chars, offsets, values)
        self._extension = native.extension

    def longest_at(self, chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Return the value of the longest word that starts at each character and ends in its sentence, or -1."""
        if self._extension is None:
            words = tables.entries.longest_at(tables.trie.find_words(self.slots, chars, offsets, 0), len(chars))
            return np.append(self._values, -1).astype(np.int32)[words]
        longest = np.empty(len(chars), np.int32)
        self._extension.longest_at(self.slots, chars, offsets, longest)
        return longest

    def words_in(self, text: str, fold: np.ndarray, longest: int) -> list[tuple[int, int, int]]:
        """Return the start, the end and the value of each word of up to ``longest`` characters in a folded text."""
        if self._extension is not None:
            return self._extension.words_in(self.slots, fold, text, longest)
        found = tables.trie.find_words(self.slots, fold.take(to_codes(text)), np.array([0, len(text)]), longest)
        matches = found[found[:, 1] <= longest].tolist()
        return [(start, start + length, int(self._values[word])) for start, length, word in matches]


_LEXICON_TRIES: WeakKeyDictionary[Lexicon, Trie] = WeakKeyDictionary()


def lexicon_trie(lexicon: Lexicon) -> Trie:
    """Return a lexicon's words with their ``facts``. It is large, so the engine and the search share one."""
    with LOCK:
        if lexicon not in _LEXICON_TRIES:
            _LEXICON_TRIES[lexicon] = Trie(*lexicon.words.spelt(), lexicon.facts)
        return _LEXICON_TRIES[lexicon]
