"""Find the URLs and e-mail addresses in a text."""

import re
from collections.abc import Iterator

_URL = r"(?:(?:https?|ftp)://|(?<![a-z0-9])www\.)[a-z0-9\[][\w\-.~:/?#\[\]@!$&*+,;=%()']*"
_EMAIL = r"(?<![\w.%+-])[\w.%+-]{1,64}@[a-z0-9-]{1,63}(?:\.[a-z0-9-]{1,63}){0,8}\.[a-z]{2,24}"
_ADDRESS = re.compile(f"{_URL}|{_EMAIL}", re.ASCII | re.IGNORECASE)
_WIDE_RUN = re.compile("[！-～]{6,}")
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_OPENERS = {")": "(", "]": "["}
_TRAILING_PUNCTUATION = ".,;:!?'*(["


def find_addresses(text: str) -> Iterator[tuple[int, int]]:
    """Yield the start and end of each address. One is all ASCII or all full-width, so a wide comma ends an ASCII URL.

    Example:
        >>> list(find_addresses("见(www.a.cn/b)，好"))
        [(2, 12)]
    """
    yield from _narrow_addresses(text, 0)
    for run in _WIDE_RUN.finditer(text):
        yield from _narrow_addresses(run[0].translate(_NARROW), run.start())


def _narrow_addresses(text: str, shift: int) -> Iterator[tuple[int, int]]:
    """Yield the span of each ASCII address, moved on by ``shift``."""
    for match in _ADDRESS.finditer(text):
        address = match[0]
        end = match.end()
        unopened = {closer: address.count(closer) - address.count(opener) for closer, opener in _OPENERS.items()}
        # Final punctuation belongs to the sentence, and so does a bracket that the address did not open.
        while (last := text[end - 1]) in _TRAILING_PUNCTUATION or unopened.get(last, 0) > 0:
            unopened[last] = unopened.get(last, 0) - 1
            end -= 1
        yield shift + match.start(), shift + end
