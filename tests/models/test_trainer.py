"""The modules under a stock Trainer."""

import json
import os
import socket
import subprocess
import sys

import pytest
import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import EarlyStopping, LearningRateMonitor, ModelCheckpoint
from pytorch_lightning.loggers import CSVLogger
from pytorch_lightning.utilities.exceptions import MisconfigurationException

import cws
from cws.data import SegmentationDataModule
from cws.models import BestWeights, CoupledTagger, NPYCRFTagger, Tagger
from tests.mine import CNN
from tests.support.modules import FILES, KINDS, SMALL, TEXT, make, trainer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def probabilities(model, folder):
    model.save(folder)
    return cws.load(folder).boundary_probs(TEXT)


@pytest.mark.parametrize("kind", KINDS)
def test_fit_test_predict_save_and_load(kind, tmp_path):
    model, data = make(kind)
    saver = ModelCheckpoint(tmp_path, monitor="dev/f1", mode="max", save_last=True)
    callbacks = [saver, EarlyStopping("dev/f1", mode="max", patience=5), LearningRateMonitor()]
    options = {"gradient_clip_val": 20, "accumulate_grad_batches": 2, "log_every_n_steps": 2}
    run = trainer(max_epochs=4, callbacks=callbacks, logger=CSVLogger(tmp_path), **options)
    run.fit(model, datamodule=data)
    header = (tmp_path / "lightning_logs/version_0/metrics.csv").read_text().splitlines()[0]
    assert {"dev/f1", "train/loss", "train/step_loss"} <= set(header.split(",")) and "lr-" in header
    assert run.validate(model, datamodule=data, verbose=False)[0]["dev/f1"] > 0.6
    (tested,) = run.test(model, datamodule=data, verbose=False)
    assert tested["test/f1"] > 0.75

    predicted = [words for batch in run.predict(model, datamodule=data) for words in batch]
    model.save(tmp_path / "model")
    assert predicted == cws.load(tmp_path / "model").cut_batch(data.test.texts())
    run.save_checkpoint(tmp_path / "end.ckpt")
    assert "data" not in torch.load(tmp_path / "end.ckpt", weights_only=True)["hyper_parameters"]
    again = type(model).load_from_checkpoint(tmp_path / "end.ckpt")
    assert trainer().test(again, datamodule=data, verbose=False) == [tested]
    again.save(tmp_path / "again")
    assert cws.load(tmp_path / "again").cut_batch(data.test.texts()) == predicted
    assert run.test(model, datamodule=data, ckpt_path="best", verbose=False)[0]["test/f1"] > 0.6


@pytest.mark.parametrize("kind", KINDS)
def test_a_checkpoint_continues_as_the_unbroken_run(kind, tmp_path):
    options = {"encoder": SMALL | {"dropout": 0.0}} if kind == "bilstm" else {}
    (whole, data), saver = make(kind, **options), ModelCheckpoint(tmp_path, "{epoch}", save_top_k=-1)
    trainer(max_epochs=3, callbacks=[saver]).fit(whole, datamodule=data)
    first = tmp_path / "epoch=0.ckpt"
    (fresh, other), loaded = make(kind, **options), type(whole).load_from_checkpoint(first)
    for model in (fresh, loaded) if kind != "npycrf" else (fresh,):
        trainer(max_epochs=3).fit(model, datamodule=other, ckpt_path=first)
        assert probabilities(model, tmp_path / "b") == probabilities(whole, tmp_path / "a")


@pytest.mark.parametrize(("kind", "method"), [("chain", "crf"), ("easyadapt", "easyadapt"), ("coupled", "coupled")])
def test_python_and_the_command_give_one_model(train, tmp_path, kind, method):
    module, data_module, keys, _ = KINDS[kind]
    files = {key: FILES[key] for key in ("train", "test", *keys) if key != "partial"}
    folder = train(f"method={method}", "seed=3", *(f"data.{key}={file}" for key, file in files.items()))
    data = data_module(**files, seed=3)
    model, run = module(data), trainer(max_epochs=4, callbacks=[BestWeights()])
    run.fit(model, datamodule=data)
    assert probabilities(model, tmp_path / "model") == cws.load(folder).boundary_probs(TEXT)
    expected = json.loads((folder / "metrics.json").read_text())["test"]
    found = run.test(model, datamodule=data, verbose=False)[0]
    assert found == pytest.approx({f"test/{name}": expected[name] for name in model.scores})


@pytest.mark.parametrize("kind", ["chain", "coupled", "npycrf"])
def test_a_fast_dev_run_and_loaders_passed_by_hand(kind):
    model, data = make(kind)
    trainer(fast_dev_run=True).fit(model, datamodule=data)
    run = trainer(max_epochs=3)
    run.fit(model, data.train_dataloader(), data.val_dataloader())
    assert run.current_epoch == 3 and model.scores["f1"] > 0.6
    texts = ["我们在公园 学习。", "", "好"]
    (words,) = run.predict(model, torch.utils.data.DataLoader(texts, batch_size=3))
    assert ["".join(each) for each in words] == ["我们在公园学习。", "", "好"]


