import numpy as np
import pytest
import regex

from cws.corpus.corpus import Corpus
from cws.runtime.constraints import Constraints, Rules
from cws.text.addresses import find_addresses
from cws.text.alphabet import CHARACTER_TYPES, make_alphabet
from cws.text.codes import CUT, JOIN, to_codes, to_text

NO_RULES = Rules(False, False, False)


def pieces(text, rules=NO_RULES):
    """The text cut wherever it may be."""
    corpus = Constraints(make_alphabet(), rules)([text])
    return corpus.with_cuts(np.where(corpus.cuts == JOIN, JOIN, CUT).astype(np.uint8)).words()


def test_clusters_are_those_of_the_regex_module():
    pool = list("好a1\u0301\u200d\u200c\ufe0f👩🔬🏽🇨🇳\u1100\u1161\u11a8가각क\u094d\u093c\u093f\u0600\x00\u200bกำิ")
    pool += "\u1cf5\U00011a3a"  # In some versions of Unicode, these are linkers that start a cluster.
    random = np.random.default_rng(0)
    for _ in range(4000):
        text = "".join(pool[i] for i in random.integers(len(pool), size=random.integers(1, 9)))
        assert pieces(text) == regex.findall(r"\X", text), ascii(text)


def test_whitespace_is_what_python_splits_at():
    text = "".join(f"好{chr(code)}" for code in range(0x3100))
    assert to_text(Constraints(make_alphabet(), NO_RULES)([text]).chars) == "".join(text.split())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("产1,250吨3.75%", "产 1,250 吨 3.75 %"),
        ("１，２５０和３．５", "１，２５０ 和 ３．５"),
        ("1，250", "1 ， 250"),
        ("1,2,3", "1 , 2 , 3"),
        ("第3.好", "第 3 . 好"),
        ("8 2.5", "8 2.5"),
        ("点restart了", "点 restart 了"),
    ],
)
@pytest.mark.quick
def test_numbers_and_latin_words_stay_whole(text, expected):
    assert pieces(text, Rules()) == expected.split()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("详见https://example.org/a_b?x=1，谢谢", ["https://example.org/a_b?x=1"]),
        ("(见http://example.org/a_(b)).", ["http://example.org/a_(b)"]),
        ("去www.example.org.好", ["www.example.org"]),
        ("写给a.b+c@mail.example.org。", ["a.b+c@mail.example.org"]),
        ("见ｈｔｔｐ：／／ａ．ｏｒｇ，好", ["ｈｔｔｐ：／／ａ．ｏｒｇ"]),
        ("回复@某人:好", []),
    ],
)
@pytest.mark.quick
def test_addresses(text, expected):
    assert [text[start:end] for start, end in find_addresses(text)] == expected
    assert set(expected) <= set(pieces(text, Rules(True, False, False)))


def test_a_corpus_decides_the_rules():
    gold = Corpus.from_words([["涨", "3", ".", "5", "New", "York"], ["见", "http://a.org/b"]])
    assert Rules.of(gold, make_alphabet()) == Rules(urls=True, numbers=False, latin=False)
    assert Rules.of(Corpus.from_words([["涨", "3.5", "York"]]), make_alphabet()) == Rules()


def test_types_serve_the_three_languages():
    names = [list(CHARACTER_TYPES)[each - 1] for each in make_alphabet().types[to_codes("山三年のカーกเา่7aZ。+")]]
    assert " ".join(names) == (
        "han numeral time hiragana katakana katakana thai thai_leading_vowel thai_following_vowel mark "
        "digit lower upper punctuation symbol"
    )


def test_folding():
    assert to_text(make_alphabet().fold[to_codes("１Ａ，ｶ圖")]) == "1A,カ圖"
    assert to_text(make_alphabet(simplify=True).fold[to_codes("圖書館週末開門")]) == "图书馆周末开门"
