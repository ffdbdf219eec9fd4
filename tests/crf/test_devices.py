"""What decides the layers' speed and precision on an accelerator, shown without one."""

import subprocess
import sys

import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from cws.crf import NPYCRF, Candidates, ChainCRF, SemiMarkovCRF
from cws.crf.backends import scan
from experiments.benchmarks.crf_checks import check, count_operations


class NoCustomOperators(TorchDispatchMode):
    """One would count as a single operation, and on the meta device would not run at all."""

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        assert function.namespace != "cws"
        return function(*args, **(kwargs or {}))


@pytest.mark.parametrize("tags", [4, 16])
@pytest.mark.parametrize(("device", "batch"), [("cpu", 2), ("meta", 64)])
def test_a_long_batch_takes_few_operations(tags, device, batch):
    crf, lengths = ChainCRF(tags, backend="torch").to(device), torch.full((batch,), 1000)
    emissions = torch.randn(batch, 1024, tags, device=device, requires_grad=True)
    ids, partial = torch.zeros(batch, 1024, dtype=torch.long, device=device), emissions >= emissions.mean(2, True)
    assert count_operations(lambda: crf.loss(emissions, ids, lengths, margin=1.0).sum().backward()) <= 500
    assert count_operations(lambda: crf.loss(emissions, partial, lengths, margin=1.0).sum().backward()) <= 500
    assert count_operations(lambda: crf.marginals(emissions, lengths)) <= 500
    assert count_operations(lambda: crf.decode(emissions, lengths)) <= 500
    assert count_operations(lambda: crf.distribution(emissions, lengths).entropy().sum().backward()) <= 2000


def test_short_words_take_operations_logarithmic_in_the_length():
    def counts(time):
        scores, cuts = torch.zeros(1, time, 4, requires_grad=True), torch.ones(1, time, dtype=torch.long)
        plain, joint, words = SemiMarkovCRF(backend="torch"), NPYCRF(backend="torch"), torch.zeros(1, time, 4, 4)
        runs = [
            lambda: plain.loss(scores, cuts).sum().backward(),
            lambda: plain.decode(scores),
            lambda: joint.loss(scores, Candidates(words), cuts).sum().backward(),
            lambda: joint.decode(scores, Candidates(words)),
        ]
        return torch.tensor([count_operations(run) for run in runs])

    assert (counts(512) - counts(256) < 70).all()


@pytest.mark.parametrize("name", [None, "torch", "reference"])
def test_every_layer_runs_on_the_meta_device(make_call, name):
    call = make_call(name)
    inputs = *call.inputs([5, 2], 5), torch.ones(2, 5, dtype=torch.bool)
    expected = call.with_gradients(call, *inputs)
    inputs = [part.detach().to("meta").requires_grad_(part.requires_grad) for part in inputs]
    with NoCustomOperators():
        results = call.to("meta").with_gradients(call, *inputs)
        assert call.call("sample", *inputs).shape == (2, 3, 5)
    assert [(part.shape, part.dtype) for part in results] == [(part.shape, part.dtype) for part in expected]


def test_words_of_any_length_run_on_the_meta_device():
    with torch.device("meta"):
        layer, emissions, cuts = NPYCRF(), torch.zeros(2, 4, 4), torch.ones(2, 4, dtype=torch.long)
        words = Candidates(torch.zeros(2, 4, 3, 3), torch.ones(2, 4, 3, dtype=torch.long))
    (layer.loss(emissions, words, cuts, margin=1.0) + layer.distribution(emissions, words).entropy()).sum().backward()
    assert layer.lambda_0.grad.is_meta and layer.decode(emissions, words).shape == (2, 4)


