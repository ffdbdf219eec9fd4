"""Make up compounds of loanwords, such as the names of goods, of which a treebank has few and only short ones."""

import random
import re
from collections.abc import Mapping

from cws.data import Corpus

_KATAKANA = re.compile("[ァ-ヺ][ァ-ヺー]+")
_COMMON_NOUN = "名詞-普通名詞"
_PROPER_NOUN = "名詞-固有名詞"
_LONG = 6  # A word of this many characters or more could be mistaken for a compound.
_PARTS = (2, 2, 3, 3, 4, 5)  # The number of words in a compound is drawn from these.
# These shares of the phrases are one long word, listed or not, so that the model does not learn to cut every run.
_LISTED_SHARE = 0.1
_UNLISTED_SHARE = 0.2


def katakana_phrases(tags: Mapping[str, str], gold: Corpus, count: int, seed: int) -> list[str]:
    """Return up to ``count`` runs of katakana, each with spaces between its words.

    Half of the words in compounds are drawn from the corpus, as those are the loanwords in everyday use. The rest are
    any short common nouns of the dictionary.

    Args:
        tags: The part of speech of each word of the dictionary.

    Example:
        >>> katakana_phrases({"デニム": "名詞-普通名詞"}, Corpus.from_words([["服"]]), 1, seed=1)
        ['デニム デニム']
    """
    listed = [word for word in tags if _KATAKANA.fullmatch(word)]
    nouns = [word for word in listed if tags[word].startswith(_COMMON_NOUN)]
    short_nouns = [word for word in nouns if len(word) < _LONG]
    if not short_nouns:
        return []
    everyday_nouns = sorted(set(nouns) & set(gold.words())) or short_nouns
    long_words = [word for word in listed if len(word) >= _LONG]
    names = [word for word in listed if tags[word].startswith(_PROPER_NOUN) and len(word) >= _LONG]

    chooser = random.Random(seed)
    phrases = chooser.sample(long_words, min(int(_LISTED_SHARE * count), len(long_words)))
    if names:
        phrases += [_blend(chooser.choices(names, k=2)) for _ in range(int(_UNLISTED_SHARE * count))]
    for _ in range(count - len(phrases)):
        pools = chooser.choices([everyday_nouns, short_nouns], k=chooser.choice(_PARTS))
        words = [chooser.choice(pool) for pool in pools]
        if not _holds_longer_word(words, tags):
            phrases.append(" ".join(words))
    return phrases


def _blend(names: list[str]) -> str:
    """Make up a foreign name from the first half of one name and the second half of another."""
    first, second = names
    return first[: len(first) // 2] + second[len(second) // 2 :]


def _holds_longer_word(words: list[str], listed: Mapping[str, str]) -> bool:
    """Return whether some neighbouring words together spell a listed word, which the standard would keep whole."""
    spans = ((start, end) for start in range(len(words)) for end in range(start + 2, len(words) + 1))
    return any("".join(words[start:end]) in listed for start, end in spans)
