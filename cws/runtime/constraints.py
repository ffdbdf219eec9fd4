"""From the user's strings to a corpus whose known gaps constrain the lattice."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.errors import InputError
from cws.runtime.engine.routines import squeeze
from cws.text.addresses import find_addresses
from cws.text.alphabet import Alphabet
from cws.text.clusters import SPACE
from cws.text.codes import CUT, JOIN, OPEN, to_codes
from cws.text.shapes import Shapes

MAX_TEXT = 10_000_000  # characters in one text
_TOLERANCE = 0.1  # the share of a rule's matches that a corpus may cut before the rule is not its convention


@dataclass(frozen=True)
class Rules:
    """Which stretches stay whole: URLs and e-mail addresses, numbers, and runs of Latin letters.

    The rest are for everyday text, of which a corpus says too little, so they are on only when asked for:
    ``cws.text.shapes`` has ``codes``, ``signs`` and ``alphabets``, and ``cws.runtime.kana`` the last.
    """

    kind: ClassVar[str] = "rules"
    urls: bool = True
    numbers: bool = True
    latin: bool = True
    codes: bool = False
    signs: bool = False
    alphabets: bool = False
    kana: bool = False

    @classmethod
    def of(cls, gold: Corpus, alphabet: Alphabet) -> "Rules":
        """The rules that a segmented corpus keeps."""
        off = dict.fromkeys(asdict(cls()), False)
        if OUTSIDE in gold.label_names:
            return cls(**off)
        texts = gold.texts()
        clusters = Constraints(alphabet, cls(**off))(texts).cuts == JOIN
        kept = {}
        for rule in ("urls", "numbers", "latin"):
            joined = (Constraints(alphabet, cls(**off | {rule: True}))(texts).cuts == JOIN) & ~clusters
            stretch = np.cumsum(joined & ~np.roll(joined, 1))
            broken = np.unique(stretch[joined & (gold.cuts == CUT)])
            kept[rule] = bool(len(broken) <= _TOLERANCE * stretch[-1])
        return cls(**kept)

    def state(self) -> dict[str, Any]:
        return asdict(self)


class Constraints:
    """Applies, strongest first: whitespace, grapheme clusters, the rules."""

    def __init__(self, alphabet: Alphabet, rules: Rules) -> None:
        self._alphabet, self._rules = alphabet, rules
        named = [rule for rule in ("codes", "signs", "alphabets") if getattr(rules, rule)]
        self._shapes = Shapes(alphabet, named, rules.latin) if named else None

    def __call__(self, texts: Sequence[str]) -> Corpus:
        corpus, apart = self.staged(texts)
        if apart is not None:
            corpus.cuts[apart] = CUT
        return corpus

    def staged(self, texts: Sequence[str]) -> tuple[Corpus, np.ndarray | None]:
        """The corpus, and any open gaps that the rules cut unless the user's own words hold them, as in ``Yahoo!``."""
        joined, rules = "".join(texts), self._rules
        if len(joined) > MAX_TEXT and (longest := max(map(len, texts))) > MAX_TEXT:
            raise InputError(f"a text has {longest:,} characters and the limit is {MAX_TEXT:,}; split it into lines")
        codes, offsets = to_codes(joined), np.array([0, *accumulate(map(len, texts))], np.int64)
        corpus, addresses = squeeze(codes, offsets, self._alphabet.clusters, rules.numbers, rules.latin)
        cuts = corpus.cuts
        if rules.urls:
            for number in addresses:
                self._keep_addresses(texts[number], cuts[offsets[number] : offsets[number + 1]])
        if self._shapes is None:
            return corpus, None
        wanted = np.where(cuts == OPEN, self._shapes(texts), OPEN)
        cuts[wanted == JOIN] = JOIN
        return corpus, wanted == CUT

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
