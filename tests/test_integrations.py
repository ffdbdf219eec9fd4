import pickle

import pytest
from sklearn.base import clone
from sklearn.feature_extraction.text import CountVectorizer
from tokenizers import Tokenizer, models, normalizers, pre_tokenizers, trainers

import cws
from cws.integrations import pre_tokenizer, sklearn_tokenizer


@pytest.fixture(scope="module")
def segmenter(sample_model):
    return cws.load(sample_model, ["T恤衫", "恤衫"])


def test_a_vectorizer_counts_words_and_survives_cloning_and_pickling(segmenter):
    vectorizer = CountVectorizer(tokenizer=sklearn_tokenizer(segmenter), token_pattern=None, lowercase=False)
    fitted = pickle.loads(pickle.dumps(clone(vectorizer).fit(["我们喜欢T恤衫。", "学习！"])))
    assert fitted.get_feature_names_out().tolist() == ["t恤衫", "喜欢", "学习", "我们"]
    assert fitted.transform(["我们学习，我们", ""]).toarray().tolist() == [[0, 0, 1, 2], [0] * 4]
    assert {"T恤衫", "恤衫"} <= set(sklearn_tokenizer(segmenter, lowercase=False, search=True)("T恤衫"))


def test_a_hugging_face_tokenizer_trains_on_words_and_keeps_offsets(segmenter):
    text = " 我们喜欢𠮷 T恤衫，学习。" * 30
    tokenizer = Tokenizer(models.WordLevel(unk_token="?"))
    tokenizer.normalizer, tokenizer.pre_tokenizer = normalizers.NFKC(), pre_tokenizer(segmenter)
    tokenizer.train_from_iterator([text], trainers.WordLevelTrainer(special_tokens=["?"], show_progress=False))
    encoded, empty = tokenizer.encode_batch([text, " "])
    assert (encoded.offsets, empty.ids) == (segmenter.spans(text), [])
    assert encoded.tokens == segmenter.cut(text.replace("，", ","))
    assert tokenizer.encode("㍿ 我们").offsets[-1] == (2, 4)
    tokenizer.pre_tokenizer = pre_tokenizers.WhitespaceSplit()
    loaded = Tokenizer.from_str(tokenizer.to_str())
    loaded.pre_tokenizer = pre_tokenizer(segmenter)
    assert loaded.encode(text).ids == encoded.ids
