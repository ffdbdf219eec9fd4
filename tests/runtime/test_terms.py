from pathlib import Path

import pytest

import cws
from cws.runtime.segmenter.terms import word_terms
from tests.runtime.contract import random_texts

ROOT = Path(__file__).parents[2]
MODEL = ROOT / "tests" / "stored" / "v1" / "models" / "best"


@pytest.mark.parametrize(
    ("word", "terms"),
    [
        ("2023年", "2023年 2023 年"),
        ("２０２４－０３", "2024-03 2024 03"),
        ("get_user_by_id", "get_user_by_id get user by id"),
        ("getHTTPServer2", "gethttpserver2 gethttpserver get http server 2"),
        ("GPT-4o", "gpt-4o gpt 4o 4 o"),
        ("3.75%", "3.75% 3.75 3 75"),
        ("C++", "c++ c"),
        ("5G手机", "5g手机 5g 5 g 手机 手 机"),
        ("哈哈", "哈哈 哈 哈"),
        ("𠮷野", "𠮷野 𠮷 野"),
        ("的", "的 的"),
        ("𠮷", "𠮷 𠮷"),
        ("食べる", "食べる 食"),
        ("ｶﾞｽ", "ガス"),
        ("น้ำแข็ง", "น้ำแข็ง"),
        ("Cafe\u0301", "café"),
        ("Чай", "чай"),
        pytest.param("A1" * 501, "a1" * 501, id="very long"),
        ("……", ""),
        ("😋", ""),
    ],
)
def test_the_terms_of_a_word(word, terms):
    assert word_terms(word) == tuple(terms.split())


@pytest.mark.quick
def test_terms_hold_the_inner_words_and_follow_the_dictionary():
    segmenter = cws.load(MODEL, ["雾岭云杉"], signs=True)
    assert segmenter.terms("雾岭云杉！") == ["雾岭云杉", "雾", "岭", "云", "杉"]
    segmenter.add_words(["云杉"])
    assert segmenter.terms("雾岭云杉！") == ["雾岭云杉", "雾", "岭", "云杉", "云", "杉"]


def test_what_is_remembered_changes_nothing(monkeypatch):
    texts = random_texts(3, 200)
    expected = cws.load(MODEL).terms_batch(texts)
    monkeypatch.setattr("cws.runtime.segmenter.search._REMEMBERED_CHARS", 10)
    assert list(map(cws.load(MODEL).terms, texts)) == expected
