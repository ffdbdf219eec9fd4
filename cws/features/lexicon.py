"""Lexicon features (Xia et al., 2016, section 3): what a word list says about each character of a text."""

import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.columns import Source
from cws.kernels import tables
from cws.lazy import built_once
from cws.text.alphabet import Alphabet
from cws.text.codes import to_codes, to_text

_NEWLINE = ord("\n")
STEPS_PER_NAT = 4  # A log count is stored as a whole number of quarters of a nat.
_MAX_LOG_COUNT = 255
_TAG_BITS = 16
LOG_COUNT_SHIFT = _TAG_BITS  # In ``Lexicon.facts``, the log count stands above this many bits.

# The last letter of each column's name, and its size. ``Lexicon`` says what they mean.
_LENGTH_SIZE = tables.LONGEST_WORD + 1
_SIZES = {"b": _LENGTH_SIZE, "i": _LENGTH_SIZE, "e": _LENGTH_SIZE, "p": 10, "f": 6, "t": 0, "a": 0, "z": 0}


class WordList:
    """A numbered list of folded words, which can be searched for in a text.

    Args:
        lines: The words in UTF-8, each followed by a newline, as uint8.
    """

    kind = "word_list"

    def __init__(self, lines: np.ndarray) -> None:
        if lines.dtype != np.uint8 or lines.ndim != 1:
            raise ValueError("a word list is not a list of bytes")
        text = lines.tobytes().decode("utf-8", "surrogatepass")
        if "\n\n" in "\n" + text or text[-1:] not in ("\n", ""):
            raise ValueError("a word list has an empty word, or no newline after its last")
        self.lines = lines

    @classmethod
    def of(cls, words: Iterable[str], alphabet: Alphabet) -> "WordList":
        """Fold some words and list them in the same order. None may be empty or hold whitespace."""
        lines = "".join(word + "\n" for word in words)
        folded = to_text(alphabet.fold[to_codes(lines)])
        return cls(np.frombuffer(folded.encode("utf-8", "surrogatepass"), np.uint8))

    def state(self) -> dict[str, Any]:
        return {"lines": self.lines}

    def spelt(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the code points ``chars`` and ``offsets``. Word ``w`` is ``chars[offsets[w]:offsets[w + 1]]``."""
        codes = to_codes(self.lines.tobytes().decode("utf-8", "surrogatepass"))
        newlines = np.flatnonzero(codes == _NEWLINE)
        ends = newlines - np.arange(len(newlines))  # Where each word ends once the newlines are gone.
        return codes[codes != _NEWLINE], np.concatenate([[0], ends])

    @built_once
    def trie(self) -> np.ndarray:
        """The words as a trie, for ``cws.kernels.tables.trie.find_words``."""
        return tables.trie.build_trie(*self.spelt())

    def find(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        """Return the start, the length and the word's number of each match, as ``[matches, 3]``, shortest first.

        A match of over 7 characters may be left out, if a longer one shares its start and another shares its end.
        """
        return tables.trie.find_words(self.trie, alphabet.fold.take(corpus.chars), corpus.offsets, tables.LONGEST_WORD)


class Lexicon(Source):
    """A source of eight columns that describe each character by a word list. Build one with ``Lexicon.of``.

    The first three are the paper's. Lengths above 7 count as 7.

    * ``lb``: the length of the longest listed word that begins at the character.
    * ``li``: the length of the longest in which it is neither the first nor the last character.
    * ``le``: the length of the longest that ends at it.

    For the others, the text is segmented under a unigram model of the list's counts. They describe the word that then
    holds the character.

    * ``lp``: the character's position in the word, together with the word's length.
    * ``lf``: the word's band of frequency.
    * ``lt``: its tag, such as a part of speech.
    * ``la`` and ``lz``: its first and its last character.

    Args:
        words: The word list.
        log_counts: ``[words]`` uint8, ``4 * log(1 + count)``.
        tags: ``[words]`` uint16, a hash of each word's tag, or 0 for none. Any two lists thus number a tag alike.
        prefix: It replaces ``l`` in the columns' names, so that a model can hold several lists.

    Example:
        >>> from cws.text.alphabet import make_alphabet
        >>> alphabet = make_alphabet()
        >>> lexicon = Lexicon.of({"研究": 9, "研究生": 2, "生命": 5}, alphabet)
        >>> lexicon.columns(Corpus.from_texts(["研究生命"]), alphabet)[:3].tolist()
        [[3, 0, 2, 0], [0, 3, 0, 0], [0, 2, 3, 2]]
    """

    kind = "lexicon"

    def __init__(self, words: WordList, log_counts: np.ndarray, tags: np.ndarray, prefix: str = "l") -> None:
        shape = (np.count_nonzero(words.lines == _NEWLINE),)
        if log_counts.dtype != np.uint8 or tags.dtype != np.uint16 or log_counts.shape != shape or tags.shape != shape:
            raise ValueError("the lexicon's counts or tags do not fit its words")
        self.words = words
        self.log_counts = log_counts
        self.tags = tags
        self.prefix = prefix
        self.sizes = {prefix + letter: size for letter, size in _SIZES.items()}

        # The sum of all the counts is the denominator of the unigram model.
        histogram = np.bincount(log_counts, minlength=_MAX_LOG_COUNT + 1)
        total = np.exp(np.arange(len(histogram)) / STEPS_PER_NAT) @ histogram
        self.log_total = round(STEPS_PER_NAT * float(np.log1p(total)))
        # A word's count and tag share one integer, so that reading both costs one cache miss.
        self.facts = (log_counts.astype(np.int32) << _TAG_BITS) | tags

    @classmethod
    def of(
        cls, counts: Mapping[str, int], alphabet: Alphabet, prefix: str = "l", tags: Mapping[str, str] | None = None
    ) -> "Lexicon":
        """Build a lexicon from words and their counts, which may all be 0. ``tags`` gives the tags of any of them."""
        log_counts = np.round(STEPS_PER_NAT * np.log1p(np.fromiter(counts.values(), np.float64, len(counts))))
        log_counts = log_counts.clip(0, _MAX_LOG_COUNT).astype(np.uint8)
        tag_hashes = np.zeros(len(counts), np.uint16)
        if tags:
            hash_of = {tag: zlib.crc32(tag.encode()) % (2**_TAG_BITS - 1) + 1 for tag in set(tags.values())}
            tag_hashes[:] = [hash_of[tags[word]] if word in tags else 0 for word in counts]
        return cls(WordList.of(counts, alphabet), log_counts, tag_hashes, prefix)

    def state(self) -> dict[str, Any]:
        return {"words": self.words, "log_counts": self.log_counts, "tags": self.tags, "prefix": self.prefix}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        chars = alphabet.fold.take(corpus.chars)
        return tables.lexicon.lexicon_columns(self.words.trie, chars, corpus.offsets, self.facts, self.log_total)
