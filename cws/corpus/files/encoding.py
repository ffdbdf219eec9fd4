"""Find out which encoding a file is in.

It is not enough to take the first codec that works: nearly all Big5 decodes as GB18030, into nonsense. So chardet's
language models rank the candidates, and each is weighed by how much of its reading is characters in everyday use.
"""

import codecs
import logging
import re
from typing import NamedTuple

from cws.corpus.files.everyday import REPLACEMENT, everyday_characters, everyday_share
from cws.corpus.files.mixed import find_change, utf8_start, utf16_start
from cws.corpus.files.signatures import require_text
from cws.errors import InputError

log = logging.getLogger(__name__)

WAY_OUT = "name the encoding with --encoding or data.encoding"
EXTENSION_HANDLER = "cws-widen"  # This codec error handler tries the vendor's extension before it fails.
SAMPLE_BYTES = 8192  # More non-ASCII bytes than this change no guess.
_WINDOW_BYTES = 4 * SAMPLE_BYTES  # The sample may take this many bytes, counting the ASCII among them.

_LEGACY = {"gb18030": "GB18030", "cp950": "Big5", "cp932": "Shift JIS", "euc_jp": "EUC-JP", "cp874": "TIS-620"}
_LOOKALIKES = ["cp949", "cp1251", "koi8-r"]  # Korean and Russian can pass for ours. They cast doubt, but never win.
_CHARDET_NAMES = {"cp950": "big5hkscs", "euc_jp": "euc_jis_2004"}
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950", "tis-620": "cp874", "iso8859-11": "cp874"}
_ALIASES = {"windows-874": "cp874", "windows-31j": "cp932", "windows-936": "gbk", "windows-950": "cp950"}
_EXTENSIONS = {"cp950": "big5hkscs", "big5hkscs": "cp950", "shift_jis": "cp932", "euc_jp": "euc_jis_2004"}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # This must come before UTF-16's mark, with which it starts.
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    b"\x84\x31\x95\x33": "gb18030",
}
_WINDOWS_EURO_BYTE = 0x80  # Windows writes the euro sign so in GBK, though GB18030 does not allow it.

# Legacy bytes seldom form valid UTF-8, so this many sound characters are no accident.
_SURE_UTF8_CHARS = 8
# Damaged UTF-8 still has this many sound characters for each fault, which legacy text does not reach.
_SOUND_CHARS_PER_FAULT = 4
# With its bad bytes dropped, damaged UTF-8 has over this share of everyday characters.
_DAMAGED_UTF8_EVERYDAY = 0.8

# A right reading is nearly all everyday characters. Below this share, other explanations are tried first.
_CONVINCING_EVERYDAY = 0.9
# Below this share the best reading is still used, but with a warning.
_DOUBTFUL_EVERYDAY = 0.7
# Below this share even the best reading is nonsense, and an error serves the user better.
_NONSENSE_EVERYDAY = 0.3
# Below this share a reading cannot win, so chardet's time is not spent on it.
_HOPELESS_EVERYDAY = 0.2
# GBK and Thai can read as Japanese, but with no kana. Such a reading is capped so that it always gets a warning.
_NO_KANA_EVERYDAY = 0.65
# The share is raised to this power in a reading's score, so that a few rare characters outweigh chardet's preference.
_EVERYDAY_POWER = 4
# This is added to chardet's confidence, so that the share still ranks the readings to which chardet gives none.
_CONFIDENCE_FLOOR = 0.01

# The best score must be this many times the next to need no warning. It takes more when the sample is short, or when
# the runner-up is EUC-JP, which shares its range of bytes with GBK.
_LEAD = 2
_WIDE_LEAD = 4
_SHORT_SAMPLE_BYTES = 40
# With fewer non-ASCII bytes than this, any choice is a guess.
_TINY_SAMPLE_BYTES = 8

# Almost any bytes decode as UTF-16. With no zero byte to show it, that takes three characters, nearly all everyday.
_BARE_UTF16_BYTES = 6
_BARE_UTF16_EVERYDAY = 0.95
# Text has at most one bad or control character in this many, and a binary file has far more.
_CHARS_PER_CONTROL = 200
# A reading as UTF-16 or UTF-32 scores its share of ordinary characters, and a bonus for a line end, which the wrong
# byte order would hide. It counts as text above this score.
_WIDE_TEXT_SCORE = 0.7
_LINE_END_BONUS = 0.5

