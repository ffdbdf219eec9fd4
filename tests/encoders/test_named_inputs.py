"""What a custom encoder gets when its signature asks for it."""

import re
import sys
from pathlib import Path

import pytest
from torch import nn

import cws
from cws.data import SAMPLE, EasyAdaptDataModule, SegmentationDataModule
from cws.models import Tagger
from tests.mine import CNN, Asking
from tests.support.modules import trainer

TRUST = "tests.mine.Asking"
TRAIN = ["我 喝 绿茶", "他 喝 红茶", "我 买 ＡＢ 绿茶", "他 买 ＡＢ"]
OTHER = ["我 喝 绿 茶", "他 喝 红 茶"]
LONG = "我喝绿茶，他买ＡＢ红茶，她看书。"


def calls_to(module):
    """Return a list that receives the arguments of each call to a module, as plain values."""
    calls = []

    def record(_, positional, named):
        chars, lengths = (each.tolist() for each in positional)
        columns = {name: values.tolist() for name, values in named["columns"].items()}
        calls.append({"chars": chars, "lengths": lengths, "columns": columns})
        calls[-1] |= {"texts": named["texts"], "domain": named["domain"].tolist()}

    module.register_forward_pre_hook(record, with_kwargs=True)
    return calls


def make_data():
    standards = {"other": {"train": OTHER, "dev": OTHER}}
    return EasyAdaptDataModule(TRAIN, TRAIN, standards=standards, lexicon=["红茶"], features={"sources": ["own_words"]})


def make_tagger(encoder=Asking, **arguments):
    data = make_data()
    return Tagger(data, {"_target_": encoder, "sparse": False, "by_domain": False, "window": 8}, **arguments), data


def test_a_training_batch_gives_each_row_its_text_columns_and_domain():
    tagger, data = make_tagger()
    module = tagger.encoder.network.module
    assert tagger.encoder.sparse is None
    assert module.vocabulary == data.vocabulary == ["<pad>", "<unk>", *sorted("AB我喝绿茶他红买")]
    calls = calls_to(module)
    tagger(tagger.featurizer.batch(tagger.training_set.examples))
    (call,) = calls
    expected = [(text.replace(" ", ""), domain) for domain, texts in ((1, TRAIN), (2, OTHER)) for text in texts]
    assert sorted(zip(call["texts"], call["domain"], strict=True)) == sorted(expected)

    row = list(zip(call["texts"], call["domain"], strict=True)).index(("他喝红茶", 1))
    assert [module.vocabulary[number] for number in call["chars"][row]] == [*"他喝红茶", "<pad>", "<pad>"]
    assert call["columns"]["c"][row] == [*map(ord, "他喝红茶"), 0, 0]
    assert call["columns"]["lb"][row] == [0, 0, 2, 0, 0, 0]
    assert call["columns"]["ob"][row] == [1, 1, 0, 0, 0, 0]  # No other sentence has 红茶, so it is hidden.


@pytest.mark.parametrize("comes_built", [False, True])
def test_a_saved_model_and_a_checkpoint_give_the_same_inputs(comes_built, tmp_path):
    data = make_data()
    built = Asking(data.num_chars, data.num_tags, data.vocabulary, {"op": 10}, 3)
    tagger, data = make_tagger(built if comes_built else Asking)
    fitter = trainer(max_epochs=1)
    fitter.fit(tagger, datamodule=data)
    fitter.save_checkpoint(tmp_path / "last.ckpt")
    restored = Tagger.load_from_checkpoint(tmp_path / "last.ckpt", trust=TRUST)
    restored.save(tmp_path / "model")
    in_training = calls_to(tagger.encoder.network.module)
    for standard, domain in (("target", 1), ("other", 2)):
        segmenter = cws.load(tmp_path / "model", standard=standard, trust=TRUST)
        after_loading = calls_to(segmenter.model.network.module)
        segmenter.cut(LONG)
        tagger(tagger.featurizer.batch(tagger.featurizer.decoding_examples([LONG], standard)))
        assert after_loading == in_training[-1:]
        assert sorted(after_loading[0]["texts"]) == sorted([LONG[:7], LONG[5:13], LONG[11:]])
        assert after_loading[0]["domain"] == [domain] * 3
        assert segmenter.model.network.module.vocabulary == data.vocabulary


def test_a_fine_tuned_network_keeps_its_columns_and_its_domain():
    model = make_tagger()[0].export()
    tagger = Tagger(SegmentationDataModule(TRAIN, TRAIN), {"_target_": Asking}, init=model)
    calls = calls_to(tagger.encoder.network.module)
    tagger(tagger.featurizer.batch(tagger.featurizer.decoding_examples(["喝红茶"])))
    assert calls[0]["columns"]["lb"] == [[0, 2, 0]] and calls[0]["domain"] == [1]
    assert tagger.encoder.sparse is None and tagger.export().domain == 1


class NeedsLexicon(CNN):
    def forward(self, chars, lengths, columns):
        return super().forward(chars, lengths) + columns["lb"][..., None]


class TakesAnything(nn.Embedding):
    def __init__(self, num_chars, num_tags, **others):
        super().__init__(num_chars, num_tags, **others)

    def forward(self, texts, lengths, **others):
        assert not others
        return super().forward(texts)


def test_only_what_is_named_is_given_and_what_is_missing_is_explained():
    data = SegmentationDataModule(TRAIN, TRAIN)
    tagger = Tagger(data, TakesAnything)
    assert tagger(next(iter(data.train_dataloader()))).shape[2] == 4
    with pytest.raises(cws.InputError, match=r"no column 'lb', only c, t, same1, same2; data.lexicon"):
        Tagger(data, NeedsLexicon)
    with pytest.raises(cws.InputError, match=r"asks for columns.*give its class"):
        Tagger(data, lambda num_chars, num_tags: NeedsLexicon(num_chars, num_tags))


def test_the_lexicon_aware_encoder_of_the_docs(train, file, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "guides" / "extend.md").read_text("utf-8")
    code, command = re.search(r'title="lexical.py"\n(.*?)```\s*```sh\n(.*?)```', page, re.S).groups()
    assert len(code.splitlines()) < 40
    file(code, "from_docs.py")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "from_docs", None)  # This makes the module's entry go when the test ends.
    del sys.modules["from_docs"]

    # The list has the training words, and words whose characters the model never sees.
    new_words = ["鼹鼠", "饕餮", "魑魅"]
    lexicon = file("\n".join([*dict.fromkeys((SAMPLE / "train.txt").read_text("utf-8").split()), *new_words]))
    command = command.replace("lexical.", "from_docs.").split()[2:-2]
    folder = train(*command, f"data.train={SAMPLE / 'train.txt'}", f"data.lexicon={lexicon}", "batch_chars=256")
    lexicon.unlink()
    segmenter = cws.load(folder, trust="from_docs.LexiconLSTM")
    assert segmenter.model.sparse is None
    assert segmenter.cut("".join(new_words)) == new_words
