"""Exact counts of the strings of one to four characters in raw text, and of their neighbours.

Each character's surroundings are sorted, on disk if need be, which brings every string's occurrences together. One pass
then gives final counts, so rare strings, which are most, are dropped at once. Memory does not grow with the text.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain
from typing import NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.commonest import Commonest
from cws.features.shards import MEMORY, RECORD, in_key_order
from cws.kernels.tables import LONGEST_NGRAM, ngrams
from cws.kernels.tables.ngrams import SYMBOLS
from cws.text.alphabet import CHARACTER_TYPES, Alphabet

_PUNCTUATION = list(CHARACTER_TYPES).index("punctuation") + 1
_STEP = 1 << 18  # records tallied at a time, each of which may end a string


class Counts(NamedTuple):
    """The strings of one length. The edge of a sentence, or a space, counts as one more punctuation mark."""

    keys: np.ndarray  # [strings] uint64, in order
    occurrences: np.ndarray
    marks_before: np.ndarray  # occurrences after punctuation
    marks_after: np.ndarray
    kinds_before: np.ndarray  # distinct characters before
    kinds_after: np.ndarray


def count_strings(
    chunks: Iterable[Corpus], alphabet: Alphabet, min_count: int = 1, limit: int | None = None, memory: int = MEMORY
) -> tuple[list[Counts], int]:
    """The counts for each length, and the number of characters.

    Args:
        min_count: Rarer strings are dropped.
        limit: The most strings to keep: ``min_count`` rises until they fit.
        memory: The bytes to sort in, which decide the number of shards and do not change the counts.
    """
    marks = (alphabet.types[:SYMBOLS] == _PUNCTUATION).astype(np.uint8)
    marks[0] = 1
    last, met = np.zeros((LONGEST_NGRAM, 6), np.uint64), np.zeros((LONGEST_NGRAM, 2, SYMBOLS), np.uint64)
    kept, chars = Commonest(LONGEST_NGRAM, 5, min_count, limit), 0
    with closing(in_key_order(_surroundings(chunks, alphabet), "statistics", memory)) as pieces:
        steps = (piece[first : first + _STEP] for piece in pieces for first in range(0, len(piece), _STEP))
        for records in chain(steps, [np.zeros(1, RECORD)]):
            chars += len(records)
            for table in range(LONGEST_NGRAM):
                kept.add(table, *ngrams.tally(records, table + 1, kept.least, marks, last[table], met[table]))
    return [Counts(keys, *counts.T) for keys, counts in kept.finish()], chars - 1  # less the closing record


def _surroundings(chunks: Iterable[Corpus], alphabet: Alphabet) -> Iterator[np.ndarray]:
    for chunk in chunks:
        text, records = (
            ngrams.narrow(chunk.chars, chunk.word_offsets(), alphabet.fold),
            np.empty(len(chunk.chars), RECORD),
        )
        yield records[: ngrams.surroundings(text, records)]
