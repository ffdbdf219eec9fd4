"""Which encoding some bytes are in.

The first codec that works is no detector: nearly all Big5 decodes as GB18030, into nonsense. So chardet's language
models rank the candidates, and each is weighed by how much of its reading is characters in everyday use.
"""

import codecs
import logging
import re
from functools import cache
from typing import NamedTuple

from cws.errors import InputError

log = logging.getLogger(__name__)

WAY_OUT = "name the encoding with --encoding or data.encoding"
SAMPLE_BYTES = 8192  # of non-ASCII text; more changes no guess
WIDEN = "cws-widen"  # a codec error handler: try the vendor's extension before failing

_LEGACY = {"gb18030": "GB18030", "cp950": "Big5", "cp932": "Shift JIS", "euc_jp": "EUC-JP", "cp874": "TIS-620"}
_OTHERS = ["cp949", "cp1251", "koi8-r"]  # these can pass for ours, and are never chosen
_CHARDET_NAMES = {"cp950": "big5hkscs", "euc_jp": "euc_jis_2004"}
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950", "tis-620": "cp874", "iso8859-11": "cp874"}
_ALIASES = {"windows-874": "cp874", "windows-31j": "cp932", "windows-936": "gbk", "windows-950": "cp950"}
_EXTENSIONS = {"cp950": "big5hkscs", "big5hkscs": "cp950", "shift_jis": "cp932", "euc_jp": "euc_jis_2004"}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    b"\x84\x31\x95\x33": "gb18030",
}
# Rows of each national standard that hold its symbols and its first level of Han characters.
_EVERYDAY_ROWS = {
    "gb18030": ("gbk", [0xA1, 0xA3, *range(0xB0, 0xD8)], range(0xA1, 0xFF)),
    "cp950": ("cp950", [0xA1, 0xA2, *range(0xA4, 0xC6)], range(0x40, 0xFF)),
    "euc_jp": ("euc_jp", [0xA1, 0xA3, 0xA4, 0xA5, *range(0xB0, 0xD0)], range(0xA1, 0xFF)),
}
_THAI_SYLLABLE = re.compile("[เ-ไ]?[กขคง-ซญณ-ฤลว-หอฮ][ัิ-ู็]?[่-์]?[าำ]?ะ?|[ๆฯ“”‘’…–]")
_THAI_VOWEL = re.compile("[ะ-ูเ-ไ็-์]")
_ISO_2022_JP = re.compile(rb"\x1b\$[@B][!-~]{2}")
_CONTROL = re.compile("[\0-\x08\x0e-\x19]")
_ASCII_RUN = re.compile(rb"(?<=[\0-\x7f]{4})[\0-\x7f]+(?=[\0-\x7f])")
_ASCII = bytes(range(128))


class _Reading(NamedTuple):
    score: float
    everyday: float
    codec: str


def codec_named(encoding: str) -> str:
    """The codec to use for a name that a user gave."""
    try:
        codec = codecs.lookup(_ALIASES.get(encoding.lower(), encoding)).name
        "\n".encode(codec)  # refuses base64 and the like
    except (LookupError, ValueError):
        raise InputError(
            f'unknown encoding "{encoding}"; try utf-8, utf-16, gb18030, big5, shift_jis, euc-jp or tis-620'
        ) from None
    return _SUPERSETS.get(codec, codec).removesuffix("-sig")


def count_high_bytes(data: bytes) -> int:
    """How many bytes are not ASCII."""
    return len(data.translate(None, _ASCII))


