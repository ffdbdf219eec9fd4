"""The code that a researcher reads, edits or overrides is the code that runs."""

import pytest
import torch

import cws
from cws.crf import ChainCRF
from cws.data import SegmentationDataModule
from cws.models import BestWeights, Tagger
from tests.mine import Biased
from tests.support.modules import FILES, KINDS, TEXT, make, trainer

pytestmark = [pytest.mark.quick, pytest.mark.filterwarnings("ignore::UserWarning")]


class Stop(Exception):
    pass


def stop(*_, **__):
    raise Stop


def fitted(module_class, **arguments):
    data = SegmentationDataModule(FILES["train"], FILES["test"])
    model = module_class(data, **arguments)
    trainer(max_epochs=2).fit(model, data)
    return model, data


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("step", ["fit", "validate", "predict"])
def test_every_step_goes_through_forward(kind, step, monkeypatch):
    model, data = make(kind)
    monkeypatch.setattr(Tagger, "forward", stop)
    with pytest.raises(Stop):
        getattr(trainer(max_epochs=1, num_sanity_val_steps=0, limit_val_batches=int(step != "fit")), step)(model, data)


def test_the_command_trains_through_the_layers_loss(train, monkeypatch):
    loss = ChainCRF.loss
    monkeypatch.setattr(ChainCRF, "loss", lambda *args, **kwargs: 0 * loss(*args, **kwargs))
    assert not cws.load(train("trainer.max_epochs=1")).model.weights.any()


def test_a_saved_subclass_segments_as_the_subclass_does(tmp_path):
    model, _ = fitted(Biased, bias=3.0)
    model.hparams.bias = 100.0
    model.save(tmp_path)
    assert cws.load(tmp_path, trust=["tests.mine.Biased"]).cut(TEXT) == list(TEXT)


def test_a_change_to_training_alone_saves_an_ordinary_model(tmp_path):
    class Noisy(Tagger):
        def forward(self, batch):
            return torch.nn.functional.dropout(super().forward(batch), 0.1, self.training)

    model, _ = fitted(Noisy)
    model.save(tmp_path)
    assert cws.load(tmp_path).model.kind == "linear"


def test_what_no_saved_model_can_follow_trains_and_is_refused_at_save(tmp_path):
    class EveryCharacter(Tagger):
        def decode(self, batch):
            return torch.ones_like(super().decode(batch))

    class Local(Tagger):
        def forward(self, batch):
            return 2 * super().forward(batch)

    for module_class, reason in ((EveryCharacter, "its decode gives other tags"), (Local, "top level of a module")):
        model, _ = fitted(module_class)
        with pytest.raises(cws.InputError, match=reason):
            model.save(tmp_path / "model")
    assert not (tmp_path / "model").exists()


def test_two_models_can_share_a_data_module(tmp_path):
    alone, data = make()
    trainer(max_epochs=2).fit(alone, data)
    shared, data = make()
    Tagger(data, {"name": "bilstm", "hidden": 4, "sparse": False})
    trainer(max_epochs=2).fit(shared, data)
    torch.testing.assert_close(shared.state_dict(), alone.state_dict())


@pytest.mark.parametrize("interval", [1.0, 2])
def test_best_weights_waits_for_epochs_and_not_for_validations(interval):
    class Worsening(Tagger):
        def on_validation_epoch_end(self):
            self.scores = {"f1": 1 / (1 + self.global_step)}

    data = SegmentationDataModule(FILES["train"], batch_chars=64)
    best_weights = BestWeights(patience=2)
    fitting = trainer(max_epochs=9, val_check_interval=interval, callbacks=[best_weights])
    fitting.fit(Worsening(data), data)
    assert (best_weights.best_epoch, fitting.current_epoch) == (1, 3)
