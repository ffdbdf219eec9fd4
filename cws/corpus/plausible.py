"""This is the last check of a corpus, whatever its format: are these words, and do all its parts look alike?

Any text can be read as words between spaces. So raw text, a word list or a layout that no reader knows would be trained
on without a message, were it not for this check. Each test below returns the sentences that fail it.
"""

import re
import unicodedata
from collections import Counter
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.shapes import NATIVE, NUMBER, is_native, share
from cws.corpus.formats.tokens import quoted
from cws.text.codes import CUT, to_codes, to_text

# A letter's size is its worth in Han characters, so that a word has about the same size in every script.
_HAN = 20
_LETTER_SIZES = {
    (0x0E00, 0x0EFF): 7,  # Thai and Lao
    (0x1000, 0x109F): 7,  # Burmese
    (0x1780, 0x17FF): 7,  # Khmer
    (0x3041, 0x30FF): 12,  # kana
    (0x3400, 0x9FFF): _HAN,
    (0xAC00, 0xD7A3): 12,  # Hangul
    (0xFF66, 0xFF9F): 12,  # half-width kana
}
_FIRST_HANGUL = 0xAC00
_LAST_HANGUL = 0xD7A3

# These are mean sizes in Han characters. The words of most corpora average under 2.
_WORD_SIZE = 3.5
_UNSEGMENTED_SIZE = 6
_PHRASE_SIZE = 8
_SENTENCE_SIZE = 20

_STRETCHES = 8  # Words are sampled from this many stretches of this many characters.
_STRETCH_CHARS = 220
_BY_CHANCE = 2  # This many words or lines can look like anything.
_MANY_WORDS = 20
_REFUSED_SHARE = 0.1  # A corpus is refused if this share of its lines are unlike the rest.
_WARNED_SHARE = 0.01

_MARKUP = re.compile(r'[\[\]{}<>"|/\\_,;()=]|^\'.+\'$')
_FULL_STOP = re.compile("[。！？.!?]$")
_ID = re.compile(r"(?!\d*\.\d+$)[!-~]*\d[!-~]*")
_XML_TAG = re.compile(r"</?[A-Za-z][^<>]*>")
_CODE = re.compile(rf"[A-Za-z]{{1,5}}|{NUMBER.pattern}")
# A word does not hold punctuation, a pronoun or a particle of Chinese or Thai among other letters, but a clause does.
_IN_A_CLAUSE = re.compile(
    rf"{NATIVE}[，。！？、；,!?]{NATIVE}|[的了是我你他她不很们們吗嗎吧]|ไม่|ได้|ที่|มาก|ครับ|ค่ะ|เป็น|แล้ว"
)
# These are a character as an escape of JSON, Python, HTML or a URL, and its UTF-8 bytes read as Western letters.
_UNDECODED = re.compile(
    r"\\u[0-9a-fA-F]{4}|\\x[89a-f][0-9a-f]|&#x?[0-9a-fA-F]{4,5};|%E[0-9A-F]%|[à-ï][\x80-\xbfŒœŠšŸŽžƒˆ˜\u2013-\u2122]{2}"
)
_SENTENCE_PUNCTUATION = "，。、．！？：；,.!?…"
_AS_RAW = "is it segmented, with spaces between words? Give raw text as data.raw"
_AS_LIST = f"{_AS_RAW} and a word list as data.lexicon"


class Doubt(NamedTuple):
    """A doubt says where a corpus first goes wrong, why, and whether that is enough to refuse it for training."""

    where: str
    cause: str
    is_serious: bool


class _Failed(NamedTuple):
    """This holds True for each sentence that fails a test, and the cause with its way out."""

    sentences: np.ndarray
    cause: str

    @property
    def first(self) -> int:
        return int(self.sentences.argmax())