def marked_codec(head: bytes, name: str, named: str | None) -> str | None:
    """The codec that a file's first bytes settle: by a byte-order mark, or by the zero bytes of UTF-16 and UTF-32."""
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return codec
    head = head[:SAMPLE_BYTES]
    if named in ("utf-16", "utf-32"):
        return _wide_codec(head, [f"{named}-le", f"{named}-be"]) or f"{named}-le"
    if named is not None:
        return None if named in _LEGACY or named in _EXTENSIONS else named
    if b"\0" not in head:
        return "iso2022_jp_ext" if head.isascii() and _ISO_2022_JP.search(head) else None
    is_utf8 = "\ufffd" not in _decode(head, "utf-8")
    if is_utf8 and head.count(0) == 1 and not head.isascii() and not re.search(rb"\s\0|\0\s", head):  # a stray NUL
        return None
    wide = _wide_codec(head, ["utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"])
    if wide is None and (not is_utf8 or b"\0\0" in head):
        raise InputError(f"{name}: this is a binary file, not text; save it as plain text")
    return wide


def detect_codec(data: bytes, name: str, named: str | None) -> str:
    """The codec of text that is not all ASCII. A damaged file gets its own codec, so that decoding finds the line."""
    start = re.search(rb"[\x80-\xff]", data)
    sample = data[max(start.start() - 1, 0) if start else 0 :]
    if count_high_bytes(sample[: 4 * SAMPLE_BYTES]) < SAMPLE_BYTES:
        sample = _ASCII_RUN.sub(b"", sample)
    sample = sample[: 4 * SAMPLE_BYTES]
    as_utf8 = _decode(sample, "utf-8")
    faults = len(re.findall("\ufffd+", _decode(sample.replace("\ufffd".encode(), b"?"), "utf-8")))
    sound = len(re.findall("[^\0-\x7f\ufffd]", as_utf8))
    if named is not None:
        # One setting covers all of a command's files, and our own outputs are among them.
        if faults or len(re.findall("[\u0800-\uffff]", as_utf8)) < 8:
            return named
        log.info("%s: read as UTF-8, which it plainly is, not as %s", name, named)
        return "utf-8"
    if not faults:
        if not _is_utf8_by_chance(as_utf8):
            return "utf-8"
        best = max(_read_as(sample[:SAMPLE_BYTES], codec) for codec in _LEGACY)
        return _guessed(name, best.codec if best.everyday > 0.9 and sound > 1 else "utf-8")
    if sound >= 8 and sound >= 4 * faults and not _is_utf8_by_chance(as_utf8.replace("\ufffd", " ")):
        return "utf-8"
    return _legacy_codec(sample[:SAMPLE_BYTES], name, may_be_utf8=sound >= faults)


def _legacy_codec(sample: bytes, name: str, may_be_utf8: bool) -> str:
    import chardet

    best, second = sorted((_read_as(sample, codec) for codec in _LEGACY), reverse=True)[:2]
    if best.everyday < 0.9:
        if may_be_utf8 and _everyday_share(_decode(sample, "utf-8").replace("\ufffd", ""), "utf-8") > 0.8:
            return "utf-8"
        for codec in ("utf-16-le", "utf-16-be"):  # one line with no line end has no zero byte
            if len(sample) >= 6 and len(sample) % 2 == 0 and _everyday_share(_decode(sample, codec), codec) > 0.95:
                return _guessed(name, codec)
    if best.everyday < 0.3:
        return "utf-8"  # fails at the first such byte, with its line
    other = chardet.detect(sample, include_encodings=_OTHERS, no_match_encoding=_OTHERS[0])["confidence"]
    size = count_high_bytes(sample)
    lead = 2 if size >= 40 and second.codec != "euc_jp" else 4  # over the runner-up
    if best.everyday < 0.7 or best.score < max(lead * second.score, other) or size < 8:
        return _guessed(name, best.codec)
    return best.codec


def _guessed(name: str, codec: str) -> str:
    log.warning(
        "%s: read as %s, which is a guess; if it is wrong, %s", name, _LEGACY.get(codec, codec.upper()), WAY_OUT
    )
    return codec


