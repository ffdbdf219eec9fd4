import re

import pytest

from cws.data import Corpus
from cws.ready.everyday import Excerpts

GOLD = Corpus.from_words([["他", "在", "１９９８年", "去", "了", "图书馆", "。"]] * 3)


@pytest.mark.quick
def test_a_taught_word_takes_the_place_of_a_rare_one():
    for word, excerpt in zip(["网红", "T恤"], Excerpts(GOLD, 0).holding(["网红", "T恤"]), strict=True):
        assert word in excerpt and " ".join(excerpt) in f"他 在 １９９８年 去 了 {word} 。"


@pytest.mark.quick
def test_years_move_to_this_century():
    dated = Excerpts(GOLD, 0).dated(10)
    assert len(dated) == 3 and all(re.search(r"\b20[0-3]\d年", " ".join(each)) for each in dated)


def test_each_excerpt_has_one_made_up_word_and_the_seed_decides_them():
    excerpts = Excerpts(GOLD, 1).everyday(60)
    assert [len(set(each) - set(GOLD.words())) for each in excerpts] == [1] * 60
    assert excerpts == Excerpts(GOLD, 1).everyday(60) != Excerpts(GOLD, 2).everyday(60)
