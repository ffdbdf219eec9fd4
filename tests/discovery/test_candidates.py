"""The counts of discovery, against plain Python."""

import math
import random
from collections import Counter, defaultdict

import numpy as np
import pytest

import cws
from cws.corpus.corpus import Corpus
from cws.data import SAMPLE
from cws.discovery import search
from cws.discovery.candidates import Candidate, Example, Part, find_candidates
from cws.discovery.knowledge import Knowledge
from cws.discovery.reading import Reader
from cws.discovery.scoring import Scorer, recurrence_of_pair
from cws.discovery.spans import find_strings
from tests.support.story import INVENTED, raw, story

pytestmark = pytest.mark.quick


@pytest.fixture(scope="module")
def segmenter(sample_model):
    return cws.load(sample_model)


@pytest.mark.parametrize("seed", range(5))
def test_every_occurrence_of_a_string_is_found(seed):
    chooser = random.Random(seed)
    texts = ["".join(chooser.choices("ab山𠀀", k=chooser.randint(1, 30))) for _ in range(20)]
    strings = list({"".join(chooser.choices("ab山𠀀", k=chooser.randint(1, 5))) for _ in range(40)})
    corpus = Corpus.from_texts(texts)
    expected = {
        (offset + at, offset + at + len(string), number)
        for text, offset in zip(texts, corpus.offsets.tolist(), strict=False)
        for number, string in enumerate(strings)
        for at in range(len(text))
        if text.startswith(string, at)
    }
    assert set(zip(*find_strings(corpus.chars, corpus.offsets, strings), strict=True)) == expected


def test_the_evidence_is_that_of_counting_by_hand(segmenter):
    texts = [*raw(story(150)).split(), *["魑 魅很好", "3号貔貅"] * 4]
    runs = defaultdict(list)
    for text in texts:
        spans = segmenter.spans(text)
        cuts = segmenter.boundary_probs(text)
        for first, (start, _) in enumerate(spans):
            for size, (_, end) in enumerate(spans[first : first + 4], 1):
                if end - start > 1 and text[start:end].isalpha():
                    log_join = sum(math.log(max(1 - cut, 1e-6)) for cut in cuts[start : end - 1])
                    runs[text[start:end]].append((size > 1, log_join, text[start - 1 : start], text[end : end + 1]))
    expected = {}
    for word, found in runs.items():
        is_split, log_joins, *sides = zip(*found, strict=True)
        attached = max((count for side in sides for char, count in Counter(side).items() if char.isalpha()), default=0)
        if len(found) >= 3 and attached < 0.8 * len(found):
            expected[word] = (len(found), sum(is_split), pytest.approx(np.mean(log_joins), abs=0.05))

    reader = Reader(segmenter.model, segmenter.rules)
    candidates = find_candidates(reader.read(Corpus.from_texts(texts)), None, segmenter.model.alphabet, 3)
    assert len(expected) > 50
    assert {each.word: (each.count, each.splits, each.log_join) for each in candidates} == expected
    assert all("".join(part.word for part in each.parts) == each.word for each in candidates)


def test_windows_add_up_and_the_table_stays_bounded(segmenter, monkeypatch):
    reader = Reader(segmenter.model, segmenter.rules)
    knowledge = Knowledge(segmenter.model, set((SAMPLE / "train.txt").read_text("utf-8").split()))
    text = Corpus.from_texts(raw(story(1200)).split())
    whole = {each.word: each.count for each in search.discover(reader, knowledge, [text])}
    monkeypatch.setattr(search, "WINDOW_CHARS", 4000)
    monkeypatch.setattr(search, "_MAX_FINDINGS", 20)
    pieces = search.discover(reader, knowledge, text.chunks(2000), min_score=-20)
    assert len(pieces) <= 20
    counts = {each.word: each.count for each in pieces}
    assert [counts[word] for word in INVENTED[:2]] == [whole[word] for word in INVENTED[:2]]


def split(*parts, count=50, log_join=-1.0):
    """Return a candidate that is always cut into parts such as ``山/n``, which occur nowhere else."""
    cut = tuple(Part(word, tag, tag, count) for word, tag in (part.split("/") for part in parts))
    word = "".join(part.word for part in cut)
    return Candidate(word, count, count, cut, log_join, Example("", word, ""))


def scores(segmenter, candidates, num_words):
    knowledge = Knowledge(segmenter.model, {"所", "的", "神剑"})
    knowledge.rates = {"所": 1e-3, "的": 5e-2, "张": 4e-4, "神剑": 1e-5}
    scorer = Scorer(knowledge, candidates, num_words)
    return [scorer.score(each) > 0 for each in candidates]


def test_phrases_and_numbers_are_no_words(segmenter):
    candidates = [split("琊/n", "鉴/n"), split("所/u", "述/Vg"), split("琊鉴/n", "神剑/n"), split("三/m", "十五/m")]
    assert scores(segmenter, candidates, 20_000) == [True, False, False, False]
    assert scores(segmenter, [split("啊啊/n", "啊/n")], 20_000) == [False]


def test_a_few_counts_in_a_plain_list_are_not_taken_for_frequencies(train, file):
    words = file("学习 20\n老师\n学生\n公园\n")
    plain = cws.load(train(f"data.lexicon={words}"))
    assert "老师" in Knowledge(plain.model).listed
    assert not Knowledge(plain.model).rates


def test_a_pair_gains_by_recurring_only_if_a_large_list_lacks_it(segmenter):
    knowledge = Knowledge(segmenter.model)
    brand = split("美/j", "团/n")
    assert not recurrence_of_pair(brand, 50, knowledge)
    knowledge.listed = {"美食", *map(str, range(100_000))}
    assert recurrence_of_pair(brand, 50, knowledge) > recurrence_of_pair(brand, 5, knowledge) == 0
    others = split("美/j", "食/n"), split("句/q", "话/n"), split("朱/nr", "琳/nr"), split("如/v", "图/n")
    assert not any(recurrence_of_pair(each, 50, knowledge) for each in others)


def test_a_name_that_the_standard_cuts_is_joined_only_in_a_story(segmenter):
    name = split("张/nr", "小凡/nr", log_join=-6)
    assert scores(segmenter, [name], 5000) == [True]
    assert scores(segmenter, [name], 100_000) == [False]
