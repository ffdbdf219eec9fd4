import numpy as np
import pytest

from cws.corpus.corpus import Corpus
from cws.corpus.read import read_partial
from cws.methods.yang2014.ranking import TopSentences, known_at_inference, select
from cws.runtime.constraints import Rules
from cws.runtime.segmenter import read_model
from cws.text.codes import CUT, JOIN, OPEN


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


def test_raw_text_is_not_selected_for_its_spaces(sample_model, tmp_path):
    model, rules = read_model(sample_model)
    (tmp_path / "raw.txt").write_text("我们在公园学 习中文的时候下雨了\n今天的天气很好我 们去北京的大学\n", "utf-8")

    def selected(raw):
        chunks = read_partial(tmp_path / "raw.txt", format="raw")
        return select([(chunks, raw)], model, rules, False, 10, 0, 0)["metrics"]["selected"]

    assert (selected(raw=True), selected(raw=False)) == (0, 2)


def test_the_rules_hold_in_selection_unless_a_label_overrules_them(sample_model):
    model, text = read_model(sample_model)[0], Corpus.from_texts(["共123个"])
    assert known_at_inference(text, model, Rules(numbers=True))[1:3].tolist() == [JOIN, JOIN]
    labelled = Corpus.from_texts(["共1.5个"]).with_cuts(np.array([OPEN, CUT, OPEN, OPEN, CUT], np.uint8))
    assert known_at_inference(labelled, model, Rules(numbers=True))[1] == OPEN
