"""Check that a corpus's words look like words.

Any text can be read as words between spaces. So raw text, a word list or a format that no reader knows would be
trained on without a message, were it not for these checks.
"""

import re
from itertools import pairwise

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.shapes import NUMBER, WORD_SIZE, is_native, mean_size, share
from cws.corpus.formats.tokens import quoted
from cws.text.codes import CUT, to_text

# Words are sampled from this many stretches of this many characters, so the checks cost the same for any corpus.
_STRETCHES = 8
_STRETCH_CHARS = 220

# The mean size of a few words varies widely, so a small sample is given a looser limit.
_LARGE_SAMPLE_WORDS = 100
_SIZE_LIMIT = WORD_SIZE + 0.3
_SMALL_SAMPLE_SIZE_LIMIT = 5
# When this share of the words hold markup, it is the markup that makes them long, and the message should say so.
_ALL_MARKUP_SHARE = 0.8
# Real words seldom hold brackets or slashes. Over this share of them point to a format that was not undone.
_MARKUP_SHARE = 1 / 5
# This many words with markup can occur by chance, however short the text.
_STRAY_MARKUP_WORDS = 2
# A corpus with fewer words than this for each line has next to no spaces in it.
_MIN_WORDS_PER_LINE = 1.1
# Running text repeats its common words, so a long sample with hardly a repeat is a list of words or of clauses.
_REPEATING_SAMPLE_WORDS = 500
_DISTINCT_SHARE = 0.95
# Running text that is this long and this varied always holds some word of two characters.
_LONG_WORD_SAMPLE_WORDS = 200
_LONG_WORD_SAMPLE_TYPES = 50
# Codes count as tags or counts only if they follow nearly every word, and more words than chance would explain.
_CODED_SHARE = 0.9
_CHANCE_CODED_WORDS = 4

# This many lines are checked for another format. Long ones are left out, to keep the check quick.
_CHECKED_LINES = 40
_CHECKED_LINE_CHARS = 2000
# Ids are looked for in the first lines. One or two sentences may well start with a number.
_ID_LINES = 10
_MIN_ID_LINES = 3
_LAST_ASCII = 127

_MARKUP = re.compile(r'[\[\]{}<>"|/\\_,;()=]')
_XML_TAG = re.compile(r"</?[A-Za-z][^<>]*>")
_CODE = re.compile(r"[A-Za-z]{1,5}|\d+")
_RAW_ADVICE = "is it segmented, with spaces between words? Give raw text as data.raw"


def doubt(corpus: Corpus) -> str | None:
    """Return why the corpus is unlikely to be segmented sentences, and what to do about it, or None if it may be."""
    if OUTSIDE in corpus.label_names:  # An entity corpus has no words to check.
        return None
    words = _sample_words(corpus)
    native = [word for word in words if is_native(word)]
    with_markup = [word for word in native if _MARKUP.search(word)]
    with_markup += filter(_XML_TAG.fullmatch, words)
    distinct = len(set(words))
    size = mean_size(native)
    corpus_words = np.count_nonzero(corpus.cuts == CUT)
    mean_chars = len(corpus.chars) / corpus_words

    size_limit = _SIZE_LIMIT if len(words) > _LARGE_SAMPLE_WORDS else _SMALL_SAMPLE_SIZE_LIMIT
    if size > size_limit and len(with_markup) < _ALL_MARKUP_SHARE * len(words):
        return f"its words average {mean_chars:.0f} characters; {_RAW_ADVICE}"
    if len(with_markup) > max(_MARKUP_SHARE * len(words), _STRAY_MARKUP_WORDS):
        return f"its words are full of markup, as in {quoted(with_markup[0])}; name its format with data.format"
    word_a_line = corpus_words < _MIN_WORDS_PER_LINE * len(corpus)
    # One or two short lines, or lines of one character each, are too little to go by.
    if word_a_line and (size > WORD_SIZE or (len(corpus) > 2 and mean_chars > 1)):
        return f"nearly every line is one word; {_RAW_ADVICE} and a word list as data.lexicon"
    if len(words) > _REPEATING_SAMPLE_WORDS and distinct > _DISTINCT_SHARE * len(words):
        return f"nearly every word occurs once; {_RAW_ADVICE} and a word list as data.lexicon"
    needs_long_words = len(words) > _LONG_WORD_SAMPLE_WORDS and distinct > _LONG_WORD_SAMPLE_TYPES
    if needs_long_words and len(native) > len(words) / 2 and corpus_words == len(corpus.chars):
        return "every character is a word; give character tags as B, I, E and S, and raw text as data.raw"
    if len(native) > _CHANCE_CODED_WORDS and _codes_follow_words(words, len(native)):
        return "tags or counts stand between its words; write word/TAG, and give a word list as data.lexicon"
    return None


def lesser_doubt(corpus: Corpus) -> str | None:
    """Return what may be wrong with a corpus that is mostly sound, or None. It deserves only a warning."""
    if _starts_with_ids(corpus):
        return "its lines seem to start with ids, which count as words; put a tab after each"
    line = _line_in_another_format(corpus) if corpus.labels is None else None
    if line is not None:
        return f"line {line} seems to be in another format, and counts as plain words; convert it"
    return None


def _line_in_another_format(corpus: Corpus) -> int | None:
    """Return the first of some evenly spaced lines in which most words hold markup, if there is one."""
    chosen = np.unique(np.linspace(0, len(corpus) - 1, _CHECKED_LINES).astype(np.int64))
    sample = corpus.select(chosen[corpus.lengths[chosen] < _CHECKED_LINE_CHARS])
    if sample.lines is None:
        return None
    for line, words in zip(sample.lines.tolist(), sample.sentences(), strict=True):
        with_markup = [word for word in words if _MARKUP.search(word) and is_native(word)]
        if len(with_markup) > max(len(words) / 2, _STRAY_MARKUP_WORDS):
            return line
    return None


def _starts_with_ids(corpus: Corpus) -> bool:
    """Return whether the first sentences open with distinct numbers, or with fastText's class labels."""
    chosen = np.arange(min(len(corpus), _ID_LINES))
    if len(chosen) < _MIN_ID_LINES or (corpus.chars[corpus.offsets[chosen]] > _LAST_ASCII).any():
        return False
    first_words = [words[0] for words in corpus.select(chosen).sentences()]
    numbered = len(set(first_words)) == len(first_words) and all(re.search(r"\d", word) for word in first_words)
    return numbered or all(word.startswith("__label__") for word in first_words)


def _codes_follow_words(words: list[str], native_words: int) -> bool:
    """Return whether a short code or a number follows nearly every native word, as in ``绿茶 n 好 a``."""
    followers = [after for word, after in pairwise(words) if after.isascii() and is_native(word)]
    if len(followers) <= _CODED_SHARE * native_words:
        return False
    return share(lambda word: _CODE.fullmatch(word) or NUMBER.fullmatch(word), followers) > _CODED_SHARE


def _sample_words(corpus: Corpus) -> list[str]:
    """Return the words of a few stretches from all over the corpus."""
    step = max(len(corpus.chars) // _STRETCHES, _STRETCH_CHARS)
    words = []
    for start in range(0, len(corpus.chars), step):
        stretch = slice(start, start + _STRETCH_CHARS)
        word_ends = np.flatnonzero(corpus.cuts[stretch] == CUT) + 1
        words += to_text(np.insert(corpus.chars[stretch], word_ends, ord(" "))).split()
    return words
