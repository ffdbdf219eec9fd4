import copy
import multiprocessing
import pickle
import re
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import regex

import cws
from cws.corpus.corpus import Corpus
from cws.features.lexicon import Lexicon
from cws.lazy import LOCK
from cws.runtime.segmenter.patterns import _matches_between
from cws.text.codes import CUT, JOIN, OPEN
from tests.runtime.contract import random_texts

SENTENCES = [
    "完美/a 的/u 一/m 天/n",
    "产品/n 和/c 服务/n",
    "她/r 穿着/v 和/c 服/n",
    "会议/n 中将/n 讨论/v",
    "中华人民共和国/ns 成立/v",
    "人民/n 喜欢/v 共和国/n",
    "我/r 在/p 雾/n 岭/n",
]


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    path = tmp_path_factory.mktemp("corpus") / "train.txt"
    path.write_text("\n".join(SENTENCES * 8), "utf-8")
    return f"data.train={path}", f"data.dev={path}", "trainer.patience=null"


@pytest.fixture(scope="module")
def model(train, corpus):
    return train(*corpus)


def test_a_file_in_jiebas_format(sample_model, tmp_path, caplog):
    (tmp_path / "dict.txt").write_bytes("\ufeff云杉茶\r\nEdu Trust认证 2000\r\n雾岭 3 ns\r\n".encode())
    assert {"云杉茶", "雾岭"} <= set(cws.load(sample_model, tmp_path / "dict.txt").cut("他爱喝云杉茶在雾岭里"))
    assert "dict.txt:2" in caplog.text


