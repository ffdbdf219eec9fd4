"""Count the pairs of adjacent characters in a text, from which character classes are learnt.

The counts are exact. Memory grows only with the number of distinct pairs that are kept, which ``limit`` bounds.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.commonest import Commonest
from cws.features.shards import MEMORY, RECORD, in_key_order
from cws.kernels.tables import table
from cws.text.alphabet import Alphabet

BITS = np.uint64(21)  # The number of bits in a code point.
_END_OF_STREAM = np.array([(np.iinfo(np.uint64).max, 0)], RECORD)


def count_pairs(
    texts: Iterable[Corpus], alphabet: Alphabet, limit: int | None = None, memory: int = MEMORY
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct pairs of adjacent folded characters in ascending order, and how often each occurs.

    A pair is the uint64 ``left << BITS | right``, where the character 0 stands for the outside of a sentence.

    Args:
        texts: The text, a piece at a time.
        alphabet: It folds the characters.
        limit: The most pairs to keep. The rarest are dropped until the rest fit.
        memory: The number of bytes to sort in. It does not affect the counts.
    """
    kept = Commonest(tables=1, columns=1, min_count=1, limit=limit)
    # The last pair of a sorted piece may go on in the next piece, so it is carried over with its count so far.
    carried_pair = np.empty(0, np.uint64)
    carried_count = np.empty(0, np.int64)
    with closing(in_key_order(_counts_of_each(texts, alphabet), "classes", memory)) as pieces:
        for records in chain(filter(len, pieces), [_END_OF_STREAM]):
            keys = np.concatenate([carried_pair, records["key"]])
            run_starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
            pairs = keys[run_starts]
            counts = np.add.reduceat(np.concatenate([carried_count, records["value"]]), run_starts)
            carried_pair = pairs[-1:]
            carried_count = counts[-1:]
            frequent = np.flatnonzero(counts[:-1] >= kept.min_count)
            kept.add(0, pairs[frequent], counts[frequent, None])
    [(pairs, counts)] = kept.finish()
    return pairs, counts[:, 0]


def _counts_of_each(texts: Iterable[Corpus], alphabet: Alphabet) -> Iterator[np.ndarray]:
    """Yield, for each piece of text, a record for each of its distinct pairs, whose value is the pair's count there."""
    for text in texts:
        chars = np.insert(alphabet.fold.take(text.chars).astype(np.uint64), text.offsets, 0)
        pairs, counts = table.count((chars[:-1] << BITS) | chars[1:])
        records = np.empty(len(pairs), RECORD)
        records["key"] = pairs
        records["value"] = counts
        yield records
