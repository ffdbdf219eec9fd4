import random
from itertools import pairwise

import pytest

import cws
from cws.corpus.corpus import Corpus
from cws.features.lexicon import WordList
from cws.features.words import Idioms, Words
from cws.runtime import store
from cws.text.alphabet import make_alphabet


def listed(source):
    return source.words.lines.tobytes().decode().split()


@pytest.mark.quick
@pytest.mark.parametrize("seed", range(5))
def test_columns_equal_a_search_over_strings(seed):
    draw = random.Random(seed)
    vocabulary = ["".join(draw.choices("甲乙丙", k=draw.choice([1, 1, 2, 2, 3, 4, 7]))) for _ in range(14)]
    gold = [draw.choices(vocabulary, k=draw.randint(1, 6)) for _ in range(40)]
    gold = list({"".join(words): words for words in gold}.values())
    words = {word for word in vocabulary if len(word) <= 6 and sum(word in each for each in gold) >= 2}
    pairs = [set(pairwise(each)) for each in gold]
    bigrams = {(a, b) for a in words for b in words if sum((a, b) in each for each in pairs) >= 2}

    source = Words.of(Corpus.from_words(gold), make_alphabet())
    names = listed(source)
    assert set(names) == words and len(source.bigrams) == len(bigrams) > 0
    texts = ["", *("".join(draw.choices(vocabulary, k=3)) for _ in range(20))]
    columns = source.columns(Corpus.from_texts(texts), make_alphabet())
    places = [(text, i) for text in texts for i in range(len(text))]
    for (text, i), values in zip(places, columns.T.tolist(), strict=True):
        expected = {f"w{len(word)}": word for word in words if len(word) > 1 and text.startswith(word, i)}
        for a, b in sorted(bigrams, key=lambda pair: [*map(len, pair)]):
            if text[:i].endswith(a) and text.startswith(b, i):
                expected[f"b{min(len(a), 3)}{min(len(b), 3)}"] = a, b
        found = {}
        for name, value in zip(source.sizes, values, strict=True):
            if value and name[0] == "w":
                found[name] = names[value - 1]
            elif value:
                found[name] = tuple(names[word] for word in divmod(int(source.bigrams[value - 1]), 2**32))
        assert found == expected


def test_no_sentence_lists_a_word_by_itself():
    gold = [["绿茶", "和", "绿茶"], ["绿茶", "和", "绿茶"], ["红茶", "好"], ["喝", "红茶"]]
    assert listed(Words.of(Corpus.from_words(gold), make_alphabet())) == ["红茶"]


def test_open_stretches_are_not_words():
    source = Words.of(Corpus.from_texts(["红茶 好", "喝 红茶"]), make_alphabet())
    assert listed(source) == []
    assert not source.columns(Corpus.from_texts(["红茶"]), make_alphabet()).any()


def test_idiom_positions():
    source = Idioms(WordList.of(["山高水长", "水长"], make_alphabet()))
    columns = source.columns(Corpus.from_texts(["说山高水长了", "山高", "水长"]), make_alphabet())
    assert columns.tolist() == [[0, 1, 2, 3, 4, 0, 0, 0, 1, 2]]


def test_the_features_travel_in_the_model_and_survive_fine_tuning(train, tmp_path):
    (tmp_path / "成语.txt").write_text("山高水长\n", "utf-8")
    first = train("features=yang", f"data.idioms={tmp_path / '成语.txt'}")
    (tmp_path / "成语.txt").unlink()
    model = store.read(first)["model"]
    assert {"words", "idioms"} <= {source.kind for source in model.columns.sources}
    assert {"idiom[0]", "w2[0] @ -1..0"} <= set(model.vocabulary.templates)
    (tmp_path / "new.txt").write_text("云杉 很 高\n云杉 很 绿\n", "utf-8")
    second = train("features=yang", f"init={first}", f"data.train={tmp_path / 'new.txt'}", "trainer.max_epochs=0")
    text = "我们今天在图书馆里学习中文。"
    assert cws.load(second).nbest(text, 3)[0][0] == cws.load(first).cut(text)
    assert listed(next(each for each in store.read(second)["model"].columns.sources if each.kind == "words")) == listed(
        next(each for each in model.columns.sources if each.kind == "words")
    )
