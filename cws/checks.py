"""Refuse a setting in one line that gives its key, its value and what would do."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

from cws.errors import InputError

_LARGEST = 2**32 - 1


def require_number(
    key: str,
    value: Any,
    least: float,
    most: float = _LARGEST,
    *,
    whole: bool = False,
    optional: bool = False,
    above: bool = False,
) -> None:
    """``optional`` admits None, and ``above`` shuts out ``least`` itself."""
    if optional and value is None:
        return
    number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not number or not least <= value <= most or (above and value == least):
        if above:
            bounds = f"above {least}" + f" and up to {most:,}" * (most != _LARGEST)
        else:
            bounds = f"of at least {least}" if most == _LARGEST else f"from {least} to {most:,}"
        raise InputError(f"{key}={value}: give a {'whole ' * whole}number {bounds}")


def require_choice(key: str, value: Any, choices: Sequence[Any]) -> None:
    if value not in choices:
        *most, last = ("null" if each is None else str(each) for each in choices)
        raise InputError(f"{key}={value}: choose {', '.join(most)} or {last}")
