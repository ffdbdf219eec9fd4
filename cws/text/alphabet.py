"""An alphabet is what a model knows of each code point.

It is stored with the model, so a newer version of Unicode never changes a result.
"""

import unicodedata
from functools import cache
from itertools import chain

import numpy as np

from cws.errors import InputError
from cws.text.clusters import CLUSTER_CLASSES, SPACE
from cws.text.codes import CODE_POINTS, to_text
from cws.text.script import regional_pairs, simplified_pairs

# A later pattern overrides an earlier one. Types are numbered from 1, because 0 is the outside of a sentence.
CHARACTER_TYPES = {
    "symbol": None,
    "letter": r"\p{L}",
    "punctuation": r"\p{P}",
    "mark": r"\p{M}",
    "digit": r"\p{Nd}",
    "lower": r"\p{Ll}",
    "upper": r"\p{Lu}",
    "han": r"\p{Script=Han}",
    "numeral": "[〇○零一二三四五六七八九十百千万亿两廿卅萬億兩]",
    "time": "[年月日]",
    "hiragana": r"\p{Script=Hiragana}",
    "katakana": r"[\p{Script=Katakana}ー]",
    "thai": "[\u0e01-\u0e2e]",
    "thai_leading_vowel": "[\u0e40-\u0e44]",
    "thai_following_vowel": "[\u0e30\u0e32\u0e33\u0e45]",
}
_VARIANT_FORMS = (range(0x2F00, 0x2FE0), range(0xF900, 0xFB00), range(0xFF00, 0xFFF0))  # radicals, duplicates, widths


class Alphabet:
    """An alphabet has three tables, each indexed by code point.

    Args:
        folded: The characters that are folded, and what each becomes, ``[2, pairs]``.
        type_runs: The run-length encoding of ``types``, ``[2, runs]``.
        cluster_runs: The run-length encoding of ``clusters``, ``[2, runs]``.

    Attributes:
        fold: The character that the model sees, as uint32. One always maps to one, so offsets stay valid.
        types: One plus an index into ``CHARACTER_TYPES``, as uint8.
        clusters: An index into ``CLUSTER_CLASSES``, as uint8.
    """

    kind = "alphabet"

    def __init__(self, folded: np.ndarray, type_runs: np.ndarray, cluster_runs: np.ndarray) -> None:
        if folded.max() >= CODE_POINTS or folded.min() < 0:
            raise ValueError("a folded character is outside Unicode")
        self._state = {"folded": folded, "type_runs": type_runs, "cluster_runs": cluster_runs}
        self.fold = np.arange(CODE_POINTS, dtype=np.uint32)
        self.fold[folded[0]] = folded[1]
        self.types = _expand(type_runs)
        self.clusters = _expand(cluster_runs)

    def state(self) -> dict[str, np.ndarray]:
        """Return the constructor's arguments, which a saved model stores."""
        return self._state


@cache
def make_alphabet(simplify: bool | str = False) -> Alphabet:
    """Build an alphabet from the installed Unicode tables. It always folds full-width and other variant forms.

    Args:
        simplify: True also folds traditional script to simplified. ``"regional"`` further folds the forms and the
            quotation marks of Taiwan and Hong Kong.

    Example:
        >>> chr(make_alphabet().fold[ord("Ａ")])
        'A'
    """
    if isinstance(simplify, str) and simplify != "regional":
        raise InputError(f"features.simplify={simplify}: choose true, false or regional")
    pairs = {0: 1}  # Zero stands for the outside of a sentence, so a real U+0000 has to move.
    for code in chain(*_VARIANT_FORMS):
        plain = unicodedata.normalize("NFKC", chr(code))
        if len(plain) == 1 and ord(plain) != code:
            pairs[code] = ord(plain)
    if simplify:
        script = regional_pairs() if simplify == "regional" else simplified_pairs()
        pairs = script | {old: script.get(new, new) for old, new in pairs.items()}
    clusters = _classify(CLUSTER_CLASSES)
    clusters[[code for code in range(0x3001) if chr(code).isspace()]] = SPACE
    folded = np.array([list(pairs), list(pairs.values())], np.int32)
    return Alphabet(folded, _runs(_classify(CHARACTER_TYPES) + 1), _runs(clusters))


def _classify(patterns: dict[str, str | None]) -> np.ndarray:
    """Return, for every code point, the index of the last pattern that matches it, or 0 if none does."""
    import regex  # It is imported here because only training needs it.

    assigned = np.r_[0:0x34000, 0xE0000:0xE1000].astype(np.uint32)  # The other planes are empty or private.
    text = to_text(assigned)
    table = np.zeros(CODE_POINTS, np.uint8)
    for index, pattern in enumerate(patterns.values()):
        if pattern is None:
            continue
        for run in regex.finditer(f"{pattern}+", text):
            table[assigned[run.start() : run.end()]] = index
    return table


def _runs(table: np.ndarray) -> np.ndarray:
    """Return a table's run-length encoding, as the values and the lengths in a ``[2, runs]`` array."""
    run_starts = np.concatenate([[0], np.flatnonzero(table[1:] != table[:-1]) + 1])
    return np.array([table[run_starts], np.diff(run_starts, append=len(table))], np.int32)


def _expand(runs: np.ndarray) -> np.ndarray:
    """Return the table that ``_runs`` encoded."""
    if runs[1].sum() != CODE_POINTS:
        raise ValueError("a character table does not cover Unicode")
    return np.repeat(runs[0].astype(np.uint8), runs[1])
