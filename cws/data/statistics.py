"""Feature sources from raw text. Zhang et al. (2013), sections 2.4.2 and 2.4.3."""

from collections import Counter
from collections.abc import Sequence

from cws.corpus.corpus import Corpus
from cws.data.cache import cached
from cws.data.raw import RawText
from cws.features.columns import Source
from cws.features.counting import count_strings
from cws.features.distributions import count_tags, dynamic_source
from cws.features.lexicon import Lexicon
from cws.features.statistics import static_source
from cws.runtime.models.base import CHUNK, Model
from cws.text.alphabet import Alphabet

_VERSION = 2  # of the cached result: raise it when reading, counting or discretising changes


def static_statistics(raw: RawText, alphabet: Alphabet, min_count: int, max_strings: int) -> Source:
    def count() -> Source:
        return static_source(*count_strings(raw.chunks(), alphabet, min_count, max_strings))

    return cached("statistics", _VERSION, [raw.identity(), min_count, max_strings], count)


def tag_distributions(
    tagger: Model, raw: Corpus, levels: Sequence[int], min_count: int = 1, words: bool = False
) -> list[Source]:
    """How a model tags each context in some raw text, as a feature source for each number of ``levels``.

    Args:
        words: Add a last source, a lexicon of the words that the model finds, with the columns ``ab`` to ``az``.
    """
    tagged = tagger.decode_all(raw)
    counted = count_tags(tagged, tagger.scheme, tagger.alphabet)
    sources: list[Source] = [dynamic_source(counted, len(tagger.scheme), each, min_count) for each in levels]
    if words:
        found: Counter[str] = Counter()
        for chunk in tagged.chunks(CHUNK):
            found.update(chunk.words())
        sources.append(Lexicon.of({word: n for word, n in found.items() if n >= min_count}, tagger.alphabet, "a"))
    return sources
