"""Keep a model's compiled tables under ``$CWS_CACHE/tables``, so that later processes map them and share their pages.

A file is named for all that it was made from, and never rewritten in place. It holds a checksum of the rest, a line of
JSON that lists the arrays, and then each array at the start of a cache line.
"""

import json
import mmap
import os
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import cws
from cws.atomic import replacing
from cws.kernels import native
from cws.named import cache_folder
from cws.runtime import store

BUDGET = 1 << 30  # bytes in all, past which those unused for longest go
_LINE, _CHECKSUM = 64, 4  # bytes
_MAKERS = ("features", "kernels/native", "runtime/native", "text")  # the packages whose code decides the tables


def mapped(inputs: Any, build: Callable[[], Any]) -> Any:
    """What ``build`` makes of ``inputs``: arrays and numbers, in lists. Any fault of the cache only costs the time."""
    digest = store.hashed(*store.flatten({"inputs": inputs, "code": _code()})).hexdigest()[:32]
    file = cache_folder() / "tables" / digest
    with suppress(OSError, ValueError):
        return _read(file)
    built = build()
    with suppress(OSError):
        _write(file, built)
        _make_room(file.parent)
    return built


@cache
def _code() -> list[int]:
    files = sorted(file for name in _MAKERS for file in (Path(cws.__file__).parent / name).glob("*.py"))
    return [native.extension.SOURCES, *(zlib.crc32(file.read_bytes()) for file in files)]


def _read(file: Path) -> Any:
    """The checksum is of what ``read`` gives, so the process holds only the pages that its text touches."""
    with file.open("rb") as stream:
        stated, line = stream.read(_CHECKSUM), stream.readline(1 << 24)
        checksum, first = zlib.crc32(line), stream.tell()
        while block := stream.read(1 << 18):
            checksum = zlib.crc32(block, checksum)
        if stated != checksum.to_bytes(_CHECKSUM):
            raise ValueError("the tables are damaged")
        pages = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    with suppress(OSError):
        os.utime(file)
    tree, listed = json.loads(line)
    arrays = {name: np.frombuffer(pages, kind, size, first + at) for name, kind, size, at in listed}
    return store.rebuild(tree, arrays)["built"]


def _write(file: Path, built: Any) -> None:
    tree, arrays = store.flatten({"built": built})
    listed, blocks, size = [], [], 0
    for name, array in arrays.items():
        listed.append([name, array.dtype.str, array.size, size])
        blocks += [array.reshape(-1).data, memoryview(bytes(-array.nbytes % _LINE))]
        size += array.nbytes + blocks[-1].nbytes
    if size > BUDGET:
        return
    line = json.dumps([tree, listed]).encode()
    line += b" " * (-(_CHECKSUM + len(line) + 1) % _LINE) + b"\n"
    checksum = zlib.crc32(line)
    for block in blocks:
        checksum = zlib.crc32(block, checksum)
    with replacing(file) as scratch, open(scratch, "wb", opener=partial(os.open, mode=0o600)) as stream:
        stream.writelines([checksum.to_bytes(_CHECKSUM), line, *blocks])


def _make_room(folder: Path) -> None:
    used = 0
    for facts, file in sorted(((file.stat(), file) for file in folder.iterdir()), key=lambda pair: -pair[0].st_mtime):
        used += facts.st_size
        if used > BUDGET:
            file.unlink()
