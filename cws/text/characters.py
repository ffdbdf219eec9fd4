"""Give ids to the characters of a text, for an embedding."""

from collections.abc import Iterable

import numpy as np

RESERVED = 2  # The id 0 is padding, and 1 is any unknown character.
_MIN_COUNT = 2  # A rarer character stays unknown, so that training meets the id 1 too.


def common_characters(texts: Iterable[np.ndarray]) -> np.ndarray:
    """Return the sorted code points that occur often enough to deserve an id."""
    return np.flatnonzero(np.bincount(np.concatenate(list(texts))) >= _MIN_COUNT).astype(np.uint32)


def vocabulary_of(characters: np.ndarray) -> list[str]:
    """Return the character of each id, after names for the two reserved ids.

    Example:
        >>> vocabulary_of(np.array([97, 99]))
        ['<pad>', '<unk>', 'a', 'c']
    """
    return ["<pad>", "<unk>", *map(chr, characters.tolist())]


def character_ids(characters: np.ndarray, chars: np.ndarray) -> np.ndarray:
    """Return the id of each of ``chars``: ``RESERVED`` plus its index in ``characters``, or 1 if it is not there.

    Example:
        >>> character_ids(np.array([97, 99]), np.array([99, 98, 97, 500])).tolist()
        [3, 1, 2, 1]
    """
    ids = np.ones(int(characters.max(initial=0)) + 2, np.int32)  # The extra slot serves every larger code point.
    ids[characters] = np.arange(RESERVED, RESERVED + len(characters))
    return ids.take(chars, mode="clip")