_ISO_2022_JP = re.compile(rb"\x1b\$[@B][!-~]{2}")
_CONTROL = re.compile("[\0-\x08\x0e-\x19]")
# This matches the middle of a run of ASCII. Its ends stay, because a legacy character may end in such bytes.
_ASCII_RUN = re.compile(rb"(?<=[\0-\x7f]{4})[\0-\x7f]+(?=[\0-\x7f])")
_ASCII_BYTES = bytes(range(128))
# These are the letters of Latin, Greek, Cyrillic, Hebrew and Arabic, which take two bytes in UTF-8.
_ALPHABETS = ["\xa0-\u017f", "\u0386-\u03ce", "\u0400-\u045f", "\u05d0-\u05ea", "\u0621-\u0652"]
_IN_ONE_ALPHABET = re.compile("|".join(f"[{letters}]+" for letters in _ALPHABETS))


class _Reading(NamedTuple):
    """A reading is the result of trying one codec on the sample. Readings sort by their score."""

    score: float
    everyday: float
    codec: str


def codec_named(encoding: str) -> str:
    """Return the codec to use for a name that a user gave, which is often a superset of it.

    Example:
        >>> codec_named("GB2312")
        'gb18030'
    """
    try:
        codec = codecs.lookup(_ALIASES.get(encoding.lower(), encoding)).name
        "\n".encode(codec)  # This refuses base64 and the other codecs that are not for text.
    except (LookupError, ValueError):
        raise InputError(
            f'unknown encoding "{encoding}"; try utf-8, utf-16, gb18030, big5, shift_jis, euc-jp or tis-620'
        ) from None
    return _SUPERSETS.get(codec, codec).removesuffix("-sig")


def count_high_bytes(data: bytes) -> int:
    """Return how many bytes are not ASCII."""
    return len(data.translate(None, _ASCII_BYTES))


def marked_codec(head: bytes, name: str, named: str | None) -> str | None:
    """Return the codec if a file's first bytes or the user's choice settle it, or None if ``detect_codec`` must.

    A byte-order mark settles it, as do the escapes of ISO-2022-JP and the zero bytes of UTF-16 and UTF-32.

    Args:
        head: The file's first bytes.
        name: What messages call the file.
        named: The codec that the user asked for, if any.
    """
    require_text(head, name)
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return codec
    head = head[:SAMPLE_BYTES]
    if named in ("utf-16", "utf-32"):
        return _wide_codec(head, [f"{named}-le", f"{named}-be"]) or f"{named}-le"
    if named in _LEGACY or named in _EXTENSIONS:  # The file may yet prove to be UTF-8.
        return None
    if named is not None:
        return named
    head = _before_utf16(head)
    if b"\0" not in head:
        return "iso2022_jp_ext" if head.isascii() and _ISO_2022_JP.search(head) else None
    is_utf8 = REPLACEMENT not in _decode(head, "utf-8")
    # Beside whitespace, a single zero byte could be half of a space or a line end in UTF-16.
    has_stray_zero = head.count(0) == 1 and not re.search(rb"\s\0|\0\s", head)
    if is_utf8 and has_stray_zero and not head.isascii():
        return None
    wide = _wide_codec(head, ["utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"])
    if wide is None and (not is_utf8 or b"\0\0" in head):
        raise InputError(f"{name}: this is a binary file, not text; save it as plain text")
    return wide


