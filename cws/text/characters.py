"""Number the characters that a text holds, for an embedding."""

from collections.abc import Iterable

import numpy as np

RESERVED = 2  # 0 is padding, and 1 any character that has no id
_MIN_COUNT = 2  # so that training meets the id 1 too


def common_characters(texts: Iterable[np.ndarray]) -> np.ndarray:
    """The code points that deserve an id, in order."""
    return np.flatnonzero(np.bincount(np.concatenate(list(texts))) >= _MIN_COUNT).astype(np.uint32)


def character_ids(characters: np.ndarray, chars: np.ndarray) -> np.ndarray:
    ids = np.ones(int(characters.max(initial=0)) + 2, np.int32)
    ids[characters] = np.arange(RESERVED, RESERVED + len(characters))
    return ids.take(chars, mode="clip")
