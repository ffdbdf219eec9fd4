"""Teach a model what its corpus lacks, by setting made-up words into stretches of the corpus's own sentences."""

import random
import re
import string
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Set
from itertools import chain
from typing import NamedTuple

from cws.data import Corpus

_RARE = 30  # A word with at most this count is taken to be of an open class, so another may take its place.
_OTHER_ALPHABETS_SHARE = 0.05  # This share of the made-up words is in one of ``_ALPHABETS``.
_YEAR = re.compile(r"[1１][9９]\d\d(?!\d)")
_ALPHABETS = ("абвгдеиклмнопрстуя", "αβγδεηικλμνοπρστω", "가나다라서울한국어요하는이에사랑")
_SIGNS = [*'😀😂😭👍🎉🔥❤✨🌹☆★♪→↓~!?@#"', "...", "⋯⋯", "──", "~~", "//", "。。。", "--"]
# These are the forms of made-up words. "A" stands for a run of capitals, "a" for a run of small letters, "B" and "b"
# for one such letter, and a digit for that many digits. Any other character stands for itself.
_FORMS = (
    *["A", "A", "A", "Ba", "Ba", "Ba", "a", "a", "BaBa", "bBa", "BaA"] * 2,
    *["A1", "B2", "Ba2", "bBa2", "B1B1", "a1b", "A-2", "b1-4B", "A3B", "Ba-Ba", "a.a", "1B", "3A", "2a", "1.1A"],
    *["4-2-2", "4/1/2", "4.2.2", "2:2", "1:2", "2:2:2", "b1.1.1", "1.2.1", "3.3.1.2", "3-4-4"],
)


class _Position(NamedTuple):
    """A sentence, and the index of one of its words."""

    words: list[str]
    at: int


class Excerpts:
    """Draws short stretches of a corpus, and changes or adds one word in each. An excerpt is a list of words.

    Args:
        gold: The segmented corpus.
        seed: Decides every random choice.
        reach: The mean number of words that an excerpt takes on each side of the new word, if the sentence has them.

    Example:
        >>> Excerpts(Corpus.from_words([["他", "喝", "绿茶"]]), seed=0).holding(["咖啡"])
        [['他', '喝', '咖啡']]
    """

    def __init__(self, gold: Corpus, seed: int, reach: int = 3) -> None:
        self._sentences = gold.sentences()
        self._random = random.Random(seed)
        self._reach = reach
        counts = Counter(chain.from_iterable(self._sentences))
        rare = {word for word, count in counts.items() if count <= _RARE and len(word) > 1 and word.isalpha()}
        self._replaceable = self._positions(rare.__contains__) or [_Position(words, 0) for words in self._sentences]

    def holding(self, phrases: Iterable[str], in_place_of: Set[str] = frozenset()) -> list[list[str]]:
        """Return an excerpt for each phrase, which is a word or has spaces between its words.

        Args:
            in_place_of: The words whose place a phrase may take. If the corpus has none, it takes that of a rare word.
        """
        positions = (in_place_of and self._positions(in_place_of.__contains__)) or self._replaceable
        return [self._excerpt(self._random.choice(positions), phrase, replace=True) for phrase in phrases]

    def everyday(self, count: int) -> list[list[str]]:
        """Return about ``count`` excerpts, each with a Latin word, a code, a date, an emoji or the like as one word.

        In half of them the new word replaces a rare one. In the rest it is inserted at a random gap between words.
        """
        excerpts = self.holding(self._made_up_words(count // 2))
        signs = self._random.choices(_SIGNS, k=count // 6)
        for word in chain(self._made_up_words(count // 3), signs):
            words = self._random.choice(self._sentences)
            gap = _Position(words, self._random.randint(0, len(words)))
            excerpts.append(self._excerpt(gap, word, replace=False))
        return excerpts

    def dated(self, count: int) -> list[list[str]]:
        """Return up to ``count`` excerpts in which a year of the 1900s becomes one from 2000 to 2039.

        Without them, a model that is trained on an old corpus knows only the years of its time.
        """
        years = self._positions(_YEAR.match)
        excerpts = []
        for position in self._random.sample(years, min(count, len(years))):
            suffix = position.words[position.at][4:]
            excerpts.append(self._excerpt(position, f"20{self._random.randrange(40):02}{suffix}", replace=True))
        return excerpts

    def _positions(self, wanted: Callable[[str], object]) -> list[_Position]:
        """Return the position of every wanted word in the corpus."""
        return [_Position(words, at) for words in self._sentences for at, word in enumerate(words) if wanted(word)]

    def _excerpt(self, position: _Position, word: str, replace: bool) -> list[str]:
        """Put a word in place of the one at a position, or before it, and keep a few words on either side."""
        words, at = position
        before = words[max(at - self._random.randint(0, 2 * self._reach), 0) : at]
        rest = words[at + 1 :] if replace else words[at:]
        after = rest[: self._random.randint(0, 2 * self._reach)]
        return [*before, *word.split(), *after]

    def _made_up_words(self, count: int) -> Iterator[str]:
        for _ in range(count):
            if self._random.random() < _OTHER_ALPHABETS_SHARE:
                alphabet = self._random.choice(_ALPHABETS)
                yield self._draw(alphabet, self._random.randint(2, 7))
            else:
                yield "".join(map(self._expand, self._random.choice(_FORMS)))

    def _expand(self, symbol: str) -> str:
        """Return random text for one character of a form."""
        if symbol.isdigit():
            return self._draw(string.digits, int(symbol))
        match symbol:
            case "A":
                return self._draw(string.ascii_uppercase, self._random.randint(2, 4))
            case "a":
                return self._draw(string.ascii_lowercase, self._random.randint(2, 6))
            case "B":
                return self._draw(string.ascii_uppercase, 1)
            case "b":
                return self._draw(string.ascii_lowercase, 1)
        return symbol

    def _draw(self, characters: str, length: int) -> str:
        return "".join(self._random.choices(characters, k=length))
