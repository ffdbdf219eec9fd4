"""Measure how much of a decoded text is characters in everyday use.

Bytes that are decoded with the wrong codec often give valid characters, but mostly rare ones.
"""

import re
from functools import cache

REPLACEMENT = "\ufffd"  # A decoder puts this in place of a byte that it cannot read.

# For each codec, this gives a table to decode with, and the first and second bytes of the part of its national standard
# that holds the symbols and the first, common level of Han characters.
_EVERYDAY_BYTES = {
    "gb18030": ("gbk", [0xA1, 0xA3, *range(0xB0, 0xD8)], range(0xA1, 0xFF)),
    "cp950": ("cp950", [0xA1, 0xA2, *range(0xA4, 0xC6)], range(0x40, 0xFF)),
    "euc_jp": ("euc_jp", [0xA1, 0xA3, 0xA4, 0xA5, *range(0xB0, 0xD0)], range(0xA1, 0xFF)),
}
_THAI = range(0xE01, 0xE5C)
_VERTICAL_AND_SMALL_FORMS = range(0xFE30, 0xFE70)
_THAI_SYLLABLE = re.compile("[เ-ไ]?[กขคง-ซญณ-ฤลว-หอฮ][ัิ-ู็]?[่-์]?[าำ]?ะ?|[ๆฯ“”‘’…–]")
_THAI_VOWEL = re.compile("[ะ-ูเ-ไ็-์]")
_INSIDE_LATIN_WORD = re.compile("[a-z][^\0-\x7f、。，][a-z]")

# Han text that is decoded as Thai is mostly consonants. So each vowel or tone mark vouches for only a few characters,
# and only a word of two consonants passes with none.
_THAI_CHARS_PER_VOWEL = 4
_THAI_CHARS_WITHOUT_VOWEL = 2
# A byte that does not decode is worse than a rare character, so it counts as this many more of them.
_BAD_BYTE_PENALTY = 3


def everyday_share(text: str, codec: str) -> float:
    """Return the share of the non-ASCII characters that are common in the languages that ``codec`` serves.

    Example:
        >>> everyday_share("绿茶", "gb18030")
        1.0
    """
    non_ascii = re.sub("[\0-\x7f]+", "", text)
    count: float
    if codec == "cp874":
        in_syllables = sum(map(len, _THAI_SYLLABLE.findall(text)))
        vouched_for = _THAI_CHARS_WITHOUT_VOWEL + _THAI_CHARS_PER_VOWEL * len(_THAI_VOWEL.findall(text))
        count = min(in_syllables, vouched_for)
    else:
        # A character that is common only elsewhere, as traditional script is in a GBK file, counts for a half.
        common_here = sum(map(everyday_characters(codec).__contains__, non_ascii))
        common_anywhere = sum(map(everyday_characters("utf").__contains__, non_ascii))
        count = (common_here + common_anywhere) / 2
    # An accented Latin letter turns into one wide character in the middle of a Latin word.
    count -= len(_INSIDE_LATIN_WORD.findall(text))
    total = len(non_ascii) + _BAD_BYTE_PENALTY * non_ascii.count(REPLACEMENT)
    return max(count, 0) / max(total, 1)


def is_judged(codec: str) -> bool:
    """Return whether ``everyday_share`` knows the languages that a codec serves."""
    return codec.startswith("utf") or codec in (*_EVERYDAY_BYTES, "cp932", "cp874")


@cache
def everyday_characters(codec: str) -> frozenset[str]:
    """Return the common characters of a codec. Those of a Unicode codec are Thai and those of all the others."""
    if codec.startswith("utf"):
        return frozenset(map(chr, _THAI)).union(*map(everyday_characters, _EVERYDAY_BYTES))
    # Shift JIS and EUC-JP encode the same characters.
    table, first_bytes, second_bytes = _EVERYDAY_BYTES["euc_jp" if codec == "cp932" else codec]
    pairs = (bytes([first, second]) for first in first_bytes for second in second_bytes)
    listed = frozenset(pair.decode(table, "ignore") for pair in pairs)
    return listed - frozenset(map(chr, _VERTICAL_AND_SMALL_FORMS))
