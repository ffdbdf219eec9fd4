"""Dynamic statistical features: how a tagger tagged each context in raw text. Zhang et al. (2013), section 2.4.3."""

from typing import NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme, position_tags_of
from cws.features.contexts import Contexts, ContextTable
from cws.kernels.tables import ngrams, table
from cws.text.alphabet import Alphabet

CONTEXTS = {"basic": (0,), "before": (-1, 0), "after": (0, 1), "window": (-1, 1)}
_SHOWN = 4  # tags of a distribution that become columns
_TAG_BITS = np.uint64(16)


class TagCounts(NamedTuple):
    """One row for each context and each tag that it was seen with, in that order."""

    keys: np.ndarray
    tags: np.ndarray
    counts: np.ndarray


def count_tags(tagged: Corpus, scheme: TagScheme, alphabet: Alphabet) -> dict[str, TagCounts]:
    """The counts for each of ``CONTEXTS`` in text that a model with this scheme has decoded."""
    tags = position_tags_of(tagged.cuts).astype(np.uint64)
    if tagged.labels is not None:
        tags = tags * np.uint64(len(scheme.label_names)) + tagged.labels.astype(np.uint64)
    text, counted = ngrams.narrow(tagged.chars, tagged.offsets, alphabet.fold), {}
    for name, places in CONTEXTS.items():
        pairs, counts = table.count(ngrams.context_keys(text, tagged.offsets, np.array(places)) << _TAG_BITS | tags)
        counted[name] = TagCounts(pairs >> _TAG_BITS, pairs.astype(np.uint16).astype(np.int64), counts)
    return counted


def dynamic_source(counted: dict[str, TagCounts], tags: int, levels: int, min_count: int = 1) -> Contexts:
    """Four columns for each of ``CONTEXTS``, such as ``basic1`` to ``basic4``; 0 for a context that is rare or unseen.

    With four tags, each column is one plus the whole part of ``levels`` times one tag's probability. With more, the
    columns stand for the likeliest tags in turn, and add ``levels`` times the tag's number; 1 is no tag.
    """
    tables = []
    for name, (keys, seen, counts) in counted.items():
        distinct, rows = np.unique(keys, return_inverse=True)
        totals = np.bincount(rows, counts, len(distinct)).astype(np.int64)
        level = levels * counts // totals[rows]
        values = np.ones((len(distinct), _SHOWN), np.int32)
        if tags == _SHOWN:
            values[rows, seen] += level
        else:
            order = np.lexsort((-level, rows))
            ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
            shown = (ranks < _SHOWN) & (level[order] > 0)
            values[rows[shown], ranks[shown]] += (level + levels * seen)[order[shown]]
        kept = totals >= min_count
        columns = {f"{name}{number}": column for number, column in enumerate(values[kept].T, 1)}
        tables.append(ContextTable.of(CONTEXTS[name], distinct[kept], columns))
    return Contexts(tables)
