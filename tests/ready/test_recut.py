from cws.data import Corpus
from cws.ready.gold import Token, corpus_of, tokens_of
from cws.ready.katakana import katakana_phrases


def tokens(text):
    return [Token(*each.partition("/")[::2]) for each in text.split()]


def test_tokens_become_a_corpus_and_come_back():
    for sentences in ([tokens("他/r 喝/v 绿茶/n"), tokens("好/a")], [tokens("喝 绿茶")]):
        assert list(tokens_of(corpus_of(sentences))) == sentences


def test_katakana_compounds_are_of_common_nouns_and_never_cut_a_listed_word():
    nouns = dict.fromkeys(["チーズ", "ケーキ", "デニム", "チーズケーキ"], "名詞-普通名詞-*")
    names = dict.fromkeys(["アレクサンドル", "フィラデルフィア"], "名詞-固有名詞-*")
    tags = nouns | names | {"学校": "名詞-普通名詞-*", "キラリ": "副詞-*-*"}
    phrases = katakana_phrases(tags, Corpus.from_words([["デニム", "学校"]]), 200, seed=0)
    compounds = [phrase for phrase in phrases if " " in phrase]
    assert {word for phrase in compounds for word in phrase.split()} == {"チーズ", "ケーキ", "デニム"}
    assert "ケーキ チーズ" in compounds and not any("チーズ ケーキ" in phrase for phrase in compounds)
    assert {"チーズケーキ", "アレクサンドル", "アレクルフィア"} <= set(phrases)
