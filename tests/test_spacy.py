import shutil

import pytest
import spacy

import cws
from cws.runtime import store
from cws.spacy import Tokenizer

TEXT = " 他爱喝云杉茶 和  绿茶\u3000吗\n"


def test_a_doc_keeps_the_text(sample_model):
    nlp, segmenter = spacy.blank("xx"), cws.load(sample_model)
    nlp.tokenizer = Tokenizer(nlp.vocab, segmenter)
    doc = nlp(TEXT)
    assert doc.text == TEXT
    assert [(word.idx, word.idx + len(word)) for word in doc if not word.is_space] == segmenter.spans(TEXT)
    assert len(nlp("")) == 0


def test_a_saved_pipeline_holds_its_model_and_dictionary(sample_model, tmp_path):
    model = shutil.copytree(sample_model, tmp_path / "gone" / "model")
    (tmp_path / "gone" / "dict.txt").write_text("喝云杉\n", "utf-8")
    tokenizer = {"@tokenizers": "cws.Tokenizer.v1", "model": str(model), "user_dict": str(model.parent / "dict.txt")}
    tokenizer |= {"ignore_case": True, "keep": ["和.+茶"]}
    nlp = spacy.blank("xx", config={"nlp": {"tokenizer": tokenizer}})
    nlp.tokenizer.segmenter.add_words([("他爱", 0)])
    words = [word.text for word in nlp(TEXT)]
    nlp.to_disk(tmp_path / "pipeline")
    shutil.rmtree(tmp_path / "gone")
    assert {"他", "喝云杉", "绿茶"} <= set(words)
    loaded = spacy.load(tmp_path / "pipeline")
    assert [word.text for word in loaded(TEXT)] == words
    assert loaded.tokenizer.segmenter.decoder.dictionary.words() == ["喝云杉", ["他爱", 0, None]]
    assert loaded.tokenizer.segmenter.decoder.dictionary.ignore_case
    assert loaded("和我们喜欢茶")[0].text == "和我们喜欢茶"
    assert [word.text for word in spacy.blank("xx", config=nlp.config).from_bytes(nlp.to_bytes())(TEXT)] == words


def test_a_wrong_path_is_named_and_nothing_is_saved(tmp_path):
    nlp = spacy.blank("xx", config={"nlp": {"tokenizer": {"@tokenizers": "cws.Tokenizer.v1", "model": "nowhere"}}})
    for call in (lambda: nlp("山"), lambda: nlp.to_disk(tmp_path)):
        with pytest.raises(cws.InputError, match="nowhere"):
            call()


def test_a_tokenizer_saved_with_plain_words_opens(sample_model, tmp_path):
    store.save(tmp_path / "tokenizer", **store.read(sample_model), words=["们喜"])
    tokenizer = Tokenizer(spacy.blank("xx").vocab, None).from_disk(tmp_path / "tokenizer")
    assert "们喜" in [word.text for word in tokenizer("我们喜欢")]