def test_several_files_and_a_word_that_names_one(sample_model, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    Path("a.txt").write_text("们喜\n", "utf-8")
    Path("b.txt").write_text("欢学\n", "utf-8")
    assert cws.load(sample_model, [Path("a.txt"), Path("b.txt")]).cut("我们喜欢学习") == ["我", "们喜", "欢学", "习"]
    assert not caplog.text
    cws.load(sample_model, ["山", "b.txt"])
    assert "entry 2: 'b.txt' is taken as a word" in caplog.text


@pytest.mark.parametrize("entry", ["Green Tea", None, 3, ("山", -1), ("山", "n", 3), b"ab"])
def test_a_bad_entry_is_named_and_none_is_added(sample_model, entry):
    segmenter = cws.load(sample_model)
    with pytest.raises(cws.InputError, match="entry 2"):
        segmenter.add_words(["们喜", entry])
    assert segmenter.cut("我们喜欢") == ["我们", "喜欢"]


def test_overlaps_go_to_the_longest_and_then_the_leftmost(sample_model):
    random = np.random.default_rng(0)
    for _ in range(40):
        words = ["".join(random.choice(list("山水"), random.integers(1, 7))) for _ in range(12)]
        text = "".join(random.choice(list("山水"), 40))
        expected = [OPEN] * 39 + [CUT]
        matches = [(-len(word), at) for word in words for at in range(40) if text.startswith(word, at)]
        for start, last in ((at, at - minus - 1) for minus, at in sorted(matches)):
            if JOIN not in (expected[start - 1], expected[last]) and CUT not in expected[start:last]:
                expected[start:last] = [JOIN] * (last - start)
                expected[start - 1] = expected[last] = CUT
        segmenter = cws.load(sample_model, words)
        assert segmenter.decoder.constrain([text]).cuts.tolist() == expected


@pytest.mark.parametrize(
    ("entry", "text"), [("art", "按restart"), ("log", "修log4j"), ("B2", "B2B"), ("чай", "чайник")]
)
def test_an_entry_does_not_split_a_word_or_a_code(sample_model, entry, text):
    with_entry, without = (cws.load(sample_model, words, latin=False) for words in ([entry], None))
    assert with_entry.boundary_probs(text) == without.boundary_probs(text)
    assert with_entry.boundary_probs(f"看{entry}展") == [1, *[0] * (len(entry) - 1), 1]


@pytest.mark.parametrize("mode", ["force", "prefer"])
@pytest.mark.parametrize("rules", [{}, {"codes": True, "signs": True}])
@pytest.mark.parametrize(
    ("before", "entry", "after"),
    [("108", "mg/dL", ""), ("", "沪深300", "ETF"), ("", "维生素B", "12"), ("5", "km/h", "2")],
)
def test_an_entry_that_reaches_into_a_code_is_not_cut(sample_model, mode, rules, before, entry, after):
    segmenter = cws.load(sample_model, [entry, entry[:2]], dict_mode=mode, **rules)
    text = before + entry + after
    inside = segmenter.boundary_probs(text)[len(before) :][: len(entry) - 1]
    assert inside == [0] * len(inside)
    assert entry in [word for word, _, _ in segmenter.cut_for_search(text)]


@pytest.mark.parametrize(
    ("entry", "text"),
    [
        ("A股", "NBA股东"),
        ("沪深300", "沪深3000点"),
        ("沪深300", "沪深300.5点"),
        ("รา", "เราไปกัน"),
        ("ราเ", "ราเมง"),
        ("พรา", "พราะ"),
        ("การ", "การ์ตูน"),
        ("サーバ", "サーバーだ"),
        ("のキ", "のキャラ"),
    ],
)
def test_an_entry_does_not_split_a_run_or_strand_what_cannot_stand_alone(sample_model, entry, text):
    with_entry, without = (cws.load(sample_model, words, numbers=True) for words in ([entry], None))
    assert with_entry.boundary_probs(text) == without.boundary_probs(text)


def test_a_dict_gives_counts_and_tags_and_a_table_is_refused(model):
    segmenter = cws.load(model, {"中将": 0, "美的": 0.4, "和服": (3, "n"), "一天": None})
    assert segmenter.cut("会议中将 完美的一天 产品和服务") == "会议 中 将 完 美的 一天 产品 和服 务".split()  # noqa: SIM905
    table = pytest.importorskip("pandas").DataFrame({"text": ["完美的一天"]})
    for call in (segmenter.cut_batch, segmenter.spans_batch, segmenter.terms_batch, segmenter.add_words):
        with pytest.raises(TypeError, match="one column"):
            call(table)
    with pytest.raises(TypeError, match="not a dict"):
        segmenter.cut_batch({"text": ["完美的一天"]})
    assert segmenter.cut_batch(table["text"]) == [segmenter.cut("完美的一天")]


def test_a_dictionary_has_no_side_effects(sample_model):
    texts, entries = random_texts(2, 300), ["雾岭", "们喜欢雾", ("岭雾", 0)]
    assert cws.load(sample_model, entries).cut_batch(texts) == cws.load(sample_model).cut_batch(texts)


def test_a_preferred_entry_gives_way_across_two_words(model):
    texts, entries = ["完美的一天", "产品和服务", "她穿着和服"], ["美的", "和服"]
    usual, forced = cws.load(model).cut_batch(texts), cws.load(model, entries).cut_batch(texts)
    assert all(one != other for one, other in zip(usual, forced, strict=True))
    assert cws.load(model, entries, dict_mode="prefer").cut_batch(texts) == [*usual[:2], ["她", "穿着", "和服"]]
    with pytest.raises(cws.InputError, match="'force' or 'prefer'"):
        cws.load(model, dict_mode="soft")


def test_a_count_of_zero_breaks_a_word_until_it_is_added_again(model, tmp_path, caplog):
    (tmp_path / "dict.txt").write_text("中将 0\n人民 0\n3.75 0\n", "utf-8")
    segmenter = cws.load(model, tmp_path / "dict.txt")
    assert "dict.txt:3: '3.75' has a count of 0" in caplog.text
    assert segmenter.cut("会议中将讨论") == ["会议", "中", "将", "讨论"]
    assert segmenter.cut("中华人民共和国 3.75") == ["中华人民共和国", "3.75"]
    assert not any("人民" in words for words, _ in segmenter.nbest("中华人民共和国", 64))
    segmenter.add_words(["中将"])
    assert segmenter.cut("会议中将讨论") == ["会议", "中将", "讨论"]


@pytest.fixture(scope="module")
def listing_model(train, corpus, tmp_path_factory):
    path = tmp_path_factory.mktemp("list") / "words.txt"
    path.write_text("人民\n共和国\n中华\n国\n国成\nlog\n中华人民共和 9\n华人民共和国 2\n", "utf-8")
    return train(*corpus, f"data.lexicon={path}")


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ([], "中华人民共和 国"),
        ([("中华人民共和", 0)], "中 华人民共和国"),
        ([("中华+人民+共和国", 0)], "中华 人民 共和国"),
        ([("中华人 民共和国", 0)], "中华人 民共和国"),
    ],
)
def test_a_forbidden_word_is_cut_into_its_commonest_known_parts_or_as_stated(listing_model, entries, words):
    segmenter = cws.load(listing_model, [("中华人民共和国", 0), *entries])
    for each in (segmenter, pickle.loads(pickle.dumps(segmenter))):
        assert each.cut("中华人民共和国成立") == [*words.split(), "成立"]


