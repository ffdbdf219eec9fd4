"""Make up Chinese names and nouns, so that a model learns to find the words that no list holds.

Nearly every word of the corpus is in the lists. A model that saw nothing else would cut any unlisted word, such as a
name in a novel, into single characters. A phrase here is a string with spaces between its words.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import accumulate

from cws.ready.chinese_standard import PERSON
from cws.ready.chinese_words import ChineseWords
from cws.ready.gold import Token
from cws.ready.learning import Lesson

# A character is left out of made-up words if jieba gives it one of these tags, or such a count, as a word by itself.
_FUNCTION_TAGS = ("u", "p", "c", "d", "r", "y")
_FUNCTION_TAGS_IN_NOUNS = (*_FUNCTION_TAGS, "m", "q", "f")
_TOO_COMMON_IN_NAMES = 60_000
_TOO_COMMON_IN_NOUNS = 30_000

_PRONOUNS = frozenset("他她我你")  # A story puts its people's names where the news has these.
_RARE_WORD = 300  # A word with a count below this may serve as a given name.
_FAMILIAR_WORD = 10  # A noun with a count above this may stand beside a made-up word.
_NEIGHBOUR_TAGS = ("v", "Vg", "d", "a", "f")  # A word of one character with such a tag may do so too.

# The forms of made-up words, with their weights. "F" stands for a family name, "G" for a character of a given name,
# "=" for the last character again, "W" for a rare word, and "<" and ">" for the start and end of a foreign name.
_NAME_FORMS = {"FGG": 40, "FG": 22, "FW": 8, "FG=": 4, "FG儿": 2, "F小G": 2, "小G": 5, "阿G": 2, "老G": 1, "<>": 14}
# "A" and "Z" stand for the first and the last character of a noun, "S" for a suffix, and "N" for a whole noun.
_NOUN_FORMS = {"AZ": 60, "AZS": 20, "NS": 20}
# Without neighbours that it must not take in, a model learns to join any characters that the lists leave single.
# "*" stands for the made-up word, and "V" for a word of one character, such as a verb.
_NAME_PHRASES = {"*": 74, "* V": 19, "* N": 7}
_NOUN_PHRASES = {"*": 75, "* N": 5, "N *": 5, "* *": 5, "* V": 5, "V *": 5}


class Coiner:
    """Makes up words from the parts of real ones.

    Args:
        tokens: How often the corpus has each word with each tag. Its names must be joined already.
        decided: The strings that the corpus has as a word or as two words. Like listed words, they are never made up.
        seed: Decides every random choice.
    """

    def __init__(self, words: ChineseWords, tokens: Counter[Token], decided: Counter[str], seed: int) -> None:
        self._words = words
        self._tokens = tokens
        self._decided = decided
        self._random = random.Random(seed)
        self._parts = self._parts_of_names() | self._parts_of_nouns()
        neighbours = {token: n for token, n in tokens.items() if len(token.word) == 1 and token.tag in _NEIGHBOUR_TAGS}
        # The square root lets the rare words of one character, in which fiction abounds, have their turn.
        self._parts["V"] = self._weighted({word: math.sqrt(count) for (word, _), count in neighbours.items()})

    def lessons(self, names: int, nouns: int) -> list[Lesson]:
        """Return up to so many phrases with a made-up name, and with a made-up noun, and the places where they fit."""
        name_phrases = self._phrases(_NAME_PHRASES, _NAME_FORMS, names)
        noun_phrases = self._phrases(_NOUN_PHRASES, _NOUN_FORMS, nouns)
        real_names = {word for word, tag in self._tokens if tag == PERSON and len(word) > 2}
        real_nouns = {word for word, tag in self._tokens if tag in ("n", "nz") and len(word) > 1}
        quarter = len(name_phrases) // 4
        return [
            Lesson(name_phrases[:quarter], in_place_of=real_names),
            Lesson(name_phrases[quarter:], in_place_of=_PRONOUNS),
            Lesson(noun_phrases, in_place_of=real_nouns),
        ]

    def _phrases(self, phrases: dict[str, int], forms: dict[str, int], count: int) -> list[str]:
        made = []
        draw_form = self._weighted(forms)
        for phrase in self._random.choices(list(phrases), list(phrases.values()), k=count):
            words = [self._coin(draw_form()) if symbol == "*" else self._parts[symbol]() for symbol in phrase.split()]
            if all(words) and (len(words) == 1 or "".join(words) not in self._words.counts):
                made.append(" ".join(words))
        return made

    def _coin(self, form: str) -> str:
        """Return a word of some form. It is empty if a part of that form is lacking, or if it is no new string."""
        parts: list[str] = []
        for symbol in form:
            if symbol == "=":
                parts.append(parts[-1])
            else:
                parts.append(self._parts[symbol]() if symbol in self._parts else symbol)
        word = "".join(parts)
        is_new = word not in self._words.counts and word not in self._decided
        return word if is_new and all(parts) else ""

    def _parts_of_names(self) -> dict[str, Callable[[], str]]:
        """Draw half of the characters as often as names have them, and half evenly, as fiction likes rare ones."""
        tags = self._words.listed_tags
        people = [word for word, tag in self._tokens if tag == PERSON]
        short_names = [name for name in people if len(name) in (2, 3)]
        family_names = [name[0] for name in short_names]
        known_family_names = [char for char, count in Counter(family_names).items() if count >= 2]
        given = [char for name in short_names for char in name[1:]]
        listed_given = Counter(char for word in tags if tags[word] == PERSON and len(word) == 3 for char in word[1:])
        possible_given = [
            char
            for char, count in listed_given.items()
            if count >= 3 and self._is_bound(char, _FUNCTION_TAGS, _TOO_COMMON_IN_NAMES)
        ]
        foreign = [name for name in people if len(name) > 3]
        foreign += [word for word, tag in tags.items() if tag == "nrt" and len(word) > 2]
        words = self._in_both_lists(2, ("n", "a", "z", "nr", "ns", "nz"))
        return {
            "F": self._from_either(family_names, known_family_names),
            "G": self._from_either(given, possible_given),
            "W": self._from_either([word for word in words if self._words.counts[word] < _RARE_WORD]),
            "<": self._from_either([name[:1] for name in foreign], [name[:2] for name in foreign]),
            ">": self._from_either([name[-1:] for name in foreign], [name[-2:] for name in foreign]),
        }

    def _parts_of_nouns(self) -> dict[str, Callable[[], str]]:
        def bound(chars: list[str]) -> list[str]:
            return [char for char in chars if self._is_bound(char, _FUNCTION_TAGS_IN_NOUNS, _TOO_COMMON_IN_NOUNS)]

        counts = self._words.counts
        nouns = self._in_both_lists(2, ("n", "nz"))
        derived = [word for word in self._in_both_lists(3, ("n", "nz", "ns")) if word[:2] in counts]
        return {
            "A": self._from_either(bound([word[0] for word in nouns])),
            "Z": self._from_either(bound([word[1] for word in nouns])),
            "S": self._from_either(bound([word[2] for word in derived])),
            "N": self._from_either([word for word in nouns if counts[word] > _FAMILIAR_WORD]),
        }

    def _in_both_lists(self, length: int, tags: Sequence[str]) -> list[str]:
        return [word for word in self._words.kinds if len(word) == length and self._words.listed_tags.get(word) in tags]

    def _is_bound(self, char: str, function_tags: tuple[str, ...], too_common: int) -> bool:
        """Return whether a character is usually part of a longer word."""
        is_function_word = self._words.listed_tags.get(char, "").startswith(function_tags)
        return not is_function_word and self._words.listed_counts[char] < too_common

    def _from_either(self, *pools: list[str]) -> Callable[[], str]:
        """Return a function that draws a pool, and then a string from it. An empty pool gives an empty string."""
        return lambda: self._random.choice(self._random.choice(pools) or [""])

    def _weighted(self, weights: dict[str, float] | dict[str, int]) -> Callable[[], str]:
        """Return a function that draws a string by its weight, or an empty string if there is none."""
        strings = list(weights) or [""]
        sums = list(accumulate(weights.values())) or [1]
        return lambda: self._random.choices(strings, cum_weights=sums)[0]
