"""From what the user gives as a dictionary to its entries."""

import logging
import operator
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from cws.errors import InputError

log = logging.getLogger(__name__)

Item = str | os.PathLike[str] | tuple | list  # a word, a file, or a word with its count and tag
UserDict = Iterable[Item] | str | os.PathLike[str]
Entry = tuple[str, int | None, str | None, int]  # a word, its count, its tag, and its line or its number in a list


def read_entries(user_dict: UserDict, encoding: str | None, name: str) -> Iterator[tuple[str, Iterable[Entry]]]:
    """Runs of entries, in order, each after the text that turns an entry's number into its place in a message."""
    if isinstance(user_dict, str | os.PathLike):
        yield _read_file(user_dict, encoding)
        return
    listed: list[Entry] = []
    place, here = f"{name} entry ", _names_here()
    for number, item in enumerate(user_dict, 1):
        if isinstance(item, os.PathLike):
            yield place, listed
            yield _read_file(item, encoding)
            listed = []
            continue
        word, count, tag = (item, None, None) if isinstance(item, str) else _unpack(item, f"{place}{number}")
        if len(parts := word.split()) > 1:
            raise InputError(
                f"{place}{number}: {word!r} holds a space, which always ends a word; split it, "
                "or give a count and a tag as (word, count, tag)"
                if not os.path.isfile(os.path.expanduser(word))
                else f"{place}{number}: {word!r} is a file; to read it, give Path({word!r})"
            )
        if (word in here or os.sep in word) and os.path.isfile(os.path.expanduser(word.replace("\0", ""))):
            log.warning("%s%d: %r is taken as a word; to read that file, give Path(%r)", place, number, word, word)
        if parts:
            listed.append((parts[0].lstrip("\ufeff") or parts[0], count, tag, number))
    yield place, listed


def _read_file(path: str | os.PathLike[str], encoding: str | None) -> tuple[str, Iterable[Entry]]:
    from cws.corpus.files.streams import name_of
    from cws.corpus.formats.wordlist import read_dictionary

    entries = read_dictionary(path, encoding)
    if not entries:
        log.warning("%s: the dictionary is empty", name_of(path))
    return f"{name_of(path)}:", entries


def _unpack(item: Any, place: str) -> tuple[str, int | None, str | None]:
    match item:
        case [str(word), str(label)] if not label.isdecimal():
            return word, None, label
        case [str(word), *rest] if len(rest) <= 2:
            count, tag = (*rest, None, None)[:2]
            with suppress(TypeError, ValueError):
                if count is not None:
                    count = int(count) if isinstance(count, str) else operator.index(count)
                if isinstance(tag, str | None) and (count or 0) >= 0:
                    return word, count, tag
    raise InputError(f"{place}: {item!r:.60} is of type {type(item).__name__}; give a word or (word, count, tag)")


def _names_here() -> set[str]:
    try:
        return set(os.listdir())
    except OSError:
        return set()
