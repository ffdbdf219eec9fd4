"""Character types by Unicode block (Fujii et al., 2017, section 5.2)."""

import unicodedata
from functools import cache
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.columns import Source
from cws.text.alphabet import Alphabet
from cws.text.codes import CODE_POINTS

_THAI = range(0xE00, 0xE80)
_NO_BLOCK = 1  # The value of a code point that lies in no block.

# The first code point of each block of Unicode 18.0, in hexadecimal. A "-" marks the start of a gap between blocks.
_BLOCK_STARTS = """
    0 80 100 180 250 2B0 300 370 400 500 530 590 600 700 750 780 7C0 800 840 860 870 8A0 900 980 A00 A80 B00 B80 C00 C80
    D00 D80 E00 E80 F00 1000 10A0 1100 1200 1380 13A0 1400 1680 16A0 1700 1720 1740 1760 1780 1800 18B0 1900 1950 1980
    19E0 1A00 1A20 1AB0 1B00 1B80 1BC0 1C00 1C50 1C80 1C90 1CC0 1CD0 1D00 1D80 1DC0 1E00 1F00 2000 2070 20A0 20D0 2100
    2150 2190 2200 2300 2400 2440 2460 2500 2580 25A0 2600 2700 27C0 27F0 2800 2900 2980 2A00 2B00 2C00 2C60 2C80 2D00
    2D30 2D80 2DE0 2E00 2E80 2F00 -2FE0 2FF0 3000 3040 30A0 3100 3130 3190 31A0 31C0 31F0 3200 3300 3400 4DC0 4E00 A000
    A490 A4D0 A500 A640 A6A0 A700 A720 A800 A830 A840 A880 A8E0 A900 A930 A960 A980 A9E0 AA00 AA60 AA80 AAE0 AB00 AB30
    AB70 ABC0 AC00 D7B0 D800 DB80 DC00 E000 F900 FB00 FB50 FE00 FE10 FE20 FE30 FE50 FE70 FF00 FFF0 10000 10080 10100
    10140 10190 101D0 -10200 10280 102A0 102E0 10300 10330 10350 10380 103A0 -103E0 10400 10450 10480 104B0 10500 10530
    10570 105C0 10600 10780 -107C0 10800 10840 10860 10880 -108B0 108E0 10900 10920 10940 -10960 10980 109A0 10A00 10A60
    10A80 -10AA0 10AC0 10B00 10B40 10B60 10B80 -10BB0 10C00 -10C50 10C80 10D00 10D40 -10D90 10E60 10E80 10EC0 10F00
    10F30 10F70 10FB0 10FE0 11000 11080 110D0 11100 11150 11180 111E0 11200 -11250 11280 112B0 11300 11380 11400 11480
    -114E0 11580 11600 11660 11680 116D0 11700 -11750 11800 -11850 118A0 11900 -11960 119A0 11A00 11A50 11AB0 11AC0
    11B00 11B60 -11B80 11BC0 11C00 11C70 -11CC0 11D00 11D60 11DB0 11DF0 -11E00 11EE0 11F00 -11F60 11FB0 11FC0 12000
    12400 12480 12550 -12690 12F90 13000 13430 13460 14400 -14680 16100 -16140 16800 16A40 16A70 16AD0 16B00 -16B90
    16D40 -16D80 16E40 16EA0 -16EE0 16F00 -16FA0 16FE0 17000 18800 18B00 18D00 18D80 18E00 191A0 -191E0 1AFF0 1B000
    1B100 1B130 1B170 -1B300 1BC00 1BCA0 -1BCB0 1CC00 1CEC0 1CF00 -1CFD0 1D000 1D100 1D200 1D250 -1D290 1D2C0 1D2E0
    1D300 1D360 -1D380 1D400 1D800 -1DAB0 1DB00 -1DC00 1DF00 1E000 1E030 -1E090 1E100 -1E150 1E290 1E2C0 -1E300 1E4D0
    -1E500 1E5D0 -1E600 1E6C0 -1E700 1E7E0 1E800 -1E8E0 1E900 -1E960 1EC70 -1ECC0 1ED00 -1ED50 1EE00 -1EF00 1F000 1F030
    1F0A0 1F100 1F200 1F300 1F600 1F650 1F680 1F700 1F780 1F800 1F900 1FA00 1FA70 1FB00 -1FC00 20000 -2A6E0 2A700 2B740
    2B820 2CEB0 2EBF0 -2EE60 2F800 -2FA20 30000 31350 323B0 -33480 3D000 -3FC40 E0000 -E0080 E0100 -E01F0 F0000 100000
"""


class Blocks(Source):
    """The column ``block``: a number for the character's Unicode block or, within Thai, for its general category.

    Args:
        firsts: ``[runs]``, the first code point of each run of code points that share a value, in ascending order.
        values: ``[runs]``, the value of each run.
    """

    kind = "blocks"

    def __init__(self, firsts: np.ndarray, values: np.ndarray) -> None:
        if firsts.dtype != np.uint32 or firsts.ndim != 1 or firsts.shape != values.shape:
            raise ValueError("the blocks do not fit their values")
        if firsts[0] != 0 or (firsts[1:] <= firsts[:-1]).any() or firsts[-1] >= CODE_POINTS:
            raise ValueError("the blocks do not cover Unicode")
        if values.dtype != np.int32 or values.min() < 0 or values.max() > np.iinfo(np.uint16).max:
            raise ValueError("a block's value is out of range")
        self.firsts = firsts
        self.values = values
        self.sizes = {"block": int(values.max()) + 1}

    def state(self) -> dict[str, Any]:
        return {"firsts": self.firsts, "values": self.values}

    def columns(self, corpus: Corpus, alphabet: Alphabet) -> np.ndarray:
        runs = self.firsts.searchsorted(alphabet.fold[corpus.chars], "right") - 1
        return self.values[runs][None]


@cache
def unicode_blocks() -> Blocks:
    """Return the source that gives each block of Unicode, and each general category within Thai, a value of its own."""
    value_from: dict[int, int] = {}
    next_value = _NO_BLOCK + 1
    for start in _BLOCK_STARTS.split():
        if start.startswith("-"):
            value_from[int(start[1:], 16)] = _NO_BLOCK
        else:
            value_from[int(start, 16)] = next_value
            next_value += 1
    _, categories = np.unique([unicodedata.category(chr(code)) for code in _THAI], return_inverse=True)
    value_from.update(zip(_THAI, (next_value + categories).tolist(), strict=True))

    firsts = np.array(sorted(value_from), np.uint32)
    values = np.array([value_from[first] for first in firsts.tolist()], np.int32)
    changes = np.flatnonzero(np.diff(values, prepend=0))
    return Blocks(firsts[changes], values[changes])
