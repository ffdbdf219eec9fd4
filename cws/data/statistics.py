"""Feature sources from raw text. Zhang et al. (2013), sections 2.4.2 and 2.4.3."""

from collections.abc import Sequence

from cws.corpus.corpus import Corpus
from cws.data.cache import cached
from cws.data.raw import RawText
from cws.features.columns import Source
from cws.features.counting import count_strings
from cws.features.distributions import count_tags, dynamic_source
from cws.features.statistics import static_source
from cws.runtime.model import Model
from cws.text.alphabet import Alphabet

_VERSION = 2  # of the cached result: raise it when reading, counting or discretising changes


def static_statistics(raw: RawText, alphabet: Alphabet, min_count: int, max_strings: int) -> Source:
    def count() -> Source:
        return static_source(*count_strings(raw.chunks(), alphabet, min_count, max_strings))

    return cached("statistics", _VERSION, [raw.identity(), min_count, max_strings], count)


def tag_distributions(tagger: Model, raw: Corpus, levels: Sequence[int], min_count: int = 1) -> list[Source]:
    """How a model tags each context in some raw text, as a feature source for each number of ``levels``."""
    counted = count_tags(tagger.decode_all(raw), tagger.scheme, tagger.alphabet)
    return [dynamic_source(counted, len(tagger.scheme), each, min_count) for each in levels]
