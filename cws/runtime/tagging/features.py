"""The features of a word tagger: the attributes of each word, and the keys that templates make from them.

``cws/runtime/engine/tagger.c`` computes the same keys. Saved taggers hold them, so neither may change.
"""

import re
from collections.abc import Sequence

import numpy as np

from cws.kernels.tables import ODD
from cws.text.alphabet import CHARACTER_TYPES, Alphabet

# These are read off the word itself. ``second`` and ``penult`` are 0 for a word of one character, and ``types`` are
# the types of its first and last characters.
SPELLING = ("word", "first", "second", "penult", "last", "length", "types")
# These come from the tag dictionary: the word's commonest tag in the training text, the next commonest, a band of
# its frequency there, and its tag in the model's word list. Each is 0 if the word has none.
PROFILE = ("tag", "other_tag", "frequency", "listed_tag")
ATTRIBUTES = (*SPELLING, *PROFILE)

MAX_TERMS = 3  # The most attributes in one template.
REACH = 2  # The farthest that a template may look, in words.
STRETCH = 1024  # A sentence with more words is tagged in stretches of this many, which bounds the memory.

_DIGIT = 1 + list(CHARACTER_TYPES).index("digit")
_LONGEST = 5  # A longer word counts as this long.


def parse_templates(templates: Sequence[str]) -> np.ndarray:
    """Return the attribute and the offset of each term, ``[templates, MAX_TERMS, 2]``. An absent term's is -1.

    Example:
        >>> parse_templates(["word tag[-1]"]).tolist()
        [[[0, 0], [7, -1], [-1, 0]]]
    """
    parsed = np.zeros((len(templates), MAX_TERMS, 2), np.int32)
    parsed[:, :, 0] = -1
    for number, template in enumerate(templates):
        for place, (name, offset) in enumerate(re.findall(r"(\w+)(?:\[(-?\d)\])?", template)):
            parsed[number, place] = ATTRIBUTES.index(name), int(offset or 0)
    return parsed


def normalised(chars: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    """Return characters as the tagger reads them: folded, and with every digit as 0."""
    folded = alphabet.fold.take(chars)
    return np.where(alphabet.types.take(folded) == _DIGIT, np.uint32(ord("0")), folded)


def word_keys(chars: np.ndarray, word_offsets: np.ndarray) -> np.ndarray:
    """Return a polynomial hash of each word of some ``normalised`` characters, ``[words]`` uint64."""
    lengths = np.diff(word_offsets)
    powers = np.cumprod(np.append(np.uint64(1), np.full(lengths.max(initial=0), ODD)))
    chars_after = np.repeat(word_offsets[1:], lengths) - 1 - np.arange(len(chars))
    return np.add.reduceat((chars + np.uint64(1)) * powers[chars_after], word_offsets[:-1])


def spelling_attributes(chars: np.ndarray, word_offsets: np.ndarray, alphabet: Alphabet) -> np.ndarray:
    """Return the attributes in ``SPELLING`` of each word, ``[attributes, words]`` uint64."""
    chars = normalised(chars, alphabet)
    starts = word_offsets[:-1]
    lasts = word_offsets[1:] - 1
    lengths = np.diff(word_offsets)
    types = alphabet.types.take(chars).astype(np.uint32)
    columns = [
        word_keys(chars, word_offsets),
        chars[starts],
        np.where(lengths > 1, chars[np.minimum(starts + 1, lasts)], 0),
        np.where(lengths > 1, chars[np.maximum(lasts - 1, starts)], 0),
        chars[lasts],
        np.minimum(lengths, _LONGEST),
        256 * types[starts] + types[lasts],
    ]
    return np.stack([column.astype(np.uint64) for column in columns])


def stretch_offsets(first_words: np.ndarray) -> np.ndarray:
    """Return the first word of each stretch, and then the number of words, given the same for the sentences."""
    long_sentences = np.flatnonzero(np.diff(first_words) > STRETCH)
    inside = [np.arange(first_words[number], first_words[number + 1], STRETCH) for number in long_sentences]
    return np.unique(np.concatenate([first_words, *inside]))


def feature_keys(attributes: np.ndarray, stretches: np.ndarray, templates: np.ndarray, number: int) -> np.ndarray:
    """Return the key of one template's feature at each word, ``[words]`` uint64.

    Args:
        attributes: ``[attributes, words]`` uint64, in the order of ``ATTRIBUTES``.
        stretches: What ``stretch_offsets`` gave. A template sees nothing beyond the ends of a stretch.
        templates: What ``parse_templates`` gave.
        number: Which of them to apply.
    """
    num_words = attributes.shape[1]
    starts = np.repeat(stretches[:-1], np.diff(stretches))
    ends = np.repeat(stretches[1:], np.diff(stretches))
    keys = _mixed(np.full(num_words, number + 1, np.uint64))
    for attribute, offset in templates[number].tolist():
        if attribute >= 0:
            seen = np.arange(num_words) + offset
            values = attributes[attribute].take(seen, mode="clip") + np.uint64(1)
            keys = _mixed(keys + values * ((starts <= seen) & (seen < ends)))
    return keys


def _mixed(keys: np.ndarray) -> np.ndarray:
    """Scramble keys, so that adding a word's hash to one is unlikely to give another."""
    product = keys * ODD
    return product ^ (product >> np.uint64(32))
