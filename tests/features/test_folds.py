import numpy as np
import pytest

from cws import InputError
from cws.data import Corpus, SegmentationDataModule
from cws.features import Folded, leave_one_out
from cws.features.lexicon import Lexicon
from cws.models import Tagger
from cws.text.alphabet import make_alphabet
from tests.mine import Listed

SENTENCES = [["绿茶", "好"], ["红茶", "好"], ["绿茶", "香"], ["白茶", "香"], ["绿茶", "好"], ["花茶", "香"]]
GOLD, ALPHABET = Corpus.from_words(SENTENCES), make_alphabet()


def words_of(corpus):
    return Lexicon.of(dict.fromkeys(corpus.words(), 1), ALPHABET, "x")


def folded():
    return Folded(words_of(GOLD), [words_of(each) for each in leave_one_out(GOLD, 3)], GOLD)


def test_a_repeated_sentence_is_left_out_with_its_first_copy():
    assert leave_one_out(GOLD, 3)[0].texts() == ["绿茶香", "白茶香", "花茶香"]


@pytest.mark.parametrize("folds", [1, 7])
def test_one_fold_or_an_empty_one_leaves_nothing_out(folds):
    assert leave_one_out(GOLD, folds) == []


@pytest.mark.quick
def test_a_training_sentence_sees_only_the_words_of_other_folds():
    text = Corpus.from_texts(["绿茶好", "红茶好", "白茶香", "红茶香"])  # the last is in no fold
    longest = folded().training_columns(text, ALPHABET)[0].reshape(4, 3)[:, 0]
    assert longest.tolist() == [2, 0, 0, 2]
    np.testing.assert_array_equal(folded().columns(text, ALPHABET), words_of(GOLD).columns(text, ALPHABET))


def test_the_model_keeps_the_whole_source_alone():
    source = folded()
    data = SegmentationDataModule(SENTENCES, SENTENCES, features={"sources": [source], "added_templates": ["xb[0]"]})
    assert Tagger(data).export().columns.sources == [source.whole]


def test_a_users_source_is_held_to_its_size_inside_folded():
    source = Listed()
    source.sizes = {"listed": 2}
    gold = Corpus.from_words([["我", "的"], ["他", "的"]])
    with pytest.raises(InputError, match="column listed must lie from 0 to 1"):
        Folded(source, [source, source], gold).training_columns(gold, make_alphabet())
