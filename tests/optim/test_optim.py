import copy

import numpy as np
import pytest
import torch

import cws
from cws.compat.checkpoints import merged_optimizer_state
from cws.corpus.read import read_corpus
from cws.data import SAMPLE
from cws.kernels import chain
from cws.optim.adamw import ScheduledAdamW
from cws.optim.combined import Combined
from cws.optim.rows import ADF, SparseAdagrad


def sparse(rows, values, size):
    return torch.sparse_coo_tensor([rows], values, (size, values.shape[1]), check_invariants=True)


@pytest.mark.quick
@pytest.mark.parametrize(("width", "dense"), [(4, False), (8, False), (3, False), (4, True)])
def test_adagrad_is_torchs(width, dense):
    torch.manual_seed(0)
    ours, theirs = (torch.nn.Parameter(torch.ones(50, width)) for _ in range(2))
    optimizers = SparseAdagrad([ours], 0.3, 0.01), torch.optim.Adagrad([theirs], 0.3, initial_accumulator_value=0.01)
    for _ in range(10):
        gradient = sparse(torch.randperm(50)[:7].tolist(), torch.randn(7, width), 50)
        ours.grad = gradient.to_dense() if dense else gradient
        theirs.grad = gradient.to_dense()
        for optimizer in optimizers:
            optimizer.step()
    torch.testing.assert_close(ours, theirs)


@pytest.mark.quick
def test_adf_slows_common_rows_more_than_rare_ones():
    weight = torch.nn.Parameter(torch.zeros(3, 1))
    optimizer = ADF([weight], lr=1.0, window=2, rare_decay=0.9, common_decay=0.5)
    for rows in ([0, 1], [0], [0, 1, 2]):
        weight.grad = sparse(rows, -torch.ones(len(rows), 1), 3)
        optimizer.step()
    assert weight.flatten().tolist() == pytest.approx([2 + 0.5, 1 + 0.7, 0.9])


def test_lbfgs_ends_where_the_penalised_likelihood_is_flat(train):
    folder = train("optim=lbfgs", "optim.l2=2", "margin=0", "trainer.patience=null", "data.dev_fraction=0")
    model = cws.load(folder)._model
    gold = read_corpus(SAMPLE / "train.txt")
    best = model.weights

    def objective(scale):
        scaled = type(model)(**model.state() | {"weights": best * np.float32(scale)})
        open_paths, gold_path = (chain.log_partition(scaled.lattice(each)).sum() for each in (gold.unlabelled(), gold))
        return open_paths - gold_path + np.square(scaled.weights).sum()

    assert objective(1) < min(objective(0.97), objective(1.03))


@pytest.mark.parametrize("name", ["adagrad", "adf", "lbfgs"])
def test_every_optimiser_learns_the_sample(train, name):
    segmenter = cws.load(train(f"optim={name}", "trainer.max_epochs=8", "trainer.patience=null"))
    assert segmenter.cut("我们在公园学习。") == ["我们", "在", "公园", "学习", "。"]


@pytest.mark.quick
def test_the_states_of_several_optimisers_continue_as_one():
    def make():
        weights = [torch.nn.Parameter(torch.ones(size)) for size in (2, 3, 4)]
        return weights, [SparseAdagrad(weights[:2], 0.3, 0.01), torch.optim.AdamW(weights[2:], 0.1)]

    def step(weights, optimizers):
        for each in weights:
            each.grad = each.detach().sin()
        for optimizer in optimizers:
            optimizer.step()

    apart, members = make()
    together, others = make()
    step(apart, members)
    combined = Combined(others)
    combined.load_state_dict(copy.deepcopy(merged_optimizer_state([each.state_dict() for each in members])))
    for one, other in zip(together, apart, strict=True):
        one.data.copy_(other)
    step(apart, members)
    step(together, [combined])
    torch.testing.assert_close(together, apart, atol=0, rtol=0)


def test_a_step_hook_is_called_on_the_combined_optimiser_and_on_each_member():
    weights = [torch.nn.Parameter(torch.ones(4)) for _ in range(3)]
    members = [SparseAdagrad(weights[:1], 0.3, 0.01), ADF(weights[1:2], 0.1, 5), ScheduledAdamW(weights[2:], 0.1, 9, 3)]
    combined = Combined(members)
    before = set()
    after = set()
    for optimizer in (combined, *members):
        optimizer.register_step_pre_hook(lambda stepped, args, kwargs: before.add(stepped))
        optimizer.register_step_post_hook(lambda stepped, args, kwargs: after.add(stepped))

    sum(weight.sum() for weight in weights).backward()
    combined.step()
    assert before == after == {combined, *members}
    assert all((weight < 1).all() for weight in weights)
    combined.zero_grad()
    assert all(weight.grad is None for weight in weights)
