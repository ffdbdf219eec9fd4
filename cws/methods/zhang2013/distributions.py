"""The dynamic features: how a model tags each context in raw text. Zhang et al. (2013), section 2.4.3."""

from collections import Counter
from collections.abc import Sequence

from cws.corpus.corpus import Corpus
from cws.features.columns import Source
from cws.features.distributions import count_tags, dynamic_source
from cws.features.lexicon import Lexicon
from cws.runtime.models.base import CHUNK, Model


def tag_distributions(
    tagger: Model, raw: Corpus, levels: Sequence[int], min_count: int = 1, words: bool = False
) -> list[Source]:
    """Tag some raw text, and return the distribution of tags in each context as feature sources.

    Args:
        levels: There is one source for each of these numbers, in which a probability is rounded to so many levels.
        min_count: Contexts and words that are rarer than this are dropped.
        words: Add a last source, which is a lexicon of the words that were found, whose columns start with ``a``.

    Example:
        >>> import cws
        >>> model = cws.load("runs/a/model").model
        >>> (source,) = tag_distributions(model, Corpus.from_texts(["我们去公园。"]), levels=[5])
        >>> list(source.sizes)[:4]  # These columns hold each tag's share, given the character alone.
        ['basic1', 'basic2', 'basic3', 'basic4']
    """
    tagged = tagger.decode_all(raw)
    tag_counts = count_tags(tagged, tagger.scheme, tagger.alphabet)
    sources: list[Source] = [dynamic_source(tag_counts, len(tagger.scheme), each, min_count) for each in levels]
    if words:
        word_counts: Counter[str] = Counter()
        for chunk in tagged.chunks(CHUNK):
            word_counts.update(chunk.words())
        common_words = {word: count for word, count in word_counts.items() if count >= min_count}
        sources.append(Lexicon.of(common_words, tagger.alphabet, "a"))
    return sources
