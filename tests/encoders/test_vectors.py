"""Pretrained vectors: word2vec's formats, and how the BiLSTM uses them."""

import gzip
import struct

import numpy as np
import pytest

import cws
from cws.data import Corpus, SegmentationDataModule
from cws.encoders.word2vec import read_vectors
from cws.models import Tagger
from tests.support.modules import trainer

VECTORS = {
    "</s>": [9, 9],
    "我": [0.1, -0.2],
    "绿茶": [1.5, 2],
    "图书馆": [9, 9],
    "Ａ": [3, 4],
    "鼹": [5, 6],
    "鼹鼠": [7, 8],
}
SHORT = {token: vector for token, vector in VECTORS.items() if len(token) <= 2}
LINES = "".join(f"{token} {x} {y} \n" for token, (x, y) in VECTORS.items())
TEXT = f"{len(VECTORS)} 2\n{LINES}"
TRAIN = ["我 喝 绿茶", "我 买 A 绿茶"]


def binary(vectors=VECTORS, end=b"\n", encoding="utf-8"):
    entries = (token.encode(encoding) + b" " + struct.pack("<2f", *vector) + end for token, vector in vectors.items())
    return b"%d 2\n" % len(vectors) + b"".join(entries)


FORMS = {
    "text": TEXT,
    "no first line": LINES,
    "tabs": TEXT.replace(" ", "\t"),
    "windows": "\ufeff" + TEXT.replace("\n", "\r\n") + "\r\n",
    "gbk": TEXT.encode("gbk"),
    "utf-16": TEXT.encode("utf-16"),
    "binary": binary(),
    "binary with no newlines": binary(end=b""),
    "compressed binary": gzip.compress(binary()),
}


@pytest.mark.quick
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_vectors(form, file):
    found = dict(read_vectors(str(file(FORMS[form]))))
    assert list(found) == list(SHORT)
    np.testing.assert_allclose(list(found.values()), list(SHORT.values()), rtol=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("2 2\n我 1 2\n你 1\n", ":3: the vector has 1 numbers, where the first line gives 2"),
        ("我 1 2\n你 1 x\n", ":2: .*'x'"),
        ("我 1 2\n你 1 nan\n", ":2: a number is not finite"),
        ("我\n你\n", ":1: '我' has no numbers"),
        ("3 2\n我 1 2\n", ":1: this line promises 3 vectors, but the file has 1"),
        ("图书馆 1 2\n", "no token has one or two characters"),
        ("", "no token has one or two characters"),
        ("猫 1 2\n", "none of its tokens is in the training text"),
        ("我 1 2 3 4\n", "4 numbers, not 3; set encoder.embedding=4"),
        (binary()[:-5], "vector 7 of 7 is cut short"),
        (binary() + binary(), "more than the 7 vectors"),
        (binary(encoding="gbk"), "tokens are not UTF-8"),
        (b"\xba\x16O/\x0c\x00\x00\x00" * 9, "binary"),
    ],
)
def test_a_bad_file_is_refused(content, message, file):
    with pytest.raises(cws.InputError, match=f"语料 1.txt.*{message}"):
        make(file(content))


def make(vectors, **keys):
    data = SegmentationDataModule(TRAIN, TRAIN)
    return Tagger(data, {"name": "bilstm", "embedding": 3, "hidden": 2, "vectors": vectors, **keys}), data


def embedding(network, token):
    """Return what the LSTM reads for a character or a bigram."""
    (batch,) = network.read(Corpus.from_texts([token]))
    char_ids, bigram_ids, *_ = batch.inputs
    return network._embed(char_ids[0, 0] if len(token) == 1 else bigram_ids[0, 1]).tolist()


def test_common_tokens_are_trained_and_the_others_are_kept_fixed(file, tmp_path):
    files = [file(TEXT, "first.vec"), file(binary({"我": [9, 9], "喝": [2, 1]}), "second.bin")]
    tagger, data = make(files)
    for token, vector in (SHORT | {"喝": [2, 1]}).items():
        assert embedding(tagger.encoder.network, token) == pytest.approx([*vector, 0])

    fitter = trainer(max_epochs=2)
    fitter.fit(tagger, datamodule=data)
    fitter.save_checkpoint(tmp_path / "last.ckpt")
    for each in files:
        each.unlink()
    Tagger.load_from_checkpoint(tmp_path / "last.ckpt").save(tmp_path / "model")
    network = cws.load(tmp_path / "model").model.network
    assert embedding(network, "绿茶") == embedding(tagger.encoder.network, "绿茶") != [1.5, 2, 0]
    assert [embedding(network, token) for token in ("A", "鼹鼠")] == [[3, 4, 0], [7, 8, 0]]


def test_only_the_first_extra_vectors_are_kept(file):
    network = make(file(TEXT), extra_vectors=1)[0].encoder.network
    assert embedding(network, "鼹") == [5, 6, 0] and embedding(network, "A") == [3, 4, 0]
    assert embedding(network, "鼹鼠") == embedding(network, "猫狗")


@pytest.mark.exhaustive
def test_the_command_takes_vectors(train, file):
    vectors = file(TEXT, "字 向量.vec")
    folder = train("encoder=bilstm", "encoder.hidden=2", f"encoder.vectors={vectors}", "trainer.max_epochs=1")
    assert embedding(cws.load(folder).model.network, "鼹")[:3] == [5, 6, 0]
    assert "字 向量.vec" in (folder / "model" / "README.md").read_text("utf-8")
    with pytest.raises(cws.InputError, match=r"missing.vec: No such file"):
        train("encoder=bilstm", "encoder.vectors=missing.vec")
