"""A method for each ready model. Each chooses word lists, a standard and lessons, and ``learn`` then trains one CRF."""

import logging
import math
import random
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Annotated, Any

from cws.features.columns import Source
from cws.features.folds import Folded
from cws.features.lexicon import Lexicon
from cws.job import Run
from cws.job.method import method
from cws.models import Model
from cws.named.packaged import package_file
from cws.ready.chinese_coining import Coiner
from cws.ready.chinese_standard import NOUNS, PERSON, join_names, listed_terms, tag_of_term
from cws.ready.chinese_words import ChineseWords, has_letters
from cws.ready.gold import Gold, tokens_of
from cws.ready.joining import Joiner
from cws.ready.katakana import katakana_phrases
from cws.ready.learning import Lesson, RecipeSettings, learn
from cws.ready.thai_standard import tag_of_word
from cws.ready.wordlists import read_cedict, read_counts, read_unidic
from cws.settings import Range

# A word of UniDic's gets a count of 1 at the rarest cost, and e times as much for each step below that.
_RAREST_COST = 14000
_COST_STEP = 1500

_MOST_PER_SENTENCE = 2  # A small corpus gets at most this many made-up words of a kind for each of its sentences.
_RARE_NOUN = 2  # A noun with at most this count in the corpus may be hidden from the word list.

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class ChineseSettings(RecipeSettings):
    """``cedict`` is the path of CC-CEDICT."""

    cedict: str


@dataclass(frozen=True, kw_only=True)
class GeneralChineseSettings(ChineseSettings):
    """The further keys of ``zh-general``.

    Attributes:
        words: The number of excerpts to make with short words of CC-CEDICT that jieba has too. The rest all get one.
        terms: The number of excerpts to make with listed terms.
        names: The number of excerpts to make with made-up names.
        nouns: The number of excerpts to make with made-up nouns.
        hidden: The share of the corpus's rare nouns that the word list lacks in training.
    """

    words: Annotated[int, Range(0)]
    terms: Annotated[int, Range(0)]
    names: Annotated[int, Range(0)]
    nouns: Annotated[int, Range(0)]
    hidden: Annotated[float, Range(0, 1)]


@dataclass(frozen=True, kw_only=True)
class JapaneseSettings(RecipeSettings):
    """The further keys of ``ja``.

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


@dataclass(frozen=True, kw_only=True)
class GeneralThaiSettings(ThaiSettings):
    """``taught`` is the number of excerpts to make with words of the dictionary that the corpus lacks."""

    taught: Annotated[int, Range(0)]


@method(ChineseSettings)
def chinese(run: Run, settings: ChineseSettings) -> Model:
    """Use ``data.lexicon`` with CC-CEDICT's words added. Teach the short words of which the corpus says nothing."""
    words = _chinese_words(run, settings)
    gold = Gold(run)
    lexicon = Lexicon.of(words.counts, run.data.alphabet, tags=words.tags)
    return learn(run, settings, gold, [lexicon], [Lesson(words.worth_teaching(words.decided_by(gold.train)))])


@method(ChineseSettings)
def open_chinese(run: Run, settings: ChineseSettings) -> Model:
    """Use the same lists with a small treebank. It cuts most longer words, so teach only recent short ones."""
    words = _chinese_words(run, settings)
    gold = Gold(run)
    undecided = words.worth_teaching(words.decided_by(gold.train))
    taught = [word for word in undecided if (len(word) == 2 and words.is_new(word)) or has_letters(word)]
    lexicon = Lexicon.of(words.counts, run.data.alphabet, tags=words.tags_with_kinds())
    return learn(run, settings, gold, [lexicon], [Lesson(taught)])


@method(GeneralChineseSettings)
def general_chinese(run: Run, settings: GeneralChineseSettings) -> Model:
    """Join the corpus's names and listed terms. Teach more terms from the lists, and made-up names and nouns."""
    gold, lexicon, lessons = _general_chinese_material(run, settings)  # The lists are freed before training begins.
    return learn(run, settings, gold, [lexicon], lessons)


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
    count = min(settings.katakana, _MOST_PER_SENTENCE * len(gold.train))
    phrases = katakana_phrases(tags, gold.train, count, run.data.seed)
    return learn(run, settings, gold, [Lexicon.of(counts, run.data.alphabet, tags=tags)], [Lesson(phrases)])