def detect_codec(data: bytes, name: str, named: str | None) -> str:
    """Return the codec of text that is not all ASCII, and warn if it is only a guess.

    A damaged file gets the codec that it was written in, so that decoding stops at the damaged line. The arguments are
    those of ``marked_codec``.
    """
    sample = _sample_of(_before_utf16(data))
    as_utf8 = _decode(sample, "utf-8")
    # A replacement character that the file itself holds is not a fault.
    faults = len(re.findall(f"{REPLACEMENT}+", _decode(sample.replace(REPLACEMENT.encode(), b"?"), "utf-8")))
    sound = len(re.findall(f"[^\0-\x7f{REPLACEMENT}]", as_utf8))
    if named is not None:
        # One setting covers all of a command's files, and our own UTF-8 outputs are among them.
        three_byte_chars = len(re.findall("[\u0800-\uffff]", as_utf8))
        if faults or (three_byte_chars < _SURE_UTF8_CHARS and find_change(sample + b"\n", named) is None):
            return named
        log.info("%s: read as UTF-8, which it plainly is, not as %s", name, named)
        return "utf-8"
    if not faults:
        if not _is_utf8_by_chance(as_utf8):
            return "utf-8"
        best = max(_read_as(sample[:SAMPLE_BYTES], codec) for codec in _LEGACY)
        return _guessed(name, best.codec if best.everyday > _CONVINCING_EVERYDAY and sound > 1 else "utf-8")
    # Where only some lines are UTF-8, the first lines decide, so that reading stops where the encoding changes.
    first_utf8 = utf8_start(sample, "gb18030")
    if first_utf8 is not None:
        return legacy_codec_of(sample[:first_utf8]) or "utf-8"
    mostly_sound = sound >= max(_SURE_UTF8_CHARS, _SOUND_CHARS_PER_FAULT * faults)
    if mostly_sound and not _is_utf8_by_chance(as_utf8.replace(REPLACEMENT, " ")):
        return "utf-8"
    return _legacy_codec(sample[:SAMPLE_BYTES], name, may_be_utf8=sound >= faults)


def legacy_codec_of(lines: bytes) -> str | None:
    """Return the legacy codec in which some lines are everyday text, if they are not UTF-8 and there is one."""
    sample = lines[:SAMPLE_BYTES]
    if REPLACEMENT not in _decode(sample, "utf-8"):
        return None
    best = max(_read_as(sample, codec) for codec in _LEGACY)
    return best.codec if best.everyday >= _CONVINCING_EVERYDAY else None


def shown_name(codec: str) -> str:
    """Return the name by which users know a codec."""
    return _LEGACY.get(codec, codec.upper())


def _before_utf16(data: bytes) -> bytes:
    """Return the lines above some UTF-16 that was appended to a file in another encoding, or else all the bytes."""
    start = utf16_start(data[:_WINDOW_BYTES])
    if start is None or start < _BARE_UTF16_BYTES or b"\0" in data[:start]:
        return data
    # One byte of a character in UTF-16 can pass for a line end, and then the bytes before it are UTF-16 too.
    above, below = (_wide_codec(part, ["utf-16-le", "utf-16-be"]) for part in (data[:start], data[start:_WINDOW_BYTES]))
    return data[:start] if below and not above else data


def _sample_of(data: bytes) -> bytes:
    """Return the bytes from just before the first that is not ASCII, with long runs of ASCII cut out if need be."""
    first_high = re.search(rb"[\x80-\xff]", data)
    sample = data[max(first_high.start() - 1, 0) :] if first_high else data
    if count_high_bytes(sample[:_WINDOW_BYTES]) < SAMPLE_BYTES:
        sample = _ASCII_RUN.sub(b"", sample)
    return sample[:_WINDOW_BYTES]


def _legacy_codec(sample: bytes, name: str, may_be_utf8: bool) -> str:
    """Return the likeliest codec of a sample that is not valid UTF-8, and warn unless it wins clearly."""
    import chardet  # It is slow to import, and most files never need it.

    best, second, *_ = sorted((_read_as(sample, codec) for codec in _LEGACY), reverse=True)
    if best.everyday < _CONVINCING_EVERYDAY:
        sound_utf8 = _decode(sample, "utf-8").replace(REPLACEMENT, "")
        if may_be_utf8 and everyday_share(sound_utf8, "utf-8") > _DAMAGED_UTF8_EVERYDAY:
            return "utf-8"
        if len(sample) >= _BARE_UTF16_BYTES and len(sample) % 2 == 0:
            for codec in ("utf-16-le", "utf-16-be"):  # A line of Han characters with no line end has no zero byte.
                if everyday_share(_decode(sample, codec), codec) > _BARE_UTF16_EVERYDAY:
                    return _guessed(name, codec)
    if best.everyday < _NONSENSE_EVERYDAY:
        return "utf-8"  # Decoding then fails at the first bad byte, and names its line.
    lookalike = chardet.detect(sample, include_encodings=_LOOKALIKES, no_match_encoding=_LOOKALIKES[0])["confidence"]
    size = count_high_bytes(sample)
    lead = _LEAD if size >= _SHORT_SAMPLE_BYTES and second.codec != "euc_jp" else _WIDE_LEAD
    wins_clearly = best.score >= max(lead * second.score, lookalike)
    if wins_clearly and best.everyday >= _DOUBTFUL_EVERYDAY and size >= _TINY_SAMPLE_BYTES:
        return best.codec
    return _guessed(name, best.codec)


