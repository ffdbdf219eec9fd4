"""What a loader's workers are given, and what they make of a batch."""

import io
import multiprocessing
import pickle

import pytest
import torch

from cws.data import SegmentationDataModule
from cws.models import Tagger
from tests.mine import CNN
from tests.support.modules import trainer
from tests.support.tiny_bert import make_tiny_bert

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WORDS = ["我们", "明天", "去", "图书馆", "学习", "中文", "。"]
TAGGED = [[(word, f"t{number}") for number, word in enumerate(WORDS)][first:] for first in range(6)]
BILSTM = {"name": "bilstm", "hidden": 4, "embedding": 4, "window": 8, "sparse": True}


class WeightFinder(pickle.Pickler):
    """Lists the tensors and modules that pickling an object would send to a spawned process."""

    def __init__(self):
        super().__init__(io.BytesIO())
        self.found = []

    def persistent_id(self, value):
        if isinstance(value, torch.Tensor | torch.nn.Module):
            self.found.append(type(value).__name__)


def weights_in(value):
    finder = WeightFinder()
    finder.dump(value)
    return finder.found


class Recorder(Tagger):
    """Keeps its training loader, and the names of the inputs that each batch arrives with."""

    def on_train_epoch_start(self):
        super().on_train_epoch_start()
        self.loader = self.trainer.train_dataloader
        self.arrived_with = []

    def on_before_batch_transfer(self, batch, dataloader_idx):
        self.arrived_with.append(set(batch.inputs))
        return super().on_before_batch_transfer(batch, dataloader_idx)


def fit(encoder, precision="32-true", **keys):
    torch.manual_seed(0)
    data = SegmentationDataModule(TAGGED, TAGGED, task="pos", batch_chars=24, **keys)
    model = Recorder(data, encoder)
    trainer(precision=precision, max_epochs=1, limit_val_batches=0).fit(model, datamodule=data)
    return model


@pytest.mark.parametrize("precision", ["32-true", "64-true"])  # These take the paths of the CPU and of a GPU.
@pytest.mark.parametrize("name", ["labelled", "bilstm", "custom", "transformer"])
def test_workers_are_given_no_weights_and_do_all_the_preparing(name, precision, tmp_path):
    encoder, inputs = {
        "labelled": ("sparse", {"entries"}),
        "bilstm": (BILSTM, {"entries", "windows"}),
        "custom": (CNN, {"windows"}),
        "transformer": ({"name": "transformer", "model": str(tmp_path)}, {"windows"}),
    }[name]
    if name == "transformer":
        make_tiny_bert(tmp_path, 8)
    model = fit(encoder, precision)
    assert model.arrived_with == [inputs] * len(model.loader)
    assert weights_in(model.encoder.prepare)
    assert weights_in(model.loader.make_batch) == []

    sentences = next(iter(model.loader.sampler))
    from_worker = pickle.loads(pickle.dumps(model.loader.make_batch))(sentences)
    from_here = model.featurizer.batch(model.training_set.examples, sentences)
    model.encoder.prepare(from_here)
    torch.testing.assert_close(from_worker.inputs, from_here.inputs, atol=0, rtol=0)


@pytest.mark.exhaustive
def test_spawned_workers_train_the_same_model():
    encoder = BILSTM | {"dropout": 0.0}  # A DataLoader draws from torch's generator, which would change the masks.
    start_method = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method("spawn", force=True)
    try:
        with_workers = fit(encoder, num_workers=1)
    finally:
        multiprocessing.set_start_method(start_method, force=True)
    assert with_workers.loader.num_workers == 1
    torch.testing.assert_close(with_workers.state_dict(), fit(encoder).state_dict(), atol=0, rtol=0)