@method(ThaiSettings)
def thai(run: Run, settings: ThaiSettings) -> Model:
    """Use two lexicons: a corpus's short words with their counts, and a dictionary, which has the compounds."""
    counted = Lexicon.of(read_counts(settings.counts), run.data.alphabet)
    dictionary = Lexicon.of(read_counts(settings.words), run.data.alphabet, "d")
    return learn(run, settings, Gold(run), [counted, dictionary])


@method(GeneralThaiSettings)
def general_thai(run: Run, settings: GeneralThaiSettings) -> Model:
    """Join the runs of the corpus's words that the dictionary has as one, and teach more of the dictionary's words."""
    counts = read_counts(settings.counts)
    dictionary = {word: counts.get(word, 0) for word in read_counts(settings.words)}
    gold = Gold(run, Joiner(dictionary, tag_of_word))
    known = set(gold.train.words())
    unknown = [word for word in dictionary if word not in known and len(word) > 2]
    taught = _sample(random.Random(run.data.seed), unknown, settings.taught)
    lexicons = [Lexicon.of(counts, run.data.alphabet), Lexicon.of(dictionary, run.data.alphabet, "d")]
    return learn(run, settings, gold, lexicons, [Lesson(taught)])


def _chinese_words(run: Run, settings: ChineseSettings) -> ChineseWords:
    """Read the lists of a Chinese recipe, and credit the table by which it reads both scripts."""
    if run.data.features["simplify"]:
        run.credits["script"] = [package_file("opencc", "dictionary/TSCharacters.txt")]
    return ChineseWords(run.data.listed_words, read_cedict(settings.cedict), run.data.alphabet)


def _general_chinese_material(run: Run, settings: GeneralChineseSettings) -> tuple[Gold, Source, list[Lesson]]:
    """Return the re-cut corpus, the lexicon and the lessons of ``zh-general``."""
    data = run.data
    words = _chinese_words(run, settings)
    decided = words.decided_by(data.train)
    terms = listed_terms(words, decided)
    join_terms = Joiner(terms, tag_of_term)
    gold = Gold(run, lambda sentence: join_terms(join_names(sentence)))
    tokens = Counter(chain.from_iterable(tokens_of(gold.tagged_train)))
    if not any(tag == PERSON for _, tag in tokens):
        log.warning("%s: no word is tagged %s, so no person's name is joined", gold.train.path, PERSON)

    chooser = random.Random(data.seed)
    undecided = words.worth_teaching(decided)
    coiner = Coiner(words, tokens, decided, data.seed)
    most = _MOST_PER_SENTENCE * len(gold.train)
    lessons = [
        Lesson([word for word in undecided if words.is_new(word) or has_letters(word)]),
        Lesson(_sample(chooser, (word for word in undecided if not words.is_new(word)), settings.words)),
        Lesson(_sample(chooser, (term for term in terms if term not in decided), settings.terms)),
        *coiner.lessons(names=min(settings.names, most), nouns=min(settings.nouns, most)),
    ]

    # In training, the corpus is described by a list that lacks some of its rare nouns, as new text will be.
    rare_nouns = [
        word
        for (word, tag), count in tokens.items()
        if tag in NOUNS and count <= _RARE_NOUN and len(word) in (2, 3) and word not in terms
    ]
    hidden = set(_sample(chooser, rare_nouns, round(settings.hidden * len(rare_nouns))))
    shown = {word: count for word, count in words.counts.items() if word not in hidden}
    tags = words.tags_with_kinds()
    # A short term keeps its own tag too. Those of long ones say little, so they share one.
    tags |= {term: "term" if len(term) > 3 else f"{tags[term]} term" for term in terms}
    whole = Lexicon.of(words.counts, data.alphabet, tags=tags)
    thinned = Lexicon.of(shown, data.alphabet, tags=tags)
    return gold, Folded(whole, [thinned], gold.train), lessons


def _sample(chooser: random.Random, words: Iterable[str], count: int) -> list[str]:
    """Return ``count`` of some words at random, or all of them if there are fewer."""
    listed = list(words)
    return chooser.sample(listed, min(count, len(listed)))
