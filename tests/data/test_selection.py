import numpy as np
import pytest

from cws.corpus.corpus import Corpus
from cws.data.selection import TopSentences


@pytest.mark.parametrize("k", [1, 7, 40, 1000])
def test_streaming_equals_one_stable_sort(k):
    scores = np.random.default_rng(k).integers(6, size=300)
    top = TopSentences(k)
    for first in range(0, 300, 20):
        top.add(Corpus.from_texts(map(str, range(first, first + 20))), scores[first : first + 20], first // 100)
        assert sum(len(corpus) for corpus, _, _ in top._held) <= 2 * k
    expected = sorted(sorted(np.flatnonzero(scores), key=lambda number: -scores[number])[:k])
    corpus, kept, sources = top.best()
    assert corpus.texts() == [*map(str, expected)]
    assert kept.tolist() == scores[expected].tolist()
    assert sources.tolist() == [number // 100 for number in expected]
