"""What the look of a text says of its gaps: codes and dates, signs and emoji, and other alphabets.

Each character is first reduced to one byte, its shape. A table over pairs of shapes settles most gaps, and patterns
over the shapes settle those that need more context. Stored models cut by these, so a change needs a rule of a new name.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from cws.text import clusters
from cws.text.alphabet import CHARACTER_TYPES, Alphabet
from cws.text.codes import CUT, JOIN, OPEN, to_codes

# Letters: a and A Latin, g of another alphabet that is written with spaces, T Thai, H the rest. Digits: 0 and 9.
# e is an emoji, m a mark, which is skipped, and ! any sign that is not listed here.
_LISTED = {
    "-": "-‐‑−",
    "=": "‒–—―⸺⸻─━┄┅┈┉╌╍═︱﹘",
    "s": "…⋯‥︙",
    "o": "·•‧・∙",
    "p": "。",
    "~": "~〜∼",
    ":": ":∶",
    "'": "'’",
    "%": "%‰",
    "d": "°",
    "0": "0",
    "9": "²³¹⁰⁴⁵⁶⁷⁸⁹₀₁₂₃₄₅₆₇₈₉",
    "T": "ฯๆ",
    "H": "゛゜",
    "k": "\u20e3",  # which makes a keycap of a digit
    **{sign: sign for sign in "./+#_&*"},
}
_SPACED = (range(0x370, 0xE00), range(0x10A0, 0x1400), range(0x1F00, 0x2000), range(0x3130, 0x3190))
_HANGUL = range(0xAC00, 0xD800)
_SIGNS, _LATIN, _DIGITS = "!-=sop~:'%d./+#_&*", "aA", "09"
_ALL = f"{_SIGNS}{_LATIN}{_DIGITS}gTHe"
_KEYCAP = re.compile(b"[09#*]k")

# For each rule: the shapes on the left and on the right, and the gap between. A later row overrides an earlier one.
_PAIRS = {
    "alphabets": [("g", "g", JOIN)],
    "signs": [(_SIGNS + "e", _ALL, CUT), (_ALL, _SIGNS + "e", CUT), (_DIGITS, "%d.", OPEN), ("d", "A", OPEN)],
    "codes": [(_LATIN + _DIGITS, _DIGITS, JOIN), (_DIGITS, _LATIN, JOIN)],
}
# Then a pattern, and the gaps before, inside and after its match; None leaves one as it is. Each opens with a fixed
# shape and looks behind from there, since that is what ``re`` searches for quickly.
_PATTERNS: dict[str, list[tuple[str, int | None, int | None, int | None]]] = {
    "alphabets": [("gg+", CUT, None, CUT)],
    "signs": [
        (r"o(?:(?<=[HaA]o)(?=[HaA])|(?<=[09]o)(?=[09]))", OPEN, None, OPEN),  # 卡尔·马克思, 3·15
        (r"\.(?<=T\.)(?![.s])", OPEN, None, None),  # พ.ศ.
        (r"\.(?<=T\.)(?=T)", None, None, OPEN),
        (r"[-=.sop~_*/](?:(?<=[-=])[-=]+|(?<=[.s])[.s]+|(?<=(.))\1+)", CUT, JOIN, CUT),  # long marks
    ],
    "codes": [
        (r"[-_&](?<=[aA09].)(?=[aA09])", JOIN, None, JOIN),  # i7-12700K, 2024-03-15, AT&T
        (r"[:/](?<=[09].)(?=[09])", JOIN, None, JOIN),  # 14:30, 2024/3/15
        (r"\.(?:(?<=[aA09].)(?=[a09])|(?<=A.)(?=A))", JOIN, None, JOIN),  # v1.2.3, Node.js, U.S.A
        (r"'(?<=[aA].)(?=[aA])", JOIN, None, JOIN),
        (r"\+(?<=[aA].)\+(?!\+)", JOIN, JOIN, None),  # C++
        (r"#(?<=[aA].)(?<![aA09#]..)(?![aA09])", JOIN, None, None),  # C#
    ],
}
# The hyphen of a range of two times, or of two numbers that are neither a year and month nor a telephone's.
_RANGE = re.compile(
    rb"[09](?<![-aA09./:].)(?:[09]?:[09]{2}(?::[09]{2})?(-)[09]{1,2}:"
    rb"|(?<!0)(?![09]{3}-[09]{1,2}(?![09]))[09]{0,5}(?:\.[09]{1,6})?(-)(?!0[09])[09]{1,6}(?![-aA09]))"
)


class Shapes:
    """The rules among ``alphabets``, ``signs`` and ``codes`` that are named.

    Args:
        latin: Whether a run of Latin letters stays whole, also past a combining accent.
    """

    def __init__(self, alphabet: Alphabet, rules: Iterable[str], latin: bool) -> None:
        self._shapes, self._pairs = _shape_table(alphabet), np.full((128, 128), OPEN, np.uint8)
        named = [rule for rule in _PAIRS if rule in set(rules)]
        for lefts, rights, gap in [row for rule in named for row in _PAIRS[rule]] + [(_LATIN, _LATIN, JOIN)] * latin:
            self._pairs[np.ix_(list(lefts.encode()), list(rights.encode()))] = gap
        self._patterns = [(re.compile(row[0].encode()), *row[1:]) for rule in named for row in _PATTERNS[rule]]
        self._ranges = "codes" in named

    def __call__(self, texts: Sequence[str]) -> np.ndarray:
        """For each character that is not whitespace, what the rules want of the gap after it."""
        shapes = self._shapes.take(to_codes("\0".join(["", *(text.replace("\0", "\1") for text in texts), ""])))
        unmarked = shapes != ord("m")
        spelt = shapes[unmarked].tobytes()
        if b"k" in spelt:
            spelt = _KEYCAP.sub(b"ee", spelt)
        seen = np.frombuffer(spelt, np.uint8)
        before = np.full(len(seen), OPEN, np.uint8)
        before[1:] = self._pairs.take(seen[:-1].astype(np.uint16) << 7 | seen[1:])
        for pattern, first, inside, last in self._patterns:
            for match in pattern.finditer(spelt):
                start, end = match.span()
                if first is not None:
                    before[start] = first
                if inside is not None:
                    before[start + 1 : end] = inside
                if last is not None:
                    before[end] = last
        for match in _RANGE.finditer(spelt) if self._ranges and b"-" in spelt else ():
            hyphen = match.start(match.lastindex or 0)
            before[hyphen : hyphen + 2] = CUT
        if len(seen) < len(shapes):
            before, known = np.full(len(shapes), OPEN, np.uint8), before
            before[unmarked] = known
        return before[1:][shapes[:-1] > ord(" ")]


def _shape_table(alphabet: Alphabet) -> np.ndarray:
    """``[code points]`` uint8, from the model's own tables."""
    named = {"symbol": "!", "punctuation": "!", "mark": "m", "digit": "9"}
    by_type = "!" + "".join(named.get(name, "T" if name.startswith("thai") else "H") for name in CHARACTER_TYPES)
    table, classes = np.frombuffer(by_type.encode(), np.uint8).take(alphabet.types), alphabet.clusters
    for block in (*_SPACED, _HANGUL):
        part = table[block.start : block.stop]
        part[part == ord("H")] = ord("g")
    latin = np.flatnonzero(classes == clusters.LATIN)
    table[latin] = np.where(alphabet.types[latin] == list(CHARACTER_TYPES).index("upper") + 1, ord("A"), ord("a"))
    table[(classes == clusters.PICTOGRAPH) | (classes == clusters.FLAG)] = ord("e")
    table[(classes >= clusters.EXTEND) & (classes <= clusters.JOINER)] = ord("m")
    for shape, chars in _LISTED.items():
        table[to_codes(chars)] = ord(shape)
    table = table.take(alphabet.fold)
    table[classes == clusters.SPACE], table[0] = ord(" "), ord("\n")
    return table
