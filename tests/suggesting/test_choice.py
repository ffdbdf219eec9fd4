import random

import numpy as np
import pytest

from cws.corpus.corpus import Corpus, running_offsets
from cws.runtime.constraints import Rules
from cws.suggesting import choice
from cws.suggesting.choice import choose, prefilled
from cws.suggesting.cover import cover
from cws.text.alphabet import make_alphabet
from cws.text.codes import CUT, JOIN, OPEN


class Unsure:
    """A model whose chance of a cut depends on the character before it."""

    def __init__(self, **chances):
        self.alphabet, self.chances = make_alphabet(), chances

    def boundary_probs_all(self, corpus):
        return np.array([self.chances.get(chr(code), 0.999) for code in corpus.chars])


def chosen(model, *texts, **options):
    return choose(model, Rules(), [Corpus.from_texts(texts)], **options).texts()


@pytest.mark.quick
def test_cover_is_the_plain_greedy_choice():
    draw = np.random.default_rng(0)
    for _ in range(100):
        lengths = draw.integers(1, 7, 15)
        offsets, weights, costs = running_offsets(lengths), draw.random(12).astype(np.float32), draw.random(15) + 1
        items, trigrams = (draw.integers(*span, offsets[-1]).astype(np.int32) for span in ((-1, 12), (0, 14)))
        own, grams = ([each.tolist() for each in np.split(values, offsets[1:-1])] for values in (items, trigrams))
        held, covered, room = [0, 1], {-1}, 16
        while gains := {
            s: sum(float(weights[item]) for item in set(own[s]) - covered) / costs[s]
            for s in range(15)
            if set(own[s]) - covered
            and lengths[s] <= room
            and all(2 * sum(gram in grams[other] for gram in grams[s]) <= lengths[s] for other in held)
        }:
            held.append(max(gains, key=gains.get))
            covered, room = covered | set(own[held[-1]]), room - lengths[held[-1]]
        assert cover(items, weights, trigrams, offsets, costs, lengths, 16, 2).tolist() == held[2:]


def test_a_common_doubt_beats_a_greater_rare_one_and_is_asked_once():
    texts = "一个怪字", "他喝云杉茶", "山上云杉很高", "云杉长得快"
    assert chosen(Unsure(怪=0.5, 云=0.3), *texts, sentences=2) == ["他喝云杉茶", "一个怪字"]


def test_near_duplicates_are_passed_over_though_they_raise_new_doubts():
    model, text = Unsure(甲=0.5, 乙=0.4, 丙=0.3, 丁=0.2), "本店今天{}类商品只卖{}元欢迎光临"
    texts = text.format("甲", 15), text.format("乙", "２８"), "丙是另外一句话", "丁也是这样的"
    assert set(chosen(model, *texts, sentences=9)) == {texts[0], texts[2], texts[3]}
    skip = Corpus.from_words([["本店", "今天", "甲", "类", "商品", "只卖", "99", "元", "欢迎", "光临"]])
    assert chosen(model, *texts, sentences=9, skip=skip) == list(texts[2:])


def test_a_budget_of_characters_is_filled_with_what_fits():
    model, texts = Unsure(甲=0.5, 乙=0.4, 丙=0.15), ("甲一二三四", "乙五六七八", "丙九十")
    assert chosen(model, *texts, chars=9) == [texts[0], texts[2]]
    assert chosen(model, *texts, chars=2) == chosen(model, sentences=1) == chosen(model, "", " ", sentences=1) == []
    for budget in ({}, {"sentences": 1, "chars": 1}, {"chars": -1}):
        with pytest.raises(ValueError, match="budget"):
            chosen(model, *texts, **budget)


def test_a_long_stream_is_thinned_and_its_best_survive(monkeypatch):
    draw, held, thin = random.Random(0), [], choice._Pool.thin
    texts = ["".join(chr(draw.randrange(0x6000, 0x7000)) for _ in range(10)) for _ in range(600)]
    texts[3], texts[590] = "甲" + texts[3], "乙" + texts[590]

    def counted(pool, budget):
        held.append(sum(len(text) for text, _ in pool._parts))
        return thin(pool, budget)

    monkeypatch.setattr(choice._Pool, "thin", counted)
    for name, value in (("_THINNING_CHARS", 1000), ("_KEPT_SENTENCES", 20), ("_HASH_BITS", 16)):
        monkeypatch.setattr(choice, name, value)
    found = choose(Unsure(甲=0.4, 乙=0.5), Rules(), Corpus.from_texts(texts).chunks(200), sentences=2)
    assert found.texts() == [texts[590], texts[3]]
    assert max(held) < 150


def test_sure_gaps_are_filled_and_one_stays_open():
    model, text = Unsure(甲=0.01, 乙=0.3, 丙=0.9, 丁=0.98), Corpus.from_texts(["甲乙丙丁乙 山", "甲丁山水", "山"])
    assert prefilled(model, text).cuts.tolist() == [JOIN, OPEN, OPEN, CUT, CUT, CUT, JOIN, OPEN, CUT, CUT, CUT]
    assert prefilled(model, text, 0).cuts.tolist() == text.cuts.tolist()


def test_a_new_word_is_asked_about_though_the_model_is_sure_of_it():
    model, texts = Unsure(**{"学": 0.001, "云": 0.001}), ("去学校", "他爱喝云杉")
    assert chosen(model, *texts, sentences=1) == ["去学校"]
    assert chosen(model, *texts, sentences=1, known={"学校"}) == ["他爱喝云杉"]
