"""Refuse a bad setting in one line that gives its key, its value and what would be accepted."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral, Real

from cws.errors import InputError

LARGEST = 2**32 - 1


def require_number(
    key: str,
    value: object,
    least: float,
    most: float = LARGEST,
    *,
    whole: bool = False,
    optional: bool = False,
    above: bool = False,
) -> None:
    """Refuse a value that is not a number from ``least`` to ``most``.

    Args:
        whole: Require an integer.
        optional: Accept None too.
        above: Refuse ``least`` itself.
    """
    if optional and value is None:
        return
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if is_number and least <= value <= most and not (above and value == least):  # type: ignore[operator]
        return
    if most == LARGEST:
        bounds = f"above {least}" if above else f"of at least {least}"
    else:
        bounds = f"above {least} and up to {most:,}" if above else f"from {least} to {most:,}"
    kind = "whole number" if whole else "number"
    raise InputError(f"{key}={value}: give a {kind} {bounds}")


def require_choice(key: str, value: object, choices: Sequence[object]) -> None:
    """Refuse a value that is not one of the choices."""
    if value not in choices:
        *others, last = ("null" if choice is None else str(choice) for choice in choices)
        raise InputError(f"{key}={value}: choose {', '.join(others)} or {last}")


def as_boolean(key: str, value: object) -> bool:
    """Return a switch as a bool. Hydra passes ``no`` and ``off`` as text, which Python would take for true."""
    if value in (True, False):
        return bool(value)
    if str(value).lower() in ("yes", "on", "no", "off"):
        return str(value).lower() in ("yes", "on")
    raise InputError(f"{key}={value}: choose true or false")


def require_list(key: str, value: object, items: str) -> None:
    """Refuse a value that is not a list, such as a string, which would be read a character at a time."""
    if not isinstance(value, list | tuple):
        raise InputError(f"{key}={value}: give a list of {items}")


def suggestion(name: str, options: Iterable[str]) -> str:
    """Return the end of a message about a mistyped name: the nearest option, or else the options."""
    options = list(options)
    nearest = [option for option in options if option.endswith(f".{name}")] or get_close_matches(name, options, 1)
    if nearest:
        return f"did you mean {nearest[0]}?"
    return f"choose from {', '.join(options)}" if 0 < len(options) < 30 else "--help lists them"
