"""A method for each language: its word lists, and one CRF on its corpus and on excerpts that hold everyday text."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Annotated, Any

from cws.features.lexicon import Lexicon
from cws.job import Run
from cws.job.method import method
from cws.models import Model
from cws.ready.gold import Gold
from cws.ready.katakana import katakana_phrases
from cws.ready.learning import RecipeSettings, learn
from cws.ready.wordlists import read_cedict, read_counts, read_unidic
from cws.settings import Range
from cws.text.alphabet import Alphabet
from cws.text.codes import to_codes, to_text

_NEW_WORD_COUNT = 20  # A word gets this count if CC-CEDICT has it and the list with counts does not.
# A word of UniDic's gets a count of 1 at the rarest cost, and e times as much for each step below that.
_RAREST_COST = 14000
_COST_STEP = 1500


@dataclass(frozen=True, kw_only=True)
class ChineseSettings(RecipeSettings):
    """``cedict`` is the path of CC-CEDICT."""

    cedict: str


@dataclass(frozen=True, kw_only=True)
class JapaneseSettings(RecipeSettings):
    """The further keys of the Japanese recipe.

    Attributes:
        unidic: The path of UniDic's ``sys.dic``.
        katakana: The number of excerpts to make with compounds of loanwords, and with long single words in katakana.
    """

    unidic: str
    katakana: Annotated[int, Range(0)] = 0


@dataclass(frozen=True, kw_only=True)
class ThaiSettings(RecipeSettings):
    """``counts`` is the path of a corpus's words with their counts, and ``words`` is that of a dictionary."""

    counts: str
    words: str


@method(ChineseSettings)
def chinese(run: Run, settings: ChineseSettings) -> Model:
    """Use ``data.lexicon`` with CC-CEDICT's words added. Teach the short words of which the corpus says nothing."""
    alphabet = run.data.alphabet
    counts, tags = _folded_lexicon(run)
    entries = [(old, new) for old, new in read_cedict(settings.cedict) if not new.isascii()]
    entries += [(old.lower(), new.lower()) for old, new in entries if new != new.lower()]  # This adds t恤 for T恤.
    traditional, simplified = (_folded(forms, alphabet) for forms in zip(*entries, strict=True))
    new_words = {word for word in simplified if word not in counts}
    for traditional_form, word in zip(traditional, simplified, strict=True):
        for form in (word, traditional_form):  # After folding, these differ only where the character table falls short.
            counts.setdefault(form, counts.get(word, _NEW_WORD_COUNT))
            tags.setdefault(form, tags.get(word, "new"))

    # The corpus has decided on a string if it has it as one word, or as two neighbouring words.
    sentences = [line.split() for line in _folded(map(" ".join, run.data.train.sentences()), alphabet)]
    decided = {*chain.from_iterable(sentences), *("".join(pair) for words in sentences for pair in pairwise(words))}

    def is_worth_teaching(word: str) -> bool:
        is_short = len(word) == 2 or (len(word) == 3 and word in new_words)
        has_letters = word.lower() != word.upper()
        return word not in decided and word.isalnum() and (is_short or has_letters)

    taught_words = list(filter(is_worth_teaching, dict.fromkeys(simplified)))
    return learn(run, settings, Gold(run), [Lexicon.of(counts, alphabet, tags=tags)], taught_words)


@method(JapaneseSettings)
def japanese(run: Run, settings: JapaneseSettings) -> Model:
    """Use UniDic as a lexicon. A spelling has the part of speech of its cheapest entry, and a count from its cost."""
    cheapest: dict[str, tuple[int, str]] = {}
    for word, tag, cost in read_unidic(settings.unidic):
        if word not in cheapest or cost < cheapest[word][0]:
            cheapest[word] = (cost, tag)
    counts: dict[str, Any] = {
        word: math.exp((_RAREST_COST - cost) / _COST_STEP) for word, (cost, _) in cheapest.items()
    }
    tags = {word: tag for word, (_, tag) in cheapest.items()}
    gold = Gold(run)
    phrases = katakana_phrases(tags, gold.train, min(settings.katakana, len(gold.train)), run.data.seed)
    return learn(run, settings, gold, [Lexicon.of(counts, run.data.alphabet, tags=tags)], phrases)


@method(ThaiSettings)
def thai(run: Run, settings: ThaiSettings) -> Model:
    """Use two lexicons: a corpus's short words with their counts, and a dictionary, which has the compounds."""
    counted = Lexicon.of(read_counts(settings.counts), run.data.alphabet)
    dictionary = Lexicon.of(read_counts(settings.words), run.data.alphabet, "d")
    return learn(run, settings, Gold(run), [counted, dictionary])


def _folded_lexicon(run: Run) -> tuple[Counter[str], dict[str, str]]:
    """Return the counts and tags of ``data.lexicon`` by folded word. The commonest spelling gives the tag."""
    listed = run.data.listed_words
    rarest_first = sorted(listed.counts, key=listed.counts.__getitem__)
    counts: Counter[str] = Counter()
    tags: dict[str, str] = {}
    for word, folded in zip(rarest_first, _folded(rarest_first, run.data.alphabet), strict=True):
        counts[folded] += listed.counts[word]
        tags[folded] = listed.tags.get(word, "")
    return counts, tags


def _folded(lines: Iterable[str], alphabet: Alphabet) -> list[str]:
    """Return some lines with their widths and scripts folded. They are folded as one text, which is much faster."""
    text = "".join(line + "\n" for line in lines)
    return to_text(alphabet.fold.take(to_codes(text))).split("\n")[:-1]
