"""Drop whitespace, and mark the gaps that no model may cut: inside grapheme clusters, numbers and Latin words."""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.text.clusters import (
    ADDRESS,
    CONJUNCT_EXTEND,
    CONSONANT,
    CONTROL,
    DIGIT,
    EXTEND,
    FLAG,
    JOINER,
    LATIN,
    LEADING_LINKER,
    LINKER,
    LV,
    LVT,
    PICTOGRAPH,
    PREPEND,
    SPACE,
    SPACING_MARK,
    L,
    T,
    V,
)
from cws.text.codes import CUT, JOIN, OPEN

_POINT = ord(".")
_WIDE_POINT = ord("．")
_COMMA = ord(",")
_WIDE_COMMA = ord("，")
_WIDE_FORMS = 0xFF00  # The full-width forms start here.


@jit
def _continues_cluster(codes: np.ndarray, first: int, at: int, classes: np.ndarray, flags: int) -> bool:
    """Return whether ``codes[at]`` continues a grapheme cluster, by rules GB4 to GB13 of Unicode's annex 29.

    The text starts at ``first``, and ``flags`` regional indicators stand right before the character.
    """
    left = classes[codes[at - 1]]
    right = classes[codes[at]]
    if left == CONTROL or right == CONTROL:
        return False
    if EXTEND <= right <= SPACING_MARK or left == PREPEND:
        return True
    if right == FLAG:
        return flags % 2 == 1
    if L <= right <= LVT:  # Hangul
        if right == V:
            return left in (L, V, LV)
        return V <= left <= LVT if right == T else left == L
    back = at - 1
    if right == PICTOGRAPH and left == JOINER:  # emoji sequences
        back -= 1
        while back >= first and EXTEND <= classes[codes[back]] <= LINKER:
            back -= 1
        return back >= first and classes[codes[back]] == PICTOGRAPH
    # An Indic consonant joins the one before it if a linker stands between them.
    while right == CONSONANT and back >= first:
        before = classes[codes[back]]
        if before != CONJUNCT_EXTEND and before != JOINER:
            return before in (LINKER, LEADING_LINKER)
        back -= 1
    return False


@jit
def _inside_number(codes: np.ndarray, at: int, end: int, classes: np.ndarray) -> bool:
    """Return whether ``codes[at]``, which follows a digit, is a decimal point or a thousands comma."""
    digits = 0
    while digits < 4 and at + digits + 1 < end and classes[codes[at + digits + 1]] == DIGIT:
        digits += 1
    if codes[at] == _POINT or codes[at] == _WIDE_POINT:
        return digits > 0
    # Between narrow digits a wide comma is the sentence's, not the number's.
    return digits == 3 and (codes[at] == _COMMA or (codes[at] == _WIDE_COMMA and codes[at - 1] > _WIDE_FORMS))


@jit
def squeeze(
    codes: np.ndarray, offsets: np.ndarray, classes: np.ndarray, numbers: bool, latin: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Drop the whitespace from texts, and mark the gaps that are known without a model.

    Args:
        codes: The code points of all the texts, end to end.
        offsets: Where each text starts, and then the total length. It is rewritten in place to fit the result.
        classes: The cluster class of every code point, which is ``Alphabet.clusters``.
        numbers: Whether to keep each number whole.
        latin: Whether to keep each run of Latin letters whole.

    Returns:
        The characters, the gap after each, and the indices of the texts that may hold a URL or an e-mail address.
    """
    chars = np.empty(len(codes), np.uint32)
    cuts = np.empty(len(codes), np.uint8)
    suspects = np.empty(len(offsets), np.int64)
    kept = uint64(0)
    first = 0
    num_suspects = 0
    for text in range(1, len(offsets)):
        end = offsets[text]
        left = np.int64(SPACE)
        flags = 0
        in_number = False
        may_hold_address = False
        for at in range(first, end):
            code = codes[uint64(at)]
            right = np.int64(classes[code])
            if left | right:  # Most pairs are both OTHER, which is 0, and need no rule.
                if right == SPACE:
                    if left != SPACE:
                        cuts[kept - uint64(1)] = CUT
                    left = right
                    flags = 0
                    continue
                if left != SPACE:
                    joined = in_number or (latin and left == LATIN and right == LATIN)
                    in_number = False
                    if numbers and left == DIGIT:
                        in_number = right != DIGIT and _inside_number(codes, at, end, classes)
                        joined |= in_number or right == DIGIT
                    if not joined and max(left, right) > CONTROL:
                        joined = _continues_cluster(codes, first, at, classes, flags)
                    if joined:
                        cuts[kept - uint64(1)] = JOIN
                    is_at_sign = code & 0x1F == 0  # Within the class ADDRESS, this holds only for @ and ＠.
                    may_hold_address |= right == ADDRESS and (left == LATIN or is_at_sign)
                flags = flags + 1 if right == FLAG else 0
            chars[kept] = code
            cuts[kept] = OPEN
            kept += uint64(1)
            left = right
        if left != SPACE:
            cuts[kept - uint64(1)] = CUT
        suspects[num_suspects] = text - 1  # This is overwritten unless the count moves on.
        num_suspects += may_hold_address
        offsets[text] = kept
        first = end
    return chars[:kept], cuts[:kept], suspects[:num_suspects]
