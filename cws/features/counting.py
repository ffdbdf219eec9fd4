"""Count the character n-grams of raw text, up to length four, and their neighbours. The counts are exact.

Each character gives one record, which holds the four characters that start there and their two neighbours. Sorting the
records, on disk if need be, brings all the occurrences of an n-gram together. One pass then gives each n-gram's final
counts, so the rare ones, which are the majority, are dropped at once. Memory therefore grows only with the number of
n-grams that are kept, which ``limit`` bounds.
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
from cws.kernels.tables.ngrams import NUM_COUNTS, SYMBOLS
from cws.text.alphabet import CHARACTER_TYPES, Alphabet

_PUNCTUATION = list(CHARACTER_TYPES).index("punctuation") + 1
_EDGE = 0  # The character that stands for the outside of a sentence.
_RECORDS_PER_CALL = 1 << 18  # ``tally`` allocates a row of counts for each record, so it gets this many at a time.


class Counts(NamedTuple):
    """The counts of the n-grams of one length. Each field is ``[n-grams]``.

    The edge of a sentence counts as a punctuation mark, and so does a space.
    """

    keys: np.ndarray  # The n-grams as uint64 keys, in ascending order.
    occurrences: np.ndarray
    left_punctuation: np.ndarray  # The number of occurrences that follow a punctuation mark.
    right_punctuation: np.ndarray  # The number that precede one.
    left_variety: np.ndarray  # The number of distinct characters that precede the n-gram.
    right_variety: np.ndarray  # The number that follow it.


def count_strings(
    chunks: Iterable[Corpus], alphabet: Alphabet, min_count: int = 1, limit: int | None = None, memory: int = MEMORY
) -> tuple[list[Counts], int]:
    """Count the n-grams of a text.

    Args:
        chunks: The text, a piece at a time.
        alphabet: It folds the characters, and says which are punctuation.
        min_count: An n-gram that occurs less often is dropped.
        limit: The most n-grams to keep, over all lengths. ``min_count`` is raised until they fit.
        memory: The number of bytes to sort in. It does not affect the counts.

    Returns:
        The counts for each length from 1 to 4, and the number of characters in the text.
    """
    is_punctuation = (alphabet.types[:SYMBOLS] == _PUNCTUATION).astype(np.uint8)
    is_punctuation[_EDGE] = 1
    # These two hold the state of ``tally`` between its calls, for each length.
    unfinished = np.zeros((LONGEST_NGRAM, 1 + NUM_COUNTS), np.uint64)
    last_seen_with = np.zeros((LONGEST_NGRAM, 2, SYMBOLS), np.uint64)
    end_of_stream = np.zeros(1, RECORD)

    kept = Commonest(LONGEST_NGRAM, NUM_COUNTS, min_count, limit)
    num_records = 0
    with closing(in_key_order(_records(chunks, alphabet), "statistics", memory)) as pieces:
        for records in chain(_in_small_pieces(pieces), [end_of_stream]):
            num_records += len(records)
            for table in range(LONGEST_NGRAM):
                length = table + 1
                keys, counts = ngrams.tally(
                    records, length, kept.min_count, is_punctuation, unfinished[table], last_seen_with[table]
                )
                kept.add(table, keys, counts)
    return [Counts(keys, *counts.T) for keys, counts in kept.finish()], num_records - len(end_of_stream)


def _records(chunks: Iterable[Corpus], alphabet: Alphabet) -> Iterator[np.ndarray]:
    """Yield the records of each chunk. No n-gram crosses a cut, such as a space."""
    for chunk in chunks:
        text = ngrams.narrow(chunk.chars, chunk.word_offsets(), alphabet.fold)
        records = np.empty(len(chunk.chars), RECORD)
        written = ngrams.surroundings(text, records)
        yield records[:written]


def _in_small_pieces(pieces: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    for piece in pieces:
        for first in range(0, len(piece), _RECORDS_PER_CALL):
            yield piece[first : first + _RECORDS_PER_CALL]
