import math
import random

import numpy as np
import pytest

from cws.corpus.corpus import Corpus
from cws.features.folds import FoldedLexicon
from cws.features.lexicon import Lexicon
from cws.runtime import store
from cws.text.alphabet import make_alphabet

ALPHABET = make_alphabet()


@pytest.mark.quick
@pytest.mark.parametrize("seed", range(5))
def test_the_papers_columns_match_a_search_of_every_span(seed):
    draw = random.Random(seed)
    words = {"".join(draw.choices("山水高", k=draw.randint(1, 9))): 0 for _ in range(60)}
    texts = ["".join(draw.choices("山水高", k=draw.randint(1, 30))) for _ in range(8)] + list(words)
    expected = []
    for text in texts:
        spans = [(a, b) for a in range(len(text)) for b in range(a, len(text)) if text[a : b + 1] in words]
        for i in range(len(text)):
            kinds = [[a == i, a < i < b, b == i] for a, b in spans]
            lengths = [[b - a + 1 for (a, b), kind in zip(spans, kinds, strict=True) if kind[n]] for n in range(3)]
            expected.append([min(max(each, default=0), 7) for each in lengths])
    assert Lexicon.of(words, ALPHABET).columns(Corpus.from_texts(texts), ALPHABET)[:3].T.tolist() == expected


@pytest.mark.parametrize(("rare", "places"), [("生命", [4, 5, 6, 1]), ("研究生", [2, 3, 2, 3])])
def test_counts_choose_between_overlapping_words(rare, places):
    counts = dict.fromkeys(["研究", "研究生", "生命", "命"], round(math.e**7)) | {rare: 1}
    assert Lexicon.of(counts, ALPHABET).columns(Corpus.from_texts(["研究生命"]), ALPHABET)[3].tolist() == places


def test_a_folded_lexicon_hides_a_sentences_own_words_only_while_training():
    gold = Corpus.from_words([["绿茶", "云杉"], *[["绿茶", chr(0x4E00 + n)] for n in range(19)]])
    lexicon, first = FoldedLexicon(gold, ALPHABET, "k"), gold.select(np.array([0]))
    assert lexicon.training_columns(gold, ALPHABET)[0, :4].tolist() == [2, 0, 0, 0]
    assert lexicon.training_columns(Corpus.from_texts(["云杉"]), ALPHABET)[0].tolist() == [2, 0]
    saved = store.rebuild(*store.flatten({"source": lexicon}))["source"]
    assert saved.columns(first, ALPHABET)[0].tolist() == [2, 0, 2, 0]
    assert list(saved.sizes) == ["k" + name for name in "biepftaz"]


def test_a_character_sees_the_tag_and_the_ends_of_its_word():
    text, words = Corpus.from_texts(["喝绿茶", "看图书馆"]), dict.fromkeys(["绿茶", "图书馆", "看"], 5)
    tags, firsts, lasts = Lexicon.of(words, ALPHABET, tags={"绿茶": "n", "图书馆": "n", "看": "v"}).columns(
        text, ALPHABET
    )[5:]
    noun, verb = tags[1], tags[3]
    assert tags.tolist() == [0, noun, noun, verb, noun, noun, noun] and len({0, noun, verb}) == 3
    assert ["".join(map(chr, each)) for each in (firsts, lasts)] == ["喝绿绿看图图图", "喝茶茶看馆馆馆"]
    assert Lexicon.of({"看": 0}, ALPHABET, tags={"看": "v"}).columns(text, ALPHABET)[5, 3] == verb
