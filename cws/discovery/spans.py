"""Identify any stretch of a text by a 64-bit hash, so that NumPy can count strings without making them."""

from collections.abc import Sequence

import numpy as np

from cws.text.codes import to_codes

_BASE = 0x9E3779B97F4A7C15  # It is odd, so it has an inverse modulo 2^64.


class SpanHashes:
    """Gives the polynomial hash of any span of a text in constant time. Equal strings get equal hashes.

    Example:
        >>> hashes = SpanHashes(to_codes("绿茶和绿茶"))
        >>> first, second, third = hashes(np.array([0, 1, 3]), np.array([2, 3, 5]))
        >>> bool(first == third != second)
        True
    """

    def __init__(self, chars: np.ndarray) -> None:
        self._prefix_sums = np.zeros(len(chars) + 1, np.uint64)
        np.cumsum((chars + np.uint64(1)) * _powers(_BASE, len(chars)), out=self._prefix_sums[1:])
        self._inverse_powers = _powers(pow(_BASE, -1, 2**64), len(chars))

    def __call__(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return the hash of each span ``chars[start:end]``, which must not be empty, as uint64."""
        return (self._prefix_sums[ends] - self._prefix_sums[starts]) * self._inverse_powers[starts]


def _powers(base: int, count: int) -> np.ndarray:
    """Return the first ``count`` positive powers of a number, modulo 2^64."""
    return np.cumprod(np.full(count, base, np.uint64))


def find_strings(
    chars: np.ndarray, offsets: np.ndarray, strings: Sequence[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the start, the end and the string's index for every occurrence of some distinct, non-empty strings.

    Args:
        chars, offsets: A corpus's characters, and the bounds of its sentences. No occurrence spans two sentences.

    Example:
        >>> find_strings(to_codes("绿茶和绿茶"), np.array([0, 4, 5]), ["和绿", "绿茶"])
        (array([0, 2]), array([2, 4]), array([1, 0]))
    """
    lengths = np.array([len(string) for string in strings], np.int64)
    spelt = to_codes("".join(strings))
    string_ends = np.cumsum(lengths)
    string_hashes = SpanHashes(spelt)(string_ends - lengths, string_ends)
    order = np.argsort(string_hashes)
    hashes = SpanHashes(chars)
    room = np.repeat(offsets[1:], np.diff(offsets)) - np.arange(len(chars))
    found = [np.empty((3, 0), np.int64)]
    for length in np.unique(lengths).tolist():
        first_characters = spelt[(string_ends - lengths)[lengths == length]]
        starts = np.flatnonzero(np.isin(chars, first_characters) & (room >= length))
        span_hashes = hashes(starts, starts + length)
        nearest = order[np.searchsorted(string_hashes, span_hashes, sorter=order) % len(order)]
        found.append(np.stack([starts, starts + length, nearest])[:, string_hashes[nearest] == span_hashes])
    starts, ends, indices = np.concatenate(found, axis=1)
    return starts, ends, indices
