"""Characters as the language model sees them: folded, each with its script."""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.lm.spelling import SCRIPT_SHIFT
from cws.text.alphabet import CHARACTER_TYPES, Alphabet
from cws.text.codes import CUT, JOIN, OPEN

OTHER, HAN, HIRAGANA, KATAKANA, THAI, LETTER, DIGIT, PUNCTUATION = range(8)
_TYPES = {
    HAN: ("han", "numeral", "time"),
    HIRAGANA: ("hiragana",),
    KATAKANA: ("katakana",),
    THAI: ("thai", "thai_leading_vowel", "thai_following_vowel"),
    LETTER: ("letter", "lower", "upper"),
    DIGIT: ("digit",),
    PUNCTUATION: ("punctuation",),
}
_SCRIPT_OF = {name: script for script, names in _TYPES.items() for name in names}
_SCRIPTS = np.array([OTHER, *(_SCRIPT_OF.get(name, OTHER) for name in CHARACTER_TYPES)], np.int32)


def to_symbols(chars: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    """``[chars]`` int32."""
    codes = alphabet.fold[chars].view(np.int32)
    scripts = _SCRIPTS[alphabet.types[codes]]
    scripts[(codes >> 7 == 0xE00 >> 7) & (scripts != DIGIT)] = THAI  # with its marks, which have no type of their own
    return codes | scripts << SCRIPT_SHIFT


def scripts_of(symbols: np.ndarray) -> np.ndarray:
    return symbols >> SCRIPT_SHIFT


def script_runs(symbols: np.ndarray) -> np.ndarray:
    """``[chars]`` cuts that make a word of each run of letters, digits or katakana, and of every other character."""
    scripts = scripts_of(symbols)
    cuts = (scripts != KATAKANA) & (scripts != LETTER) & (scripts != DIGIT)
    cuts[:-1] |= scripts[1:] != scripts[:-1]
    return cuts.view(np.uint8)


def with_lone_punctuation(symbols: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """The cuts, with each open gap beside a punctuation mark cut, unless the same mark stands on both sides."""
    mark = scripts_of(symbols) == PUNCTUATION
    beside = (mark | np.roll(mark, -1)) & (symbols != np.roll(symbols, -1))
    return np.where(beside & (cuts == OPEN), np.uint8(CUT), cuts)


def with_kana_endings(symbols: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """The cuts, with each open gap cut where hiragana, the script of endings, gives way to another."""
    kana = scripts_of(symbols) == HIRAGANA
    return np.where(kana & ~np.roll(kana, -1) & (cuts == OPEN), np.uint8(CUT), cuts)


def shortened(corpus: Corpus, alphabet: Alphabet, longest: int) -> Corpus:
    """The corpus with each sentence over ``longest`` split: at a cut, failing that at punctuation, never at a join."""
    long = np.flatnonzero(corpus.lengths > longest)
    if not len(long):
        return corpus
    mark = scripts_of(to_symbols(corpus.chars, alphabet)) == PUNCTUATION
    merit, ends = (corpus.cuts != JOIN) * (1 + mark.view(np.uint8) + 2 * (corpus.cuts == CUT).view(np.uint8)), []
    for start, end in zip(corpus.offsets[long].tolist(), corpus.offsets[long + 1].tolist(), strict=True):
        while end - start > longest:
            start += longest - int(merit[start + longest // 2 : start + longest][::-1].argmax())
            if merit[start - 1]:
                ends.append(start)
    cuts = corpus.cuts.copy()
    cuts[np.array(ends, np.int64) - 1] = CUT
    return Corpus(corpus.chars, np.sort(np.concatenate([corpus.offsets, np.array(ends, np.int64)])), cuts)