def _guessed(name: str, codec: str) -> str:
    """Warn that the codec is a guess, and return it."""
    log.warning("%s: read as %s, which is a guess; if it is wrong, %s", name, shown_name(codec), WAY_OUT)
    return codec


def _read_as(sample: bytes, codec: str) -> _Reading:
    """Score how much the sample looks like real text when it is decoded with a legacy codec."""
    import chardet

    text = _decode(sample, codec)
    everyday = everyday_share(text, codec)
    if everyday < _HOPELESS_EVERYDAY:
        return _Reading(0, everyday, codec)
    model = _CHARDET_NAMES.get(codec, codec)
    repaired = text.replace(REPLACEMENT, "").encode(model, "ignore")  # One bad byte would rule the codec out.
    guess = chardet.detect(repaired, include_encodings=[model], no_match_encoding=model, empty_input_encoding=model)
    score = (guess["confidence"] + _CONFIDENCE_FLOOR) * everyday**_EVERYDAY_POWER
    if codec == "euc_jp" and not re.search("[ぁ-ヶ]", text):
        return _Reading(score / 2, min(everyday, _NO_KANA_EVERYDAY), codec)
    return _Reading(score, everyday, codec)


def _wide_codec(head: bytes, candidates: list[str]) -> str | None:
    """Return the form of UTF-16 or UTF-32 that best reads ``head`` as text, or None if none of them does."""
    scores = {}
    for codec in candidates:
        text = _decode(head, codec)
        bad = text.count(REPLACEMENT) + len(_CONTROL.findall(text))
        if not text or bad > len(text) // _CHARS_PER_CONTROL:
            continue
        everyday = everyday_characters("utf")
        scores[codec] = sum(char.isascii() or char in everyday for char in text) / len(text)
        if "\n" in text or "\r" in text:
            scores[codec] += _LINE_END_BONUS
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best] > _WIDE_TEXT_SCORE else None


def _is_utf8_by_chance(text: str) -> bool:
    """Return whether valid UTF-8 is only a jumble of rare letters, as a word such as 平台 in GBK can be."""
    # A character of three bytes or more, or a letter that continues a Latin word, is not taken for an accident.
    if re.search("[\u0800-\U0010ffff]|[A-Za-z][^\0-\x7f]|[^\0-\x7f][A-Za-z]", text):
        return False
    return not all(map(_IN_ONE_ALPHABET.fullmatch, re.findall("[^\0-\x7f]+", text)))


def _decode(sample: bytes, codec: str) -> str:
    """Decode with ``REPLACEMENT`` for bad bytes, and drop a character that the end of the sample cuts off."""
    return codecs.getincrementaldecoder(codec)("replace").decode(sample)


def _decode_with_extension(error: UnicodeError) -> tuple[str, int]:
    """Return the character that a vendor's extension has for the bad bytes, and where to go on decoding."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    if error.encoding == "gb18030" and error.object[error.start] == _WINDOWS_EURO_BYTE:
        return "€", error.start + 1
    if error.encoding in _EXTENSIONS:
        for size in (2, 3):
            text = error.object[error.start : error.start + size].decode(_EXTENSIONS[error.encoding], "replace")
            if REPLACEMENT not in text:
                return text, error.start + size
    raise error


codecs.register_error(EXTENSION_HANDLER, _decode_with_extension)
