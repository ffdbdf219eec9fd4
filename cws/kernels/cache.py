"""``jit``: numba's ``njit``, with compiled code kept between runs under a key that cannot go stale.

numba's own cache checks only the file that defines a kernel, though the code holds its callees and their constants.
Here the key is the content of the kernel's module and of every module of the package that it imports, directly or not.
Paths play no part, so checkouts and installs share what they have in common. Deleting the cache is always safe.
"""

import hashlib
import os
import pickle
import re
import stat
import sys
import tempfile
import time
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, config, serialize

_IMPORT = re.compile(rb"import (\([^)]*\)|.*)")
_FROM = re.compile(rb"from ([\w.]+) $")
_NAME = re.compile(rb"[\w.]+")


def jit(function: Callable | None = None, **options: Any) -> Any:
    """Compile a function on its first call, to run without the GIL. ``options`` are those of ``njit``."""
    if function is None:
        return partial(jit, **options)
    kernel = numba.njit(nogil=True, **options)(function)
    if kernel is not function and (sources := _fingerprint(function.__module__)):
        kernel._cache = _Cache(f"{function.__module__}.{function.__qualname__}", sources)
    return kernel


class _Cache(caching.NullCache):
    """A file for each signature, so that processes have no index to race for. A failure only costs a compilation."""

    def __init__(self, name: str, sources: str) -> None:
        self._name, self._sources = name, sources

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            with suppress(OSError), open(os.path.join(folder, name), "rb") as file:
                checksum, content = file.read(4), file.read()
                if content and checksum == _checksum(content):
                    return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process alone
            return
        name, content = self._file_name(signature, result.codegen), serialize.dumps(result._reduce())
        for folder in _folders(create=True):
            scratch = os.path.join(folder, f".{uuid.uuid4().hex}")
            try:
                os.makedirs(folder, exist_ok=True)
                with open(scratch, "wb") as file:
                    file.write(_checksum(content) + content)
                return os.replace(scratch, os.path.join(folder, name))
            except OSError:
                continue
            finally:
                with suppress(OSError):
                    os.unlink(scratch)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = codegen.magic_tuple(), config.BOUNDSCHECK, config.OPT, config.DEBUGINFO_DEFAULT
        key = f"{self._sources} {[str(each) for each in signature]} {versions} {settings}"
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)


def _folders(create: bool = False) -> Iterator[str]:
    """Where to look, in order; code is saved in the first that can be written."""
    if config.CACHE_DIR:
        yield os.path.join(config.CACHE_DIR, "cws")
    else:
        for root in ("~/.cache/cws", os.environ.get("CWS_CACHE")):
            if root and not (root := os.path.expanduser(root)).startswith("~"):
                yield os.path.join(root, "kernels")
    with suppress(OSError, AttributeError):  # Windows has no getuid
        folder = os.path.join(tempfile.gettempdir(), f"cws-kernels-{os.getuid()}")
        if create:
            os.makedirs(folder, 0o700, exist_ok=True)
        found = os.lstat(folder)
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o022:
            yield folder  # what is read from it runs, so nobody else may write there


@cache
def _fingerprint(module: str) -> str | None:
    """A hash of the sources that a module's kernels can reach, or None if they may not be the code that is running."""
    digests: dict[str, bytes] = {}
    waiting = [module]
    try:
        while waiting:
            if (name := waiting.pop()) not in digests:
                digests[name], imported = _read(name)
                waiting += imported
    except OSError:
        return None
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest() if digests[module] else None


@cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """A module's hash, and the dotted names that it imports from its package. Most of those are not modules."""
    package, *parts = module.split(".")
    root = sys.modules[package]
    stem = os.path.join(*getattr(root, "__path__", [""])[:1], *parts)
    path = next(filter(os.path.isfile, (os.path.join(stem, "__init__.py"), f"{stem}.py")), None)
    if path is None:
        return b"", []
    with open(path, "rb") as file:
        source = file.read()
        if getattr(root, "_IMPORTED_AT", float("inf")) < os.fstat(file.fileno()).st_mtime <= time.time():
            raise OSError(f"{path} has changed since the package was imported")
    names = []
    for match in _IMPORT.finditer(source):
        listed = [name.decode() for name in _NAME.findall(match[1])]
        if origin := _FROM.search(source, source.rfind(b"\n", 0, match.start()) + 1, match.start()):
            base = origin[1].decode()
            listed = [base, *(f"{base}.{name}" for name in listed)]
        names += listed
    return hashlib.sha256(source).digest(), [name for name in names if name.partition(".")[0] == package]
