"""Exact counts of the strings of one to four characters in raw text, and of their neighbours.

A shard is all the strings that start with some range of characters. Its counts are final, so it is pruned at once, and
shards merge end to end. Rare strings, which are most, are never all held: memory is a few bytes a character.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from cws.corpus.corpus import Corpus, running_offsets
from cws.kernels.tables import ngrams
from cws.kernels.tables.ngrams import LONGEST, SYMBOLS
from cws.text.alphabet import CHARACTER_TYPES, Alphabet

_PUNCTUATION = list(CHARACTER_TYPES).index("punctuation") + 1


class Counts(NamedTuple):
    """The strings of one length. The edge of a sentence, or a space, counts as one more punctuation mark."""

    keys: np.ndarray  # [strings] uint64, in order
    occurrences: np.ndarray
    marks_before: np.ndarray  # occurrences after punctuation
    marks_after: np.ndarray
    kinds_before: np.ndarray  # distinct characters before
    kinds_after: np.ndarray


def count_strings(
    chunks: Iterable[Corpus], alphabet: Alphabet, min_count: int = 1, limit: int | None = None, shards: int = 8
) -> tuple[list[Counts], int]:
    """The counts for each length, and the number of characters. The number of shards does not change them.

    Args:
        min_count: Rarer strings are dropped.
        limit: The most strings to keep: ``min_count`` rises until they fit.
    """
    texts, frequencies = [], np.zeros(SYMBOLS, np.int64)
    for chunk in chunks:
        texts.append(ngrams.narrow(chunk.chars, chunk.word_offsets(), alphabet.fold))
        frequencies += np.bincount(texts[-1], minlength=SYMBOLS)
    frequencies[0] = 0
    bounds = running_offsets(frequencies)
    marks = (alphabet.types[:SYMBOLS] == _PUNCTUATION).astype(np.uint8)
    marks[0] = 1
    splits = np.unique([1, *np.searchsorted(bounds, np.linspace(0, bounds[-1], shards + 1)[1:-1]).clip(1), SYMBOLS])
    parts: list[list[Counts]] = []
    for low, high in tqdm(list(pairwise(splits.tolist())), "counting", delay=2, leave=False, disable=None):
        rights, lefts = _sorted_surroundings(texts, low, high, bounds - bounds[low])
        own = bounds[low : high + 1] - bounds[low]
        tallies = (ngrams.tally(rights, lefts, own, low, length, min_count, marks) for length in range(1, LONGEST + 1))
        parts.append([Counts(keys, *counts.T) for keys, counts in tallies])
        if limit is not None and sum(len(each.keys) for part in parts for each in part) > limit:
            occurrences = np.concatenate([each.occurrences for part in parts for each in part])
            min_count = int(np.partition(occurrences, -limit - 1)[-limit - 1]) + 1
            parts = [[_pruned(each, min_count) for each in part] for part in parts]
    return [_merged(shards) for shards in zip(*parts, strict=True)], int(bounds[-1])


def _sorted_surroundings(
    texts: Sequence[np.ndarray], low: int, high: int, bounds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    rights, lefts, cursors = np.empty(bounds[high], np.uint64), np.empty(bounds[high], np.uint64), bounds.copy()
    for text in texts:
        ngrams.deal(text, low, high, cursors, rights, lefts)
    for first, end in pairwise(np.unique(bounds[low : high + 1]).tolist()):
        rights[first:end].sort()
        lefts[first:end].sort()
    return rights, lefts


def _pruned(counts: Counts, min_count: int) -> Counts:
    kept = np.flatnonzero(counts.occurrences >= min_count)
    return Counts._make(field[kept] for field in counts)


def _merged(shards: Sequence[Counts]) -> Counts:
    return Counts._make(map(np.concatenate, zip(*shards, strict=True)))
