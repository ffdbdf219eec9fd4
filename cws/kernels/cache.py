"""``jit``, the decorator of every kernel: numba's ``njit``, without the GIL and with its cache on disk.

numba compiles a cached kernel again only if the kernel's own file has changed. But the compiled code also holds the
kernels that it calls and the constants that it reads, which are often in other files. So each kernel's name ends in a
checksum of the files that it may use, and after an edit or an upgrade numba sees a new function. Those files are the
ones in the kernel's own folder, in ``cws/kernels`` and in ``cws/text``.
"""

import logging
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).parents[1]


def jit(function: Callable | None = None, **options: Any) -> Any:
    """Compile a function on its first call, and keep the code for later processes. The options are those of ``njit``.

    If numba can write to none of its cache folders, as in a read-only install, each process compiles for itself.
    """
    if function is None:
        return partial(jit, **options)
    folder = Path(function.__code__.co_filename).parent
    function.__qualname__ += f"_{_checksum(folder):08x}"
    try:
        return numba.njit(function, nogil=True, cache=True, **options)
    except RuntimeError:  # numba raises this at once if it finds no folder that it can write.
        _warn_of_no_cache()
        return numba.njit(function, nogil=True, **options)


def sources_of(folder: Path) -> list[Path]:
    """Return the files from which a kernel in a folder may take other kernels and constants."""
    return sorted({*folder.glob("*.py"), *_PACKAGE.glob("kernels/**/*.py"), *_PACKAGE.glob("text/*.py")})


@cache
def _checksum(folder: Path) -> int:
    files = filter(Path.is_file, sources_of(folder))  # An editor's lock file may be a link to nothing.
    return zlib.crc32(b"".join(file.read_bytes() for file in files))


@cache
def _warn_of_no_cache() -> None:
    log.warning("compiled kernels cannot be kept for later runs; set NUMBA_CACHE_DIR to a folder that can be written")
