"""What holds for a segmenter of any method, and the helpers that the tests of the runtime share."""

import os
import shutil

import numpy as np
import pytest
import regex

from cws.corpus.corpus import Corpus
from cws.runtime.engine import native
from cws.runtime.models.base import Model
from cws.text.alphabet import make_alphabet

# Where there is a compiler, a missing extension is a fault, so these tests then run and fail.
needs_extension = pytest.mark.skipif(
    native.extension is None and (os.environ.get("CWS_NATIVE") == "0" or not shutil.which("cc")),
    reason="the C extension is turned off, or there is no compiler to build it",
)

_POOL = [
    *"我们喜欢图书馆学习的了𠮷のカกำิ่aZé019１.,，。@/",
    *" \t\n\r\u3000\u00a0\u2028\x00\u200c\u200d\ue000\ufeff\u0301👩🔬🇨\ud800",
    *("http://a.org/b", "a@b.org", "云杉茶", "3.75"),
]


def random_texts(seed, count):
    """Awkward characters, mixed with code points from anywhere in Unicode."""
    random = np.random.default_rng(seed)

    def piece():
        return _POOL[random.integers(len(_POOL))] if random.random() < 0.85 else chr(random.integers(0x110000))

    return ["".join(piece() for _ in range(random.integers(0, 14))) for _ in range(count)]


def check_contract(segmenter, texts):
    assert segmenter.cut_batch([]) == []
    edges, offsets = segmenter.spans_batch(texts)
    assert [list(map(tuple, each)) for each in np.split(edges, offsets[1:])[:-1]] == list(map(segmenter.spans, texts))
    for text, words in zip(texts, segmenter.cut_batch(texts), strict=True):
        assert segmenter.cut(text) == words
        assert "".join(words) == "".join(text.split())
        spans = segmenter.spans(text)
        assert [text[start:end] for start, end in spans] == words
        assert all(word.split() == [word] for word in words)

        found = segmenter.cut_for_search(text)
        assert all(text[start:end] == word for word, start, end in found)
        assert set(spans) <= {(start, end) for _, start, end in found}

        assert all(term.split() == [term] and any(map(str.isalnum, term)) for term in segmenter.terms(text))

        probabilities = segmenter.boundary_probs(text)
        assert len(probabilities) == max(len(text) - 1, 0)
        assert all(0 <= each <= 1 for each in probabilities)
        ends = {end for _, end in spans}
        for piece in regex.finditer(r"[^\s\x1c-\x1f]+", text):
            assert piece.end() in ends
            for cluster in regex.finditer(r"\X", piece[0]):
                for inside in range(piece.start() + cluster.start() + 1, piece.start() + cluster.end()):
                    assert inside not in ends
                    assert probabilities[inside - 1] == 0

        best = segmenter.nbest(text, 4)
        assert best[0][0] == words
        assert all("".join(each) == "".join(words) for each, _ in best)
        assert len({tuple(each) for each, _ in best}) == len(best) <= 4
        shares = [probability for _, probability in best]
        assert shares == pytest.approx(sorted(shares, reverse=True), abs=1e-5)
        assert 0 <= sum(shares) <= 1 + 1e-4


class Fixed(Model):
    """Always gives the same words."""

    alphabet = make_alphabet()

    def __init__(self, words):
        self.cuts = Corpus.from_words([words.split()]).cuts

    def decode(self, corpus):
        return corpus.with_cuts(self.cuts)

    state = boundary_probs = nbest = None
