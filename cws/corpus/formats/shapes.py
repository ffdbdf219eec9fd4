"""Recognise words, tags and numbers by their look, in order to tell formats apart."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")

LATIN_TAG = re.compile(r"-?[A-Za-z][A-Za-z0-9$:+-]{0,15}(?:\]\w*)*|[,.:$#`'()]{1,2}")
NAMED_TAG = re.compile(r"(?:\w{1,4}[詞词]|(?:補助)?記号|接[頭尾]辞|語尾|特殊|空白|フィラー|标点|標點)(?:[-,]\S*)?")
NUMBER = re.compile(r"\d{1,18}(?:\.\d+)?(?:[eE][+-]?0?\d)?|\d{1,3}(?:,\d{3}){1,5}(?:\.\d+)?")
WORD_SIZE = 3.2  # Pieces with a greater ``mean_size`` are not words. Those of real corpora average under 2.

NATIVE = r"[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3041-\ud7ff\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff]"

_NATIVE = re.compile(NATIVE)
_NOT_ALPHABETIC = re.compile("[^\0-\u2fff]+")
_NOT_KANA = re.compile("[^\u3041-\u30ff\uff66-\uff9f]+")


def share(test: Callable[[Item], object], items: Sequence[Item]) -> float:
    """Return the share of the items that pass the test, or 0 if there are no items."""
    return sum(map(bool, map(test, items))) / max(len(items), 1)


def is_native(text: str) -> bool:
    """Return whether the text holds a letter of a script that we segment, such as Han, kana or Thai."""
    return _NATIVE.search(text) is not None


def is_tag(text: str) -> bool:
    """Return whether the text could be a part of speech, such as ``NN`` or ``名詞``."""
    return bool(LATIN_TAG.fullmatch(text) or NAMED_TAG.fullmatch(text))


def mean_size(pieces: Sequence[str]) -> float:
    """Return the pieces' mean length in Han characters. A kana counts as 0.6, and a letter of an alphabet as 0.35."""
    text = "".join(pieces)
    letters = len(_NOT_ALPHABETIC.sub("", text))
    kana = len(_NOT_KANA.sub("", text))
    return (len(text) - 0.65 * letters - 0.4 * kana) / max(len(pieces), 1)


def are_words(pieces: Sequence[str]) -> bool:
    """Return whether the pieces are as short as words, and so are not clauses or sentences."""
    return mean_size(pieces) <= WORD_SIZE and share(lambda piece: " " in piece.strip(), pieces) < 0.3