def test_a_model_reads_other_data_with_its_own_features():
    model, data = make()
    trainer(max_epochs=2).fit(model, datamodule=data)
    other = SegmentationDataModule(FILES["source"], test=FILES["test"])
    by_hand = other.test_dataloader()
    scores = [trainer().test(model, each, verbose=False)[0]["test/f1"] for each in (data, other, by_hand)]
    assert len(set(scores)) == 1
    with pytest.raises(cws.InputError, match="not this model's"):
        trainer(max_epochs=1).fit(model, other.train_dataloader())


def test_a_checkpoint_of_other_data_is_refused(tmp_path):
    model, data = make()
    run = trainer(max_epochs=1)
    run.fit(model, datamodule=data)
    run.save_checkpoint(tmp_path / "a.ckpt")
    other = SegmentationDataModule(FILES["train"], seed=1)
    with pytest.raises(cws.InputError, match="other data or features"):
        trainer(max_epochs=2).fit(Tagger(other), datamodule=other, ckpt_path=tmp_path / "a.ckpt")


class Mine(Tagger):
    def __init__(self, data, scale=1.0, **options):
        super().__init__(data, **options)
        self.save_hyperparameters()

    def training_step(self, batch, batch_idx):
        loss = self.hparams.scale * self.loss(batch).mean()
        self.log("mine", loss, on_epoch=True)
        return loss

    def configure_optimizers(self):
        return torch.optim.Adam(self.parameters(), 0.05, weight_decay=1e-4)


def test_a_subclass_has_its_own_step_and_optimiser(tmp_path):
    data = SegmentationDataModule()
    model, run = Mine(data, 2.0, margin=1.0), trainer(max_epochs=3, gradient_clip_val=1)
    run.fit(model, datamodule=data)
    assert run.callback_metrics["mine_epoch"] > 0 and model.scores["f1"] > 0.7
    run.save_checkpoint(tmp_path / "a.ckpt")
    again = Mine.load_from_checkpoint(tmp_path / "a.ckpt")
    assert (again.hparams.scale, again.margin) == (2.0, 1.0)


def test_a_module_of_ones_own_takes_the_batches():
    class Plain(pl.LightningModule):
        def __init__(self, data):
            super().__init__()
            self.encoder, self.crf = CNN(data.num_chars, data.num_tags), cws.crf.ChainCRF(data.num_tags)

        def training_step(self, batch, _):
            chars, allowed, lengths = batch
            seen.append(len(chars))
            return self.crf.loss(self.encoder(chars, lengths), allowed, lengths).mean()

        def configure_optimizers(self):
            return torch.optim.Adam(self.parameters())

    data, seen = SegmentationDataModule(), []
    trainer(max_epochs=3).fit(Plain(data), datamodule=data)
    assert sum(seen) == 3 * len(data.train)


@pytest.mark.parametrize(
    ("settings", "options", "named"),
    [
        ({}, {"precision": "bf16-true"}, "precision=bf16-true"),
        ({"optim": "lbfgs"}, {"gradient_clip_val": 1}, "gradient_clip_val"),
        ({"optim": "lbfgs"}, {"accumulate_grad_batches": 2}, "accumulate_grad_batches"),
        ({"optim": "lbfgs", "encoder": SMALL}, {}, "neural encoder"),
    ],
)
def test_what_cannot_work_is_refused_by_name(settings, options, named):
    model, data = make(**settings)
    with pytest.raises((cws.InputError, MisconfigurationException), match=named):
        trainer(max_epochs=1, **options).fit(model, datamodule=data)


def test_saving_does_not_replace_a_folder_of_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(cws.InputError, match="in the way"):
        make()[0].save(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_missing_and_unused_data_are_named(caplog):
    for build, key in ((CoupledTagger, "source"), (NPYCRFTagger, "raw")):
        with pytest.raises(cws.InputError, match=f"data.{key}"):
            build(SegmentationDataModule())
    Tagger(SegmentationDataModule(FILES["train"], source=FILES["source"]))
    assert "source is not used by Tagger" in caplog.text


DDP = """
import pytorch_lightning as pl, cws
from cws.data import SAMPLE, SegmentationDataModule
from cws.models import CoupledTagger, NPYCRFTagger, WordF1
train, dev, source, raw = (SAMPLE / f"{name}.txt" for name in ("train", "test", "source", "raw"))
data = SegmentationDataModule(train, dev, source=source, raw=raw)
model = CoupledTagger(data, {"name": "bilstm", "sparse": True, "hidden": 4})
options = {"max_epochs": 3, "gradient_clip_val": 50, "accumulate_grad_batches": 2}
trainer = pl.Trainer(accelerator="cpu", devices=2, strategy="ddp", **options)
trainer.fit(model, datamodule=data)
model.save("model")
if trainer.is_global_zero:
    print("scores", model.scores["f1"], float(WordF1()(cws.load("model").cut_batch(data.dev.texts()), data.dev)))
try:
    trainer.fit(NPYCRFTagger(data), datamodule=data)
except cws.InputError as error:
    print(error)
"""


def test_stock_ddp_scores_each_sentence_once(tmp_path, sample_model):
    (tmp_path / "ddp.py").write_text(DDP)
    environment = os.environ | {"GLOO_SOCKET_IFNAME": socket.if_indextoname(1)}
    done = subprocess.run([sys.executable, "ddp.py"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    together, alone = map(float, done.stdout.partition("scores ")[2].split()[:2])
    assert together == pytest.approx(alone, abs=1e-6) and alone > 0.7
    assert "NPYCRFTagger cannot be distributed" in done.stdout
