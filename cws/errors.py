"""The one error that users see, and how commands report it."""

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
from typing import Any, NoReturn

NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


class InputError(ValueError):
    """A file, model or setting cannot be used. The message is one line: the place, the cause and the way out."""


class NotText(InputError, TypeError):
    """A text is not a string."""


class Terminated(SystemExit):
    """What SIGTERM raises within ``as_command``, so that scratch files are removed on the way out."""

    def __init__(self, code: int = 128 + signal.SIGTERM) -> None:
        super().__init__(code)


def require_text(texts: Iterable[object], batch: bool) -> None:
    """Refuse the first item that is not a string, by its type and, in a batch, its index."""
    for index, text in enumerate(texts):
        if not isinstance(text, str):
            way_out = "decode it" if isinstance(text, bytes | bytearray) else 'give a string, or "" for a missing text'
            place = f"texts[{index}]" if batch else "text"
            raise NotText(f"{place} is of type {type(text).__name__}, not str; {way_out}") from None


@contextmanager
def as_command() -> Iterator[None]:
    """Behave as a Unix tool: UTF-8 output, messages on stderr, one line for bad input, silence on a closed pipe."""
    for stream, errors in ((sys.stdout, "surrogateescape"), (sys.stderr, "backslashreplace")):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors=errors)
    if sys.stdout is sys.__stdout__ and isinstance(raw := getattr(sys.stdout, "buffer", None), io.FileIO):
        # Under PYTHONUNBUFFERED, what a full disk does not take is dropped with no error.
        sys.stdout = open(raw.fileno(), "w", 1, "utf-8", "surrogateescape", closefd=False)  # noqa: SIM115
    try:
        with messages_to_stderr(), _stopping_cleanly():
            yield
        if sys.stdout is not None:
            sys.stdout.flush()
    except BrokenPipeError:
        _drop_stdout()
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        place = error.filename
        if not place and error.errno in NO_ROOM and _stdout_is_full():
            place = "<stdout>"
            _drop_stdout()
        way_out = "; make room, or write elsewhere" if error.errno in NO_ROOM else ""
        _fail(f"{place}: {error.strerror}{way_out}" if place else f"{error}{way_out}")
    except MemoryError:
        _fail("out of memory; use a smaller input, or a larger machine")
    except KeyboardInterrupt:
        raise SystemExit(130) from None


@contextmanager
def messages_to_stderr() -> Iterator[None]:
    """Show the package's progress and warnings, once each however deeply this is nested."""
    log = logging.getLogger("cws")
    handlers, level = log.handlers, log.level
    log.handlers = [logging.StreamHandler()]
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.handlers = handlers
        log.setLevel(level)


def at_size_limit(size: int) -> bool:
    """Whether a file of this size is as large as ``ulimit -f`` allows."""
    if sys.platform == "win32":
        return False
    import resource

    return 0 <= resource.getrlimit(resource.RLIMIT_FSIZE)[0] <= size


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Unwind on SIGTERM and SIGHUP as on Ctrl-C, unless the caller has its own plans for them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    owner, hook = os.getpid(), sys.unraisablehook

    def stop(number: int, _: Any) -> None:
        if os.getpid() != owner:  # a forked worker has nothing of its own to remove
            os._exit(128 + number)
        raise Terminated(128 + number)

    def again(lost: Any) -> None:
        """A finaliser, or a callback of the compiler's, cannot raise. Send the signal once more when it is over."""
        if not isinstance(lost.exc_value, Terminated | KeyboardInterrupt):
            return hook(lost)
        number = getattr(lost.exc_value, "code", 128 + signal.SIGINT) - 128
        threading.Timer(0.02, os.kill, (owner, number)).start()

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    try:
        sys.unraisablehook = again
        for number in numbers:
            signal.signal(number, stop)
        yield
    except SystemError as error:  # how a kernel passes on a signal that met it while it built its result
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, Terminated | KeyboardInterrupt):
            raise cause from None
        raise
    finally:
        sys.unraisablehook = hook
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _stdout_is_full() -> bool:
    try:
        sys.stdout.flush()
        os.write(sys.stdout.fileno(), b"")
        found = os.fstat(sys.stdout.fileno())
        return stat.S_ISREG(found.st_mode) and (at_size_limit(found.st_size) or not os.fstatvfs(1).f_bavail)
    except (OSError, AttributeError) as error:
        return getattr(error, "errno", None) in NO_ROOM


def _drop_stdout() -> None:
    """Discard what is still to be written, or the flush at exit complains."""
    with suppress(OSError, AttributeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(message: str) -> NoReturn:
    print(" ".join(message.splitlines()), file=sys.stderr)
    raise SystemExit(1)
