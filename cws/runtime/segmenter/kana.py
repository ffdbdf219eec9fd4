"""Compose each kana with its voicing mark before a model reads it, and map the results back to the original text.

A voiced kana such as が is usually one character. Some text has it as two: the plain kana か, and then a voicing mark.
"""

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.runtime.models.base import Model
from cws.text.codes import CUT, JOIN

_KANA = range(0x3040, 0x3100)
_MARKS = range(0x3099, 0x309D)  # The voiced and the half-voiced mark, first as combining marks and then standing alone.
_ANY_KANA = re.compile("[ぁ-ヾｦ-ﾝ]")
_KANA_AND_MARK = re.compile("[ぁ-ヾｦ-ﾝ][\u3099\u309a\uff9e\uff9f]")


def _compose(kana: int, mark: str) -> int:
    """Return the one code point for a kana with a mark, or 0 if Unicode has none."""
    composed = unicodedata.normalize("NFC", chr(kana) + mark)
    return ord(composed) if len(composed) == 1 else 0


_COMPOSED = np.array([[_compose(kana, mark) for kana in _KANA] for mark in "\u3099\u309a"], np.uint32)
_DECOMPOSED = {kana: unicodedata.normalize("NFD", chr(kana)) for kana in _COMPOSED[_COMPOSED > 0].tolist()}


def spellings(word: str) -> list[str]:
    """Return a word as it is and, if it has kana, also with them composed and decomposed.

    The decomposed form also matches half-width kana, once their width is folded.

    Example:
        >>> [len(form) for form in spellings("ガス")]
        [2, 2, 3]
    """
    if not _ANY_KANA.search(word):
        return [word]
    composed = _KANA_AND_MARK.sub(lambda match: unicodedata.normalize("NFKC", match[0]), word)
    return [word, composed, composed.translate(_DECOMPOSED)]


class ComposingKana(Model):
    """Wraps a model, which then reads a kana and its voicing mark as one character. The wrapper is never stored."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.alphabet = model.alphabet
        self.scheme = model.scheme

    @property
    def width(self) -> int:
        return self._model.width

    def state(self) -> dict[str, Any]:
        return {"model": self._model}

    def decode(self, corpus: Corpus) -> Corpus:
        composed, indices = self._composed(corpus)
        decoded = self._model.decode(composed)
        if indices is None:
            return decoded
        labels = None if decoded.labels is None else decoded.labels[indices]
        return replace(corpus, cuts=_expand(decoded.cuts, indices), labels=labels, label_names=decoded.label_names)

    def cuts(self, corpus: Corpus) -> np.ndarray:
        composed, indices = self._composed(corpus)
        return _expand(self._model.cuts(composed), indices)

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        composed, indices = self._composed(corpus)
        return _expand(self._model.boundary_probs(composed), indices)

    def nbest(self, sentence: Corpus, k: int) -> list[tuple[np.ndarray, float]]:
        composed, indices = self._composed(sentence)
        return [(_expand(cuts, indices), probability) for cuts, probability in self._model.nbest(composed, k)]

    def _composed(self, corpus: Corpus) -> tuple[Corpus, np.ndarray | None]:
        """Return the corpus with its kana composed, and the index in that of each original character, ``[chars]``.

        The indices are None if the corpus has no mark.
        """
        folded = self.alphabet.fold.take(corpus.chars).astype(np.int32)
        bases = np.flatnonzero((folded[1:] >= _MARKS.start) & (folded[1:] < _MARKS.stop))  # A mark follows each.
        if not len(bases):
            return corpus, None
        # Any other character is clipped to the first or the last code point of ``_KANA``, and neither takes a mark.
        kana = np.clip(folded[bases] - _KANA.start, 0, len(_KANA) - 1)
        marks = (folded[bases + 1] - _MARKS.start) % 2
        composed = _COMPOSED[marks, kana]
        composable = (composed > 0) & (corpus.cuts[bases] != CUT)
        # The composed character replaces the mark, and not the base, because the mark has the gap after the pair.
        chars = corpus.chars.copy()
        chars[bases[composable] + 1] = composed[composable]
        kept = np.ones(len(chars), bool)
        kept[bases[composable]] = False
        kept_before = running_offsets(kept)
        return Corpus(chars[kept], kept_before[corpus.offsets], corpus.cuts[kept]), kept_before[:-1]


def _expand(gaps: np.ndarray, indices: np.ndarray | None) -> np.ndarray:
    """Map cuts, or their probabilities, back to the original characters. A kana is joined to its mark."""
    if indices is None:
        return gaps
    expanded = gaps[indices]
    expanded[:-1][indices[:-1] == indices[1:]] = JOIN
    return expanded
