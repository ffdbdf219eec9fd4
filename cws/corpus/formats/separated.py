"""Read words with a sign between them, as other tools print them: ``ฉัน|กิน``, ``我/ 喝`` or ``[我, 喝]``."""

import csv
import re
from collections.abc import Iterator

from cws.corpus.formats.shapes import are_words, is_native, share
from cws.corpus.formats.textfile import CORPUS, PARTIAL, Row, TextFile

SIGNS = {"bars": "|", "jieba": "/", "commas": ",;"}

# The Thai BEST corpus marks names, abbreviations and poems with these.
BEST_MARKUP = re.compile(r"</?(?:NE|AB|POEM)>")
_TAG_ENDING = re.compile(r"(?<=.)[/_][A-Za-z]{1,6}$")


def fit(file: TextFile, format: str) -> float:
    """Return the share of the gaps between words that have this format's sign, and not only a space."""
    text = file.sample_text
    sign = max(SIGNS[format], key=text.count)
    if text.count(sign) * 5 <= text.count(" ") // 2 or not is_native(text) or _is_text(file, format):
        return 0
    text = BEST_MARKUP.sub("", text)
    mark = re.escape(sign)
    text = re.sub(rf"(?<=[!-~])(?<!{mark}){mark}+(?=[0-9A-Za-z])", "x", text)  # as in a URL, 1/2 or 1,250
    gaps = re.findall(rf"[ \t\u3000{mark}]++(?!$)", re.sub(r"(?m)^[^\S\n]+", "", text), re.MULTILINE)
    signed = [gap for gap in gaps if (gap.startswith(sign) if format == "commas" else sign in gap)]
    pieces = [_TAG_ENDING.sub("", piece) for piece in re.findall(rf"[^\s{mark}]+", text)]
    fewest_signs = (len(file.sample) + 1) / 2 if format == "commas" else len(file.sample) / 2
    return len(signed) / len(gaps) if are_words(pieces) and len(signed) >= fewest_signs else 0


def undo(file: TextFile, format: str) -> TextFile:
    """Put spaces in place of a format's signs."""
    return file.rewritten(_rows(file, format), format, words_are_split=True)


def _is_text(file: TextFile, format: str) -> bool:
    """Return whether the sign has its own meaning here: a bar in partial labels, or a comma in raw text."""
    if format == "commas" and file.purpose is not CORPUS:
        return not all(row.lstrip().startswith("[") for row in file.sample)
    return format == "bars" and file.purpose is PARTIAL


def _rows(file: TextFile, format: str) -> Iterator[Row]:
    """Yield each line with spaces in place of its signs. A sign that stands between two others is a word."""
    text = file.sample_text
    sign = max(SIGNS[format], key=text.count)
    mark = re.escape(sign)
    bracketed = format == "commas" and share(lambda row: row.lstrip().startswith("["), file.sample) > 0.9
    unspaced_signs = len(re.findall(rf"[^\s!-~]{mark}[^\s!-~]", text))
    is_spaced = bracketed or len(re.findall(rf"{mark} (?!{mark}[^\s{mark}])", text)) > unspaced_signs
    if is_spaced and format != "bars" and f"{sign} " in text:  # A word may then hold the sign, as 1/2 does.
        before = r"\s" if text.count(f" {sign} ") > text.count(f"{sign} ") / 2 else ""
        word_pattern = re.compile(rf"(.+?)(?:{before}{mark}(?:\s|$)|$)")
    else:
        is_spaced = False
        word_pattern = re.compile(rf"({mark}|[^{mark}]++)(?:{mark}|$)")
    for line, row in file.rows():
        row = BEST_MARKUP.sub("", row).strip() if format == "bars" else row.strip()
        if bracketed:
            row = row.removeprefix("[").removesuffix("]")
        if format != "commas" or is_spaced:
            yield line, " ".join(word_pattern.findall(row))
            continue
        try:  # This is a spreadsheet with a word in each cell.
            yield line, " ".join(next(csv.reader([row], delimiter=sign, strict=True)))
        except csv.Error:
            raise file.error(line, "a quoted word does not end with its closing quote") from None
