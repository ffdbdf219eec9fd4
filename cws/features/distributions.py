"""The dynamic statistical features of Zhang et al. (2013), section 2.4.3.

A tagger labels raw text. The distribution of the tags that it gave in a context, such as a character with its left
neighbour, then becomes a feature wherever that context occurs.
"""

from typing import NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme, position_tags_of
from cws.features.contexts import Contexts, ContextTable
from cws.kernels.tables import ngrams, table
from cws.text.alphabet import Alphabet

# The name of each kind of context, and the offsets of its characters from the character that is tagged.
CONTEXTS = {"basic": (0,), "before": (-1, 0), "after": (0, 1), "window": (-1, 1)}
_COLUMNS_PER_CONTEXT = 4
_TAG_BITS = np.uint64(16)


class TagCounts(NamedTuple):
    """How often each context was given each tag. There is an entry for each pair that occurs, sorted by context."""

    keys: np.ndarray  # The key of the context.
    tags: np.ndarray
    counts: np.ndarray


def count_tags(tagged: Corpus, scheme: TagScheme, alphabet: Alphabet) -> dict[str, TagCounts]:
    """Count the tags in each kind of ``CONTEXTS``, in a text that a model with this tag scheme has decoded."""
    tags = position_tags_of(tagged.cuts).astype(np.uint64)
    if tagged.labels is not None:
        tags = tags * np.uint64(len(scheme.label_names)) + tagged.labels.astype(np.uint64)
    text = ngrams.narrow(tagged.chars, tagged.offsets, alphabet.fold)
    counted = {}
    for name, places in CONTEXTS.items():
        # A context and its tag are counted as one key, with the tag in the low 16 bits.
        pairs, counts = table.count((ngrams.context_keys(text, tagged.offsets, np.array(places)) << _TAG_BITS) | tags)
        counted[name] = TagCounts(pairs >> _TAG_BITS, pairs.astype(np.uint16).astype(np.int64), counts)
    return counted


def dynamic_source(counted: dict[str, TagCounts], tags: int, levels: int, min_count: int = 1) -> Contexts:
    """Return a source with four columns for each kind of context, such as ``basic1`` to ``basic4``.

    The probability of a tag is quantised to ``level = floor(levels * P(tag | context))``. With four tags, each tag has
    a column, which holds ``1 + level``. With more tags, the first column describes the likeliest tag, the second the
    next likeliest, and so on. Each then holds ``1 + level + levels * tag``, or 1 if that tag's level is 0.

    Args:
        counted: What ``count_tags`` returns.
        tags: The number of tags in the scheme.
        levels: The number of steps into which a probability is quantised.
        min_count: A context that occurs less often has 0 in its columns, like one that never occurs.
    """
    tables = []
    for name, pairs in counted.items():
        keys, contexts = np.unique(pairs.keys, return_inverse=True)
        totals = np.bincount(contexts, pairs.counts, len(keys)).astype(np.int64)
        level = levels * pairs.counts // totals[contexts]
        values = np.ones((len(keys), _COLUMNS_PER_CONTEXT), np.int32)
        if tags == _COLUMNS_PER_CONTEXT:
            values[contexts, pairs.tags] += level
        else:
            # ``contexts`` is already sorted, so this order only puts the likeliest tags first within each context.
            order = np.lexsort((-level, contexts))
            ranks = np.arange(len(contexts)) - np.searchsorted(contexts, contexts)
            shown = (ranks < _COLUMNS_PER_CONTEXT) & (level[order] > 0)
            values[contexts[shown], ranks[shown]] += (level + levels * pairs.tags)[order[shown]]
        kept = totals >= min_count
        columns = {f"{name}{number}": column for number, column in enumerate(values[kept].T, 1)}
        tables.append(ContextTable.of(CONTEXTS[name], keys[kept], columns))
    return Contexts(tables)
