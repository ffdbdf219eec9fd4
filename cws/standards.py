"""The names of segmentation standards, and the form of ``data.standards``. This module imports no torch."""

import re
from collections.abc import Mapping
from typing import Any

from cws.errors import InputError

TARGET_STANDARD = "target"  # The name of the standard that ``data.train`` follows.
SPLITS = ("train", "dev", "test")
_NAME = re.compile(r"\w[\w-]*")


def by_split(standards: object) -> dict[str, dict[str, Any]]:
    """Check the value of ``data.standards``, and return each standard's texts by split. A text of None is left out.

    Example:
        >>> by_split({"ud": "ud.txt", "msr": {"train": "a.txt", "dev": "b.txt"}, "pku": None})
        {'ud': {'train': 'ud.txt'}, 'msr': {'train': 'a.txt', 'dev': 'b.txt'}}
    """
    if not isinstance(standards, Mapping | None):
        raise InputError("data.standards takes a name for each corpus, as in +data.standards.ud=ud.txt")
    checked = {}
    for name, given in (standards or {}).items():
        require_standard_name(str(name), f"data.standards.{name}")
        texts = given if isinstance(given, Mapping) else {"train": given}
        for split in texts.keys() - set(SPLITS):
            raise InputError(f"data.standards.{name}.{split}: no such key; a standard has {', '.join(SPLITS)}")
        texts = {split: text for split, text in texts.items() if text is not None}
        if texts and "train" not in texts:
            raise InputError(f"data.standards.{name}.train is missing; set it to a segmented file")
        if texts:
            checked[str(name)] = texts
    return checked


def require_standard_name(name: str, place: str) -> None:
    """Refuse a name that a further standard cannot have. ``place`` says where it was given."""
    if name == TARGET_STANDARD:
        raise InputError(f"{place}: {name} is the standard of data.train; choose another name")
    if name == "baseline":
        raise InputError(f"{place}: a run's scores already have a baseline_dev; choose another name")
    if not _NAME.fullmatch(name):
        raise InputError(f"{place}: the name of a standard holds only letters, digits, _ and -")
