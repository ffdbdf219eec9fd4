"""The config's ``model`` chooses the LightningModule, and what it says is what trains."""

import logging

import pytest

import cws
from cws.data import SAMPLE
from cws.job import distributed
from cws.train import run

TEXT = "我们明天去博物馆看瓷器。"
BIASED = "model._target_=tests.mine.Biased", "+model.bias=1.5"


def probabilities(folder):
    return cws.load(folder).boundary_probs(TEXT)


@pytest.mark.quick
def test_the_coupled_model_is_that_of_the_coupled_method(train, caplog):
    by_model = train("model=coupled", "model.agreement=1")
    assert probabilities(by_model) == probabilities(train("method=coupled", "method.agreement=1"))
    assert probabilities(by_model) == probabilities(train("method=coupled", "model=coupled", "model.agreement=1"))
    assert probabilities(by_model) != probabilities(train("model=coupled"))
    assert "does not" not in caplog.text
    assert run(f"resume={by_model}")["test"]["f1"] > 0.8


def test_the_npycrf_model_learns_the_raw_text(train):
    folder = train("model=npycrf", "model.order=3")
    assert cws.load(folder).model.kind == "word_model"
    assert "crf,2,perplexity" in (folder / "curves.csv").read_text()


@pytest.mark.quick
def test_a_subclass_is_trained_saved_and_resumed_on_trust(train):
    folder = train(*BIASED, "method=statistics")
    with pytest.raises(cws.InputError, match="trust="):
        cws.load(folder)
    assert cws.load(folder, trust=["tests.mine.Biased"]).model.tagger.hparams.bias == 1.5
    with pytest.raises(cws.InputError, match=r"add trust=\[tests\.mine\.Biased\]"):
        run(f"resume={folder}")
    assert run(f"resume={folder}", *BIASED)["test"]["f1"] > 0.7


def test_a_stage_that_cannot_use_the_model_says_so(train, caplog):
    train(*BIASED, "method=coupled", "trainer.max_epochs=1")
    assert "coupled: this stage trains a CoupledTagger, so model (tests.mine.Biased) does not apply" in caplog.text


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["model=coupled", f"data.train={SAMPLE / 'train.txt'}"], "needs data.source"),
        (["model=npycrf", "model.order=0"], "model.order=0"),
        (["model=copuled"], "did you mean coupled"),
        (["model._target_=pathlib.Path"], "give a subclass of cws.models.Tagger"),
        (["model._target_=tests.mine.Biased", "+model.bais=1"], "did you mean model.bias"),
        (["model=coupled", "method=perceptron"], "model: method=perceptron trains no CRF"),
        (["model=coupled", "model.ratio=1", "method=coupled", "method.ratio=3"], "the method sets this to 3"),
        (["trainer=ddp", "trainer.backend=nccl"], "nccl cannot reduce"),
    ],
)
def test_what_cannot_work_is_refused(train, overrides, message):
    with pytest.raises(cws.InputError, match=message):
        train(*overrides)


def test_a_list_of_one_device_is_one_device():
    assert not distributed.wanted({"devices": [1]})
    with pytest.raises(cws.InputError, match="trainer=ddp"):
        distributed.wanted({"devices": [0, 1]})


@pytest.mark.parametrize("method", ["crf", "npycrf"])
def test_encoder_sparse_false_adds_no_character_template(train, caplog, file, method):
    caplog.set_level(logging.INFO, "cws")
    lexicon = file("云杉茶")
    job = (
        "encoder=bilstm",
        "encoder.hidden=4",
        f"method={method}",
        f"data.lexicon={lexicon}",
        "trainer.max_epochs=1",
    )
    for value, has_characters in (("null", True), ("false", False)):
        caplog.clear()
        model = cws.load(train(*job, f"encoder.sparse={value}")).model
        templates = getattr(model, "chain", model).sparse.vocabulary.templates
        assert ("c[0] @ -1..1" in templates) == has_characters
        assert "lb[0] @ -1..1" in templates
        assert f"{'including' if has_characters else 'without'} features.templates" in caplog.text


def test_patience_counts_epochs_however_often_validation_runs(train):
    folder = train("optim.lr=1e-9", "batch_chars=32", "+trainer.val_check_interval=2", "trainer.patience=2")
    assert (folder / "curves.csv").read_text().count(",loss,") >= 3


def test_init_says_when_it_overrules_the_agreement(train, caplog):
    first = train("model=coupled", "trainer.max_epochs=1")
    train("model=coupled", f"init={first}", "trainer.max_epochs=0")
    assert "agreement is not used" not in caplog.text
    train("model=coupled", "model.agreement=3", f"init={first}", "trainer.max_epochs=0")
    assert "agreement is not used" in caplog.text
