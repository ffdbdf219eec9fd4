import pickle
import re
import shutil
from pathlib import Path

import jieba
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


def test_each_call_of_the_jieba_page_runs_and_gives_jiebas_result(train, tmp_path, monkeypatch):
    (tmp_path / "train.txt").write_text("我们/r 喜欢/v 图书馆/n\n" * 20, "utf-8")
    (tmp_path / "words.txt").write_text("我们 9 r\n喜欢 9 v\n图书馆 9 n\n图书 1 n\n", "utf-8")
    run = train(f"data.train={tmp_path / 'train.txt'}", f"data.lexicon={tmp_path / 'words.txt'}", "task=pos")
    shutil.copytree(run, tmp_path / "runs" / "a")
    monkeypatch.chdir(tmp_path)
    theirs = jieba.Tokenizer("words.txt")
    theirs.tmp_dir = str(tmp_path)
    page = (Path(__file__).parents[1] / "docs" / "guides" / "jieba.md").read_text("utf-8")
    names = {"jieba": theirs, "text": "我们喜欢图书馆", "texts": ["我们喜欢", "图书馆"]}
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names)
    rows = re.findall(r"^\| `(\[?jieba[^`]+)`.* \| `([^`]+)` \|$", page, re.M)
    assert len(rows) == 11
    for old, new in rows:
        result = eval(new, names)
        if re.match(r"\[?jieba\.(lcut|tokenize)", old):
            assert sorted(result) == sorted(eval(old, names))