def test_a_file_says_where_to_cut_and_a_rule_wins_over_it(model, tmp_path, caplog):
    (tmp_path / "dict.txt").write_text("中+华人民共和国 0\n约３+.75 0\n", "utf-8")
    assert cws.load(model, tmp_path / "dict.txt", numbers=True).cut("中华人民共和国") == ["中", "华人民共和国"]
    assert "dict.txt:2: '约３+.75' has a count of 0, but a rule joins its parts" in caplog.text


def test_an_entrys_tag(train, corpus, caplog):
    segmenter = cws.load(train(*corpus, "task=pos"), [("雾岭", 3, "ns"), ("产品", "nz"), "雾岭"])
    assert "entry 2: the model has no tag nz" in caplog.text
    for each in (segmenter, pickle.loads(pickle.dumps(segmenter))):
        assert each.tag("产品在雾岭") == [("产品", "n"), ("在", "p"), ("雾岭", "ns")]


def test_letter_case(sample_model):
    entries, text = ["WiFi密码", "ΟΔΟΣ路"], "ｗｉｆｉ密码 οδος路"
    assert cws.load(sample_model, entries, ignore_case=True).boundary_probs(text) == [0] * 5 + [1, 1] + [0] * 4
    assert cws.load(sample_model, entries).boundary_probs(text) == cws.load(sample_model).boundary_probs(text)


@pytest.mark.parametrize(
    ("keep", "text", "words"),
    [
        ([r"@\S+"], "感谢@山间小茶馆 的分享", ["@山间小茶馆"]),
        ([r"@\S+"], "写给a@b.org 和@我们", ["a@b.org", "@我们"]),
        ("#[^#]+#", "#我们##喜欢 学习#", ["#我们#", "#喜欢", "学习#"]),
        ([re.compile("ab我", re.I)], "xAB我们", ["x", "AB我"]),
        ([r"们\p{Han}", "我们喜欢", "学习"], "我们喜欢学习", ["们喜", "学习"]),
        (regex.compile("[[a-z]--[aeiou]]+我", regex.V1 | regex.I), "aBC我们", ["a", "BC我"]),
        (regex.compile(r"[[:alpha:]]\w我", regex.ASCII), "喜欢我ab我们", ["ab我"]),
        (["看👩"], "看👩‍🔬了", ["看👩‍🔬"]),
    ],
)
def test_a_pattern_keeps_its_matches(sample_model, keep, text, words):
    assert set(words) <= set(cws.load(sample_model, ["茶馆", "我们"], keep=keep).cut_batch(["山 水", text])[1])


class Counting:
    """A pattern that counts the characters that its searches pass over."""

    def __init__(self, source):
        self.compiled, self.read = re.compile(source), 0

    def search(self, text, start, end):
        match = self.compiled.search(text, start, end)
        self.read += (match.end() if match else min(end, len(text))) - start
        return match


