"""The error that bad input raises, and the way that every command reports errors and stops."""

import errno
import io
import logging
import os
import signal
import stat
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn

# The error numbers for a full disk, a file at its size limit, and an exhausted quota.
NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)

# By the shell's convention, a process that a signal stops exits with this number plus the signal's.
_SIGNAL_STATUS = 128
_RESEND_SECONDS = 0.02


class InputError(ValueError):
    """A file, model or setting cannot be used.

    The message is one line that gives the place, the cause and the way out. A command prints it with no traceback.

    Example:
        >>> import cws
        >>> try:
        ...     cws.load("no-such-folder")
        ... except cws.InputError as error:
        ...     print(str(error).partition(":")[0])
        no-such-folder
    """


class NotText(InputError, TypeError):
    """Something other than a string was given as a text."""


class NeedsFullPackage(InputError, ImportError):
    """cws-runtime was asked for something that only the full package has."""


class Terminated(SystemExit):
    """SIGTERM and SIGHUP raise this within ``as_command``, so that scratch files are removed on the way out."""

    def __init__(self, code: int = _SIGNAL_STATUS + signal.SIGTERM) -> None:
        super().__init__(code)


def require_text(texts: Iterable[object], batch: bool) -> None:
    """Raise ``NotText`` for the first item that is not a string. In a ``batch``, the message gives its index."""
    for index, text in enumerate(texts):
        if not isinstance(text, str):
            way_out = "decode it" if isinstance(text, bytes | bytearray) else 'give a string, or "" for a missing text'
            place = f"texts[{index}]" if batch else "text"
            raise NotText(f"{place} is of type {type(text).__name__}, not str; {way_out}") from None


@contextmanager
def as_command() -> Iterator[None]:
    """Make the enclosed block behave as a Unix tool.

    Output is UTF-8, and messages go to stderr. Bad input, a failed read or write, and a lack of memory each end the
    process with one line and status 1. A closed pipe ends the block silently. A signal to stop unwinds the stack.
    """
    _set_up_streams()
    try:
        with messages_to_stderr(), _unwinding_on_signals():
            yield
        if sys.stdout is not None:
            sys.stdout.flush()
    except BrokenPipeError:
        _discard_stdout()
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        place = error.filename
        if not place and error.errno in NO_ROOM and _stdout_is_full():
            place = "<stdout>"
            _discard_stdout()
        way_out = "; make room, or write elsewhere" if error.errno in NO_ROOM else ""
        _fail(f"{place}: {error.strerror}{way_out}" if place else f"{error}{way_out}")
    except MemoryError:
        _fail("out of memory; use a smaller input, or a larger machine")
    except KeyboardInterrupt:
        raise SystemExit(_SIGNAL_STATUS + signal.SIGINT) from None


@contextmanager
def messages_to_stderr() -> Iterator[None]:
    """Show the package's progress and warnings on stderr, once each however deeply this is nested."""
    log = logging.getLogger("cws")
    earlier_handlers = log.handlers
    earlier_level = log.level
    log.handlers = [logging.StreamHandler()]
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.handlers = earlier_handlers
        log.setLevel(earlier_level)


def at_size_limit(size: int) -> bool:
    """Return whether a file of ``size`` bytes is as large as ``ulimit -f`` allows."""
    if sys.platform == "win32":
        return False
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
    return 0 <= limit <= size  # A negative limit means that there is none.


def _set_up_streams() -> None:
    """Make stdout and stderr write UTF-8 whatever the locale, and make sure that stdout has a buffer."""
    for stream, errors in ((sys.stdout, "surrogateescape"), (sys.stderr, "backslashreplace")):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors=errors)
    binary = getattr(sys.stdout, "buffer", None)
    if sys.stdout is sys.__stdout__ and isinstance(binary, io.FileIO):
        # Under PYTHONUNBUFFERED, what a full disk does not take is dropped with no error. A line buffer reports it.
        sys.stdout = open(  # noqa: SIM115
            binary.fileno(), "w", buffering=1, encoding="utf-8", errors="surrogateescape", closefd=False
        )


@contextmanager
def _unwinding_on_signals() -> Iterator[None]:
    """Raise ``Terminated`` on SIGTERM and SIGHUP, unless the caller already handles or ignores them."""
    if threading.current_thread() is not threading.main_thread():  # Only the main thread may set a handler.
        yield
        return
    owner = os.getpid()
    earlier_hook = sys.unraisablehook

    def stop(number: int, frame: FrameType | None) -> None:
        if os.getpid() != owner:  # A forked worker has no files of its own to remove.
            os._exit(_SIGNAL_STATUS + number)
        raise Terminated(_SIGNAL_STATUS + number)

    def resend_lost_signal(lost: "sys.UnraisableHookArgs") -> None:
        """Send a signal again if it arrived in a finaliser or a compiler's callback, which cannot raise."""
        if not isinstance(lost.exc_value, Terminated | KeyboardInterrupt):
            earlier_hook(lost)
            return
        status = getattr(lost.exc_value, "code", _SIGNAL_STATUS + signal.SIGINT)
        threading.Timer(_RESEND_SECONDS, os.kill, (owner, status - _SIGNAL_STATUS)).start()

    available = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    unhandled = [number for number in available if signal.getsignal(number) == signal.SIG_DFL]
    try:
        sys.unraisablehook = resend_lost_signal
        for number in unhandled:
            signal.signal(number, stop)
        yield
    except SystemError as error:
        # A signal that arrives while a numba kernel builds its result comes out wrapped in SystemError.
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, Terminated | KeyboardInterrupt):
            raise cause from None
        raise
    finally:
        sys.unraisablehook = earlier_hook
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)


def _stdout_is_full() -> bool:
    """Return whether stdout has run out of room, in order to place an error that names no file."""
    try:
        sys.stdout.flush()
        os.write(sys.stdout.fileno(), b"")
        status = os.fstat(sys.stdout.fileno())
        if not stat.S_ISREG(status.st_mode):
            return False
        return at_size_limit(status.st_size) or os.fstatvfs(1).f_bavail == 0
    except (OSError, AttributeError) as error:
        return getattr(error, "errno", None) in NO_ROOM


def _discard_stdout() -> None:
    """Send what is still buffered to the null device, so that Python's flush at exit does not fail again."""
    with suppress(OSError, AttributeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(message: str) -> NoReturn:
    """Print the message on one line, and exit with status 1."""
    print(" ".join(message.splitlines()), file=sys.stderr)
    raise SystemExit(1)
