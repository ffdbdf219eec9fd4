"""The second ways to type some letters, which look like the usual ones but are other code points.

Each kind is a pattern, and a function from its match to the usual spelling, which is never longer. No match holds a
space, and the usual spelling of a match is always inside one word.
"""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple


class Respelling(NamedTuple):
    """One kind of second spelling. Every text that holds it has some character of ``script``."""

    script: str
    pattern: re.Pattern[str]
    usual: Callable[[re.Match[str]], str]


def _composed_kana(match: re.Match[str]) -> str:
    kana, mark = match.groups()
    combining_mark = "\u3099" if mark in "\u3099゛ﾞ" else "\u309a"
    composed = unicodedata.normalize("NFKC", kana + combining_mark)
    return composed if len(composed) == 1 else match[0]


# A voiced kana such as が is one character. Some text has the plain kana か, and then a voicing mark.
KANA = Respelling("\u3099\u309a゛゜ﾞﾟ", re.compile("([ぁ-ゖゝァ-ヽｦ-ﾝ])([\u3099-\u309cﾞﾟ])"), _composed_kana)

_THAI = "".join(map(chr, range(0x0E01, 0x0E4F)))
_TONES = "\u0e48\u0e49\u0e4a\u0e4b"
_VOWEL_MARKS = "\u0e31\u0e34\u0e35\u0e36\u0e37\u0e38\u0e39"  # These stand above or below their consonant.
_MARKS = f"{_VOWEL_MARKS}\u0e3a\u0e47{_TONES}\u0e4c"
_FOLLOWING_VOWELS = "ะาำ"
_LEADING_VOWELS = "เ-ไ"
_NIKHAHIT = "\u0e4d"  # This is the small circle of ำ.

_USUAL_THAI = {
    "เเ": "แ",
    f"{_NIKHAHIT}า": "ำ",  # Unicode's normal forms NFKC and NFKD write this.
    **{f"{_NIKHAHIT}{tone}า": f"{tone}ำ" for tone in _TONES},
    **{f"ำ{tone}": f"{tone}ำ" for tone in _TONES},
    **{tone + vowel: vowel + tone for tone in _TONES for vowel in _VOWEL_MARKS},
}
THAI = Respelling(_THAI, re.compile("|".join(_USUAL_THAI)), lambda match: _USUAL_THAI[match[0]])

# Thai draws a word out by repeating a letter, as in มากกกก for มาก. A mark or a following vowel never stands twice in
# plain text, and a consonant never four times. Three are plain text in an abbreviation such as สสส., and where a word
# that ends or starts with a double consonant meets another, as in ระบบบริการ and ยังงง.
_REPEATS = re.compile(
    rf"""
    ([{_MARKS}{_FOLLOWING_VOWELS}ก-ฮ])\1
    (?: (?<![ก-ฮ]) \1*
      | (?<=[{_THAI}]..)
        (?: \1\1+ | (?<![งดนบรวอ]) \1 (?!\.) | (?<!ง) \1 (?![ก-ฮ.]) )
        (?![{_MARKS}{_FOLLOWING_VOWELS}])  # A last consonant that has a vowel of its own starts the next word.
    )
    """,
    re.VERBOSE,
)
# A consonant after one of these vowels opens its syllable, so a second one is needed to close it, as in แบบ.
_BEFORE_DOUBLE = re.compile(f"[{_LEADING_VOWELS}ะ][ก-ฮ]")


def _without_repeats(match: re.Match[str]) -> str:
    is_double = _BEFORE_DOUBLE.match(match.string, match.start() - 1)
    return match[1] * 2 if is_double else match[1]


DRAWN_OUT_THAI = Respelling(_THAI, _REPEATS, _without_repeats)
