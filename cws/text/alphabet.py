"""What a model knows of each code point. It travels in the model, so a newer Unicode never changes a result."""

import unicodedata
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from cws.errors import InputError
from cws.text.clusters import CLUSTER_CLASSES, SPACE
from cws.text.codes import CODE_POINTS, to_text
from cws.text.script import regional_pairs, simplified_pairs

# A later pattern overrides an earlier one. Type 0 is the outside of a sentence.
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
    """Three tables over all code points.

    Attributes:
        fold: uint32, the character that the model sees. One maps to one, so offsets hold.
        types: uint8, one plus an index into ``CHARACTER_TYPES``.
        clusters: uint8, an index into ``CLUSTER_CLASSES``.
    """

    kind = "alphabet"

    def __init__(self, folded: np.ndarray, type_runs: np.ndarray, cluster_runs: np.ndarray) -> None:
        if folded.max() >= CODE_POINTS or folded.min() < 0:
            raise ValueError("a folded character is outside Unicode")
        self._state = {"folded": folded, "type_runs": type_runs, "cluster_runs": cluster_runs}
        self.fold = np.arange(CODE_POINTS, dtype=np.uint32)
        self.fold[folded[0]] = folded[1]
        self.types, self.clusters = _expand(type_runs), _expand(cluster_runs)

    def state(self) -> dict[str, Any]:
        return self._state


@cache
def make_alphabet(simplify: bool | str = False) -> Alphabet:
    """The alphabet of today's Unicode. It folds widths, and with ``simplify`` traditional to simplified script.

    Args:
        simplify: ``"regional"`` also folds the forms and quotation marks of Taiwan and Hong Kong.
    """
    if isinstance(simplify, str) and simplify != "regional":
        raise InputError(f"features.simplify={simplify}: choose true, false or regional")
    pairs = {0: 1}  # zero stands for the outside of a sentence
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
    import regex  # only training needs it

    assigned = np.r_[0:0x34000, 0xE0000:0xE1000].astype(np.uint32)
    text, table = to_text(assigned), np.zeros(CODE_POINTS, np.uint8)
    for number, pattern in enumerate(patterns.values()):
        for run in regex.finditer(f"{pattern}+", text) if pattern else ():
            table[assigned[run.start() : run.end()]] = number
    return table


def _runs(table: np.ndarray) -> np.ndarray:
    firsts = np.concatenate([[0], np.flatnonzero(table[1:] != table[:-1]) + 1])
    return np.array([table[firsts], np.diff(firsts, append=len(table))], np.int32)


def _expand(runs: np.ndarray) -> np.ndarray:
    if runs[1].sum() != CODE_POINTS:
        raise ValueError("a character table does not cover Unicode")
    return np.repeat(runs[0].astype(np.uint8), runs[1])
