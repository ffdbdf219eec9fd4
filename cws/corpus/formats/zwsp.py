"""Read words that have a zero-width space between them, as Khmer, Lao and Burmese are often typed."""

import re

from cws.corpus.formats.shapes import NATIVE, WORD_SIZE, mean_size
from cws.corpus.formats.textfile import CORPUS, MOSTLY, PARTLY, TextFile

SIGN = "\u200b"

_BETWEEN_LETTERS = re.compile(rf"(?<={NATIVE})\s*+{SIGN}[\s{SIGN}]*+(?={NATIVE})")


def fit(file: TextFile) -> float:
    """Return 1 if the sign stands in a fair part of the gaps between words. Real spaces stand in the others."""
    if SIGN not in file.sample_text:
        return 0
    pieces = file.sample_text.replace(SIGN, " ").split()
    signed = sum(len(_BETWEEN_LETTERS.findall(row)) for row in file.sample)
    least = PARTLY if file.purpose is CORPUS else MOSTLY  # Text from the web has stray ones.
    return float(signed > least * (len(pieces) - len(file.sample)) and mean_size(pieces) <= 2 * WORD_SIZE)


def undo(file: TextFile) -> TextFile:
    """Put real spaces in place of the signs."""
    return file.rewritten(((line, row.replace(SIGN, " ")) for line, row in file.rows()), "zwsp", words_are_split=True)
