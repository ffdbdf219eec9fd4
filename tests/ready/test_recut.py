from collections import Counter
from types import SimpleNamespace

import pytest

from cws.data import Corpus, SegmentationDataModule
from cws.data.corpora import ListedWords
from cws.ready.chinese_coining import Coiner
from cws.ready.chinese_standard import join_names, listed_terms, tag_of_term
from cws.ready.chinese_words import ChineseWords
from cws.ready.gold import Gold, Token, corpus_of, tokens_of
from cws.ready.joining import Joiner
from cws.ready.katakana import katakana_phrases
from cws.ready.thai_standard import tag_of_word
from cws.ready.wordlists import CedictEntry
from cws.text.alphabet import make_alphabet


def chinese_words(jieba, *cedict):
    rows = [line.split() for line in jieba.split(",")]
    listed = ListedWords({word: int(count) for word, count, _ in rows}, {word: tag for word, _, tag in rows})
    return ChineseWords(listed, [CedictEntry(word, word, *rest) for word, *rest in cedict], make_alphabet())


def tokens(text):
    return [Token(*each.partition("/")[::2]) for each in text.split()]


def test_tokens_become_a_corpus_and_come_back():
    for sentences in ([tokens("他/r 喝/v 绿茶/n"), tokens("好/a")], [tokens("喝 绿茶")]):
        assert list(tokens_of(corpus_of(sentences))) == sentences


def test_gold_keeps_the_runs_split_and_the_files_tags(tmp_path):
    lines = [f"{family}/nr {given}/nr 来/v 了/u" for family in "赵钱孙李" for given in "山水风雨云"]
    (tmp_path / "a.txt").write_text("\n".join(lines), "utf-8")
    data = SegmentationDataModule(tmp_path / "a.txt", dev_fraction=0.2)
    texts = [data.train.texts(), data.dev.texts()]
    gold = Gold(SimpleNamespace(data=data), join_names)
    assert [gold.train.texts(), gold.dev.texts()] == texts
    for words, tagged in ((data.train, gold.tagged_train), (data.dev, gold.tagged_dev)):
        assert words.labels is None and words.sentences() == tagged.sentences()
        assert list(tokens_of(tagged)) == [tokens(f"{text[:2]}/nr 来/v 了/u") for text in words.texts()]


@pytest.mark.parametrize(
    ("given", "joined"),
    [
        ("欧阳/nr 修/nr 苏/nr 东坡/nr 说/v", "欧阳修/nr 苏东坡/nr 说/v"),
        ("王/nr 某/r 和/c 张/nr 老师/n", "王某/nr 和/c 张/nr 老师/n"),
        ("克林顿/nr 叶利钦/nr", "克林顿/nr 叶利钦/nr"),
    ],
)
def test_names_are_joined(given, joined):
    assert join_names(tokens(given)) == tokens(joined)


def test_terms_are_the_lists_nouns_and_not_their_phrases():
    words = chinese_words(
        "新 900 a,材料 90 n,新材料 3 n,电动汽车 10 n,上级部门 3 n,国有企业 3 n,天地间 3 n,天地 9 n,间 9 f",
        ("区块链", "qu1", "blockchain"),
        ("复旦大学", "Fu4", "Fudan University"),
        ("国有企业", "guo2", "state enterprise"),
        ("经济发展", "jing1", "economic development"),
        ("坐电梯", "zuo4", "to take a lift"),
        ("没问题", "mei2", "no problem"),
    )
    decided = Counter({"国有企业": 50, "经济发展": 2, "复旦大学": 2})
    assert set(listed_terms(words, decided)) == {"新材料", "电动汽车", "区块链", "复旦大学"}


def test_a_term_is_joined_only_where_it_is_a_noun_between_the_corpuss_cuts():
    join = Joiner({"复旦大学": 1, "大学生": 1, "在校生": 1}, tag_of_term)
    assert join(tokens("在/p 复旦/nz 大学/n")) == tokens("在/p 复旦大学/nz")
    for sentence in ("复旦/nz 大学生/n", "在/p 校/Ng 生/Ng"):
        assert join(tokens(sentence)) == tokens(sentence)


def test_of_overlapping_words_the_fewest_and_then_the_commonest_win():
    counts = {"a": 50, "c": 2, "ab": 9, "bc": 9}
    assert Joiner(counts, lambda run: "")(tokens("a b c")) == tokens("a bc")
    assert Joiner(counts | {"c": 99}, lambda run: "")(tokens("a b c")) == tokens("ab c")
    assert Joiner(counts | {"abc": 0}, lambda run: "")(tokens("a b c")) == tokens("abc")


def test_thai_tags_tell_a_word_from_a_phrase_of_the_same_spelling():
    join = Joiner({"ที่อยู่": 1, "คนไทย": 1}, tag_of_word)
    given = tokens("คน/NOUN ไทย/PROPN ที่/PRON อยู่/VERB บอก/VERB ที่/NOUN อยู่/VERB")
    assert join(given) == tokens("คนไทย/NOUN ที่/PRON อยู่/VERB บอก/VERB ที่อยู่/NOUN")


def test_made_up_words_are_new_and_the_seed_decides_them():
    nouns = [(noun, "", "") for noun in ("茶杯", "酒瓶", "的士")]
    words = chinese_words("茶杯 50 n,酒瓶 50 n,的士 5 n,的 9 uj", *nouns)
    corpus = Counter(tokens("李明华/nr 王芳/nr 说/v"))
    first, second = (Coiner(words, corpus, Counter(["酒杯", "李明华"]), seed=1) for _ in range(2))
    lessons = first.lessons(names=500, nouns=500)
    assert lessons == second.lessons(names=500, nouns=500)
    names = [*lessons[0].phrases, *lessons[1].phrases]
    assert {"李芳", "小芳", "李芳 说"} <= set(names) and "李明华" not in names
    assert {phrase for phrase in lessons[2].phrases if " " not in phrase} == {"茶瓶", "茶士", "酒士"}


def test_katakana_compounds_are_of_common_nouns_and_never_cut_a_listed_word():
    nouns = dict.fromkeys(["チーズ", "ケーキ", "デニム", "チーズケーキ"], "名詞-普通名詞-*")
    names = dict.fromkeys(["アレクサンドル", "フィラデルフィア"], "名詞-固有名詞-*")
    tags = nouns | names | {"学校": "名詞-普通名詞-*", "キラリ": "副詞-*-*"}
    phrases = katakana_phrases(tags, Corpus.from_words([["デニム", "学校"]]), 200, seed=0)
    compounds = [phrase for phrase in phrases if " " in phrase]
    assert {word for phrase in compounds for word in phrase.split()} == {"チーズ", "ケーキ", "デニム"}
    assert "ケーキ チーズ" in compounds and not any("チーズ ケーキ" in phrase for phrase in compounds)
    assert {"チーズケーキ", "アレクサンドル", "アレクルフィア"} <= set(phrases)
