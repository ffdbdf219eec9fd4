"""Memory for the tables that the C extension reads at random.

A look-up in a large table misses the CPU's cache, and with pages of 4 KB it misses the cache of page addresses too.
Linux can back memory with huge pages, of 2 MB, which spares the second miss. So large tables share such pages.
"""

import mmap
from contextlib import suppress
from math import prod

import numpy as np

_CACHE_LINE = 64  # This and the next are in bytes.
_HUGE_PAGE = 2 << 20
_SMALL = 1 << 17  # A smaller table is not worth starting a huge page for.
_BLOCK = 16 * _HUGE_PAGE  # So much is reserved at a time. A page takes memory only once it is used.


class Arena:
    """Hands out arrays that lie side by side. Use one for tables that live and die together.

    Example:
        >>> Arena().zeros((2, 3), np.int32).tolist()
        [[0, 0, 0], [0, 0, 0]]
    """

    def __init__(self) -> None:
        self._unused: np.ndarray = np.empty(0, np.uint8)

    def zeros(self, shape: tuple[int, ...], dtype: type) -> np.ndarray:
        """Return zeros that start at a cache line, so that no bucket or row spans more lines than it must."""
        size = prod(shape) * np.dtype(dtype).itemsize
        if size > len(self._unused):
            if size < _SMALL or not hasattr(mmap, "MADV_HUGEPAGE"):
                return _aligned(np.zeros(size + _CACHE_LINE, np.uint8), _CACHE_LINE)[:size].view(dtype).reshape(shape)
            self._unused = _huge_pages(max(size, _BLOCK))
        array: np.ndarray = self._unused[:size].view(dtype).reshape(shape)
        self._unused = _aligned(self._unused[size:], _CACHE_LINE)
        return array

    def copy(self, array: np.ndarray) -> np.ndarray:
        """Return a copy of an array that lies in the arena."""
        copied: np.ndarray = self.zeros(array.shape, array.dtype.type)
        copied[...] = array
        return copied


def _huge_pages(size: int) -> np.ndarray:
    """Return at least ``size`` bytes of zeros, for which the system has been asked to use huge pages."""
    memory = mmap.mmap(-1, size + 2 * _HUGE_PAGE, flags=mmap.MAP_PRIVATE)
    with suppress(OSError):  # The kernel may have been built without them.
        memory.madvise(mmap.MADV_HUGEPAGE)
    return _aligned(np.frombuffer(memory, np.uint8), _HUGE_PAGE)


def _aligned(buffer: np.ndarray, alignment: int) -> np.ndarray:
    """Return some bytes from the first whose address is a multiple of ``alignment``."""
    return buffer[-buffer.__array_interface__["data"][0] % alignment :]
