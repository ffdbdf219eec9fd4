"""Give a text its usual spelling before a model reads it, and map the results back to the characters that were typed.

``Alphabet.fold`` maps one character to one. This is for the spellings that have another length or order, which
``cws.text.spellings`` lists.
"""

import re
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.text.codes import CUT, JOIN, to_codes, to_text
from cws.text.spellings import Respelling

Value = TypeVar("Value")


class Respelt(NamedTuple):
    """A corpus in its usual spelling.

    Attributes:
        usual: The respelt corpus. If nothing has changed, it is the typed corpus itself.
        kept: For each of its characters, the index of the typed one that has the same gap after it. It is None if
            nothing has changed.
    """

    usual: Corpus
    kept: np.ndarray | None = None

    def typed_gaps(self, gaps: np.ndarray) -> np.ndarray:
        """Map the cuts of ``usual``, or their probabilities, to the typed characters. The further gaps are joined."""
        if self.kept is None:
            return gaps
        typed = np.full(self.kept[-1] + 1, JOIN, gaps.dtype)
        typed[self.kept] = gaps
        return typed

    def restored(self, typed: Corpus, decoded: Corpus) -> Corpus:
        """Return the typed corpus with the cuts and the labels that ``usual`` was given in ``decoded``."""
        if self.kept is None:
            return decoded
        labels = None if decoded.labels is None else np.repeat(decoded.labels, np.diff(self.kept, prepend=-1))
        return replace(typed, cuts=self.typed_gaps(decoded.cuts), labels=labels, label_names=decoded.label_names)


class Spelling:
    """Applies some kinds of respelling, one after the other. With none, it leaves every text as it is.

    Example:
        >>> from cws.text.spellings import THAI
        >>> respelt = Spelling(THAI)(Corpus.from_words([["เเมว", "ดำ"]]))
        >>> respelt.usual.words() == ["แมว", "ดำ"]
        True
        >>> respelt.kept.tolist()
        [1, 2, 3, 4, 5]
    """

    def __init__(self, *kinds: Respelling) -> None:
        self.kinds = kinds
        self._scripts = [re.compile(f"[{kind.script}]") for kind in kinds]
        self._any_script = re.compile(f"[{''.join(kind.script for kind in kinds)}]" if kinds else "")

    def __call__(self, corpus: Corpus) -> Respelt:
        """Respell a corpus. Characters that have a cut between them are never read as one."""
        respelt = Respelt(corpus)
        text = to_text(corpus.chars) if self.kinds else ""
        if not self.concerns(text):
            return respelt
        for kind, script in zip(self.kinds, self._scripts, strict=True):
            if script.search(text):
                usual, kept = _respelt(respelt.usual, kind)
                if kept is not None:
                    respelt = Respelt(usual, kept if respelt.kept is None else respelt.kept[kept])
        return respelt

    def concerns(self, text: str) -> bool:
        """Return whether a text has a script that may be respelt."""
        return bool(self.kinds and self._any_script.search(text))

    def usual(self, corpus: Corpus) -> Corpus:
        """Return a corpus in its usual spelling, where there is no need to map anything back."""
        return self(corpus).usual

    def of_string(self, text: str) -> str:
        """Return a string in its usual spelling."""
        for kind in self.kinds if self.concerns(text) else ():
            text = kind.pattern.sub(kind.usual, text)
        return text

    def of_keys(self, values: dict[str, Value]) -> dict[str, Value]:
        """Return a map with its words in their usual spelling. A word that was typed so keeps its own value."""
        if not self.concerns("".join(values)):
            return values
        usual: dict[str, Value] = {}
        for word, value in values.items():
            spelling = self.of_string(word)
            usual.setdefault(spelling, values.get(spelling, value))
        return usual


def _respelt(corpus: Corpus, kind: Respelling) -> Respelt:
    """Write the usual spelling over the end of each match, and drop the characters of the match before that."""
    piece_ends = np.flatnonzero(corpus.cuts == CUT) + 1
    spaced = to_text(np.insert(corpus.chars, piece_ends, ord(" ")))
    spans = []
    spellings = []
    for match in kind.pattern.finditer(spaced):
        if (spelling := kind.usual(match)) != match[0]:
            spans.append(match.span())
            spellings.append(spelling)
    if not spans:
        return Respelt(corpus)
    spaces = piece_ends + np.arange(len(piece_ends))
    starts, ends = (np.array(spans) - np.searchsorted(spaces, spans)).T
    rewritten_starts = ends - np.fromiter(map(len, spellings), np.int64, len(spellings))

    chars = corpus.chars.copy()
    chars[_in_spans(rewritten_starts, ends, len(chars))] = to_codes("".join(spellings))
    cuts = corpus.cuts.copy()
    cuts[_in_spans(starts, ends - 1, len(chars))] = JOIN
    is_kept = ~_in_spans(starts, rewritten_starts, len(chars))
    usual = replace(
        corpus,
        chars=chars[is_kept],
        offsets=running_offsets(is_kept)[corpus.offsets],
        cuts=cuts[is_kept],
        labels=None if corpus.labels is None else corpus.labels[is_kept],
        spaces=None if corpus.spaces is None else corpus.spaces[is_kept],
    )
    return Respelt(usual, np.flatnonzero(is_kept))


def _in_spans(starts: np.ndarray, ends: np.ndarray, size: int) -> np.ndarray:
    """Return whether each of ``size`` positions lies in one of some spans, which are in order and do not overlap."""
    edges = np.column_stack([starts, ends]).ravel()
    run_lengths = np.diff(edges, prepend=0, append=size)  # The runs are in turn outside a span and inside one.
    return np.repeat(np.arange(len(run_lengths)) % 2 == 1, run_lengths)
