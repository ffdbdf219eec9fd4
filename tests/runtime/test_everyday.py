"""The rules for everyday text hold with any model, so the sample's serves."""

import io
import pickle
import random
import unicodedata

import pytest

import cws
from cws.cli.segment import main
from tests.runtime.contract import check_contract, random_texts

RULES = dict.fromkeys(("urls", "numbers", "latin", "codes", "signs", "alphabets", "kana", "thai"), True)
WHOLE = """
2024-03-15 2024-03 15-03-2024 2024/3/15 2024.3.15 14:30 １４：３０ 9:05:59 2024-03-15T14:30:00Z v1.2.3 1.0.0-rc1
10.0.0.7 192.168.1.1:8080 010-12345678 138-1234-5678 log4j i7-12700K H5N1 COVID-19 5G x86_64 AT&T Node.js C++ C#
don't iPhone cafe\u0301s m² ๒๕๖๗ любит Ελλάδα 안녕하세요 مرحبا
"""
HALF_WIDTH = {ord(unicodedata.normalize("NFKC", chr(code))): code for code in range(0xFF66, 0xFFA0)}


@pytest.fixture(scope="module")
def segmenter(sample_model):
    return cws.load(sample_model, **RULES)


@pytest.mark.parametrize("whole", WHOLE.split())
def test_no_path_cuts_inside(segmenter, whole):
    assert segmenter.boundary_probs(f"我们{whole}是")[2 : 1 + len(whole)] == [0] * (len(whole) - 1)


@pytest.mark.parametrize(
    "spaced",
    [
        *["5 - 10", "1.5 - 2.5", "1990 - 2000", "9:00 - 17:30", "5 ~ 10", "5 — 10", "5% - 10", "月 - 5", "度 - 5"],
        *[
            "16GB + 512GB",
            "1 + 1 = 2",
            "3 × 4",
            "去 🇯🇵 玩",
            "ก 😋",
            "好 👩‍🔬 👍🏽 a",
            "第 1️⃣ 名",
            "死 // @ 某",
            "a ★ ★ 好",
        ],
        *[
            "说 ── 算",
            "后 ⋯⋯ 没",
            "嗯 ... 好",
            "ok ... no",
            "3 ... 2",
            "好 。。。 的",
            "啊 ~~~ 好",
            "あ ・・・ い",
            "他 —— 我",
        ],
        *["握Java17 .", "Java17 . 好", "v1.2 . 好", "14:30 . 好", "是100 . 好", "共17 .", "吃 ！ ！ ！"],
        *["语 안녕 是", "说 чай , кофе 好"],
    ],
)
def test_every_path_cuts_at_the_signs_and_not_inside_them(segmenter, spaced):
    words = spaced.split()
    probabilities, at = [*segmenter.boundary_probs("".join(words)), 1], 0
    for word in words:
        at += len(word)
        assert probabilities[at - 1] == 1
        if not any(map(str.isalnum, word)):
            assert not any(probabilities[at - len(word) : at - 1])


def test_a_sign_between_numbers_is_cut_on_both_sides_or_on_neither(segmenter):
    draw = random.Random(0)
    for _ in range(500):
        left, right = (
            draw.choice(["5", "05", "10", "2.5", "1,000", "2024", "8:30", "1234567"])
            + draw.choice(["", "", "kg", "%", "月"])
            for _ in range(2)
        )
        text = f"约{left}{draw.choice('-~+–/×:')}{right}的"
        before, after = segmenter.boundary_probs(text)[len(left) : len(left) + 2]
        assert before == after and after in (0, 1), text


def test_the_model_decides_the_dots_in_names_and_thai_abbreviations(segmenter):
    for text, gaps in (("卡尔·马克思", slice(1, 3)), ("พ.ศ.", slice(0, 3)), ("：12.首先", slice(2, 3))):
        assert all(0 < each < 1 for each in segmenter.boundary_probs(text)[gaps])


@pytest.mark.parametrize("mode", ["force", "prefer"])
def test_the_users_words_and_patterns_may_hold_signs(sample_model, mode):
    own = cws.load(sample_model, ["Yahoo!", "5-10"], dict_mode=mode, keep=[r"@\S+"], **RULES)
    assert {"Yahoo!", "5-10", "@山间_小茶馆"} <= set(own.cut("在 Yahoo!，5-10。感谢@山间_小茶馆 的分享"))


def test_other_forms_of_kana_are_cut_as_the_usual_one(segmenter):
    usual = "ガッコウでパンをたべたヴァイオリンがある"
    decomposed = unicodedata.normalize("NFD", usual)
    apart = decomposed.translate({0x3099: "゛", 0x309A: "゜"})
    for form in (decomposed, decomposed.translate(HALF_WIDTH), apart):
        words = [word.translate({0x309B: 0x3099, 0x309C: 0x309A}) for word in segmenter.cut(form)]
        assert [unicodedata.normalize("NFKC", word) for word in words] == segmenter.cut(usual)
        assert list(filter(None, segmenter.boundary_probs(form))) == list(filter(None, segmenter.boundary_probs(usual)))


@pytest.mark.parametrize("text", ["みょ", "キャ", "ｷｬ", "ニッ", "ごっ", "嫌ぁ"])
def test_a_small_kana_starts_no_word(segmenter, text):
    assert segmenter.boundary_probs(text) == [0]
    assert 0 < segmenter.boundary_probs("だって")[0] < 1


def test_an_entry_matches_any_form_of_its_kana(sample_model):
    for entry in ("ガッコウパン", "ｶﾞｯｺｳﾊﾟﾝ"):
        own = cws.load(sample_model, [entry], kana=True)
        for form in ("ガッコウパン", "ｶﾞｯｺｳﾊﾟﾝ", "カ\u3099ッコウハ\u309aン"):
            assert own.boundary_probs(f"の{form}だ") == [1, *[0] * (len(form) - 1), 1]


def test_every_route_agrees(segmenter, sample_model, monkeypatch, capsys):
    draw, pool = random.Random(0), [*"かｶハ\u3099ﾞﾟ゜-.:+#19aZя好…─ \u20e3\ufe0f😋\0เเกกกำา\u0e4d\u0e49ょっ", "12:30"]
    texts = ["".join(draw.choices(pool, k=draw.randrange(12))) for _ in range(200)]
    check_contract(segmenter, [*texts, *random_texts(2, 100)])
    assert pickle.loads(pickle.dumps(segmenter)).cut_batch(texts) == segmenter.cut_batch(texts)
    texts = [text.replace("\0", "") for text in texts]
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("\n".join([*texts, ""]).encode())))
    main([str(sample_model), "--encoding=utf-8", *(f"--{rule}" for rule in RULES)])
    assert list(map(str.split, capsys.readouterr().out.splitlines())) == segmenter.cut_batch(texts)


def test_the_rules_are_off_unless_asked_for_and_travel_with_the_model(train, sample_model):
    assert all(cws.load(sample_model).boundary_probs("a1чай"))
    folder = train("rules.codes=true", "trainer.max_epochs=1")
    assert cws.load(folder).boundary_probs("a1") == [0] != cws.load(folder, codes=False).boundary_probs("a1")
