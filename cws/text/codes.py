"""Convert strings to arrays of code points, and back. Lone surrogates survive the trip."""

from codecs import utf_32_le_decode, utf_32_le_encode

import numpy as np

CODE_POINTS = 0x110000

# A corpus or a constraint says one of these about the gap after each character.
JOIN = 0  # The word goes on.
CUT = 1  # A word ends here.
OPEN = 2  # Either may be so.


def to_codes(text: str) -> np.ndarray:
    """Return a string's code points as a read-only uint32 array."""
    return np.frombuffer(utf_32_le_encode(text, "surrogatepass")[0], np.uint32)


def to_text(codes: np.ndarray) -> str:
    """Return the string that a contiguous uint32 array of code points spells."""
    return utf_32_le_decode(codes.data, "surrogatepass", True)[0]
