"""What decides the speed on a GPU, as far as it can be shown without one."""

import itertools

import pytest
import torch
from pytorch_lightning.plugins.precision import MixedPrecision
from torch.utils._python_dispatch import TorchDispatchMode

from cws import InputError
from cws.data import SegmentationDataModule
from cws.models import CoupledTagger, Tagger
from cws.optim import gradients
from tests.mine import CNN
from tests.support.modules import SMALL, make, trainer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

READS = ("_local_scalar_dense", "nonzero", "masked_select", "unique", "coalesce", "equal", "is_nonzero")


class Counter(TorchDispatchMode):
    """The meta device holds no values, so raises on most reads. This sees those that it could pass over, too."""

    def __init__(self):
        super().__init__()
        self.operations, self.reads = 0, []

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result = operation(*args, **kwargs or {})
        if any(isinstance(each, torch.Tensor) and each.is_meta for each in args):
            self.operations += 1
            if operation.__name__.partition(".")[0].strip("_") in [each.strip("_") for each in READS]:
                self.reads.append(operation)
        return result


def step_on_meta(model, accumulate=2):
    """The calls that Lightning makes for a step, with clipping and accumulation."""
    model.trainer = trainer(accumulate_grad_batches=accumulate)
    model.on_train_epoch_start()
    model.to("meta")
    optimizer = model.make_optimizer(10, 10)
    plan = itertools.islice(itertools.cycle(model.training_set.plan(0)), accumulate)
    batches = [model.featurizer.batch(model.training_set.examples, sentences) for sentences in plan]
    batches = [model.on_before_batch_transfer(batch, 0).to("meta") for batch in batches]
    with Counter() as counter:
        for batch in batches:
            model.training_step(batch, 0).backward()
        model.configure_gradient_clipping(optimizer, 1.0, "norm")
        optimizer.step()
        model.on_train_batch_end(None, batch, 0)
    assert all(each.grad is not None for each in model.parameters() if each.requires_grad)
    return counter


@pytest.mark.parametrize("encoder", ["sparse", SMALL, CNN], ids=["sparse", "bilstm", "custom"])
@pytest.mark.parametrize("kind", ["chain", "easyadapt", "coupled", "npycrf", "pos"])
def test_a_step_reads_nothing_on_the_host(kind, encoder):
    counter = step_on_meta(make(kind, encoder=encoder)[0])
    assert counter.reads == [] and counter.operations > 50


@pytest.mark.parametrize("kind", ["chain", "bilstm", "npycrf"])
def test_no_copy_of_a_batch_makes_the_host_wait(kind):
    copies = []

    class Copies(TorchDispatchMode):
        def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
            if operation is torch.ops.aten._to_copy.default:
                copies.append(kwargs.get("non_blocking", False))
            return operation(*args, **kwargs or {})

    model, _ = make(kind)
    batch = model.on_before_batch_transfer(["我们喜欢学习"], 0)
    with Copies():
        moved = model.transfer_batch_to_device(batch, torch.device("meta"), 0)
    assert moved.chars.is_meta and len(copies) >= 6 and all(copies)


def test_a_device_with_no_sparse_tensors_is_refused_before_training(monkeypatch):
    def unsupported(*_, **__):
        raise NotImplementedError

    model, data = make()
    monkeypatch.setattr(torch, "sparse_coo_tensor", unsupported)
    with pytest.raises(InputError, match="no sparse tensors on cpu"):
        trainer(max_steps=1).fit(model, data)


@pytest.mark.parametrize("module", [Tagger, CoupledTagger])
def test_a_steps_operations_grow_with_the_logarithm_of_the_length(module):
    def operations(length):
        sentences = [["山水", "日", "月"] * (length // 4)] * 4
        data = SegmentationDataModule(sentences, sentences, source=sentences, batch_chars=2 * length)
        return step_on_meta(module(data), 1).operations

    assert operations(1024) < 1.5 * operations(64)


@pytest.mark.parametrize("optim", ["adagrad", {"name": "adf", "rare_decay": 0.9, "common_decay": 0.9}], ids=str)
@pytest.mark.parametrize("kind", ["chain", "easyadapt", "pos"])
def test_the_steps_for_a_device_are_those_of_the_kernels(kind, optim):
    """Float64 takes the same path on the CPU as any type does elsewhere."""
    weights = []
    for precision in ("32-true", "64-true"):
        model, data = make(kind, optim=optim)
        trainer(max_steps=3, precision=precision, accumulate_grad_batches=2, limit_val_batches=0).fit(model, data)
        weights.append([each.detach().float() for each in model.parameters()])
    torch.testing.assert_close(*weights, atol=2e-3, rtol=1e-3)


@pytest.mark.parametrize("by_value", [False, True])
def test_clipping_is_torchs(by_value):
    torch.manual_seed(0)
    ours, theirs = ([torch.nn.Parameter(torch.zeros(6, 4)) for _ in range(2)] for _ in range(2))
    sparse, dense = (
        torch.sparse_coo_tensor([[1, 4, 1]], torch.randn(3, 4), (6, 4), check_invariants=True),
        torch.randn(6, 4),
    )
    torch.testing.assert_close(gradients.row_sums(sparse), sparse.to_dense()[[1, 4, 1]])
    ours[0].grad, ours[1].grad, theirs[0].grad, theirs[1].grad = sparse, dense, sparse.to_dense(), dense.clone()
    gradients.clip(ours, 0.5, by_value)
    (torch.nn.utils.clip_grad_value_ if by_value else torch.nn.utils.clip_grad_norm_)(theirs, 0.5)
    torch.testing.assert_close([each.grad.to_dense() for each in ours], [each.grad for each in theirs])


@pytest.mark.parametrize("precision", ["bf16-mixed", "16-mixed"])
@pytest.mark.parametrize("kind", ["chain", "coupled", "npycrf"])
def test_mixed_precision_follows_float32(kind, precision):
    losses = []
    for mixed in (False, True):
        model, data = make(kind, encoder={"_target_": CNN, "sparse": True})
        scaler = torch.amp.GradScaler("cpu") if precision == "16-mixed" else None
        plugins = [MixedPrecision(precision, "cpu", scaler)] if mixed else []
        trainer(max_epochs=3, plugins=plugins, gradient_clip_val=100, accumulate_grad_batches=2).fit(model, data)
        losses.append(model.epoch_figures()["loss"])
    assert losses[1] == pytest.approx(losses[0], rel=0.05)


def test_a_step_that_overflows_changes_nothing():
    model, data = make(encoder={"_target_": CNN, "sparse": True})
    before, scaler = [each.detach().clone() for each in model.parameters()], torch.amp.GradScaler("cpu", 2.0**30)
    trainer(max_steps=2, plugins=[MixedPrecision("16-mixed", "cpu", scaler)], limit_val_batches=0).fit(model, data)
    assert scaler.get_scale() == 2.0**28
    torch.testing.assert_close(list(model.parameters()), before, atol=0, rtol=0)
