"""Teach a model what its corpus lacks, by setting made-up words into stretches of the corpus's own sentences."""

import random
import re
import string
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

from cws.data import Corpus

_RARE = 30  # a word that is no more common than this is of an open class, so another may take its place
_YEAR = re.compile(r"[1１][9９]\d\d(?!\d)")
_ALPHABETS = ("абвгдеиклмнопрстуя", "αβγδεηικλμνοπρστω", "가나다라서울한국어요하는이에사랑")
_SIGNS = [*'😀😂😭👍🎉🔥❤✨🌹☆★♪→↓~!?@#"', "...", "⋯⋯", "──", "~~", "//", "。。。", "--"]
_FORMS = (  # each letter stands for a random run: A upper case, a lower case, and a digit for as many digits
    *["A", "A", "A", "Ba", "Ba", "Ba", "a", "a", "BaBa", "bBa", "BaA"] * 2,
    *["A1", "B2", "Ba2", "bBa2", "B1B1", "a1b", "A-2", "b1-4B", "A3B", "Ba-Ba", "a.a", "1B", "3A", "2a", "1.1A"],
    *["4-2-2", "4/1/2", "4.2.2", "2:2", "1:2", "2:2:2", "b1.1.1", "1.2.1", "3.3.1.2", "3-4-4"],
)


class Excerpts:
    """Draws short stretches of a corpus, and changes one word of each."""

    def __init__(self, gold: Corpus, seed: int, reach: int = 3) -> None:
        self._sentences, self._random, self._reach = gold.sentences(), random.Random(seed), reach
        counts = Counter(chain.from_iterable(self._sentences))
        rare = {word for word, count in counts.items() if count <= _RARE and len(word) > 1 and word.isalpha()}
        places = [(words, at) for words in self._sentences for at, word in enumerate(words) if word in rare]
        self._places = places or [(words, 0) for words in self._sentences]

    def holding(self, words: Iterable[str]) -> list[list[str]]:
        """An excerpt for each word, which takes the place of a rare one."""
        return [self._around(*self._random.choice(self._places), word, replace=True) for word in words]

    def everyday(self, count: int) -> list[list[str]]:
        """Excerpts with Latin words, codes, dates, other alphabets, emoji and marks, each a word of its own."""
        excerpts = self.holding(self._foreign(count // 2))
        for word in chain(self._foreign(count // 3), self._random.choices(_SIGNS, k=count // 6)):
            words = self._random.choice(self._sentences)
            excerpts.append(self._around(words, self._random.randint(0, len(words)), word, replace=False))
        return excerpts

    def dated(self, count: int) -> list[list[str]]:
        """Excerpts around the corpus's years, moved to this century, or it would know only its own."""
        places = [(words, at) for words in self._sentences for at, word in enumerate(words) if _YEAR.match(word)]
        return [
            self._around(words, at, f"20{self._random.randrange(40):02}{words[at][4:]}", replace=True)
            for words, at in self._random.sample(places, min(count, len(places)))
        ]

    def _around(self, words: list[str], at: int, word: str, replace: bool) -> list[str]:
        first, rest = max(at - self._random.randint(0, 2 * self._reach), 0), at + replace
        return [*words[first:at], word, *words[rest : rest + self._random.randint(0, 2 * self._reach)]]

    def _foreign(self, count: int) -> Iterator[str]:
        draw, between = self._random.choices, self._random.randint
        for _ in range(count):
            if self._random.random() < 0.05:
                yield "".join(draw(self._random.choice(_ALPHABETS), k=between(2, 7)))
                continue
            runs = []
            for part in self._random.choice(_FORMS):
                if part.isdigit():
                    runs += draw(string.digits, k=int(part))
                elif part.isalpha():
                    letters = string.ascii_uppercase if part.isupper() else string.ascii_lowercase
                    runs += draw(letters, k=1 if part in "Bb" else between(2, 4 if part == "A" else 6))
                else:
                    runs.append(part)
            yield "".join(runs)
