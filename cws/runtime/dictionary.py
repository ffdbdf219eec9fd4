"""The user's own words."""

import os
from collections.abc import Iterable

import numpy as np

from cws.errors import InputError
from cws.kernels.cache import jit
from cws.text.clusters import DIGIT, LATIN
from cws.text.codes import CUT, JOIN

UserDict = Iterable[str] | str | os.PathLike[str]


def user_words(user_dict: UserDict | None, encoding: str | None = None) -> list[str]:
    """The entries of a list, or of a file."""
    if user_dict is None:
        return []
    if isinstance(user_dict, str | os.PathLike):
        from cws.corpus.formats.wordlist import read_words

        return list(read_words(user_dict, encoding, strict=True))
    words = [word.strip() for word in user_dict]
    for number, word in enumerate(words, 1):
        if len(word.split()) > 1:
            raise InputError(f"user_dict entry {number}: {word!r} holds a space, which always ends a word; split it")
    return [word for word in words if word]


@jit
def keep_words(matches: np.ndarray, chars: np.ndarray, classes: np.ndarray, cuts: np.ndarray) -> None:
    """Make each match a word, longest first and then leftmost, unless it crosses a known gap or splits a Latin word."""
    for match in np.argsort(-matches[:, 1], kind="mergesort"):
        start, last = matches[match, 0], matches[match, 0] + matches[match, 1] - 1
        fits = True
        for edge in (start - 1, last):
            if cuts[edge] != CUT:
                left, right = classes[chars[edge]], classes[chars[edge + 1]]
                fits &= cuts[edge] != JOIN and not (left == right and LATIN <= left <= DIGIT)
        for inside in range(start, last):
            fits &= cuts[inside] != CUT
        if fits:
            cuts[start:last] = JOIN
            cuts[start - 1] = cuts[last] = CUT
