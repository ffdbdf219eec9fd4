import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import torch
import transformers

import cws
from cws.corpus.corpus import Corpus
from cws.data import EasyAdaptDataModule
from cws.encoders.subwords import align
from cws.models import Tagger
from cws.train import run
from tests.runtime.contract import check_contract, random_texts
from tests.support.tiny_bert import SETTINGS, make_tiny_bert

BILSTM = ("encoder=bilstm", "encoder.hidden=16", "encoder.embedding=16", "encoder.lr=0.03", "batch_chars=128")
TEXT = "我们明天去图书馆学习。"


@pytest.fixture(scope="module")
def transformer_run(train, tmp_path_factory):
    """Trained from a tiny BERT, which is then deleted."""
    folder = tmp_path_factory.mktemp("bert")
    make_tiny_bert(folder, 32)
    trained = train(*SETTINGS, f"encoder.model={folder}")
    shutil.rmtree(folder)
    return trained


@torch.no_grad()
def scores(network, texts):
    corpus = Corpus.from_texts(texts)
    return network(network.read(corpus), len(corpus.chars))


def f1(folder):
    return json.loads((folder / "metrics.json").read_text())["test"]["f1"]


@pytest.mark.parametrize("extra", [[], ["encoder.sparse=true"], ["trainer.precision=bf16-mixed"]])
def test_a_bilstm_learns_and_loads(train, extra):
    folder = train(*BILSTM, "trainer.max_epochs=6", "trainer.patience=null", *extra)
    assert f1(folder) > 0.75
    check_contract(cws.load(folder), random_texts(0, 25))


def test_a_transformer_learns_and_loads_without_its_source(transformer_run):
    assert f1(transformer_run) > 0.7
    assert "bert0" not in (transformer_run / "model" / "model.json").read_text()
    check_contract(cws.load(transformer_run), [*random_texts(0, 25), TEXT * 20])


@pytest.mark.quick
def test_characters_align_to_subwords():
    tokens, places = align([(0, 0), (0, 3), (4, 5), (4, 5), (5, 7), (0, 0)], 7)
    assert tokens.tolist() == [1, 1, 1, 1, 3, 4, 4]
    assert "".join("BSIE"[place] for place in places) == "BIEISBE"


def test_scores_depend_on_neither_the_batch_nor_distant_windows(train):
    network = cws.load(train(*BILSTM, "encoder.window=16"))._model.network
    alone, together = (scores(network, texts) for texts in ([TEXT], [TEXT, TEXT * 9, "", "好"]))
    second_window = scores(network, [(TEXT * 9)[10:26]])[2:14]
    torch.testing.assert_close(together[: len(TEXT)], alone)
    torch.testing.assert_close(together[len(TEXT) :][12:24], second_window)


@pytest.mark.parametrize("method", ["partial", "coupled", "npycrf"])
def test_other_lattices_take_a_network(train, method):
    segmenter = cws.load(train(*BILSTM, f"method={method}", "trainer.max_epochs=2"))
    check_contract(segmenter, [TEXT, *random_texts(0, 10)])
    assert "bilstm" in str(segmenter.__reduce__()[1][0])


def test_a_network_is_fine_tuned_and_resumed(train):
    first = train(*BILSTM, "trainer.max_epochs=2")
    before = cws.load(first).boundary_probs(TEXT)
    assert cws.load(train(*BILSTM, f"init={first}", "trainer.max_epochs=0")).boundary_probs(TEXT) == before
    run(f"resume={first}")
    assert cws.load(first).boundary_probs(TEXT) == before


def test_text_past_a_transformers_positions_is_read(transformer_run):
    network = cws.load(transformer_run)._model.network
    network.window = 256
    text = (TEXT * 9)[:95]
    found, changed = scores(network, [text]), scores(network, [text[:-2] + "我们"])
    assert len({tuple(row) for row in found[60:].tolist()}) > 10
    assert not torch.equal(found[-1], changed[-1])


def test_a_transformer_stored_in_half_precision_trains(train, tmp_path):
    make_tiny_bert(tmp_path, 8)
    transformers.AutoModel.from_pretrained(tmp_path).to(torch.bfloat16).save_pretrained(tmp_path)
    folder = train(*SETTINGS, f"encoder.model={tmp_path}", "trainer.max_epochs=1")
    assert "".join(cws.load(folder).cut(TEXT)) == TEXT
    with pytest.raises(cws.InputError, match=r"encoder\.layers=6: give a whole number from 1 to"):
        train(*SETTINGS, f"encoder.model={tmp_path}", "encoder.layers=6")


