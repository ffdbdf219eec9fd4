"""The back ends under test.

With no GPU, Triton's kernels run under its interpreter, which is slow. So a plain run takes one in ``SAMPLE`` of those
tests, and skips the ones marked ``exhaustive``. ``CWS_TEST_ALL=1`` runs everything.
"""

import os
import zlib
from importlib.util import find_spec

import pytest
import torch

from cws.crf import NPYCRF, Candidates, ChainCRF, CoupledCRF, SemiMarkovCRF

SAMPLE = 5
CUDA, TRITON = torch.cuda.is_available(), find_spec("triton") is not None


@pytest.fixture(
    params=[
        "numba",
        "torch",
        "reference",
        pytest.param("triton", marks=pytest.mark.interpreter),
        pytest.param("torch on cuda", marks=pytest.mark.cuda),
        pytest.param("triton on cuda", marks=pytest.mark.cuda),
    ]
)
def backend(request):
    """A back end's name, with new tensors made on its device."""
    name = request.param.split()[0]
    if name == "triton" and not TRITON:
        pytest.skip("Triton is not installed")
    if not request.param.endswith("cuda"):
        yield name
        return
    with torch.device("cuda"):
        yield name


@pytest.fixture
def long(backend):
    """The length of a long sentence. The interpreter takes milliseconds a position."""
    return 70 if backend == "triton" and not CUDA else 2000


def pytest_runtest_setup(item):
    marks, everything = {mark.name for mark in item.iter_markers()}, os.environ.get("CWS_TEST_ALL") == "1"
    if "cuda" in marks and not CUDA:
        pytest.skip("needs a CUDA device")
    if "interpreter" in marks and (CUDA or not TRITON):
        pytest.skip("needs Triton, on a machine with no GPU")
    sampled_out = {"interpreter", "backend"} <= marks | set(item.fixturenames) and (
        "slow" in marks or zlib.crc32(item.name.encode()) % SAMPLE
    )
    if sampled_out and not everything:
        pytest.skip("set CWS_TEST_ALL=1")


class Call(torch.nn.Module):
    """One of the four layers with random weights, whose ``forward`` calls its methods on plain tensors."""

    METHODS = ("loss", "log_partition", "distribution", "marginals", "decode", "nbest")

    def __init__(self, kind, backend):
        super().__init__()
        self.kind = kind
        self.methods = self.METHODS[:-1] if kind == "npycrf" else self.METHODS
        legal = torch.tensor([[True, True], [True, False]])
        self.layer = {
            "chain": lambda: ChainCRF(4, legal.repeat(2, 2), backend=backend),
            "coupled": lambda: CoupledCRF(ChainCRF(2, backend=backend), ChainCRF(2, legal)),
            "semimarkov": lambda: SemiMarkovCRF(backend=backend),
            "npycrf": lambda: NPYCRF(backend=backend),
        }[kind]()
        torch.manual_seed(0)
        for parameter in self.parameters():
            parameter.data.normal_()

    def inputs(self, lengths, time):
        """ChainScores ``[batch, time, 4]``, scores of pairs, labels that leave a path, and lengths."""
        torch.manual_seed(time)
        shape = len(lengths), time
        labels = torch.randint(2, shape) * 2 if self.kind == "chain" else torch.randint(2, shape)
        labels = labels + 1 if self.kind in ("semimarkov", "npycrf") else labels
        scores, pairs = (torch.randn(*shape, *rest, requires_grad=True) for rest in ((4,), (4, 4)))
        return scores, pairs, labels, torch.tensor(lengths)

    def forward(self, scores, pairs, labels, lengths, mask=None):
        """Every result in one flat tuple, the loss first."""
        results = []
        for method in self.methods:
            result = self.call(method, scores, pairs, labels, lengths, mask)
            results += result if isinstance(result, tuple) else [result]
        return tuple(results)

    def call(self, method, scores, pairs, labels, lengths, mask=None):
        options = {"pairs" if self.kind == "semimarkov" else "transitions": pairs, "mask": mask}
        options.update({"nbest": {"k": 2}, "sample": {"count": 3}}.get(method, {}))
        first = [scores, Candidates(pairs[:, :, :3, :3])] if self.kind == "npycrf" else [scores]
        if self.kind == "coupled":
            first, labels = [self.layer.bundle(scores[..., :2], scores[..., 2:])], self.layer.mask(labels, 0)
            del options["transitions"]
        if method == "loss":
            first.append(labels)
            options.update({"costs": labels[..., None] / 4} if self.kind == "semimarkov" else {"margin": 0.5})
        result = getattr(self.layer, method)(*first, lengths, **options)
        if method != "distribution":
            return result
        other = self.layer.distribution(first[0] / 2, *first[1:], lengths, **options)
        divergence = torch.distributions.kl_divergence(result, other)
        of_marginals = result.marginals.square().sum((1, 2)) + result.pair_marginals.square().sum((1, 2, 3))
        return result.entropy() + divergence + of_marginals + result.log_prob(result.mode)

    def with_gradients(self, run, *inputs):
        """The results of ``run``, this module or a graph of it, and the gradients of the three that have them."""
        results = run(*inputs)
        weights = torch.arange(1, len(inputs[0]) + 1, device=inputs[0].device)
        total = sum((values * weights).sum() for values in results[:3])
        named = dict(run.named_parameters())  # an export may list them in another order
        leaves = [*inputs[: 1 if self.kind == "coupled" else 2], *(named[name] for name in sorted(named))]
        return [*results, *torch.autograd.grad(total, leaves)]


@pytest.fixture(params=["chain", "coupled", "semimarkov", "npycrf"])
def make_call(request):
    return lambda backend: Call(request.param, backend)
