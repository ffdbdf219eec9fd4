"""Turn characters into the language model's symbols, and derive cuts from the scripts of those symbols."""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.lm.spelling import NUM_SCRIPTS, SCRIPT_SHIFT
from cws.text.alphabet import CHARACTER_TYPES, Alphabet
from cws.text.codes import CUT, JOIN, OPEN

OTHER, HAN, HIRAGANA, KATAKANA, THAI, LETTER, DIGIT, PUNCTUATION = range(NUM_SCRIPTS)

# The character types of ``cws.text.alphabet`` that belong to each script.
_TYPES_OF_SCRIPT = {
    HAN: ("han", "numeral", "time"),
    HIRAGANA: ("hiragana",),
    KATAKANA: ("katakana",),
    THAI: ("thai", "thai_leading_vowel", "thai_following_vowel"),
    LETTER: ("letter", "lower", "upper"),
    DIGIT: ("digit",),
    PUNCTUATION: ("punctuation",),
}
_SCRIPT_OF_NAME = {name: script for script, names in _TYPES_OF_SCRIPT.items() for name in names}
_SCRIPT_OF_TYPE = np.array([OTHER, *(_SCRIPT_OF_NAME.get(name, OTHER) for name in CHARACTER_TYPES)], np.int32)
_THAI_BLOCK = range(0xE00, 0xE80)


def to_symbols(chars: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    """Return the symbol of each character, as ``[chars]`` int32: its folded code point, with its script above it."""
    codes = alphabet.fold[chars].view(np.int32)
    scripts = _SCRIPT_OF_TYPE[alphabet.types[codes]]
    # The type of a combining mark does not give its script, so Thai's are found by their block.
    in_thai_block = (codes >= _THAI_BLOCK.start) & (codes < _THAI_BLOCK.stop)
    scripts[in_thai_block & (scripts != DIGIT)] = THAI
    return codes | (scripts << SCRIPT_SHIFT)


def scripts_of(symbols: np.ndarray) -> np.ndarray:
    """Return the script of each symbol, such as ``HAN``."""
    return symbols >> SCRIPT_SHIFT


def script_runs(symbols: np.ndarray) -> np.ndarray:
    """Return the cuts in which each run of letters, digits or katakana is a word. Other characters stand alone."""
    scripts = scripts_of(symbols)
    cuts = (scripts != KATAKANA) & (scripts != LETTER) & (scripts != DIGIT)
    cuts[:-1] |= scripts[1:] != scripts[:-1]
    return cuts.view(np.uint8)


def with_lone_punctuation(symbols: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Cut each open gap beside a punctuation mark, unless the same mark is on both sides, and return the new cuts."""
    is_punctuation = scripts_of(symbols) == PUNCTUATION
    beside_punctuation = is_punctuation | np.roll(is_punctuation, -1)
    differs_from_next = symbols != np.roll(symbols, -1)
    return np.where(beside_punctuation & differs_from_next & (cuts == OPEN), np.uint8(CUT), cuts)


def with_kana_endings(symbols: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Cut each open gap after a run of hiragana, which spells the ends of words, and return the new cuts."""
    is_hiragana = scripts_of(symbols) == HIRAGANA
    ends_run = is_hiragana & ~np.roll(is_hiragana, -1)
    return np.where(ends_run & (cuts == OPEN), np.uint8(CUT), cuts)


def shortened(corpus: Corpus, alphabet: Alphabet, longest: int) -> Corpus:
    """Return the corpus with each sentence of over ``longest`` characters split into several.

    A piece ends in the second half of its first ``longest`` characters, at the last gap of the best kind there. From
    best to worst, the kinds are a cut after punctuation, any other cut, an open gap after punctuation, and any other
    open gap. A piece never ends at a join, so it is longer than ``longest`` if that half has only joins.
    """
    too_long = np.flatnonzero(corpus.lengths > longest)
    if not len(too_long):
        return corpus
    # Rate each gap as a place to split: 0 for a join, 1 if open and 3 for a cut, and one more after punctuation.
    is_punctuation = scripts_of(to_symbols(corpus.chars, alphabet)) == PUNCTUATION
    merit = np.where(corpus.cuts == CUT, np.uint8(3), np.uint8(1)) + is_punctuation
    merit[corpus.cuts == JOIN] = 0

    splits = []
    for start, end in zip(corpus.offsets[too_long].tolist(), corpus.offsets[too_long + 1].tolist(), strict=True):
        while end - start > longest:
            second_half = merit[start + longest // 2 : start + longest]
            start += longest - int(second_half[::-1].argmax())
            if merit[start - 1]:
                splits.append(start)
    new_offsets = np.array(splits, np.int64)
    cuts = corpus.cuts.copy()
    cuts[new_offsets - 1] = CUT
    return Corpus(corpus.chars, np.sort(np.concatenate([corpus.offsets, new_offsets])), cuts)
