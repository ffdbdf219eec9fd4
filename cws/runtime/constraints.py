"""From the user's strings to a corpus whose known gaps constrain the lattice."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.errors import InputError
from cws.features.lexicon import WordList
from cws.kernels.cache import jit
from cws.text.addresses import find_addresses
from cws.text.alphabet import Alphabet
from cws.text.clusters import DIGIT, LATIN, SPACE, squeeze
from cws.text.codes import CUT, JOIN, to_codes

MAX_TEXT = 10_000_000  # characters in one text
_TOLERANCE = 0.1  # the share of a rule's matches that a corpus may cut before the rule is not its convention

UserDict = Iterable[str] | str | os.PathLike[str]


@dataclass(frozen=True)
class Rules:
    """Which stretches stay whole: URLs and e-mail addresses, numbers, and runs of Latin letters."""

    kind: ClassVar[str] = "rules"
    urls: bool = True
    numbers: bool = True
    latin: bool = True

    @classmethod
    def of(cls, gold: Corpus, alphabet: Alphabet) -> "Rules":
        """The rules that a segmented corpus keeps."""
        off = dict.fromkeys(asdict(cls()), False)
        if OUTSIDE in gold.label_names:
            return cls(**off)
        texts = gold.texts()
        clusters = Constraints(alphabet, cls(**off))(texts).cuts == JOIN
        kept = {}
        for rule in off:
            joined = (Constraints(alphabet, cls(**off | {rule: True}))(texts).cuts == JOIN) & ~clusters
            stretch = np.cumsum(joined & ~np.roll(joined, 1))
            broken = np.unique(stretch[joined & (gold.cuts == CUT)])
            kept[rule] = bool(len(broken) <= _TOLERANCE * stretch[-1])
        return cls(**kept)

    def state(self) -> dict[str, Any]:
        return asdict(self)


class Constraints:
    """Applies, strongest first: whitespace, grapheme clusters, the rules, the user's words."""

    def __init__(self, alphabet: Alphabet, rules: Rules, user_words: Sequence[str] = ()) -> None:
        self._alphabet, self._rules = alphabet, rules
        self._words = WordList.of(user_words, alphabet) if user_words else None

    def __call__(self, texts: Sequence[str]) -> Corpus:
        codes, rules = to_codes("".join(texts)), self._rules
        if len(codes) > MAX_TEXT and (longest := max(map(len, texts))) > MAX_TEXT:
            raise InputError(f"a text has {longest:,} characters and the limit is {MAX_TEXT:,}; split it into lines")
        offsets = np.array([0, *accumulate(map(len, texts))], np.int64)
        chars, cuts, addresses = squeeze(codes, offsets, self._alphabet.clusters, rules.numbers, rules.latin)
        corpus = Corpus(chars, offsets, cuts)
        if rules.urls:
            for number in addresses.tolist() if len(addresses) else ():
                self._keep_addresses(texts[number], cuts[offsets[number] : offsets[number + 1]])
        if self._words:
            _keep_words(self._words.find(corpus, self._alphabet), chars, self._alphabet.clusters, cuts)
        return corpus

    def places(self, text: str) -> np.ndarray:
        """The index in ``text`` of each character that is not whitespace."""
        return np.flatnonzero(self._alphabet.clusters[to_codes(text)] != SPACE)

    def _keep_addresses(self, text: str, cuts: np.ndarray) -> None:
        if spans := list(find_addresses(text)):
            for start, end in np.searchsorted(self.places(text), spans).tolist():
                cuts[start : end - 1] = JOIN
                for edge in (start - 1, end - 1):  # -1 is the text's end, a cut already
                    if cuts[edge] != JOIN:
                        cuts[edge] = CUT


def user_words(user_dict: UserDict | None, encoding: str | None = None) -> list[str]:
    """The entries of a list, or of a file."""
    if user_dict is None:
        return []
    if isinstance(user_dict, str | os.PathLike):
        from cws.corpus.formats.wordlist import read_words

        return list(read_words(user_dict, encoding, strict=True))
    words = [word.strip() for word in user_dict]
    for number, word in enumerate(words, 1):
        if len(word.split()) > 1:
            raise InputError(f"user_dict entry {number}: {word!r} holds a space, which always ends a word; split it")
    return [word for word in words if word]


@jit
def _keep_words(matches: np.ndarray, chars: np.ndarray, classes: np.ndarray, cuts: np.ndarray) -> None:
    """Make each match a word, longest first and then leftmost, unless it crosses a known gap or splits a Latin word."""
    for match in np.argsort(-matches[:, 1], kind="mergesort"):
        start, last = matches[match, 0], matches[match, 0] + matches[match, 1] - 1
        fits = True
        for edge in (start - 1, last):
            if cuts[edge] != CUT:
                left, right = classes[chars[edge]], classes[chars[edge + 1]]
                fits &= cuts[edge] != JOIN and not (left == right and LATIN <= left <= DIGIT)
        for inside in range(start, last):
            fits &= cuts[inside] != CUT
        if fits:
            cuts[start:last] = JOIN
            cuts[start - 1] = cuts[last] = CUT
