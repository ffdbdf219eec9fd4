"""A treebank's own spaces are given cuts: they are read, kept, left out of the loss, and written back."""

import math

import conllu
import pytest
import torch

from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus
from cws.corpus.write import format_corpus
from cws.data import SegmentationDataModule
from cws.evaluation.models import predict
from cws.models import Tagger
from cws.runtime.constraints import Rules
from cws.text.alphabet import make_alphabet


def treebank(*sentences, mark="SpaceAfter=No"):
    """Return CoNLL-U for sentences whose tokens are set apart by bars. A token may end in a space."""
    rows = []
    for sentence in sentences:
        for index, token in enumerate(sentence.split("|"), 1):
            misc = "_" if token.endswith(" ") else mark
            rows.append(f"{index}\t{token.strip()}\t_\tX\t_\t_\t0\tdep\t_\t{misc}\n")
        rows.append("\n")
    return "".join(rows)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (treebank("我|去|New |York ", "ฉัน|กิน|ข้าว |แล้ว"), ["我去New York", "ฉันกินข้าว แล้ว"]),
        (treebank("我|去|New York|了"), ["我去New York了"]),
        (treebank("用|i|Phone |了", mark="Gloss=x|SpaceAfter=No"), ["用iPhone 了"]),
        (treebank("나는 |학교에 |간다|."), ["나는 학교에 간다."]),
        # These two have lost their marks, and must not give their boundaries away.
        (treebank("我 |去 |New |York |3 |次 "), ["我去New York3次"]),
        (treebank("我 |喝 |绿茶|。"), ["我喝绿茶。"]),
        ("1-2\tcannot\t_\t_\t_\t_\t_\t_\t_\t_\n" + treebank("can |not |go|!"), ["cannot go!"]),
        ("1-2\tdel\t_\t_\t_\t_\t_\t_\t_\tSpaceAfter=No\n" + treebank("de |el |mar|!"), ["delmar!"]),
    ],
)
def test_spaces_are_read(file, text, expected):
    assert read_corpus(file(text)).spaced_texts() == expected


def test_spaces_follow_their_sentences_and_are_written_back(file):
    corpus = read_corpus(file(treebank("我|去|New |York", "好|的 |谢谢")))
    mixed = Corpus.concatenate([Corpus.from_words([["绿", "茶"]]), corpus]).select([2, 0, 1])
    assert mixed.spaced_texts() == ["好的 谢谢", "绿茶", "我去New York"]
    assert mixed.unlabelled().words() == ["好的", "谢谢", "绿茶", "我去New", "York"]
    written = "\n".join(format_corpus(mixed, "conllu")) + "\n"
    assert [sentence.metadata["text"] for sentence in conllu.parse(written)] == mixed.spaced_texts()
    assert read_corpus(file(written)).spaced_texts() == mixed.spaced_texts()


def test_a_space_is_no_evidence_against_a_rule(file):
    assert Rules.of(read_corpus(file(treebank("我|去|New |York"))), make_alphabet()).latin
    assert not Rules.of(read_corpus(file(treebank("我|用|i|Phone"))), make_alphabet()).latin


@pytest.mark.parametrize(("sentence", "gaps_to_learn"), [("去 |NY", 2), ("去|N |Y", 1)])
def test_the_loss_still_teaches_the_cut_at_a_change_of_script(file, sentence, gaps_to_learn):
    data = SegmentationDataModule(train=file(treebank(sentence)), dev=["好"])
    loss = Tagger(data, margin=0).loss(next(iter(data.train_dataloader())))
    assert loss.item() == pytest.approx(gaps_to_learn * math.log(2))


def test_the_loss_and_the_scores_take_a_space_as_given(file):
    path = file(treebank("我|喝|绿茶 |很|好"))
    data = SegmentationDataModule(train=path, dev=path)
    model = Tagger(data, margin=0)
    loss = model.loss(next(iter(data.train_dataloader())))
    assert loss.item() == pytest.approx(4 * math.log(2))  # Of the five gaps, four are the model's to decide.
    loss.sum().backward()
    assert all(weight.grad.to_dense().isfinite().all() for weight in model.parameters() if weight.grad is not None)

    model.crf.transitions.data[:] = torch.tensor([[0], [-9], [0], [-9]])  # Each cut has a cost.
    assert predict(model.export(), Rules(), data.dev).words() == ["我喝绿茶", "很好"]
    assert model.predict_step(next(iter(data.val_dataloader())))[0][0] == "我喝绿茶"
