"""A user's module and feature source: training, saving, and opening only on trust."""

import json
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import torch

import cws
from cws.data import SAMPLE, SegmentationDataModule
from cws.models import CoupledTagger, Tagger
from cws.runtime import store
from tests.mine import CNN, Listed, Mixed
from tests.runtime.contract import check_contract, random_texts
from tests.support.modules import TEXT, trainer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ENCODERS = {
    "class": (lambda data: partial(CNN, width=5), "tests.mine.CNN"),
    "name": (lambda data: {"_target_": "tests.mine.CNN", "width": 5}, "tests.mine.CNN"),
    "built": (lambda data: CNN(data.num_chars, data.num_tags, width=5), "tests.mine.CNN"),
    "layers": (lambda data: Mixed(data.num_chars, data.num_tags), "tests.mine.Mixed"),
}


@pytest.mark.parametrize("given", ENCODERS)
def test_a_module_is_saved_and_opens_only_on_trust(given, tmp_path):
    data, (encoder, name) = SegmentationDataModule(), ENCODERS[given]
    model, run = Tagger(data, encoder(data)), trainer(max_epochs=2)
    run.fit(model, datamodule=data)
    model.save(tmp_path / "model")
    run.save_checkpoint(tmp_path / "a.ckpt")
    for opened in (partial(cws.load, tmp_path / "model"), partial(Tagger.load_from_checkpoint, tmp_path / "a.ckpt")):
        for trust in ([], ["tests.mine"]):
            with pytest.raises(cws.InputError) as refusal:
                opened(trust=trust)
            assert f'trust=["{name}"] or --trust {name}' in str(refusal.value)
    segmenter = cws.load(tmp_path / "model", trust=[name])
    assert segmenter.boundary_probs(TEXT) == pickle.loads(pickle.dumps(segmenter)).boundary_probs(TEXT)
    if given != "layers":  # which attends to padding, so depends on its batch
        check_contract(segmenter, random_texts(0, 10))
    for arguments in ({"trust": name}, {"encoder": encoder(data)}):
        again = Tagger.load_from_checkpoint(tmp_path / "a.ckpt", data=data, **arguments)
        again.save(tmp_path / "again")
        assert cws.load(tmp_path / "again", trust=name).boundary_probs(TEXT) == segmenter.boundary_probs(TEXT)


def test_nothing_is_imported_before_it_is_trusted(train, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    code = (Path(__file__).parents[1] / "mine.py").read_text("utf-8") + "\nopen('imported', 'w').close()\n"
    Path("here.py").write_text(code, "utf-8")
    folder = train("features.sources=[here.Listed]", "trainer.max_epochs=1")
    Path("imported").unlink()
    command = [sys.executable, "-P", "-m", "cws", "segment", folder]  # -P: as the script has it, without this folder
    refused = subprocess.run(command, input=TEXT, capture_output=True, text=True)
    assert refused.returncode == 1 and "--trust here.Listed" in refused.stderr and not Path("imported").exists()
    done = subprocess.run([*command, "--trust", "here.Listed"], input=TEXT, capture_output=True, text=True, check=True)
    assert "".join(done.stdout.split()) == TEXT


@pytest.mark.quick
def test_a_saved_module_can_call_nothing_but_layers(tmp_path):
    class Calls:
        def __reduce__(self):
            return Path.touch, (tmp_path / "called",)

    data = SegmentationDataModule()
    module = CNN(data.num_chars, data.num_tags)
    module.extra = Calls()
    state = Tagger(data, CNN(data.num_chars, data.num_tags)).encoder.network.state()
    torch.save(module, tmp_path / "module.pt")
    with pytest.raises(ValueError, match="more than layers"):
        store.kind_of("custom")(**state | {"saved": np.fromfile(tmp_path / "module.pt", np.uint8)})
    assert not (tmp_path / "called").exists()


def test_an_optimiser_named_in_a_checkpoint_is_not_imported(tmp_path):
    data = SegmentationDataModule()
    run = trainer(max_epochs=1)
    run.fit(Tagger(data, optim=partial(torch.optim.SGD, lr=0.05)), datamodule=data)
    run.save_checkpoint(tmp_path / "a.ckpt")
    with pytest.raises(cws.InputError, match="_target_ is missing"):
        trainer(max_epochs=1).fit(Tagger.load_from_checkpoint(tmp_path / "a.ckpt"), datamodule=data)


@pytest.mark.quick
def test_a_module_that_does_not_fit_is_refused_at_once():
    data = SegmentationDataModule(SAMPLE / "train.txt", source=SAMPLE / "source.txt")
    with pytest.raises(cws.InputError, match=r"must give \[batch, time, 16\]"):
        CoupledTagger(data, CNN(data.num_chars, 4))
    with pytest.raises(cws.InputError, match=f"data.num_chars = {data.num_chars}"):
        Tagger(data, CNN(10, 4))
    with pytest.raises(cws.InputError, match="depth"):
        Tagger(data, partial(CNN, depth=2))


def test_a_feature_source_is_read_and_saved(tmp_path):
    sentences = [["甲乙", "丙", "丁戊"], ["丁", "丙", "乙甲戊"], ["戊丁乙", "丙", "甲"]] * 5
    data = SegmentationDataModule(sentences, sentences, features={"templates": ["t[0]"], "sources": [Listed("丙")]})
    model = Tagger(data)
    trainer(max_epochs=5).fit(model, datamodule=data)
    model.save(tmp_path)
    assert cws.load(tmp_path, trust="tests.mine.Listed").cut("山水丙日月") == ["山水", "丙", "日月"]
    assert '"letters": ' + json.dumps("丙") in (tmp_path / "model.json").read_text()
    data.features["sources"][0].sizes = {"listed": 2}
    with pytest.raises(cws.InputError, match="column listed must lie from 0 to 1"):
        Tagger(data)