class _Measures:
    """These are the measures of each sentence of a corpus, each with shape ``[sentences]``, and a sample of its words.

    Attributes:
        words: The number of words.
        size: The size of the native letters, in Han characters.
        word_size: That size for each word.
        ascii: The number of ASCII characters.
    """

    def __init__(self, corpus: Corpus) -> None:
        self.corpus = corpus
        self._letter_sizes = _size_table().take(corpus.chars, mode="clip")
        self.words = self._sum(corpus.cuts)  # A cut is 1, and a join is 0.
        self.size = self._sum(self._letter_sizes) / _HAN
        self.word_size = self.size / self.words
        self._ascii_positions = np.flatnonzero(corpus.chars < 128)
        self.ascii = np.diff(np.searchsorted(self._ascii_positions, corpus.offsets))
        self.sample = _sample_words(corpus)
        self.native_sample = [word for word in self.sample if is_native(word)]

    @cached_property
    def usual_word_size(self) -> float:
        """The size of a word in the sound part of the corpus, which may be as little as a quarter of it."""
        sizes = np.sort(self.word_size[self.size > 0])
        return max(float(sizes[len(sizes) // 4]), 1) if len(sizes) else 1

    @cached_property
    def has_long_words(self) -> np.ndarray:
        """True where the words are several times as long as the corpus's usual ones."""
        return self.word_size >= max(_UNSEGMENTED_SIZE, 4 * self.usual_word_size)

    @cached_property
    def joins_to_ascii(self) -> np.ndarray:
        """The number of places where a native letter runs on into ASCII. Korean is left out, as its words often do."""
        corpus = self.corpus
        before = self._ascii_positions - 1
        before = before[(corpus.cuts[before] != CUT) & (self._letter_sizes[before] > 0)]
        before = before[(corpus.chars[before] < _FIRST_HANGUL) | (corpus.chars[before] > _LAST_HANGUL)]
        return np.diff(np.searchsorted(before, corpus.offsets))

    def holding(self, text: str) -> np.ndarray:
        """Return True for the sentence in which some text first occurs."""
        sentence = np.searchsorted(self.corpus.offsets, to_text(self.corpus.chars).find(text), side="right") - 1
        return np.arange(len(self.corpus)) == sentence

    def _sum(self, by_char: np.ndarray) -> np.ndarray:
        return np.add.reduceat(by_char, self.corpus.offsets[:-1], dtype=np.int32)


def doubt(corpus: Corpus) -> Doubt | None:
    """Return what is most wrong with a segmented corpus, or None if it looks sound. No sentence may be empty.

    Example:
        >>> found = doubt(Corpus.from_words([["我", "喝", "茶"]] * 9 + [["图书馆周末开门，欢迎大家来看书。"]] * 3))
        >>> found.where, found.is_serious
        ('sentence 10', True)
    """
    if OUTSIDE in corpus.label_names:  # An entity corpus has no words to check.
        return None
    measures = _Measures(corpus)
    for test in (
        _undecoded,
        _long_words,
        _markup,
        _bracketed_lines,
        _a_shared_sign,
        _a_word_a_line,
        _no_repeats,
        _only_characters,
        _codes_between_words,
    ):
        if failed := test(measures):
            return Doubt(corpus.where(failed.first), failed.cause, is_serious=True)

    odd = (test(measures) for test in (_unsegmented_lines, _tagged_lines, _lines_of_tags, _lines_of_characters))
    failed = max(odd, key=lambda each: each.sentences.sum())
    count = int(failed.sentences.sum())
    if count > max(_BY_CHANCE, _WARNED_SHARE * len(corpus)):
        cause = f"{count:,} of the {len(corpus):,} sentences, from this one on, {failed.cause}"
        return Doubt(corpus.where(failed.first), cause, is_serious=count >= _REFUSED_SHARE * len(corpus))

    for test in (_a_raw_sentence, _ids):
        if failed := test(measures):
            return Doubt(corpus.where(failed.first), failed.cause, is_serious=False)
    return None


# These tests ask whether the corpus as a whole is made of words.


def _undecoded(measures: _Measures) -> _Failed | None:
    """Find text whose characters were written as escapes, or were decoded wrongly before the file was saved."""
    odd = list(filter(_UNDECODED.search, measures.sample))
    if len(odd) <= max(len(measures.sample) / 2, _BY_CHANCE):
        return None
    cause = f"its characters are escaped or garbled, as in {quoted(odd[0])}; save the text again as plain UTF-8"
    return _Failed(measures.holding(odd[0]), cause)


def _long_words(measures: _Measures) -> _Failed | None:
    """Find clauses in place of words. Addresses and Japanese phrases are long too, but lack a clause's marks."""
    words = measures.native_sample
    size = _size("".join(words)) / max(len(words), 1)
    limit = _WORD_SIZE if len(words) > 100 else 5  # The mean of a few words varies widely.
    if size <= limit or share(_MARKUP.search, words) >= 0.8:  # It is then the markup that makes them long.
        return None
    has_several = measures.words.mean() > 2.5
    is_verse = len(set(map(_size, words))) == 1
    is_excerpt = len(words) < 20 and "，" in measures.sample  # Someone has cut off its commas, so it may be segmented.
    are_clauses = not is_excerpt and share(_IN_A_CLAUSE.search, words) >= 0.15
    if size < _PHRASE_SIZE and has_several and not is_verse and not are_clauses:
        return None
    mean_chars = len(measures.corpus.chars) / measures.words.sum()
    return _Failed(measures.word_size > limit, f"its words average {mean_chars:.0f} characters; {_AS_RAW}")


def _markup(measures: _Measures) -> _Failed | None:
    """Find the brackets, slashes and quotes of a format that was not undone."""
    marked = [word for word in measures.sample if _has_markup(word)]
    if len(marked) <= max(len(measures.sample) / 5, _BY_CHANCE):
        return None
    cause = f"its words are full of markup, as in {quoted(marked[0])}; name its format with data.format"
    return _Failed(measures.holding(marked[0]), cause)


def _bracketed_lines(measures: _Measures) -> _Failed | None:
    """Find a bracket or a quote that sticks to the first word of nearly every line, as in ``[我 喝 绿茶]``."""
    corpus = measures.corpus
    starts = corpus.offsets[:-1]
    is_odd = np.isin(corpus.chars[starts], to_codes("[({<\"'")) & (corpus.cuts[starts] != CUT)
    if is_odd.sum() <= max(0.9 * len(corpus), _BY_CHANCE):
        return None
    return _Failed(is_odd, "a bracket or a quote around each line is part of its first and last words; remove them")


def _a_shared_sign(measures: _Measures) -> _Failed | None:
    """Find one sign that sticks to many words, as a subword tokenizer's does in ``▁绿茶``, ``绿@@`` and ``##茶``."""
    words = [word for word in measures.native_sample if len(word) > 1]
    at_edges = Counter(sign for word in words for sign in {word[0], word[-1]} if _is_stray_sign(sign))
    anywhere = Counter(sign for word in words for sign in set(word) if not sign.isalnum() and not is_native(sign))
    for counts, least_share in ((at_edges, 0.2), (anywhere, 0.9)):
        for sign, count in counts.most_common(1):
            if count >= max(least_share * len(words), _MANY_WORDS):
                example = next(word for word in words if sign in word)
                cause = f"{quoted(sign)} sticks to many words, as in {quoted(example)}; remove the marks"
                return _Failed(measures.holding(example), cause)
    return None


def _a_word_a_line(measures: _Measures) -> _Failed | None:
    """Find a word list, or short lines of raw text. Two short lines, or single characters, prove nothing."""
    corpus = measures.corpus
    num_words = measures.words.sum()
    is_telling = measures.word_size.mean() > 3 or (len(corpus) > _BY_CHANCE and len(corpus.chars) > num_words)
    if num_words >= 1.1 * len(corpus) or not is_telling:
        return None
    return _Failed(measures.words == 1, f"nearly every line is one word; {_AS_LIST}")


def _no_repeats(measures: _Measures) -> _Failed | None:
    """Find a list with several words on a line. Running text repeats its common words, or at least has full stops."""
    words = measures.sample
    if len(words) <= 500 or len(set(words)) <= 0.95 * len(words) or share(_FULL_STOP.search, words) > 0.02:
        return None
    return _Failed(measures.words > 0, f"nearly every word occurs once; {_AS_LIST}")


def _only_characters(measures: _Measures) -> _Failed | None:
    """Find text with a space after every character. Long and varied text always has a word of two."""
    words = measures.sample
    is_telling = len(words) > 200 and len(set(words)) > 50 and len(measures.native_sample) > len(words) / 2
    if not is_telling or measures.words.sum() < len(measures.corpus.chars):
        return None
    cause = "every character is a word; give character tags as B, I, E and S, and raw text as data.raw"
    return _Failed(measures.words > 0, cause)


def _codes_between_words(measures: _Measures) -> _Failed | None:
    """Find a short code or a number after nearly every native word, as in ``绿茶 n 好 a``."""
    pairs = [(word, after) for word, after in pairwise(measures.sample) if _CODE.fullmatch(after) and is_native(word)]
    if len(pairs) <= max(0.9 * len(measures.native_sample), 2 * _BY_CHANCE):
        return None
    cause = "tags or counts stand between its words; write word/TAG, and give a word list as data.lexicon"
    return _Failed(measures.holding("".join(pairs[0])), cause)


# These tests find the lines that are unlike the others.


def _unsegmented_lines(measures: _Measures) -> _Failed:
    """Find lines whose words are too long."""
    is_odd = measures.has_long_words.copy()
    # A short line proves nothing alone, but counts if it comes just before the others, or alternates as they do.
    is_unbroken = ((measures.words == 1) & (measures.size > 1)) | (measures.word_size > 3 * measures.usual_word_size)
    odd = np.flatnonzero(is_odd)
    # A lone line may be a long name, so the part starts where three come close together.
    in_a_run = odd[:-2][odd[2:] - odd[:-2] < 10]
    first = int(in_a_run[0] if len(in_a_run) else is_odd.argmax())
    is_odd[:first] = False
    step = 2 if first + 2 < len(is_odd) and is_unbroken[first + 2] and not is_unbroken[first + 1] else 1
    if is_odd.sum() > _BY_CHANCE:
        while first >= step and is_unbroken[first - step]:
            first -= step
            is_odd[first] = True
    return _Failed(is_odd, "are not segmented; segment them, or move them to data.raw")


def _tagged_lines(measures: _Measures) -> _Failed:
    """Find lines in which nearly every word runs on into ASCII, as with the tag of ``我/r`` or a list's quotes."""
    joins = measures.joins_to_ascii
    is_odd = (joins > _BY_CHANCE) & (joins >= 0.7 * measures.words) & (measures.size <= _WORD_SIZE * joins)
    return _Failed(is_odd, "seem to be in another format; convert them, or name the format with data.format")


def _lines_of_tags(measures: _Measures) -> _Failed:
    """Find lines of ASCII that have an item for each word or character of the line next to them."""
    lengths = measures.corpus.lengths
    items = np.where(measures.words > 1, measures.words, lengths)
    is_odd = np.zeros(len(lengths), bool)
    for shift in (-1, 1):
        matches = (items == np.roll(measures.words, shift)) | (items == np.roll(lengths, shift))
        is_odd |= matches & (np.roll(measures.size, shift) > 0)
    is_odd &= (items > _BY_CHANCE) & (measures.ascii == lengths)
    if is_odd.sum() < len(lengths) / 4:  # Where they do not alternate with the text, they are dates, URLs or English.
        is_odd[:] = False
    return _Failed(is_odd, "seem to hold the tags of the line next to them; write word/TAG")


def _lines_of_characters(measures: _Measures) -> _Failed:
    """Find long lines in which every character is a word, in a corpus whose other lines have longer words."""
    lengths = measures.corpus.lengths
    is_split = measures.words == lengths
    others_have_words = lengths[~is_split].sum() > 1.3 * measures.words[~is_split].sum()
    is_odd = is_split & (measures.size >= _SENTENCE_SIZE) & others_have_words
    return _Failed(is_odd, "have a space after every character; segment them, or move them to data.raw")


# These tests find what deserves only a warning.


def _a_raw_sentence(measures: _Measures) -> _Failed | None:
    """Find a whole sentence that stands as one word, however few there are."""
    is_odd = measures.word_size >= _SENTENCE_SIZE
    suspects = np.flatnonzero(measures.has_long_words)[:_BY_CHANCE]  # One that is shorter must hold its punctuation.
    for sentence, words in zip(suspects, measures.corpus.select(suspects).sentences(), strict=True):
        is_odd[sentence] |= any(len(word) > 1 and word[-1] in "。！？" for word in words)
    return _Failed(is_odd, "this line is not segmented; segment it, or move it to data.raw") if is_odd.any() else None


def _ids(measures: _Measures) -> _Failed | None:
    """Find distinct numbers, or fastText's class labels, at the start of each of the first ten sentences."""
    corpus = measures.corpus
    chosen = np.arange(min(len(corpus), 10))
    if len(chosen) <= _BY_CHANCE or (corpus.chars[corpus.offsets[chosen]] >= 128).any():
        return None
    first_words = [words[0] for words in corpus.select(chosen).sentences()]
    numbered = len(set(first_words)) == len(first_words) and all(map(_ID.fullmatch, first_words))
    if not (numbered or all(word.startswith("__label__") for word in first_words)):
        return None
    return _Failed(measures.words > 0, "its lines seem to start with ids, which count as words; put a tab after each")


def _is_stray_sign(char: str) -> bool:
    """Return whether a character is a sign that no standard leaves on a word, as some do with commas and brackets."""
    category = unicodedata.category(char)
    is_sign = category[0] == "S" or category in ("Po", "Pc")
    return is_sign and char not in _SENTENCE_PUNCTUATION and not is_native(char)


def _has_markup(word: str) -> bool:
    return bool(_MARKUP.search(word)) and (is_native(word) or bool(_XML_TAG.fullmatch(word)))


@cache
def _size_table() -> np.ndarray:
    """Return the size of each code point of the Basic Multilingual Plane. It is 0 for all but native letters."""
    table = np.zeros(0x10000, np.uint8)
    for (first, last), size in _LETTER_SIZES.items():
        table[first : last + 1] = size
    return table


def _size(text: str) -> float:
    """Return the size of a text's native letters, in Han characters."""
    return int(_size_table().take(to_codes(text), mode="clip").sum()) / _HAN


def _sample_words(corpus: Corpus) -> list[str]:
    """Return the words of a few stretches from all over the corpus."""
    step = max(len(corpus.chars) // _STRETCHES, _STRETCH_CHARS)
    words = []
    for start in range(0, len(corpus.chars), step):
        stretch = slice(start, start + _STRETCH_CHARS)
        word_ends = np.flatnonzero(corpus.cuts[stretch] == CUT) + 1
        words += to_text(np.insert(corpus.chars[stretch], word_ends, ord(" "))).split()
    return words
