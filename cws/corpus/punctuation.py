"""Use the punctuation of raw text to find where words surely end, and where sentences do."""

from dataclasses import replace
from functools import cache

import numpy as np
import regex

from cws.corpus.corpus import Corpus
from cws.text.codes import CUT, OPEN

SENTENCE_CHARS = 256  # A longer stretch is split at whitespace or punctuation.
UNBROKEN_CHARS = 1024  # A stretch with neither is split at this length.

# Each class of characters is one bit, and a character's classes are the sum of its bits. So ``classes & _DOT`` is not
# zero at a dot, and ``before & after`` keeps the classes that two characters have in common.
_PUNCTUATION = 1 << 0
_DOT = 1 << 1
_NUMBER_SEPARATOR = 1 << 2
_APOSTROPHE = 1 << 3
_SENTENCE_FINAL = 1 << 4
_CLOSER = 1 << 5
_DIGIT = 1 << 6
_LETTER = 1 << 7
_ASCII = 1 << 8
_JOINS_PREVIOUS = 1 << 9  # The character continues a grapheme cluster.
_JOINS_NEXT = 1 << 10  # The character leaves a grapheme cluster unfinished.
_CLASSES = {
    # The marks that often sit inside words are left out.
    _PUNCTUATION: r"[\p{P}--[%％﹪‰‱·•‧・･\-－‐‑–゠〜〰_＿/／\\＼&＆@＠#＃*＊′″〃๏]]",
    _DOT: r"[.．]",
    _NUMBER_SEPARATOR: r"[,，:：—―]",
    _APOSTROPHE: r"['’＇]",
    _SENTENCE_FINAL: r"[。｡！？!?]",
    _CLOSER: r"[\p{Pe}\p{Pf}]",
    _DIGIT: r"\d",
    _LETTER: r"[\p{Latin}\p{Thai}\p{Cyrillic}\p{Greek}]",
    _ASCII: r"[!-~]",
    _JOINS_PREVIOUS: r"[\p{GCB=Extend}\p{GCB=SpacingMark}\p{GCB=ZWJ}\p{GCB=V}\p{GCB=T}]",
    _JOINS_NEXT: r"[\p{GCB=Prepend}\p{GCB=ZWJ}\p{GCB=L}]",
}
_PATTERNS = {bit: regex.compile(pattern, regex.V1) for bit, pattern in _CLASSES.items()}


def with_punctuation(corpus: Corpus) -> Corpus:
    """Return the corpus with a cut in each open gap beside punctuation, after Yang and Vozila (2014).

    Example:
        >>> with_punctuation(Corpus.from_texts(["好，涨了3.5元。"])).words()
        ['好', '，', '涨了3.5元', '。']
    """
    cuts = corpus.cuts.copy()
    cuts[_beside_punctuation(corpus, _classes(corpus.chars)) & (cuts == OPEN)] = CUT
    return replace(corpus, cuts=cuts)


def split_sentences(corpus: Corpus, chosen: np.ndarray | None = None) -> Corpus:
    """Split lines of raw text after sentence-final punctuation, and split what is still too long at other sure cuts.

    Args:
        corpus: The text, with each line as one sentence.
        chosen: True for the lines to split, ``[sentences]``. By default all are split.

    Example:
        >>> split_sentences(Corpus.from_texts(["他说：“好。”我走了。"])).texts()
        ['他说：“好。”', '我走了。']
    """
    if not len(corpus.chars):
        return corpus
    if chosen is None:
        chosen = np.ones(len(corpus), bool)
    splittable = np.repeat(chosen, corpus.lengths)
    classes = _classes(corpus.chars)
    sure_cuts = _beside_punctuation(corpus, classes) | (corpus.cuts == CUT)
    last_chars = _last_chars_of_sentences(corpus, classes)
    last_chars = last_chars[sure_cuts[last_chars] & splittable[last_chars]]
    offsets = np.union1d(corpus.offsets, last_chars + 1)

    extra_offsets: list[int] = []
    for sentence in np.flatnonzero((np.diff(offsets) > SENTENCE_CHARS) & splittable[offsets[:-1]]):
        start, end = offsets[sentence : sentence + 2].tolist()
        while end - start > SENTENCE_CHARS:
            start += _first_piece_length(corpus, sure_cuts, start, end)
            extra_offsets.append(start)
    offsets = np.union1d(offsets, np.array(extra_offsets, np.int64))

    cuts = corpus.cuts.copy()
    cuts[offsets[1:] - 1] = CUT
    old_sentences = np.searchsorted(corpus.offsets, offsets[:-1], side="right") - 1
    lines = None if corpus.lines is None else corpus.lines[old_sentences]
    return replace(corpus, offsets=offsets, cuts=cuts, lines=lines)


