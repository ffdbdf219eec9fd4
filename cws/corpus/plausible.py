"""Whether a corpus's words look like words. A file in a layout that no reader knows ends up here."""

import re
from itertools import pairwise

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.shapes import NUMBER, WORD_SIZE, is_native, mean_size, share
from cws.corpus.formats.tokens import quoted
from cws.text.codes import CUT, to_text

_PLACES, _PLACE_CHARS = 8, 220
_MARKUP = re.compile(r'[\[\]{}<>"|/\\_,;()=]')
_TAG = re.compile(r"</?[A-Za-z][^<>]*>")
_CODE = re.compile(r"[A-Za-z]{1,5}|\d+")
_RAW = "is it segmented, with spaces between words? Give raw text as data.raw"


def doubt(corpus: Corpus) -> str | None:
    """Why these are unlikely to be the words of sentences, with what to do about it; None if they may be."""
    if OUTSIDE in corpus.label_names:
        return None
    words = _some_words(corpus)
    native = [word for word in words if is_native(word)]
    count = np.count_nonzero(corpus.cuts == CUT)
    marked = [word for word in native if _MARKUP.search(word)] + list(filter(_TAG.fullmatch, words))
    size, mean = mean_size(native), len(corpus.chars) / count
    if size > (WORD_SIZE + 0.3 if len(words) > 100 else 5) and len(marked) < len(words) * 0.8:
        return f"its words average {mean:.0f} characters; {_RAW}"
    if len(marked) > max(len(words) / 5, 2):
        return f"its words are full of markup, as in {quoted(marked[0])}; name its format with data.format"
    if count < 1.1 * len(corpus) and (size > WORD_SIZE or (len(corpus) > 2 and mean > 1)):
        return f"nearly every line is one word; {_RAW} and a word list as data.lexicon"
    if len(words) > 500 and len(set(words)) > 0.95 * len(words):
        return f"nearly every word occurs once; {_RAW} and a word list as data.lexicon"
    if len(words) > 200 and len(native) > len(words) / 2 and count == len(corpus.chars) and len(set(words)) > 50:
        return "every character is a word; give character tags as B, I, E and S, and raw text as data.raw"
    if len(native) > 4 and _alternate(words, len(native)):
        return "tags or counts stand between its words; write word/TAG, and give a word list as data.lexicon"
    return None


def lesser_doubt(corpus: Corpus) -> str | None:
    """What may be wrong with a corpus that is mostly sound."""
    if _starts_with_ids(corpus):
        return "its lines seem to start with ids, which count as words; put a tab after each"
    if corpus.labels is None and (lines := _foreign_lines(corpus)):
        return f"line {lines[0]} seems to be in another format, and counts as plain words; convert it"
    return None


def _foreign_lines(corpus: Corpus) -> list[int]:
    """Among a few lines from all over, those in which most words hold markup."""
    chosen = np.unique(np.linspace(0, len(corpus) - 1, 40).astype(np.int64))
    some = corpus.select(chosen[corpus.lengths[chosen] < 2000])
    if some.lines is None:
        return []
    counts = [
        (sum(bool(_MARKUP.search(word) and is_native(word)) for word in words), len(words))
        for words in some.sentences()
    ]
    return [
        line for line, (marked, total) in zip(some.lines.tolist(), counts, strict=True) if marked > max(total / 2, 2)
    ]


def _starts_with_ids(corpus: Corpus) -> bool:
    """Whether the sentences open with their own numbers or labels, which then count as words."""
    first = np.arange(min(len(corpus), 10))
    if len(first) < 3 or (corpus.chars[corpus.offsets[first]] > 127).any():
        return False
    firsts = [words[0] for words in corpus.select(first).sentences()]
    numbered = len(set(firsts)) == len(firsts) and all(re.search(r"\d", word) for word in firsts)
    return numbered or all(word.startswith("__label__") for word in firsts)


def _alternate(words: list[str], native: int) -> bool:
    """Whether a short code follows nearly every word."""
    coded = [after for word, after in pairwise(words) if after.isascii() and is_native(word)]
    return (
        len(coded) > 0.9 * native and share(lambda word: _CODE.fullmatch(word) or NUMBER.fullmatch(word), coded) > 0.9
    )


def _some_words(corpus: Corpus) -> list[str]:
    """Those of a few stretches from all over the corpus."""
    step, words = max(len(corpus.chars) // _PLACES, _PLACE_CHARS), []
    for start in range(0, len(corpus.chars), step):
        chars, cuts = corpus.chars[start : start + _PLACE_CHARS], corpus.cuts[start : start + _PLACE_CHARS]
        words += to_text(np.insert(chars, np.flatnonzero(cuts == CUT) + 1, ord(" "))).split()
    return words
