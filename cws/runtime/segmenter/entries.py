"""Read the entries of a user dictionary from files and lists."""

import logging
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from numbers import Real

from cws.errors import InputError

log = logging.getLogger(__name__)

Item = str | os.PathLike[str] | tuple | list  # A word, a file, or a word with its count and tag.
UserDict = Iterable[Item] | Mapping[str, int | str | tuple | None] | str | os.PathLike[str]
Entry = tuple[str, int | None, str | None, int]  # A word, its count, its tag, and its line or its number in a list.

# A prefix such as ``"words.txt:"``, and the entries of that file or list. A message locates an entry by the prefix
# followed by the entry's number.
Section = tuple[str, Iterable[Entry]]

# In an entry with a count of 0, a plus says where to cut the word. Between two ASCII characters it is only a plus.
_PART_MARK = re.compile(r"(?<=[^\x00-\x7f])\+(?=[^+])|(?<=[^+])\+(?=[^\x00-\x7f])")


def stated_parts(word: str) -> list[str]:
    """Return the parts that an entry with a count of 0 gives for its word, or else the word alone.

    Example:
        >>> stated_parts("打印+纸"), stated_parts("C++语言")
        (['打印', '纸'], ['C++语言'])
    """
    return _PART_MARK.split(word)


def read_entries(user_dict: UserDict, encoding: str | None, name: str) -> Iterator[Section]:
    """Yield the entries of a dictionary in order, with a section for each file and for each run of listed words.

    Args:
        user_dict: The path of a file, or a list of words, ``(word, count, tag)`` tuples and ``Path`` objects, or a dict
            from each word to its count, its tag or both.
        encoding: The encoding of the files, or None to detect it.
        name: What a message calls the list.

    Example:
        >>> list(read_entries(["云杉茶", ("绿茶", 3, "n")], None, "user_dict"))
        [('user_dict entry ', [('云杉茶', None, None, 1), ('绿茶', 3, 'n', 2)])]
    """
    if isinstance(user_dict, str | os.PathLike):
        yield _read_file(user_dict, encoding)
        return
    if hasattr(user_dict, "columns"):
        raise TypeError(f"{name} is a table, of which only the header would be read; give one column, or its rows")
    if isinstance(user_dict, Mapping):
        user_dict = [
            (word, *rest) if isinstance(rest, tuple | list) else (word, rest) for word, rest in user_dict.items()
        ]
    prefix = f"{name} entry "
    local_names = _names_in_working_folder()  # Listing it once spares a look at the disk for every word.
    listed: list[Entry] = []
    for number, item in enumerate(user_dict, 1):
        if isinstance(item, os.PathLike):
            yield prefix, listed
            yield _read_file(item, encoding)
            listed = []
            continue
        word, count, tag = (item, None, None) if isinstance(item, str) else _unpack(item, f"{prefix}{number}")
        parts = word.split()
        if count == 0 and stated_parts("+".join(parts)) == parts:  # In a list, a space may stand for the plus.
            parts = ["+".join(parts)]
        if len(parts) > 1:
            raise _holds_space(word, f"{prefix}{number}")
        if (word in local_names or os.sep in word) and _is_file(word):
            log.warning("%s%d: %r is taken as a word; to read that file, give Path(%r)", prefix, number, word, word)
        if parts:
            without_bom = parts[0].lstrip("\ufeff") or parts[0]
            listed.append((without_bom, count, tag, number))
    yield prefix, listed


def _read_file(path: str | os.PathLike[str], encoding: str | None) -> Section:
    # The readers are imported here, so that a segmenter with no dictionary file starts without them.
    from cws.corpus.files.streams import name_of
    from cws.corpus.formats.wordlist import read_dictionary

    entries = read_dictionary(path, encoding)
    if not entries:
        log.warning("%s: the dictionary is empty", name_of(path))
    return f"{name_of(path)}:", entries


def _unpack(item: tuple | list, location: str) -> tuple[str, int | None, str | None]:
    """Return the word, count and tag of ``(word,)``, ``(word, tag)``, ``(word, count)`` or ``(word, count, tag)``."""
    match item:
        case [str(word), str(label)] if not label.isdecimal():
            return word, None, label
        case [str(word), *rest] if len(rest) <= 2:
            count, tag = (*rest, None, None)[:2]
            with suppress(TypeError, ValueError, OverflowError):
                if isinstance(tag, str | None):
                    return word, _count(count), tag
    raise InputError(f"{location}: {item!r:.60} is of type {type(item).__name__}; give a word or (word, count, tag)")


def _count(value: object) -> int | None:
    """Return a count as a whole number. A missing cell of a table is none, and a small weight does not round to 0."""
    number = int(value) if isinstance(value, str) else value
    if number is None or (isinstance(number, float) and math.isnan(number)):
        return None
    if not isinstance(number, Real) or number < 0:
        raise ValueError("not a count")
    return math.ceil(float(number))


def _holds_space(word: str, location: str) -> InputError:
    """Return the error for an entry with a space in it, which may be a path or a line of a dictionary file."""
    if _is_file(word):
        return InputError(f"{location}: {word!r} is a file; to read it, give Path({word!r})")
    return InputError(
        f"{location}: {word!r} holds a space, which always ends a word; split it, "
        "or give a count and a tag as (word, count, tag)"
    )


def _is_file(word: str) -> bool:
    return os.path.isfile(os.path.expanduser(word.replace("\0", "")))


def _names_in_working_folder() -> set[str]:
    try:
        return set(os.listdir())
    except OSError:
        return set()