@pytest.mark.parametrize("half", [torch.bfloat16, torch.float16])
def test_under_autocast_every_layer_works_in_float32(make_call, backend, half):
    call = make_call(backend)
    scores, pairs, *rest = call.inputs([5, 2], 5)
    rounded = [part.detach().to(half).requires_grad_() for part in (scores, pairs)]
    expected = call.with_gradients(call, *(part.detach().float().requires_grad_() for part in rounded), *rest)
    with torch.autocast(scores.device.type, half):
        results = call.with_gradients(call, *rounded, *rest)
    inputs = 1 if call.kind == "coupled" else 2
    assert sum(part.dtype == half for part in results) == inputs  # their own gradients, and nothing else
    for ours, theirs in zip(results, expected, strict=True):
        torch.testing.assert_close(
            ours, theirs.to(ours.dtype), **{"atol": 0.05, "rtol": 0} if ours.dtype == half else {}
        )


def results(crf, emissions, labels, lengths, varying=None):
    loss = crf.loss(emissions, labels, lengths, margin=1.0, transitions=varying)
    entropy = crf.distribution(emissions, lengths, labels, transitions=varying).entropy()
    leaves = [emissions, *crf.parameters()] if varying is None else [emissions, *crf.parameters(), varying]
    gradients = [torch.autograd.grad(each.sum(), leaves) for each in (loss, entropy)]
    others = (method(emissions, lengths, transitions=varying) for method in (crf.marginals, crf.decode))
    return loss, entropy, gradients, *others, crf.nbest(emissions, lengths, k=2, transitions=varying)


@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize("scale", [1, 10, 400])
@pytest.mark.parametrize(("tags", "time"), [(1, 2), (4, 257), (16, 44), (33, 11)])
def test_the_scan_and_its_chunks_match_the_kernels(tags, time, scale, varying, monkeypatch):
    monkeypatch.setattr(scan, "MAX_ELEMENTS", 12_000)
    torch.manual_seed(time)
    legal = (torch.rand(tags, tags) < 0.4) | torch.eye(tags, dtype=torch.bool)
    kernels, plain = ChainCRF(tags, legal).double(), ChainCRF(tags, legal, backend="torch").double()
    for parameter in kernels.parameters():
        parameter.data.normal_()
    plain.load_state_dict(kernels.state_dict())
    emissions = (scale * torch.randn(4, time, tags).double()).requires_grad_()
    labels, lengths = (torch.rand(4, time, tags) < 0.5) | (torch.arange(tags) == 0), [time, time - 1, 0, time // 2]
    moves = torch.randn(4, time, tags, tags).double().requires_grad_() if varying else None
    torch.testing.assert_close(*(results(crf, emissions, labels, lengths, moves) for crf in (plain, kernels)))


def test_a_path_that_falls_far_behind_and_then_wins_is_not_lost(backend):
    """Each step is mild, but their product underflows outside log space."""
    crf, emissions = ChainCRF(2, torch.eye(2, dtype=torch.bool), backend=backend), torch.zeros(1, 129, 2)
    assert crf.marginals(emissions).eq(0.5).all()
    emissions[0, :64, 0] = emissions[0, 64:, 1] = 20
    assert crf.log_partition(emissions).item() == pytest.approx(65 * 20)
    torch.testing.assert_close(crf.marginals(emissions)[0, :, 1], torch.ones(129))


def test_ties_go_the_same_way_on_every_back_end(make_call, backend):
    ours, theirs = make_call(backend), make_call("torch")
    scores, pairs, *rest = ours.inputs([9, 4], 9)
    for parameter in (*ours.parameters(), *theirs.parameters()):
        parameter.data.round_()
    inputs = scores.sign(), 0 * pairs, *rest
    assert torch.equal(ours.call("decode", *inputs), theirs.call("decode", *inputs))


def test_training_on_the_cpu_imports_no_compiler():
    script = (
        "import sys, torch, cws.crf; crf, scores = cws.crf.ChainCRF(2), torch.zeros(1, 2, 2);"
        "crf(scores, torch.tensor([[0, -100]]), [2]).sum().backward(); crf.decode(scores);"
        "assert not {'torch._dynamo', 'triton'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_benchmarks_check_notices_a_wrong_back_end(monkeypatch):
    check("torch", torch.device("cpu"))
    monkeypatch.setattr(scan, "log_sum", scan.max_sum)
    with pytest.raises(AssertionError, match="not close"):
        check("torch", torch.device("cpu"))
