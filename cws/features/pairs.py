"""Exact counts of adjacent characters, for character classes, in memory that does not grow with the text."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.commonest import Commonest
from cws.features.shards import MEMORY, RECORD, in_key_order
from cws.kernels.tables import table
from cws.text.alphabet import Alphabet

BITS = np.uint64(21)  # of a code point
_END = np.array([(np.iinfo(np.uint64).max, 0)], RECORD)


def count_pairs(
    texts: Iterable[Corpus], alphabet: Alphabet, limit: int | None = None, memory: int = MEMORY
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct pairs in order, as ``left << BITS | right`` with 0 for a sentence's edge, and how often each occurs.

    Args:
        limit: The most pairs to keep: the rarest are dropped until they fit.
        memory: The bytes to sort in.
    """
    kept, last, so_far = Commonest(1, 1, 1, limit), np.empty(0, np.uint64), np.empty(0, np.int64)
    with closing(in_key_order(_pairs_of_each(texts, alphabet), "classes", memory)) as pieces:
        for records in chain(filter(len, pieces), [_END]):
            keys = np.concatenate([last, records["key"]])
            firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
            keys, counts = keys[firsts], np.add.reduceat(np.concatenate([so_far, records["value"]]), firsts)
            last, so_far = keys[-1:], counts[-1:]  # it may go on in the next piece
            common = np.flatnonzero(counts[:-1] >= kept.least)
            kept.add(0, keys[common], counts[common, None])
    [(pairs, counts)] = kept.finish()
    return pairs, counts[:, 0]


def _pairs_of_each(texts: Iterable[Corpus], alphabet: Alphabet) -> Iterator[np.ndarray]:
    for text in texts:
        chars = np.insert(alphabet.fold.take(text.chars).astype(np.uint64), text.offsets, 0)
        pairs, counts = table.count(chars[:-1] << BITS | chars[1:])
        records = np.empty(len(pairs), RECORD)
        records["key"], records["value"] = pairs, counts
        yield records
