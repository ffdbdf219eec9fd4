"""Show a model decomposed and half-width kana in their usual form, and give its results at the user's offsets."""

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.runtime.models.base import Model
from cws.text.codes import CUT, JOIN

_KANA = range(0x3040, 0x3100)
_MARKS = range(0x3099, 0x309D)  # voiced and half-voiced, first as combining marks and then standing alone
_ANY_KANA = re.compile("[ぁ-ヾｦ-ﾝ]")
_VOICED = re.compile("[ぁ-ヾｦ-ﾝ][\u3099\u309a\uff9e\uff9f]")
_COMPOSED = np.array(
    [
        [ord(both) if len(both := unicodedata.normalize("NFC", chr(kana) + mark)) == 1 else 0 for kana in _KANA]
        for mark in "\u3099\u309a"
    ],
    np.uint32,
)
_DECOMPOSED = {kana: unicodedata.normalize("NFD", chr(kana)) for kana in _COMPOSED[_COMPOSED > 0].tolist()}


def spellings(word: str) -> list[str]:
    """The word as it is, with its voiced kana whole, and with them decomposed, as half-width ones are once folded."""
    if not _ANY_KANA.search(word):
        return [word]
    whole = _VOICED.sub(lambda match: unicodedata.normalize("NFKC", match[0]), word)
    return [word, whole, whole.translate(_DECOMPOSED)]


class ComposingKana(Model):
    """``model``, for which a kana and its voicing mark are one character. It is made on loading, and never stored."""

    def __init__(self, model: Model) -> None:
        self._model, self.alphabet, self.scheme = model, model.alphabet, model.scheme

    @property
    def width(self) -> int:
        return self._model.width

    def state(self) -> dict[str, Any]:
        return {"model": self._model}

    def decode(self, corpus: Corpus) -> Corpus:
        usual, owners = self._composed(corpus)
        decoded = self._model.decode(usual)
        if owners is None:
            return decoded
        labels = None if decoded.labels is None else decoded.labels[owners]
        return replace(corpus, cuts=_spread(decoded.cuts, owners), labels=labels, label_names=decoded.label_names)

    def cuts(self, corpus: Corpus) -> np.ndarray:
        usual, owners = self._composed(corpus)
        return _spread(self._model.cuts(usual), owners)

    def boundary_probs(self, corpus: Corpus) -> np.ndarray:
        usual, owners = self._composed(corpus)
        return _spread(self._model.boundary_probs(usual), owners)

    def nbest(self, sentence: Corpus, k: int) -> list[tuple[np.ndarray, float]]:
        usual, owners = self._composed(sentence)
        return [(_spread(cuts, owners), probability) for cuts, probability in self._model.nbest(usual, k)]

    def _composed(self, corpus: Corpus) -> tuple[Corpus, np.ndarray | None]:
        """The usual form and, unless it is the same, the index in it of each of the corpus's characters."""
        folded = self.alphabet.fold.take(corpus.chars).astype(np.int32)
        bases = np.flatnonzero((folded[1:] >= _MARKS.start) & (folded[1:] < _MARKS.stop))
        if not len(bases):
            return corpus, None
        kana = np.clip(folded[bases] - _KANA.start, 0, len(_KANA) - 1)  # neither end takes a mark
        usual = _COMPOSED[(folded[bases + 1] - _MARKS.start) % 2, kana]
        fits = (usual > 0) & (corpus.cuts[bases] != CUT)
        chars, kept = corpus.chars.copy(), np.ones(len(folded), bool)
        chars[bases[fits] + 1], kept[bases[fits]] = usual[fits], False  # the mark's place has the gap after both
        before = running_offsets(kept)
        return Corpus(chars[kept], before[corpus.offsets], corpus.cuts[kept]), before[:-1]


def _spread(gaps: np.ndarray, owners: np.ndarray | None) -> np.ndarray:
    """Cuts or their probabilities, with none between a kana and its mark."""
    if owners is None:
        return gaps
    spread = gaps[owners]
    spread[:-1][owners[:-1] == owners[1:]] = JOIN
    return spread
