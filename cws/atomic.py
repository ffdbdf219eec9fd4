"""Write outputs so that they appear whole or not at all, and so that a failure names the file."""

import errno
import io
import json
import os
import re
import shutil
import stat
import sys
from collections.abc import Container, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from cws.errors import NO_ROOM, InputError, at_size_limit

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

PathLike = str | os.PathLike[str]

# The standard module that compresses each kind of file, and the bytes that such a file starts with.
_COMPRESSOR_BY_SUFFIX = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_MAGIC_BYTES = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\0"}
_MAGIC_LENGTH = 10

_NAME_CHARS = 40  # A scratch file keeps this much of its target's name, so that its own name is never too long.
_SCRATCH_NAME = re.compile(r"\.(?P<target>.+)\.\d+-[0-9a-f]{8}\.(new|old)")
_MAX_LINKS = 8  # This many symbolic links are followed in search of an open descriptor.


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path at which to make a file or folder, and move that to ``path`` if the block succeeds.

    The new file or folder takes the permissions of the one that it replaces.

    Raises:
        OSError: Writing failed. The error names ``path``, and not the scratch path.
    """
    target = Path(os.path.realpath(os.path.expanduser(path)))
    scratch = target.parent / f".{target.name[:_NAME_CHARS]}.{os.getpid()}-{os.urandom(4).hex()}.new"
    backup = scratch.with_suffix(".old")
    try:
        with suppress(FileExistsError):  # A file stands where a folder should, which the block will report.
            target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        _copy_permissions(target, scratch)
        if scratch.is_dir() and target.is_dir():  # One rename cannot replace a folder that holds files.
            target.rename(backup)
        scratch.replace(target)
    except Exception as error:
        number = _errno_of_write(error, scratch)
        if number:
            raise OSError(number, os.strerror(number), os.fspath(path)) from error
        raise
    finally:
        if os.path.isdir(backup) and not target.exists():  # The process was stopped between the two renames.
            backup.rename(target)
        for leftover in (scratch, backup):
            if os.path.isdir(leftover):
                shutil.rmtree(leftover)
            elif os.path.lexists(leftover):
                leftover.unlink()


def remove_leftovers(folder: Path, targets: Container[str] | None = None) -> None:
    """Clear up after any ``replacing`` in a folder that was killed outright. No other process may be writing there.

    Args:
        targets: The names of the files whose scratch files are removed. By default, all scratch files are.
    """
    for leftover in list(folder.glob(".*")):
        match = _SCRATCH_NAME.fullmatch(leftover.name)
        if not match or (targets is not None and match["target"] not in targets):
            continue
        target = folder / match["target"]
        if leftover.suffix == ".old" and len(target.name) < _NAME_CHARS and not target.exists():
            leftover.rename(target)  # The kill came between the two renames, so this is the only copy.
        elif leftover.is_dir():
            shutil.rmtree(leftover)
        else:
            leftover.unlink()


@contextmanager
def writing(path: PathLike) -> Iterator[TextIO]:
    """Open a UTF-8 text file that takes the place of ``path`` if the block succeeds.

    The file is compressed if its name says so, or if the one that it replaces was. A device, a pipe or an open
    descriptor, such as ``/dev/stdout``, is written directly.

    Example:
        >>> with writing("words.txt") as file:
        ...     print("tea", file=file)
        ...     os.path.exists("words.txt")
        False
        >>> Path("words.txt").read_text()
        'tea\\n'
    """
    target = Path(path).expanduser()
    descriptor = _descriptor_of(target)
    compressor = None
    with ExitStack() as stack:
        if descriptor is not None:  # Opening it anew would wipe a file that the descriptor appends to.
            raw = _NamedFile(path, target, descriptor)
        elif target.exists() and not target.is_file():
            raw = _NamedFile(path, target)
        else:
            compressor = _compressor_for(target)
            scratch = stack.enter_context(replacing(path))
            raw = _NamedFile(path, scratch)
            _copy_permissions(target, scratch)  # This comes first, so that private text is never open to others.
        stream = stack.enter_context(io.BufferedWriter(raw))
        if compressor == "gzip":  # By default its header would hold the scratch file's name and the time.
            stream = import_module("gzip").GzipFile(filename="", mode="wb", compresslevel=6, fileobj=stream, mtime=0)
        elif compressor:
            stream = import_module(compressor).open(stream, "wb")
        yield stack.enter_context(io.TextIOWrapper(stream, "utf-8", newline="\n"))


@contextmanager
def command_output(
    path: PathLike | None, inputs: Iterable[PathLike] = (), spared: Iterable[PathLike] = ()
) -> Iterator[TextIO]:
    """Open the output that a command's ``-o`` names, after checking that writing it destroys no input.

    Args:
        path: A file, which is opened with ``writing``. None and ``"-"`` stand for standard output.
        inputs: The files that are read meanwhile, with ``"-"`` for standard input. The output may replace one of them
            at the end, but may not be redirected into it.
        spared: Files that must not be the output at all, such as a dictionary.
    """
    if path == "":
        raise InputError("the output's name is empty; name a file, or - for standard output")
    if path is not None and path != "-":
        _refuse_output(path, spared, inputs, is_direct=_descriptor_of(Path(path).expanduser()) is not None)
        with writing(path) as file:
            yield file
    elif sys.stdout is None:
        raise InputError("<stdout>: standard output is closed; name a file with -o")
    else:
        _refuse_output(sys.stdout, spared, inputs, is_direct=True)
        yield sys.stdout


def write_json(path: PathLike, value: object) -> None:
    """Write a value as indented JSON, whole or not at all."""
    with writing(path) as file:
        file.write(json.dumps(value, indent=1, ensure_ascii=False) + "\n")


class _NamedFile(io.FileIO):
    """A file open for writing, whose errors bear the name that the user gave in place of the scratch file's."""

    def __init__(self, shown_name: PathLike, path: Path, descriptor: int | None = None) -> None:
        self._shown_name = os.fspath(shown_name)
        with self._naming_errors():
            super().__init__(path if descriptor is None else os.dup(descriptor), "w")

    def write(self, data: "ReadableBuffer") -> int:
        with self._naming_errors():
            return super().write(data)

    @contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            error.filename = self._shown_name
            raise


