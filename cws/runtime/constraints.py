"""Turn the user's strings into a corpus, and mark the gaps that no model may decide."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.spelling import Spelling
from cws.errors import InputError
from cws.runtime.engine.routines import shape_gaps, squeeze
from cws.text.addresses import find_addresses
from cws.text.alphabet import Alphabet
from cws.text.clusters import SPACE
from cws.text.codes import CUT, JOIN, OPEN, to_codes
from cws.text.shapes import RULES as SHAPE_RULES
from cws.text.shapes import Shapes
from cws.text.spellings import DRAWN_OUT_THAI, KANA, THAI

MAX_TEXT = 10_000_000  # The most characters in one text.
_TOLERANCE = 0.1  # A corpus follows a rule if it cuts no more than this share of the rule's matches.


@dataclass(frozen=True)
class Rules:
    """Says which kinds of string are segmented by rule, and not by the model.

    Training turns on those of the first three that its corpus follows. The next four are for everyday text, of which
    a corpus shows too little, so they are on only when asked for. ``cws.text.shapes`` has their patterns.

    Attributes:
        urls: A URL or an e-mail address is one word.
        numbers: A number such as ``1,250`` or ``3.75`` is not cut.
        latin: A run of Latin letters is not cut.
        codes: Dates, times, versions and codes are not cut.
        signs: Emoji and signs are kept apart from letters, and long marks stay whole.
        alphabets: A run of Cyrillic, Greek, Hangul or the like is not cut.
        kana: Decomposed and half-width kana are cut as their usual form is, and a small kana starts no word.
        thai: The second spellings of Thai, and its drawn-out words, are cut as their usual form is. Training turns this
            on if its corpus has any Thai.
    """

    kind: ClassVar[str] = "rules"
    urls: bool = True
    numbers: bool = True
    latin: bool = True
    codes: bool = False
    signs: bool = False
    alphabets: bool = False
    kana: bool = False
    thai: bool = False

    @classmethod
    def of(cls, gold: Corpus, alphabet: Alphabet) -> "Rules":
        """Return the rules that a segmented corpus follows. A corpus of entities has no words, and follows none."""
        if OUTSIDE in gold.label_names:
            return NO_RULES
        texts = gold.spaced_texts()  # No rule joins across a space, so New York is no evidence against one.
        inside_cluster = Constraints(alphabet, NO_RULES)(texts).cuts == JOIN
        followed = {}
        for name in ("urls", "numbers", "latin"):
            rule_alone = Constraints(alphabet, replace(NO_RULES, **{name: True}))
            joined = (rule_alone(texts).cuts == JOIN) & ~inside_cluster
            match_numbers = np.cumsum(joined & ~np.roll(joined, 1))  # Each run of joined gaps is one match.
            broken_matches = np.unique(match_numbers[joined & (gold.cuts == CUT)])
            followed[name] = bool(len(broken_matches) <= _TOLERANCE * match_numbers[-1])
        return cls(**followed)

    def spelling(self, drawn_out: bool = False) -> Spelling:
        """Return what gives a text its usual spelling. A model also reads ``drawn_out`` words as their short forms."""
        kinds = {KANA: self.kana, THAI: self.thai, DRAWN_OUT_THAI: self.thai and drawn_out}
        return Spelling(*(kind for kind, is_on in kinds.items() if is_on))

    def state(self) -> dict[str, Any]:
        return asdict(self)


NO_RULES = Rules(urls=False, numbers=False, latin=False)


class Constraints:
    """Makes a corpus from texts. Whitespace ends a word, a grapheme cluster is never cut, and then the rules apply.

    Example:
        >>> from cws.text.alphabet import make_alphabet
        >>> corpus = Constraints(make_alphabet(), Rules())(["约12 米高"])
        >>> corpus.cuts.tolist() == [OPEN, JOIN, CUT, OPEN, CUT]
        True
    """

    def __init__(self, alphabet: Alphabet, rules: Rules) -> None:
        self._alphabet = alphabet
        self.rules = rules
        shape_rules = [name for name in SHAPE_RULES if getattr(rules, name)]
        self.shapes = Shapes(alphabet, shape_rules, rules.latin) if shape_rules else None

    def __call__(self, texts: Sequence[str]) -> Corpus:
        """Return a sentence for each text, without its whitespace. The gaps that nothing here decides are open."""
        corpus, soft_cuts = self.with_soft_cuts(texts)
        if soft_cuts is not None:
            corpus.cuts[soft_cuts] = CUT
        return corpus

    def with_soft_cuts(self, texts: Sequence[str]) -> tuple[Corpus, np.ndarray | None]:
        """Return the corpus with its soft cuts still open, and a mask of them if any rule makes such cuts.

        A soft cut is one that an entry of the user's dictionary may overrule, as ``Yahoo!`` does the cut before ``!``.
        """
        rules = self.rules
        all_text = "".join(texts)
        if len(all_text) > MAX_TEXT and (longest := max(map(len, texts))) > MAX_TEXT:
            raise InputError(f"a text has {longest:,} characters and the limit is {MAX_TEXT:,}; split it into lines")
        offsets = np.array([0, *accumulate(map(len, texts))], np.int64)
        codes = to_codes(all_text)
        wanted = None if self.shapes is None else shape_gaps(self.shapes, texts, codes, offsets)
        corpus, with_address = squeeze(codes, offsets, self._alphabet.clusters, rules.numbers, rules.latin)
        cuts = corpus.cuts
        if rules.urls:
            for number in with_address:
                self._keep_addresses(texts[number], cuts[corpus.offsets[number] : corpus.offsets[number + 1]])
        if wanted is None:
            return corpus, None
        is_open = cuts == OPEN
        cuts[is_open & (wanted == JOIN)] = JOIN
        return corpus, is_open & (wanted == CUT)

    def positions(self, text: str) -> np.ndarray:
        """Return the index in a text of each character that is not whitespace."""
        return np.flatnonzero(self._alphabet.clusters[to_codes(text)] != SPACE)

    def _keep_addresses(self, text: str, cuts: np.ndarray) -> None:
        """Make each URL and e-mail address of a text a word in its ``cuts``."""
        for start, end in address_spans(text):
            cuts[start : end - 1] = JOIN
            for gap in (start - 1, end - 1):  # The gap -1 is the end of the text, which is a cut already.
                if cuts[gap] != JOIN:
                    cuts[gap] = CUT


def address_spans(text: str) -> list[tuple[int, int]]:
    """Return the span of each URL and e-mail address of a text, counting only the characters that are not whitespace.

    Example:
        >>> address_spans("见 www.a.cn 和 b@c.org")
        [(1, 9), (10, 17)]
    """
    spans = []
    read = 0
    whitespace = 0  # The number of such characters in ``text[:read]``. An address has none.
    for start, end in sorted(find_addresses(text)):
        whitespace += start - read - sum(map(len, text[read:start].split()))
        read = start
        spans.append((start - whitespace, end - whitespace))
    return spans
