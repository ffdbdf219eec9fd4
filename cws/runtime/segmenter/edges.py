"""Say at which gaps an entry of a dictionary, or a word inside a word, may start or end."""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.lazy import built_once
from cws.text import clusters
from cws.text.alphabet import CHARACTER_TYPES, Alphabet
from cws.text.codes import CUT, JOIN, to_codes
from cws.text.shapes import SMALL_KANA

# These are the kinds of gap. ``entries.c`` and ``cws.kernels.tables.entries`` have the same values.
FREE = 0  # An entry may start or end here, and the gap is then cut.
BARRED = 1  # None may.
LOOSE = 2  # The gap is inside a code, as in 108|mg/dL. An entry that reaches out of the code may, but makes no cut.

# These are the kinds of character.
_KINDS = 6
_OTHER, _LETTER, _DIGIT, _POINT, _NEVER_LAST, _NEVER_FIRST = range(_KINDS)
_NEVER_LAST_CHARS = "เแโใไ\u0e31ເແໂໃໄ\u0eb1"  # These vowels of Thai and Lao are followed by a consonant.
_NEVER_FIRST_CHARS = f"ะาำๅະາຳッー{SMALL_KANA}"


def _edge(gap: int, left: int, right: int) -> int:
    """Return the kind of a gap, given what the rules say of it and the kinds of character on its two sides."""
    is_alphanumeric = [kind in (_LETTER, _DIGIT) for kind in (left, right)]
    if gap == CUT:
        return FREE
    if left == _NEVER_LAST or right == _NEVER_FIRST:
        return BARRED
    if all(is_alphanumeric):
        return BARRED if left == right else LOOSE
    if gap == JOIN:
        is_in_number = {left, right} == {_DIGIT, _POINT}
        return LOOSE if any(is_alphanumeric) and not is_in_number else BARRED
    return FREE


# This has the kind of a gap for each of its three values, and for each kind of character on its left and on its right.
EDGES = np.array([_edge(*each) for each in np.ndindex(3, _KINDS, _KINDS)], np.uint8)


class Edges:
    """Finds the kind of each gap of a text.

    No entry starts or ends between two letters or two digits, so ``A股`` is not found in ``NBA股东``. Nor does one
    leave behind a character that cannot end or start a word, such as a leading vowel of Thai or a small kana.

    Example:
        >>> from cws.text.alphabet import make_alphabet
        >>> Edges(make_alphabet())(Corpus.from_texts(["约10mg"])).tolist() == [FREE, BARRED, LOOSE, BARRED, FREE]
        True
    """

    def __init__(self, alphabet: Alphabet) -> None:
        self._alphabet = alphabet

    def __call__(self, corpus: Corpus) -> np.ndarray:
        """Return the kind of the gap after each character, ``[chars]`` uint8."""
        kinds = self.kinds.take(corpus.chars)
        cases = (corpus.cuts * np.uint8(_KINDS) + kinds) * np.uint8(_KINDS)
        cases[:-1] += kinds[1:]
        return EDGES.take(cases)

    def is_alphanumeric(self, chars: np.ndarray) -> np.ndarray:
        """Return whether each character is a digit, a Latin letter or another letter that has a case."""
        kinds = self.kinds.take(chars)
        return (kinds == _LETTER) | (kinds == _DIGIT)

    @built_once
    def kinds(self) -> np.ndarray:
        """The kind of each code point."""
        types = self._alphabet.types
        classes = self._alphabet.clusters
        digit, lower, upper = (list(CHARACTER_TYPES).index(name) + 1 for name in ("digit", "lower", "upper"))
        kinds = np.full(len(types), _OTHER, np.uint8)
        kinds[(classes == clusters.LATIN) | (types == lower) | (types == upper)] = _LETTER
        kinds[(classes == clusters.DIGIT) | (types == digit)] = _DIGIT
        kinds[(classes >= clusters.EXTEND) & (classes <= clusters.SPACING_MARK)] = _NEVER_FIRST
        kinds[to_codes(".,．，")] = _POINT
        kinds[to_codes(_NEVER_FIRST_CHARS + "ｯｰ")] = _NEVER_FIRST
        kinds[to_codes(_NEVER_LAST_CHARS)] = _NEVER_LAST
        return kinds
