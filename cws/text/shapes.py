"""Decide gaps from the look of a text: its codes and dates, its signs and emoji, and its other alphabets.

Each character is first reduced to one byte, its shape. A table over pairs of shapes settles most gaps, and patterns
over the shapes settle those that need more context. Stored models cut by these, so any change but the
mending of a plain fault needs a rule of a new name. ``cws/runtime/engine/shapes.c`` has the same rules in C.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from cws.text import clusters
from cws.text.alphabet import CHARACTER_TYPES, Alphabet
from cws.text.codes import CUT, JOIN, OPEN, to_codes

# These belong to the syllable before them, and so does ッ. The hiragana っ starts a few words, such as って.
SMALL_KANA = "ぁぃぅぇぉゃゅょゎァィゥェォャュョヮｧｨｩｪｫｬｭｮ"

# The shapes are these, and the signs that are listed below:
#   a, A  a lower-case or upper-case Latin letter     0, 9  zero, or any other digit
#   g     a letter of another spaced alphabet         e     an emoji
#   T     a Thai letter                               m     a combining mark, which the rules look past
#   H     any other letter, such as Han or kana       !     any sign that is not listed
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
    "y": SMALL_KANA + "ッ",
    "t": "っ",
    "k": "\u20e3",  # This makes a keycap emoji of the digit before it.
    **{sign: sign for sign in "./+#_&*"},
}
_SPACED = (range(0x370, 0xE00), range(0x10A0, 0x1400), range(0x1F00, 0x2000), range(0x3130, 0x3190))
_HANGUL = range(0xAC00, 0xD800)
_SIGNS = "!-=sop~:'%d./+#_&*"
_LATIN = "aA"
_DIGITS = "09"
_ALL = f"{_SIGNS}{_LATIN}{_DIGITS}gTHyte"
_KEYCAP = re.compile(b"[09#*]k")

# This is a dot after a digit that ends the text, a code or a long number. Any other may belong to a list's number.
_FULL_STOP = (
    r"\.(?<=[09]\.)(?![09])"
    r"(?:(?= *\n)|(?<=[aA][09]\.)|(?<=[aA09][09]{2}\.)|(?<=[aA09][-.:/_][09]\.)|(?<=[aA09][-.:/_][09]{2}\.))"
)

RULES = ("alphabets", "signs", "codes", "kana")  # A later rule overrides an earlier one.

# Each row has the shapes on the left, those on the right, and the gap between. A later row overrides an earlier one.
_PAIRS = {
    "alphabets": [("g", "g", JOIN)],
    "signs": [(_SIGNS + "e", _ALL, CUT), (_ALL, _SIGNS + "e", CUT), (_DIGITS, "%d.", OPEN), ("d", "A", OPEN)],
    "codes": [(_LATIN + _DIGITS, _DIGITS, JOIN), (_DIGITS, _LATIN, JOIN)],
    "kana": [("Hyt", "y", JOIN)],
}
# Each row has a pattern, and the gaps before, inside and after its match, where None leaves a gap as it is. These rows
# override the pairs. A pattern opens with a fixed shape and looks behind from there, because ``re`` finds that quickly.
_PATTERNS: dict[str, list[tuple[str, int | None, int | None, int | None]]] = {
    "alphabets": [("gg+", CUT, None, CUT)],
    "signs": [
        (r"o(?:(?<=[HytaA]o)(?=[HytaA])|(?<=[09]o)(?=[09]))", OPEN, None, OPEN),  # 卡尔·马克思, 3·15
        (r"\.(?<=T\.)(?![.s])", OPEN, None, None),  # พ.ศ.
        (r"\.(?<=T\.)(?=T)", None, None, OPEN),
        (_FULL_STOP, CUT, None, None),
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
    "kana": [(r"t(?<=[Hyt]t)(?![Hy])", JOIN, None, None)],  # すごっ
}
# This finds the hyphen in a range of two times, or of two numbers that are neither a date nor a telephone number.
_RANGE = re.compile(
    rb"[09](?<![-aA09./:].)(?:[09]?:[09]{2}(?::[09]{2})?(-)[09]{1,2}:"
    rb"|(?<!0)(?![09]{3}-[09]{1,2}(?![09]))[09]{0,5}(?:\.[09]{1,6})?(-)(?!0[09])[09]{1,6}(?![-aA09]))"
)


class Shapes:
    """This applies some of the rules ``alphabets``, ``signs``, ``codes`` and ``kana`` to texts.

    Args:
        alphabet: The model's Unicode tables.
        rules: The names of the rules to apply. Any other name is ignored.
        latin: Whether a run of Latin letters stays whole, even past a combining accent.

    Attributes:
        table: The shape of each code point.
        pairs: The gap between each two shapes, which are ASCII, ``[128, 128]``.
        bits: The bit ``1 << i`` is set if ``RULES[i]`` applies.

    Example:
        >>> from cws.text.alphabet import make_alphabet
        >>> Shapes(make_alphabet(), ["codes"], latin=False)(["在4:30"]).tolist() == [OPEN, JOIN, JOIN, JOIN, OPEN]
        True
    """

    def __init__(self, alphabet: Alphabet, rules: Iterable[str], latin: bool) -> None:
        self.table = _shape_table(alphabet)
        named = [rule for rule in RULES if rule in set(rules)]
        self.bits = sum(1 << RULES.index(rule) for rule in named)
        pair_rows = [row for rule in named for row in _PAIRS[rule]]
        if latin:
            pair_rows.append((_LATIN, _LATIN, JOIN))
        self.pairs = np.full((128, 128), OPEN, np.uint8)
        for lefts, rights, gap in pair_rows:
            self.pairs[np.ix_(list(lefts.encode()), list(rights.encode()))] = gap
        self._patterns = [(re.compile(row[0].encode()), *row[1:]) for rule in named for row in _PATTERNS[rule]]
        self._cuts_ranges = "codes" in named

    def __call__(self, texts: Sequence[str]) -> np.ndarray:
        """Return what the rules want of the gap after each character that is not whitespace, as uint8."""
        # All the texts go in one string, with a zero before and after each.
        joined = "\0".join(["", *(text.replace("\0", "\1") for text in texts), ""])
        shapes = self.table.take(to_codes(joined))
        is_base = shapes != ord("m")
        gaps_before = self._gaps_before(shapes[is_base].tobytes())
        if len(gaps_before) < len(shapes):  # The rules say nothing of the gap before a combining mark.
            with_marks = np.full(len(shapes), OPEN, np.uint8)
            with_marks[is_base] = gaps_before
            gaps_before = with_marks
        is_visible = shapes[:-1] > ord(" ")
        return gaps_before[1:][is_visible]

    def _gaps_before(self, shapes: bytes) -> np.ndarray:
        """Return the gap before each of a string of shapes that holds no combining marks."""
        if b"k" in shapes:
            shapes = _KEYCAP.sub(b"ee", shapes)
        array = np.frombuffer(shapes, np.uint8)
        gaps = np.full(len(array), OPEN, np.uint8)
        gaps[1:] = self.pairs.take(array[:-1].astype(np.uint16) << 7 | array[1:])  # a quick pairs[left, right]
        for pattern, before, inside, after in self._patterns:
            for match in pattern.finditer(shapes):
                start, end = match.span()
                if before is not None:
                    gaps[start] = before
                if inside is not None:
                    gaps[start + 1 : end] = inside
                if after is not None:
                    gaps[end] = after
        if self._cuts_ranges and b"-" in shapes:
            for match in _RANGE.finditer(shapes):
                hyphen = match.start(match.lastindex or 0)
                gaps[hyphen : hyphen + 2] = CUT
        return gaps


def _shape_table(alphabet: Alphabet) -> np.ndarray:
    """Return the shape of every code point as uint8, using the model's own Unicode tables."""
    shape_of_type = {"symbol": "!", "punctuation": "!", "mark": "m", "digit": "9"}
    type_shapes = "!" + "".join(
        shape_of_type.get(name, "T" if name.startswith("thai") else "H") for name in CHARACTER_TYPES
    )
    table = np.frombuffer(type_shapes.encode(), np.uint8).take(alphabet.types)
    classes = alphabet.clusters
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
    table[classes == clusters.SPACE] = ord(" ")
    table[0] = ord("\n")
    return table
