"""Lexicon features. Xia et al. (2016), section 3."""

import zlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numba import uint64

from cws.corpus.corpus import Corpus
from cws.features.columns import Source
from cws.kernels.cache import jit
from cws.kernels.tables.trie import build_trie, find_words
from cws.text.alphabet import Alphabet
from cws.text.codes import to_codes, to_text

_LONGEST = 7  # longer words count as this long
_BANDS = 5  # of frequency; each is e^2 times the one before

# ``lp``, by a word's length and how many of its characters follow. Words of four or more share their B, I and E.
_PLACES = np.array(
    [
        np.pad(row, (0, _LONGEST - len(row)))
        for row in ([0], [1], [3, 2], [6, 5, 4], *([9, *[8] * n, 7] for n in range(2, 6)))
    ]
)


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

    @cached_property
    def trie(self) -> np.ndarray:
        codes = to_codes(self.lines.tobytes().decode("utf-8", "surrogatepass"))
        ends = np.flatnonzero(codes == ord("\n"))
        return build_trie(np.delete(codes, ends), np.concatenate([[0], ends - np.arange(len(ends))]))

    def find(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        """``[matches, 3]``: start, length and word of the matches, as ``find_words`` gives them."""
        return find_words(self.trie, alphabet.fold.take(corpus.chars), corpus.offsets, _LONGEST)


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
        sizes = dict.fromkeys("bie", _LONGEST + 1) | {"p": int(_PLACES.max()) + 1, "f": _BANDS + 1}
        self.sizes = {prefix + name: size for name, size in (sizes | dict.fromkeys("taz", 0)).items()}
        total = np.exp(np.arange(256) / 4) @ np.bincount(log_counts, minlength=256)
        self._log_total = round(4 * float(np.log1p(total)))
        self._facts = log_counts.astype(np.int32) << 16 | tags  # in one place, for one cache miss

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
        chars, columns = alphabet.fold.take(corpus.chars), np.zeros((len(self.sizes), len(corpus.chars)), np.int32)
        matches = find_words(self.words.trie, chars, corpus.offsets, _LONGEST)
        _longest(matches, columns)
        _likeliest(matches, chars, self._facts, self._log_total, columns[3:])
        return columns


@jit
def _longest(matches: np.ndarray, columns: np.ndarray) -> None:
    for match in range(len(matches)):  # shortest first, so the longest is written last
        start, length = uint64(matches[match, 0]), uint64(matches[match, 1])
        value, last = min(matches[match, 1], _LONGEST), start + length - uint64(1)
        columns[0, start] = columns[2, last] = value
        for inside in range(start + uint64(1), last):
            columns[1, inside] = value


@jit
def _likeliest(matches: np.ndarray, chars: np.ndarray, facts: np.ndarray, log_total: int, columns: np.ndarray) -> None:
    """Viterbi under a unigram model of the words of up to ``_LONGEST`` characters. Fills ``lp`` to ``lz``.

    An unlisted character is a word a little rarer than any listed. Scores are gains over a text of only those, so a
    span that is no word gains nothing, and needs no test. The low three bits of a score favour the shorter word.
    """
    spans = np.zeros((len(chars), 8), np.int32)  # by last character and length: the gain, above 16 bits of tag
    for match in range(len(matches)):
        start, length = matches[match, 0], matches[match, 1]
        if length <= _LONGEST:
            joined = (length - 1) * (log_total + 1) + 1
            spans[uint64(start + length - 1), uint64(length)] = (joined << 16) + facts[uint64(matches[match, 2])]
    best, lengths = np.zeros(len(chars) + _LONGEST, np.int64), np.empty(len(chars), np.int32)
    for last in range(len(chars)):
        top = 0
        for length in range(_LONGEST, 0, -1):
            top = max(top, best[uint64(last + _LONGEST - length)] + 8 * (spans[last, length] >> 16) + 7 - length)
        best[uint64(last + _LONGEST)], lengths[last] = top & ~7, 7 - (top & 7)
    last, length = len(chars), 0
    for back in range(len(chars) - 1, -1, -1):
        at, ends = uint64(back), last - back >= length
        last, length = (back if ends else last), (lengths[at] if ends else length)
        span = spans[uint64(last), uint64(length)]
        columns[0, at] = _PLACES[uint64(length), uint64(last - back)]
        columns[1, at] = min(max((span >> 16) - (length - 1) * (log_total + 1), 0) >> 3, _BANDS - 1) + 1
        columns[2, at] = span & 0xFFFF
        columns[3, at], columns[4, at] = chars[uint64(last - length + 1)], chars[uint64(last)]