def _read_as(sample: bytes, codec: str) -> _Reading:
    import chardet

    text = _decode(sample, codec)
    everyday = _everyday_share(text, codec)
    if everyday < 0.2:
        return _Reading(0, everyday, codec)
    model = _CHARDET_NAMES.get(codec, codec)
    repaired = text.replace("\ufffd", "").encode(model, "ignore")
    guess = chardet.detect(repaired, include_encodings=[model], no_match_encoding=model, empty_input_encoding=model)
    score = (guess["confidence"] + 0.01) * everyday**4
    if codec == "euc_jp" and not re.search("[ぁ-ヶ]", text):  # GBK and Thai can read as Japanese, but without kana
        return _Reading(score / 2, min(everyday, 0.65), codec)
    return _Reading(score, everyday, codec)


def _everyday_share(text: str, codec: str) -> float:
    """The share of non-ASCII characters that are in common use. An undecodable byte counts as several rare ones."""
    wide = re.sub("[\0-\x7f]+", "", text)
    if codec == "cp874":
        # Han characters read as Thai are mostly consonants.
        count = min(sum(map(len, _THAI_SYLLABLE.findall(text))), 2 + 4.0 * len(_THAI_VOWEL.findall(text)))
    else:
        # Half marks for what is everyday elsewhere, as traditional script is in a GBK file.
        count = sum(sum(map(_everyday_characters(each).__contains__, wide)) for each in (codec, "utf")) / 2
    # Accented Latin letters turn into one wide character in the middle of a Latin word.
    count -= len(re.findall("[a-z][^\0-\x7f、。，][a-z]", text))
    return max(count, 0) / max(len(wide) + 3 * wide.count("\ufffd"), 1)


@cache
def _everyday_characters(codec: str) -> frozenset[str]:
    if codec.startswith("utf"):
        return frozenset(map(chr, range(0xE01, 0xE5C))).union(*map(_everyday_characters, _EVERYDAY_ROWS))
    table, rows, cells = _EVERYDAY_ROWS["euc_jp" if codec == "cp932" else codec]
    listed = frozenset(bytes([row, cell]).decode(table, "ignore") for row in rows for cell in cells)
    return listed - frozenset(map(chr, range(0xFE30, 0xFE70)))  # vertical and small forms


def _wide_codec(head: bytes, candidates: list[str]) -> str | None:
    """The candidate that gives text, if any does."""
    scores = {}
    for codec in candidates:
        text = _decode(head, codec)
        if text and text.count("\ufffd") + len(_CONTROL.findall(text)) <= len(text) // 200:
            everyday = _everyday_characters(codec[:3])
            share = sum(char.isascii() or char in everyday for char in text) / len(text)
            scores[codec] = share + 0.5 * ("\n" in text or "\r" in text)
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best] > 0.7 else None


def _is_utf8_by_chance(text: str) -> bool:
    """A word or two in a legacy encoding, such as 平台 in GBK, can be valid UTF-8 for a jumble of rare letters."""
    if re.search("[\u0800-\U0010ffff]|[A-Za-z][^\0-\x7f]|[^\0-\x7f][A-Za-z]", text):
        return False
    alphabets = ["\xa0-\u017f", "\u0386-\u03ce", "\u0400-\u045f", "\u05d0-\u05ea", "\u0621-\u0652"]
    in_one_alphabet = re.compile("|".join(f"[{letters}]+" for letters in alphabets))
    return not all(map(in_one_alphabet.fullmatch, re.findall("[^\0-\x7f]+", text)))


def _decode(sample: bytes, codec: str) -> str:
    """With U+FFFD for bad bytes, and nothing for a character that the sample's end cuts off."""
    return codecs.getincrementaldecoder(codec)("replace").decode(sample)


def _widen(error: UnicodeError) -> tuple[str, int]:
    if isinstance(error, UnicodeDecodeError):
        if error.encoding == "gb18030" and error.object[error.start] == 0x80:  # Windows puts the euro sign here
            return "€", error.start + 1
        for size in (2, 3) if error.encoding in _EXTENSIONS else ():
            text = error.object[error.start : error.start + size].decode(_EXTENSIONS[error.encoding], "replace")
            if "\ufffd" not in text:
                return text, error.start + size
    raise error


codecs.register_error(WIDEN, _widen)