def test_a_match_that_is_dropped_is_not_read_again_from_each_start(sample_model):
    text = "@某人#话题#" * 3000 + "@我们"
    assert cws.load(sample_model, keep=["#[^#]+#", r"@\S+"]).cut(text)[-2:] == ["#话题#", "@我们"]
    pattern = Counting(r"@\S+")
    assert not list(_matches_between(pattern, text, 0, 3, bytearray(len(text) + 1)))
    assert pattern.read < 300

    text = "a@b.org," * 3000 + "@我们"
    in_address = bytearray(b"\0\1\1\1\1\1\1\0" * 3000 + b"\0" * 4)
    pattern = Counting(r"@\S+")
    assert list(_matches_between(pattern, text, 0, len(text), in_address)) == [(len(text) - 3, len(text))]
    assert pattern.read < 50 * len(text)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_waits_for_a_thread_that_is_adding_words(sample_model):
    segmenter, inside = cws.load(sample_model), threading.Event()

    def add_slowly():
        with LOCK:
            inside.set()
            threading.Event().wait(0.2)
            segmenter.add_words(["们喜"])

    def in_child():
        with ThreadPoolExecutor(1) as other_thread:
            other_thread.submit(segmenter.add_words, ["欢学"]).result()
        assert segmenter.cut("我们喜欢学习") == ["我", "们喜", "欢学", "习"]

    threading.Thread(target=add_slowly).start()
    inside.wait()
    child = multiprocessing.get_context("fork").Process(target=in_child, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_a_bad_pattern_is_named(sample_model):
    with pytest.raises(cws.InputError, match=r"keep: '\(a'"):
        cws.load(sample_model, keep=["(a"])
    with pytest.raises(cws.InputError, match="searches backwards"):
        cws.load(sample_model, keep=regex.compile("a", regex.REVERSE))


def test_search_gives_the_listed_words_inside(listing_model):
    segmenter = cws.load(listing_model, ["中华人民共和国", "log4j", ("中华人民共和", 0), ("华人民共和国", 0)])
    whole, inner = ("中华人民共和国", 1, 8), [("中华", 1, 3), ("人民", 3, 5), ("共和国", 5, 8)]
    assert segmenter.cut_for_search(" 中华人民共和国成立 log4j") == [whole, *inner, ("成立", 8, 10), ("log4j", 11, 16)]
    segmenter.add_words([("中华", 0), "华人"])
    assert segmenter.cut_for_search(" 中华人民共和国") == [whole, ("华人", 2, 4), *inner[1:]]


def test_search_asks_a_model_that_has_no_list(sample_model):
    segmenter, word = cws.load(sample_model, ["我们喜欢学习"]), "我们喜欢学习"
    expected = set()
    for start, end in [(at, at + length) for length in (2, 3, 4) for at in range(7 - length)]:
        first, *inside, last = segmenter.boundary_probs(f"\ue000{word[start:end]}\ue000")
        expected |= {(word[start:end], start, end)} if min(first, last, 1 - max(inside)) > 0.9 else set()
    assert expected
    assert set(segmenter.cut_for_search(word)) == {(word, 0, 6), *expected}


def test_copies_and_threads_keep_everything(model):
    segmenter = cws.load(model, ["美的", ("中将", 0)], dict_mode="prefer", ignore_case=True, keep=[r"@\S+"])
    segmenter.add_words(["A穿着"])
    text, words = "完美的 会议中将 a穿着 @一天", ["完美", "的", "会议", "中", "将", "a穿着", "@一天"]
    assert pickle.loads(pickle.dumps(segmenter)).cut(text) == copy.deepcopy(segmenter).cut(text) == words

    def add_and_cut(number):
        segmenter.add_words([word := f"产{chr(0x4E00 + number)}务"])
        return segmenter.cut(f"{word} {text}") == [word, *words]

    with ThreadPoolExecutor(8) as threads:
        assert all(threads.map(add_and_cut, range(64)))


def test_nested_entries_take_memory_linear_in_the_text(sample_model):
    words, text = ["哈" * length for length in range(1, 201)], "哈" * 20_150
    segmenter = cws.load(sample_model, words)
    lexicon = Lexicon.of(dict.fromkeys(words, 1), alphabet := segmenter.model.alphabet)
    segmenter.cut("哈哈")
    lexicon.columns(Corpus.from_texts(["哈哈"]), alphabet)
    tracemalloc.start()
    try:
        assert segmenter.cut(text) == [words[-1]] * 100 + [words[149]]
        begins, _, ends = lexicon.columns(Corpus.from_texts([text]), alphabet)[:3]
        assert tracemalloc.get_traced_memory()[1] < 1000 * len(text)  # every match would take 2,400 bytes a character
    finally:
        tracemalloc.stop()
    assert begins[::-1].tolist() == ends.tolist() == [min(at + 1, 7) for at in range(len(text))]
