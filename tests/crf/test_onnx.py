"""A layer's ``decode``, exported once, gives the eager tags in ONNX Runtime for any batch size and length."""

import pytest
import torch

from cws.crf import ChainCRF

onnxruntime = pytest.importorskip("onnxruntime")
pytest.importorskip("onnxscript")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
exporters = pytest.mark.parametrize("dynamo", [True, False], ids=["torch.export", "TorchScript"])
# The coupled layer is a chain, and NPYCRF runs the semi-Markov layer, so two of the four cover most of the code.
LAYERS = ["chain", "npycrf", *(pytest.param(kind, marks=pytest.mark.exhaustive) for kind in ("coupled", "semimarkov"))]


def exported(module, example, dynamo, path):
    """Export a module with a free batch size and length, and return a function that runs it in ONNX Runtime."""
    names = [f"input_{index}" for index in range(len(example))]
    axes = [dict(enumerate(["batch", "time"][: each.dim()])) for each in example]
    if dynamo:
        free = {"dynamic_shapes": [dict.fromkeys(each, torch.export.Dim.DYNAMIC) for each in axes]}
    else:
        free = {"dynamic_axes": dict(zip(names, axes, strict=True))}
    torch.onnx.export(module.eval(), example, path, input_names=names, dynamo=dynamo, **free)
    session = onnxruntime.InferenceSession(path)

    def run(*inputs):
        arrays = {name: each.detach().numpy() for name, each in zip(names, inputs, strict=True)}
        return torch.from_numpy(session.run(None, {each.name: arrays[each.name] for each in session.get_inputs()})[0])

    return run


class Decoder(torch.nn.Module):
    def __init__(self, call):
        super().__init__()
        self.call = call

    def forward(self, scores, pairs, lengths, mask):
        return self.call.call("decode", scores, pairs, torch.zeros_like(mask, dtype=torch.long), lengths, mask)


@exporters
@pytest.mark.parametrize("make_call", LAYERS, indirect=True)
def test_every_layer(make_call, dynamo, tmp_path):
    call = make_call("reference")

    def inputs(lengths, time):
        scores, pairs, _, lengths = call.inputs(lengths, time)
        return scores.detach(), pairs.detach(), lengths, torch.rand(len(lengths), time) < 0.8

    run = exported(Decoder(call), inputs([5, 2], 5), dynamo, tmp_path / "crf.onnx")
    for lengths, time in (([1], 1), ([2, 0, 1], 2), ([200, 1, 77], 200), ([3], 9)):
        batch = inputs(lengths, time)
        assert torch.equal(run(*batch), Decoder(make_call("numba"))(*batch))


class Tagger(torch.nn.Module):
    def __init__(self, backend):
        super().__init__()
        self.embedding = torch.nn.Embedding(10, 5)
        self.crf = ChainCRF.for_labels(["O", "B-PER", "I-PER", "E-PER", "S-PER"], backend=backend)
        torch.nn.init.normal_(self.crf.transitions)

    def forward(self, tokens):
        return self.crf.decode(self.embedding(tokens))


@exporters
@pytest.mark.parametrize("backend", ["reference", None])
def test_a_model_with_no_lengths_exports_from_any_back_end(backend, dynamo, tmp_path):
    torch.manual_seed(0)
    model = Tagger(backend)
    run = exported(model, (torch.randint(10, (2, 6)),), dynamo, tmp_path / "tagger.onnx")
    for shape in ((1, 1), (5, 40)):
        tokens = torch.randint(10, shape)
        assert torch.equal(run(tokens), model(tokens))
