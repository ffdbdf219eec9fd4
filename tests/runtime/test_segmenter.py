import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from pathlib import Path

import numpy as np
import pytest

import cws
from cws.corpus.corpus import Corpus
from cws.runtime.constraints import MAX_TEXT
from cws.runtime.models.base import ChainModel
from cws.runtime.models.linear import LinearModel
from tests.runtime.contract import check_contract, random_texts


@pytest.fixture(scope="module")
def segmenter(sample_model):
    return cws.load(sample_model)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"user_dict": ["云杉茶", "们喜", "a", "👩", "0"]},
        {"user_dict": ["杉茶", "A", ("云杉", 0)], "dict_mode": "prefer", "ignore_case": True, "keep": [r"@.?.?", "é*"]},
    ],
)
def test_every_route_agrees_and_loses_nothing(sample_model, options):
    check_contract(cws.load(sample_model, **options), random_texts(0, 300))


@pytest.mark.quick
def test_a_stored_model_segments_under_a_dictionary_and_a_pattern():
    stored = Path(__file__).parents[1] / "stored" / "v1" / "models" / "best"
    segmenter = cws.load(stored, ["云杉茶"], keep=[r"#\w+#"], numbers=True)
    text = "他爱喝云杉茶 #今天下雨#共3.75元"
    words = segmenter.cut(text)
    assert {"云杉茶", "#今天下雨#"} <= set(words)
    assert any("3.75" in word for word in words)
    assert [text[start:end] for start, end in segmenter.spans(text)] == words
    assert pickle.loads(pickle.dumps(segmenter)).cut_batch([text, ""]) == [words, []]


def test_the_model_and_the_rules_in_force_are_public(sample_model):
    segmenter = cws.load(sample_model, kana=True, urls=False)
    assert isinstance(segmenter.model, LinearModel)
    assert segmenter.rules.kana and not segmenter.rules.urls


def test_the_fast_path_is_the_general_one(segmenter):
    corpus, model = segmenter.decoder.constrain(random_texts(1, 500)), segmenter.model
    assert model.decode(corpus).cuts.tolist() == ChainModel.decode(model, corpus).cuts.tolist()


def test_boundary_probs_are_the_sums_over_all_segmentations(segmenter):
    text, expected = "大学生学习", np.zeros(5)
    every = segmenter.nbest(text, 100)
    for words, probability in every:
        expected[[end - 1 for end in accumulate(map(len, words))]] += probability
    assert len(every) == 16
    assert [*segmenter.boundary_probs(text), 1] == pytest.approx(expected, abs=1e-4)


def test_whitespace(segmenter):
    assert (2, 3) in segmenter.spans("房间8 2.5米高")
    assert segmenter.cut("绿茶\u3000红茶\u00a0我们") == ["绿茶", "红茶", "我们"]
    assert segmenter.cut_batch(["", "\u3000", "\t\t下雨了"]) == [[], [], ["下雨", "了"]]
    assert segmenter.spans("\t\t下雨了") == [(2, 4), (4, 5)]


def test_urls_and_numbers_stay_whole_unless_turned_off(sample_model, segmenter):
    url = "https://example.org/a_b?x=1"
    assert url in segmenter.cut(f"详见{url}，谢谢")
    assert url not in cws.load(sample_model, urls=False).cut(f"详见{url}，谢谢")
    text = "产量1,250吨，增长3.75%"
    assert segmenter.boundary_probs(text)[2:6] == [0] * 4
    assert all(cws.load(sample_model, numbers=False).boundary_probs(text)[2:6])


def test_width_changes_no_cut(segmenter):
    assert segmenter.boundary_probs("会议在１２月") == segmenter.boundary_probs("会议在12月")
    assert "１２月" in segmenter.cut("会议在１２月")


def test_traditional_script_is_cut_as_simplified(train):
    folding = cws.load(train("features.simplify=true"))
    assert folding.boundary_probs("圖書館週末開門") == folding.boundary_probs("图书馆周末开门")
    assert folding.cut("圖書館週末開門")[:2] == ["圖書館", "週末"]


def test_a_long_line_takes_linear_memory(segmenter):
    def peak(text):
        tracemalloc.start()
        assert "".join(segmenter.cut(text)) == text
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    segmenter.cut("山")
    assert peak("山高水长" * 50_000) < 12 * peak("山高水长" * 5_000)


def test_limits(segmenter):
    with pytest.raises(cws.InputError, match="limit"):
        segmenter.cut("a" * (MAX_TEXT + 1))
    with pytest.raises(cws.InputError, match="limit"):
        segmenter.nbest("山" * 1000, 10**6)
    with pytest.raises(cws.InputError, match="limit"):
        segmenter.nbest("山" * 300_000, 1)
    assert len(segmenter.nbest("山水", 10**9)) == 2
    with pytest.raises(TypeError, match="list of texts"):
        segmenter.cut_batch("山水")


@pytest.mark.parametrize(("bad", "name"), [(None, "NoneType"), (float("nan"), "float"), ("山".encode(), "bytes")])
def test_what_is_not_a_string_is_named(segmenter, bad, name):
    with pytest.raises(cws.InputError, match=rf"texts\[20000\] is of type {name}"):
        segmenter.cut_batch(iter(["山高水长"] * 20_000 + [bad, "山"]))
    calls = segmenter.cut, segmenter.spans, segmenter.tag, segmenter.boundary_probs, segmenter.cut_for_search
    for call in (*calls, cws.sentences, lambda text: segmenter.nbest(text, 2)):
        with pytest.raises(TypeError, match=f"text is of type {name}"):
            call(bad)


def test_workers_give_the_serial_result(sample_model):
    segmenter = cws.load(sample_model, ["云杉茶"], threads=3)
    texts = [f"他爱喝云杉茶{number}" + "我们喜欢学习" * (number % 40) for number in range(1500)]
    serial = [segmenter.cut(text) for text in texts]
    assert all("云杉茶" in words for words in serial)
    assert segmenter.cut_batch(iter(texts)) == serial
    assert pickle.loads(pickle.dumps(segmenter)).cut_batch(texts) == serial
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(segmenter.cut, texts)) == serial
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(segmenter.cut, texts[:50], 25) == serial[:50]


def test_a_model_keeps_the_labels_of_a_partial_corpus(segmenter):
    corpus = Corpus.from_texts(["图书 馆"])
    assert segmenter.model.decode(corpus).words()[-1] == "馆"
