"""A graph recorded on one batch gives the eager results, and gradients, on another."""

import io
import warnings

import pytest
import torch
from torch.fx.experimental.proxy_tensor import make_fx
from torch.utils._python_dispatch import TorchDispatchMode

from cws.crf import ChainCRF

pytestmark = pytest.mark.filterwarnings(r"ignore:`torch\.jit\.")
COMPILERS = ["trace", "export", "aot_eager", pytest.param("inductor", marks=pytest.mark.exhaustive)]
# The coupled layer is a chain, and NPYCRF runs the semi-Markov layer, so two of the four cover most of the code.
LAYERS = ["chain", "npycrf", *(pytest.param(kind, marks=pytest.mark.exhaustive) for kind in ("coupled", "semimarkov"))]


def record(compiler, module, example):
    if compiler == "trace":
        with warnings.catch_warnings(action="error", category=torch.jit.TracerWarning), torch.no_grad():
            torch.jit.save(torch.jit.trace(module, example, check_trace=False), stored := io.BytesIO())
        return torch.jit.load(io.BytesIO(stored.getvalue()))
    if compiler == "export":
        free = torch.export.Dim.DYNAMIC
        shapes = [dict.fromkeys(range(min(part.dim(), 2)), free) for part in example]
        return torch.export.export(module, example, dynamic_shapes=shapes).module()
    torch.compiler.reset()
    return torch.compile(module, fullgraph=True, backend=compiler)


def check_graph(call, compiler):
    example = *call.inputs([5, 2], 5), torch.ones(2, 5, dtype=torch.bool)
    graph = record(compiler, call, example)
    scores, pairs, labels, lengths = call.inputs([1, 7, 6], 7)
    labels[1, 2] = -100
    inputs = scores, pairs, labels, lengths, torch.arange(21).view(3, 7) % 4 != 1
    torch.testing.assert_close(call.with_gradients(graph, *inputs), call.with_gradients(call, *inputs))


@pytest.mark.parametrize("compiler", COMPILERS)
@pytest.mark.parametrize("make_call", LAYERS, indirect=True)
def test_every_layer(make_call, compiler):
    check_graph(make_call(None), compiler)


@pytest.mark.exhaustive
@pytest.mark.parametrize("compiler", COMPILERS)
def test_every_layer_on_every_back_end(make_call, backend, compiler):
    check_graph(make_call(backend), compiler)


@pytest.mark.exhaustive
def test_a_compiled_layer_takes_any_shape(make_call):
    call = make_call(None)
    torch.compiler.reset()
    graph = torch.compile(call, fullgraph=True, dynamic=True, backend="aot_eager")
    for lengths in ([5, 2], [3, 9, 0], [1]):
        inputs = call.inputs(lengths, max(lengths))
        torch.testing.assert_close(call.with_gradients(graph, *inputs), call.with_gradients(call, *inputs))


class Calls(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.arguments = {}

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        if function.namespace == "cws":
            self.arguments[function] = args
        return function(*args, **(kwargs or {}))


def check_operators(call, monkeypatch, **options):
    inputs = call.inputs([3, 2], 3)
    with monkeypatch.context() as patch, Calls() as calls:
        patch.setattr(torch.compiler, "is_compiling", lambda: True)
        call(*inputs), call.call("sample", *inputs)
    assert len(calls.arguments) >= 6
    for operator, arguments in calls.arguments.items():
        sums = operator.name().endswith(("sums", "expectations"))
        arguments = [
            part.detach().requires_grad_(sums and part.is_floating_point()) if torch.is_tensor(part) else part
            for part in arguments
        ]
        torch.library.opcheck(operator, arguments, **options)


def test_the_operators_keep_their_promises(make_call, monkeypatch):
    check_operators(make_call(None), monkeypatch, test_utils=["test_schema", "test_faketensor"])


@pytest.mark.exhaustive
def test_the_operators_pass_all_of_opcheck(make_call, backend, monkeypatch):
    check_operators(make_call(backend), monkeypatch)


class Method(torch.nn.Module):
    def __init__(self, name, backend=None):
        super().__init__()
        self.crf, self.name = ChainCRF(3, ~torch.eye(3, dtype=torch.bool), backend=backend), name

    def forward(self, emissions):
        return getattr(self.crf, self.name)(emissions)


def test_a_trace_does_not_hold_the_examples_tags(backend):
    graph = torch.jit.trace(Method("decode", backend), torch.randn(2, 2, 3))
    assert graph(torch.eye(3)[None]).tolist() == [[0, 1, 2]]
    assert graph(torch.zeros(2, 0, 3)).shape == (2, 0)


def test_make_fx_does_not_hold_them_either():
    assert make_fx(Method("decode"))(torch.zeros(1, 3, 3))(torch.eye(3)[None]).tolist() == [[0, 1, 2]]


@pytest.mark.parametrize("compiler", COMPILERS)
def test_a_graph_draws_new_samples_that_follow_the_seed(compiler):
    graph, draws = record(compiler, Method("sample"), (emissions := torch.zeros(2, 40, 3),)), []
    for seed in (0, 0, 1):
        torch.manual_seed(seed)
        draws.append(graph(emissions))
    assert torch.equal(draws[0], draws[1]) and not torch.equal(draws[0], draws[2])
    assert (draws[0].diff() != 0).all()


@pytest.mark.parametrize("compiler", ["trace", "export"])
def test_a_graph_still_refuses_bad_values(compiler):
    emissions, labels, lengths = torch.zeros(2, 2, 2), torch.tensor([[0, 1], [1, 0]]), torch.tensor([2, 2])
    graph = record(compiler, ChainCRF(2, ~torch.eye(2, dtype=torch.bool)), (emissions, labels, lengths))
    for bad, message in [
        ((labels, lengths + 1), "length 3"),
        ((labels + 1, lengths), "label 2"),
        ((labels * 0, lengths), "no path"),
    ]:
        with pytest.raises((ValueError, RuntimeError), match=message):  # TorchScript wraps the error
            graph(emissions, *bad)