def _last_chars_of_sentences(corpus: Corpus, classes: np.ndarray) -> np.ndarray:
    """Return the last position of each run of final and closing marks that holds a final one, such as ``。”``."""
    marks = np.flatnonzero(classes & (_SENTENCE_FINAL | _CLOSER))
    ends_line = np.isin(marks + 1, corpus.offsets)
    run_ends = np.flatnonzero((np.diff(marks, append=-1) != 1) | ends_line)
    finals_so_far = np.cumsum(_has(classes[marks], _SENTENCE_FINAL))[run_ends]
    holds_final = np.diff(finals_so_far, prepend=0) > 0
    return marks[run_ends[holds_final]]


def _first_piece_length(corpus: Corpus, sure_cuts: np.ndarray, start: int, end: int) -> int:
    """Return how many characters to take from the front of a stretch that is too long.

    The piece ends at the last sure cut within ``SENTENCE_CHARS``, or else at the first one within ``UNBROKEN_CHARS``,
    or else between two grapheme clusters.
    """
    lengths = np.flatnonzero(sure_cuts[start : min(start + UNBROKEN_CHARS, end)]) + 1
    short_enough = lengths[lengths <= SENTENCE_CHARS]
    if len(short_enough):
        return int(short_enough[-1])
    if len(lengths):
        return int(lengths[0])
    window = "".join(map(chr, corpus.chars[start : start + UNBROKEN_CHARS + 1].tolist()))
    last_cluster = regex.findall(r"\X", window)[-1]
    return len(window) - len(last_cluster) or UNBROKEN_CHARS


def _beside_punctuation(corpus: Corpus, classes: np.ndarray) -> np.ndarray:
    """Return ``[chars]`` bool, true where punctuation makes the gap after a character a word boundary."""
    chars = corpus.chars
    last = len(chars) - 1
    marks = np.flatnonzero(classes & _PUNCTUATION)
    own = classes[marks]
    # A character beyond whitespace or the end of a sentence does not count as a neighbour.
    before = np.where(corpus.cuts[marks - 1] == CUT, 0, classes[marks - 1])
    after = np.where(corpus.cuts[marks] == CUT, 0, classes[np.minimum(marks + 1, last)])
    either_side = before | after
    both_sides = before & after
    inside_word = (
        (_has(own, _DOT) & _has(either_side, _DIGIT | _LETTER))  # 3.75, Inc., พ.ศ.
        | (_has(own, _NUMBER_SEPARATOR) & _has(both_sides, _DIGIT))  # 1,250 and 12:30
        | (_has(own, _APOSTROPHE) & _has(both_sides, _LETTER))  # O'Neil
        | (_has(own, _ASCII) & _has(both_sides, _ASCII))  # addresses and code
    )
    marks = marks[~inside_word]

    gaps = np.concatenate([marks[marks > 0] - 1, marks[marks < last]])  # These are the gaps on both sides of a mark.
    left = classes[gaps]
    right = classes[gaps + 1]
    in_run = (chars[gaps] == chars[gaps + 1]) | _has(left & right, _SENTENCE_FINAL)  # …… and ？！
    in_cluster = _has(right, _JOINS_PREVIOUS) | _has(left, _JOINS_NEXT)
    boundaries = np.zeros(len(chars), bool)
    boundaries[gaps[~in_run & ~in_cluster]] = True
    return boundaries


def _has(classes: np.ndarray, wanted: int) -> np.ndarray:
    """Return where ``classes`` holds any of the ``wanted`` bits."""
    return (classes & wanted) > 0


def _classes(chars: np.ndarray) -> np.ndarray:
    """Return the class bits of each character. The patterns run only once for each distinct character."""
    table = np.zeros(int(chars.max(initial=0)) + 1, np.uint16)
    table[chars] = 1
    present = np.flatnonzero(table)
    table[present] = [_classes_of(code) for code in present.tolist()]
    return table[chars]


@cache
def _classes_of(code: int) -> int:
    return sum(bit for bit, pattern in _PATTERNS.items() if pattern.match(chr(code)))
