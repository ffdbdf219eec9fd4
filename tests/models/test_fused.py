"""The one-node loss against the layers that it stands for."""

import pytest
import torch

import cws
from cws.data import SAMPLE, SegmentationDataModule
from cws.models import Tagger
from cws.models.fused import FusedLoss
from tests.models.test_trainer import make, trainer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("kind", ["chain", "easyadapt"])
def test_the_loss_and_its_gradients_are_the_layers(kind):
    model, _ = make(kind)
    for parameter in model.parameters():
        parameter.data.normal_()
    fused, parameters = FusedLoss.of(model.encoder, model.crf), list(model.parameters())
    for batch in model.feed.training():
        batch.weights = torch.rand(len(batch.weights))
        losses = fused(batch, model.margin), model.loss(batch) @ batch.weights
        found, expected = ([each.to_dense() for each in torch.autograd.grad(loss / 3, parameters)] for loss in losses)
        torch.testing.assert_close([losses[0], *found], [losses[1], *expected])


def test_the_default_model_trains_without_its_layers_calls(monkeypatch):
    model, data = make()
    monkeypatch.setattr(cws.crf.ChainCRF, "loss", lambda *_, **__: pytest.fail("the layer was called"))
    trainer(max_epochs=2).fit(model, datamodule=data)
    assert model.scores["f1"] > 0.6


@pytest.mark.parametrize("way", ["hook", "subclass", "attribute"])
def test_a_users_code_in_the_loss_runs_at_every_step(way):
    data, calls = SegmentationDataModule(), []

    def loss(self, batch):
        calls.append(1)
        return Tagger.loss(self, batch)

    model = (type("Mine", (Tagger,), {"loss": loss}) if way == "subclass" else Tagger)(data)
    if way == "hook":
        model.encoder.tables[0].register_forward_hook(lambda *_: calls.append(1))
    if way == "attribute":
        model.loss = lambda batch: loss(model, batch)
    run = trainer(max_epochs=1, limit_val_batches=0)
    run.fit(model, datamodule=data)
    assert len(calls) == run.global_step > 0


@pytest.mark.parametrize("way", ["plain", "accumulated", "frozen", "hook"])
def test_a_step_without_autograds_engine_is_the_step_with_it(way, monkeypatch):
    def trained():
        model, data = make()
        model.crf.start.requires_grad_(way != "frozen")
        if way == "hook":
            model.crf.transitions.register_hook(lambda gradient: -gradient)
        trainer(max_epochs=2, accumulate_grad_batches=1 + (way == "accumulated")).fit(model, datamodule=data)
        return model.state_dict()

    with monkeypatch.context() as patch:
        if way == "plain":
            patch.setattr(torch.Tensor, "backward", lambda *_: pytest.fail("the engine ran"))
        found = trained()
    monkeypatch.setattr(FusedLoss, "backward", lambda *_: False)
    torch.testing.assert_close(found, trained(), rtol=0, atol=0)


def test_tag_bigram_features_are_trained():
    data = SegmentationDataModule(SAMPLE / "train.txt", features={"pair_templates": ["c[0]"]})
    trainer(max_epochs=1).fit(model := Tagger(data), datamodule=data)
    assert model.encoder.tables[1].weight.any()


def test_labels_with_no_path_are_named():
    model, _ = make()
    model.on_train_epoch_start()
    batch = next(iter(model.feed.training()))
    batch.allowed[0] = False
    with pytest.raises(cws.InputError, match="sentence 0 of the batch: the labels leave no path"):
        model.training_step(batch, 0)
