import itertools
import json

import numpy as np
import pytest

import cws
from cws.corpus.corpus import Corpus
from cws.methods.zeng2013 import coregularize
from cws.methods.zeng2013.agreement import agree, shared_words, sure_labels
from cws.runtime.constraints import Rules
from cws.runtime.segmenter import read_model
from cws.text.codes import CUT, JOIN, OPEN
from tests.runtime.contract import Fixed


def spans(cuts):
    return set(itertools.pairwise([0, *(np.flatnonzero(cuts) + 1).tolist()]))


def test_agreements_are_exactly_the_words_that_both_give():
    every = [np.array([*gaps, CUT], np.uint8) for gaps in itertools.product((JOIN, CUT), repeat=4)]
    for one, other in itertools.product(every, repeat=2):
        shared, expected = spans(one) & spans(other), np.array([OPEN] * 4 + [CUT])
        for start, end in shared:
            expected[start : end - 1], expected[start - 1], expected[end - 1] = JOIN, CUT, CUT
        cuts, count = shared_words(one, other)
        assert cuts[:-1].tolist() == expected[:-1].tolist()
        assert count == len(shared)


def test_agreements_of_several_sentences_keep_their_ends():
    one, other = Corpus.from_words([["甲乙", "丙"], ["丁戊"]]), Corpus.from_words([["甲", "乙丙"], ["丁", "戊"]])
    models = Fixed(" ".join(one.words())), Fixed(" ".join(other.words()))
    agreed, rate = agree(one.unlabelled(), Rules(), *models)
    assert (agreed.cuts.tolist(), rate) == ([OPEN, OPEN, CUT, OPEN, CUT], 0)


@pytest.mark.parametrize("confidence", [0.5, 0.8, 0.99])
def test_sure_labels_are_the_gaps_that_the_segmenter_is_sure_of(sample_model, confidence):
    text, segmenter = "他爱喝云杉茶，产量1,250吨的工厂明天开门", cws.load(sample_model)
    cuts = sure_labels(Corpus.from_texts([text]), *read_model(sample_model)[::-1], confidence).cuts
    probs = segmenter.boundary_probs(text)
    expected = [CUT if p >= confidence else JOIN if p <= 1 - confidence else OPEN for p in probs[: len(text) - 1]]
    assert cuts.tolist() == [*expected, CUT]
    assert (OPEN in expected) == (confidence > 0.5)


def test_rounds_stop_when_agreements_fall_and_the_best_on_dev_is_kept(train, monkeypatch):
    real, rates = coregularize.agree, iter([0.8, 0.9, 0.85])
    monkeypatch.setattr(coregularize, "agree", lambda *given: (real(*given)[0], next(rates)))
    folder = train("method=coregularize", "method.rounds=5")
    rows = [line.split(",") for line in (folder / "curves.csv").read_text().splitlines()]
    curves = {
        name: [float(row[3]) for row in rows if row[::2] == ["coregularize", name]] for name in ("agreement", "dev_f1")
    }
    assert curves["agreement"] == [0.8, 0.9]
    metrics = json.loads((folder / "metrics.json").read_text())
    assert metrics["dev"]["f1"] == max(curves["dev_f1"])
    assert metrics["supervised_dev"]["f1"] == curves["dev_f1"][0]


@pytest.mark.parametrize("setting", ["method.beam=0", "method.rounds=0", "method.weight=x", "method.margin=-1"])
def test_a_bad_setting_is_named(train, setting):
    with pytest.raises(cws.InputError, match=setting):
        train("method=coregularize", setting)
