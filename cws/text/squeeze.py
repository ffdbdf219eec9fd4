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


@jit
def _continues_cluster(codes: np.ndarray, first: int, at: int, classes: np.ndarray, flags: int) -> bool:
    """Rules GB4 to GB13 for the gap before ``codes[at]``; ``flags`` regional indicators stand right before it."""
    left, right = classes[codes[at - 1]], classes[codes[at]]
    if left == CONTROL or right == CONTROL:
        return False
    if EXTEND <= right <= SPACING_MARK or left == PREPEND:
        return True
    if right == FLAG:
        return flags % 2 == 1
    if right >= L:
        if right == V:
            return left in (L, V, LV)
        return V <= left <= LVT if right == T else left == L
    back = at - 1
    if right == PICTOGRAPH and left == JOINER:
        back -= 1
        while back >= first and EXTEND <= classes[codes[back]] <= LINKER:
            back -= 1
        return back >= first and classes[codes[back]] == PICTOGRAPH
    while right == CONSONANT and back >= first and CONJUNCT_EXTEND <= classes[codes[back]] <= JOINER:
        if classes[codes[back]] == LINKER:
            return True
        back -= 1
    return False


@jit
def _inside_number(codes: np.ndarray, at: int, end: int, classes: np.ndarray) -> bool:
    """Whether ``codes[at]``, which follows a digit, is a decimal point or a thousands comma."""
    digits = 0
    while digits < 4 and at + digits + 1 < end and classes[codes[at + digits + 1]] == DIGIT:
        digits += 1
    if codes[at] == 0x2E or codes[at] == 0xFF0E:
        return digits > 0
    # Between narrow digits a wide comma is the sentence's, not the number's.
    return digits == 3 and (codes[at] == 0x2C or (codes[at] == 0xFF0C and codes[at - 1] > 0xFF00))


@jit
def squeeze(
    codes: np.ndarray, offsets: np.ndarray, classes: np.ndarray, numbers: bool, latin: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Texts without their whitespace. ``offsets`` is rewritten to fit.

    Returns:
        The characters, what is known of the gap after each, and the texts that may hold an address.
    """
    chars, cuts = np.empty(len(codes), np.uint32), np.empty(len(codes), np.uint8)
    addresses = np.empty(len(offsets), np.int64)
    kept, first, suspects = uint64(0), 0, 0
    for text in range(1, len(offsets)):
        end = offsets[text]
        left, flags, in_number, address = np.int64(SPACE), 0, False, False
        for at in range(first, end):
            code = codes[uint64(at)]
            right = np.int64(classes[code])
            if left | right:
                if right == SPACE:
                    if left != SPACE:
                        cuts[kept - uint64(1)] = CUT
                    left, flags = right, 0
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
                    address |= right == ADDRESS and (left == LATIN or code & 0x1F == 0)  # either width of @
                flags = flags + 1 if right == FLAG else 0
            chars[kept], cuts[kept] = code, OPEN
            kept += uint64(1)
            left = right
        if left != SPACE:
            cuts[kept - uint64(1)] = CUT
        addresses[suspects] = text - 1
        suspects += address
        offsets[text], first = kept, end
    return chars[:kept], cuts[:kept], addresses[:suspects]