def _refuse_output(
    output: PathLike | TextIO, spared: Iterable[PathLike], inputs: Iterable[PathLike], is_direct: bool
) -> None:
    """Raise ``InputError`` if the output is a spared file, or is an input and is written with no scratch file."""
    identity = _identity_of(output)
    if identity is None:
        return
    for path in spared:
        if _identity_of(path) == identity:
            raise InputError(f"{path}: the output would overwrite this file, which is in use; name another")
    if not is_direct:
        return
    for path in inputs:
        if _identity_of(sys.stdin if path == "-" else path) == identity:
            name = "<stdin>" if path == "-" else path
            raise InputError(f"{name}: the output is redirected to this input; to replace it, name it with -o")


def _errno_of_write(error: BaseException, scratch: Path) -> int | None:
    """Return the error number if the error came from writing ``scratch``, and otherwise None.

    safetensors and torch raise no ``OSError`` for a failed write, so their messages have to be read.
    """
    if isinstance(error, OSError):
        is_ours = str(error.filename).startswith(str(scratch)) if error.filename else error.errno in NO_ROOM
        return error.errno if is_ours else None
    if type(error).__name__ == "SafetensorError":
        match = re.search(r"(?:os error|code:) (\d+)", str(error))
        return int(match[1]) if match else None
    if isinstance(error, RuntimeError) and re.search("unexpected pos|file write failed|iostream error", str(error)):
        return errno.EFBIG if scratch.is_file() and at_size_limit(scratch.stat().st_size) else errno.ENOSPC
    return None


def _copy_permissions(target: Path, scratch: Path) -> None:
    """Give ``scratch`` the mode, group and owner of ``target``, as far as the system allows."""
    with suppress(OSError):
        status = target.stat()
        if stat.S_ISDIR(status.st_mode) == scratch.is_dir():
            scratch.chmod(stat.S_IMODE(status.st_mode))
            if hasattr(os, "chown"):
                # The group comes first, because any member may set it, while only root may set the owner.
                os.chown(scratch, -1, status.st_gid)
                os.chown(scratch, status.st_uid, -1)


def _compressor_for(target: Path) -> str | None:
    """Return the name of the module to compress with, going by the target's suffix or else by its first bytes."""
    if target.suffix in _COMPRESSOR_BY_SUFFIX:
        return _COMPRESSOR_BY_SUFFIX[target.suffix]
    with suppress(OSError), target.open("rb") as file:
        head = file.read(_MAGIC_LENGTH)
        for compressor, magic in _MAGIC_BYTES.items():
            if re.match(magic, head):
                return compressor
    return None


def _descriptor_of(path: Path) -> int | None:
    """Return the open descriptor that a path such as ``/dev/stdout`` or ``/dev/fd/3`` stands for, if any."""
    for _ in range(_MAX_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == os.path.realpath("/dev/fd"):
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _identity_of(file: PathLike | TextIO) -> tuple[int, int] | None:
    """Return the device and inode, which identify a regular file under any name. Return None for anything else."""
    with suppress(OSError, ValueError, AttributeError):
        status = os.stat(os.path.expanduser(file) if isinstance(file, str | os.PathLike) else file.fileno())
        if stat.S_ISREG(status.st_mode):
            return status.st_dev, status.st_ino
    return None
