"""Lexicon features. Xia et al. (2016), section 3."""

import zlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.columns import Source
from cws.kernels import tables
from cws.text.alphabet import Alphabet
from cws.text.codes import to_codes, to_text

_SIZES = dict.fromkeys("bie", tables.LONGEST_WORD + 1) | {"p": 10, "f": 6, "t": 0, "a": 0, "z": 0}


class WordList:
    """Words to find in folded text, stored as their UTF-8 lines."""

    kind = "word_list"

    def __init__(self, lines: np.ndarray) -> None:
        self.lines = lines

    @classmethod
    def of(cls, words: Iterable[str], alphabet: Alphabet) -> "WordList":
        """Fold the words, which are not empty and hold no whitespace. Word ``w`` of the result is the ``w``-th."""
        folded = to_text(alphabet.fold[to_codes("".join(word + "\n" for word in words))])
        return cls(np.frombuffer(folded.encode("utf-8", "surrogatepass"), np.uint8))

    def state(self) -> dict[str, Any]:
        return {"lines": self.lines}

    def spelt(self) -> tuple[np.ndarray, np.ndarray]:
        """``chars`` and ``offsets``; word ``w`` is ``chars[offsets[w]:offsets[w + 1]]``."""
        codes = to_codes(self.lines.tobytes().decode("utf-8", "surrogatepass"))
        ends = np.flatnonzero(codes == ord("\n"))
        return codes[codes != ord("\n")], np.concatenate([[0], ends - np.arange(len(ends))])

    @cached_property
    def trie(self) -> np.ndarray:
        return tables.trie.build_trie(*self.spelt())

    def find(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        """``[matches, 3]``: start, length and word of the matches, as ``find_words`` gives them."""
        return tables.trie.find_words(self.trie, alphabet.fold.take(corpus.chars), corpus.offsets, tables.LONGEST_WORD)


class Lexicon(Source):
    """What a word list says of each character.

    ``lb``, ``li`` and ``le`` are the paper's: the lengths of the longest listed words that begin at, pass over and end
    at it. The rest speak of its word in the segmentation that is likeliest under the list's counts: the character's
    place together with the word's length (``lp``), and the word's frequency band (``lf``), tag (``lt``), first
    character (``la``) and last character (``lz``).

    Args:
        log_counts: ``[words]`` uint8, ``log(1 + count)`` in quarters.
        tags: ``[words]`` uint16, a hash of each word's tag, so that any two lists number a tag alike; 0 for none.
        prefix: Stands for ``l`` in the columns' names, so that a model can hold several lists.
    """

    kind = "lexicon"

    def __init__(self, words: WordList, log_counts: np.ndarray, tags: np.ndarray, prefix: str = "l") -> None:
        shape = (np.count_nonzero(words.lines == ord("\n")),)
        if (log_counts.dtype, tags.dtype, log_counts.shape, tags.shape) != (np.uint8, np.uint16, shape, shape):
            raise ValueError("the lexicon's counts or tags do not fit its words")
        self.words, self.log_counts, self.tags, self.prefix = words, log_counts, tags, prefix
        self.sizes = {prefix + name: size for name, size in _SIZES.items()}
        total = np.exp(np.arange(256) / 4) @ np.bincount(log_counts, minlength=256)
        self.log_total = round(4 * float(np.log1p(total)))
        self.facts = log_counts.astype(np.int32) << 16 | tags  # in one place, for one cache miss

    @classmethod
    def of(
        cls, counts: Mapping[str, int], alphabet: Alphabet, prefix: str = "l", tags: Mapping[str, str] | None = None
    ) -> "Lexicon":
        """From words and their counts, which may all be 0, and the tags of any of them."""
        log_counts = np.round(4 * np.log1p(np.fromiter(counts.values(), np.float64, len(counts))))
        numbers = np.zeros(len(counts), np.uint16)
        if tags:
            hashes = {tag: zlib.crc32(tag.encode()) % 0xFFFF + 1 for tag in set(tags.values())}
            numbers[:] = [hashes[tags[word]] if word in tags else 0 for word in counts]
        return cls(WordList.of(counts, alphabet), log_counts.clip(0, 255).astype(np.uint8), numbers, prefix)

    def state(self) -> dict[str, Any]:
        return {"words": self.words, "log_counts": self.log_counts, "tags": self.tags, "prefix": self.prefix}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        chars = alphabet.fold.take(corpus.chars)
        return tables.lexicon.lexicon_columns(self.words.trie, chars, corpus.offsets, self.facts, self.log_total)
