"""Outputs that appear whole or not at all, and whose failures name the file."""

import errno
import io
import json
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, TextIO

from cws.errors import NO_ROOM, InputError, at_size_limit

PathLike = str | os.PathLike[str]

_SUFFIXES = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_MAGIC = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\0"}


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path at which to make a file or folder; it takes the place of ``path`` if the block succeeds.

    What it replaces hands on its permissions. A failure to write is an ``OSError`` that names ``path``.
    """
    target = Path(os.path.realpath(os.path.expanduser(path)))
    scratch = target.parent / f".{target.name[:40]}.{os.getpid()}-{os.urandom(4).hex()}.new"
    old = scratch.with_suffix(".old")
    try:
        with suppress(FileExistsError):  # a file is in the way, which the block will find
            target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        _inherit(scratch, target)
        if scratch.is_dir() and target.is_dir():
            target.rename(old)
        scratch.replace(target)
    except Exception as error:
        if number := _write_failure(error, scratch):
            raise OSError(number, os.strerror(number), os.fspath(path)) from error
        raise
    finally:
        if os.path.isdir(old) and not target.exists():  # stopped between the two renames
            old.rename(target)
        for leftover in (scratch, old):
            if os.path.isdir(leftover):
                shutil.rmtree(leftover)
            elif os.path.lexists(leftover):
                leftover.unlink()


@contextmanager
def writing(path: PathLike) -> Iterator[TextIO]:
    """Open a UTF-8 text file to write atomically. It is compressed if its name says so, or if the one it replaces was.

    A device, a pipe or an open descriptor, such as ``/dev/stdout``, is written directly.
    """
    target, module = Path(path).expanduser(), None
    with ExitStack() as stack:
        if (descriptor := _descriptor(target)) is not None:  # opening it anew would wipe a file that it appends to
            raw = _File(path, target, descriptor)
        elif target.exists() and not target.is_file():
            raw = _File(path, target)
        else:
            module, scratch = _compression(target), stack.enter_context(replacing(path))
            raw = _File(path, scratch)
            _inherit(scratch, target)  # now, so that a private text is never open to others
        stream: Any = stack.enter_context(io.BufferedWriter(raw))
        if module == "gzip":  # its header would hold the scratch file's name and the time
            stream = import_module(module).GzipFile("", "wb", 6, stream, mtime=0)
        elif module:
            stream = import_module(module).open(stream, "wb")
        yield stack.enter_context(io.TextIOWrapper(stream, "utf-8", newline="\n"))


@contextmanager
def command_output(
    path: PathLike | None, inputs: Iterable[PathLike] = (), spared: Iterable[PathLike] = ()
) -> Iterator[TextIO]:
    """A command's ``-o``: ``writing``, or standard output for None or ``"-"``.

    Args:
        inputs: What is read meanwhile, with ``"-"`` for standard input. One may be replaced, but not appended to.
        spared: Files that must not be the output at all, such as a dictionary.
    """
    if path == "":
        raise InputError("the output's name is empty; name a file, or - for standard output")
    named = None if path in (None, "-") else path
    descriptor = _descriptor(Path(named).expanduser()) if named else None
    if (output := _regular_file(named or sys.stdout)) is not None:
        for each in spared:
            if _regular_file(each) == output:
                raise InputError(f"{each}: the output would overwrite this file, which is in use; name another")
        for each in inputs if not named or descriptor is not None else ():
            if _regular_file(sys.stdin if each == "-" else each) == output:
                name = "<stdin>" if each == "-" else each
                raise InputError(f"{name}: the output is redirected to this input; to replace it, name it with -o")
    if named:
        with writing(named) as file:
            yield file
    elif sys.stdout is None:
        raise InputError("<stdout>: standard output is closed; name a file with -o")
    else:
        yield sys.stdout


def write_json(path: PathLike, value: Any) -> None:
    with writing(path) as file:
        file.write(json.dumps(value, indent=1, ensure_ascii=False) + "\n")


class _File(io.FileIO):
    """A file to write, whose errors bear the name that the user gave."""

    def __init__(self, shown: PathLike, path: Path, descriptor: int | None = None) -> None:
        self._shown = os.fspath(shown)
        with self._naming():
            super().__init__(path if descriptor is None else os.dup(descriptor), "w")

    def write(self, data: Any) -> int:
        with self._naming():
            return super().write(data)

    @contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            error.filename = self._shown
            raise


def _write_failure(error: BaseException, scratch: Path) -> int | None:
    """The error's number if it comes of writing ``scratch``. torch and safetensors have their own ways to say so."""
    if isinstance(error, OSError):
        ours = str(error.filename).startswith(str(scratch)) if error.filename else error.errno in NO_ROOM
        return error.errno if ours else None
    if type(error).__name__ == "SafetensorError" and (match := re.search(r"(?:os error|code:) (\d+)", str(error))):
        return int(match[1])
    if isinstance(error, RuntimeError) and re.search("unexpected pos|file write failed|iostream error", str(error)):
        return errno.EFBIG if scratch.is_file() and at_size_limit(scratch.stat().st_size) else errno.ENOSPC
    return None


def _inherit(scratch: Path, target: Path) -> None:
    """Take the permissions of what is being replaced, and its owner and group, as far as we may."""
    with suppress(OSError):
        old = target.stat()
        if stat.S_ISDIR(old.st_mode) == scratch.is_dir():
            scratch.chmod(stat.S_IMODE(old.st_mode))
            if hasattr(os, "chown"):
                os.chown(scratch, -1, old.st_gid)
                os.chown(scratch, old.st_uid, -1)


def _compression(target: Path) -> str | None:
    """The name of the module to compress with."""
    if target.suffix in _SUFFIXES:
        return _SUFFIXES[target.suffix]
    with suppress(OSError), target.open("rb") as file:
        head = file.read(10)
        return next((module for module, magic in _MAGIC.items() if re.match(magic, head)), None)
    return None


def _descriptor(path: Path) -> int | None:
    """The open descriptor that a path such as ``/dev/stdout`` or ``/dev/fd/3`` stands for."""
    for _ in range(8):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _regular_file(file: Any) -> tuple[int, int] | None:
    """What identifies a path's or a stream's file under any name; None for a device, a pipe or nothing."""
    with suppress(OSError, ValueError, AttributeError):
        found = os.stat(os.path.expanduser(file) if isinstance(file, str | os.PathLike) else file.fileno())
        if stat.S_ISREG(found.st_mode):
            return found.st_dev, found.st_ino
    return None