def test_a_transformer_with_a_type_for_each_layer_is_shortened(train, tmp_path):
    make_tiny_bert(tmp_path, 8)
    tokens = dict.fromkeys((f"{name}_token_id" for name in ("pad", "bos", "eos", "cls", "sep")), 0)
    size = {"hidden_size": 8, "intermediate_size": 8, "num_attention_heads": 2, "num_hidden_layers": 4}
    words = transformers.AutoConfig.from_pretrained(tmp_path).vocab_size
    transformers.ModernBertModel(transformers.ModernBertConfig(vocab_size=words, **size, **tokens)).save_pretrained(
        tmp_path
    )
    folder = train(*SETTINGS, f"encoder.model={tmp_path}", "encoder.layers=2", "trainer.max_epochs=1")
    assert len(cws.load(folder)._model.network.body.layers) == 2


@pytest.mark.quick
@pytest.mark.parametrize(("form", "heads"), [("yang", [{0}, {0, 1}]), ("daume", [{0, 1}, {0, 2}])])
def test_easyadapt_gives_a_network_an_output_for_each_domain(form, heads):
    data = EasyAdaptDataModule([["我", "喝", "绿茶"]] * 2, source=[["我", "喝", "绿", "茶"]] * 2, form=form)
    model = Tagger(data, {"name": "bilstm", "hidden": 4, "embedding": 4, "dropout": 0.0})
    batch, output = model.featurizer.batch(model.training_set.examples), model.encoder.network.output.weight
    for sentence, expected in zip((0, 2), heads, strict=True):
        (gradient,) = torch.autograd.grad(model.loss(batch)[sentence], output)
        assert {head for head, rows in enumerate(gradient.split(4)) if rows.any()} == expected
    exported = model.export().scores(Corpus.from_texts(["我喝绿茶"]))[0]
    torch.testing.assert_close(torch.from_numpy(exported), model(batch)[0].detach())


def test_a_model_goes_to_a_device_or_says_why_not(train, sample_model, caplog):
    folder = train(*BILSTM, "trainer.max_epochs=1")
    assert cws.load(folder, device="meta")._model.network.device.type == "meta"
    assert cws.load(folder, device="cpu").cut(TEXT) == cws.load(folder).cut(TEXT)
    with pytest.raises(cws.InputError, match="device=cuda:99"):
        cws.load(folder, device="cuda:99")
    cws.load(sample_model, device="cuda")
    assert "no neural encoder" in caplog.text


FORKED = """
import multiprocessing, sys, torch, cws
torch.set_num_threads(2)
segmenter, text = cws.load(sys.argv[1]), "我们明天去博物馆看瓷器。" * 2000
expected = segmenter.cut(text)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply_async(segmenter.cut, [text]).get(60) == expected
assert torch.get_num_threads() == 2
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_used_network_still_segments_after_a_fork():
    model = Path(__file__).parents[1] / "stored" / "v1" / "models" / "bilstm"
    done = subprocess.run([sys.executable, "-c", FORKED, model], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_fine_tuning_freezes_the_embeddings_and_names_the_keys_that_it_cannot_use(train, transformer_run, caplog):
    tuned = train("encoder=transformer", "encoder.window=16", f"init={transformer_run}", "trainer.max_epochs=1")
    before, after = (cws.load(folder).model.network for folder in (transformer_run, tuned))
    assert torch.equal(*(network.body.get_input_embeddings().weight for network in (before, after)))
    assert not torch.equal(before.output.weight, after.output.weight)
    assert "keeps its own settings, whatever is given as encoder.window" in caplog.text


def test_pretrained_weights_that_are_missing_are_named(train, tmp_path, caplog):
    make_tiny_bert(tmp_path, 8)
    train(*SETTINGS, f"encoder.model={tmp_path}", "trainer.max_epochs=0")
    assert "start at random" not in caplog.text
    transformers.AutoConfig.from_pretrained(tmp_path, num_hidden_layers=3).save_pretrained(tmp_path)
    train(*SETTINGS, f"encoder.model={tmp_path}", "encoder.layers=3", "trainer.max_epochs=0")
    assert "such as encoder.layer.2." in caplog.text
