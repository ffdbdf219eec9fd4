"""The layers keep their masks and first weights through state dicts, the meta device, and ``from_pretrained``."""

import copy
import math
import pickle

import pytest
import torch

from cws import InputError
from cws.crf import NPYCRF, ChainCRF, CoupledCRF, SemiMarkovCRF

LEGAL = [[True, False], [True, True]]
LAYERS = {
    "no masks": lambda: ChainCRF(4),
    "labels": lambda: ChainCRF.for_labels(["B", "M", "E", "S"]),
    "lists": lambda: ChainCRF(2, LEGAL, [False, True]),
    "tensors on the CPU": lambda: ChainCRF(2, torch.tensor(LEGAL, device="cpu")),
    "coupled": lambda: CoupledCRF(ChainCRF(2, LEGAL), ChainCRF.for_labels(["B", "I"]), LEGAL),
    "semimarkov": SemiMarkovCRF,
    "npycrf": lambda: NPYCRF("bie"),
}
# On the meta device, these masks have no values.
LAYERS_WITH_TENSORS = {
    "tensors": lambda: ChainCRF(2, torch.tensor(LEGAL), torch.arange(2) > 0),
    "coupled tensors": lambda: CoupledCRF(ChainCRF(2, torch.tensor(LEGAL)), ChainCRF(2, LEGAL)),
}
EVERY_LAYER = LAYERS | LAYERS_WITH_TENSORS


@pytest.fixture(autouse=True)
def _unset_memory_shows():
    """With deterministic algorithms, ``torch.empty`` fills its memory with NaN, True or the largest integer."""
    before = torch.are_deterministic_algorithms_enabled()
    torch.use_deterministic_algorithms(True)
    yield
    torch.use_deterministic_algorithms(before)


def assert_same_tensors(actual, expected):
    ours, theirs = (dict([*layer.named_parameters(), *layer.named_buffers()]) for layer in (actual, expected))
    assert {name: type(each) for name, each in ours.items()} == {name: type(each) for name, each in theirs.items()}
    torch.testing.assert_close(ours, theirs, rtol=0, atol=0)


def randomised(layer):
    for parameter in layer.parameters():
        parameter.data.normal_()
    return layer


def on_meta(build):
    with torch.device("meta"):
        layer = build()
    assert all(each.is_meta for each in (*layer.parameters(), *layer.buffers()))
    return layer


@pytest.mark.quick
@pytest.mark.parametrize("name", LAYERS)
def test_a_layer_leaves_the_meta_device_as_a_new_one(name):
    layer = on_meta(LAYERS[name])
    for each in (copy.deepcopy(layer), pickle.loads(pickle.dumps(layer)), layer):
        assert_same_tensors(each.to_empty(device="cpu"), LAYERS[name]())


@pytest.mark.parametrize("assign", [False, True])
@pytest.mark.parametrize("name", EVERY_LAYER)
def test_a_state_dict_completes_a_layer_from_the_meta_device(name, assign):
    saved, layer = randomised(EVERY_LAYER[name]()), on_meta(EVERY_LAYER[name])
    layer = layer if assign else layer.to_empty(device="cpu")
    layer.load_state_dict(saved.state_dict(), assign=assign)
    assert_same_tensors(layer, saved)


@pytest.mark.parametrize("name", [name for name in EVERY_LAYER if name != "semimarkov"])
def test_reset_parameters_restores_weights_and_masks(name):
    layer = EVERY_LAYER[name]().to_empty(device="cpu")
    layer.reset_parameters()
    assert_same_tensors(layer, EVERY_LAYER[name]())


@pytest.mark.quick
def test_saved_masks_are_optional_and_never_replace_a_layers_own():
    plain, masked = ChainCRF(2), ChainCRF(2, torch.tensor(LEGAL))
    assert list(plain.state_dict()) == list(LAYERS["labels"]().state_dict()) == ["transitions", "start", "end"]
    masked.load_state_dict(plain.state_dict())
    plain.load_state_dict(masked.state_dict())
    masked.load_state_dict(ChainCRF(2, torch.eye(2, dtype=torch.bool)).state_dict())
    assert plain.allowed_transitions.all() and masked.allowed_transitions.tolist() == LEGAL


def test_a_mask_whose_values_were_lost_is_an_error():
    layer = on_meta(LAYERS_WITH_TENSORS["tensors"]).to_empty(device="cpu")
    layer.load_state_dict(ChainCRF(2).state_dict())
    for use in (lambda: layer.decode(torch.zeros(1, 2, 2)), lambda: layer.to("cpu")):
        with pytest.raises(InputError, match="made on the meta device"):
            use()
    with torch.device("meta"), pytest.raises(InputError, match="mapping was made on the meta device"):
        CoupledCRF(ChainCRF(2), ChainCRF(2), torch.tensor(LEGAL))


@pytest.fixture
def bert(tmp_path):
    """A tiny BERT checkpoint, and a function that makes a model class with a CRF layer inside."""
    transformers = pytest.importorskip("transformers")
    config = transformers.BertConfig(
        vocab_size=8, hidden_size=4, num_hidden_layers=1, num_attention_heads=1, intermediate_size=4
    )
    transformers.BertModel(config).save_pretrained(tmp_path / "bert")

    def with_layer(build):
        class Model(transformers.BertPreTrainedModel):
            def __init__(self, config):
                super().__init__(config)
                self.bert = transformers.BertModel(config)
                self.crf = build()
                self.post_init()

        return Model

    return config, with_layer


@pytest.mark.parametrize("name", EVERY_LAYER)
def test_from_pretrained_gives_the_saved_layer(bert, tmp_path, name):
    config, with_layer = bert
    model_class = with_layer(EVERY_LAYER[name])
    model = model_class(config)
    randomised(model.crf)
    for folder in ("saved", "saved again"):
        model.save_pretrained(tmp_path / folder)
        loaded = model_class.from_pretrained(tmp_path / folder)
        assert_same_tensors(loaded.crf, model.crf)
        model = loaded


@pytest.mark.parametrize("name", LAYERS)
def test_from_a_plain_bert_the_layer_is_new(bert, tmp_path, name):
    layer = bert[1](LAYERS[name]).from_pretrained(tmp_path / "bert").crf
    assert_same_tensors(layer, LAYERS[name]())
    assert all(parameter.requires_grad for parameter in layer.parameters())


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
def test_a_new_layer_inside_bert_has_the_uniform_loss(bert, tmp_path, dtype):
    crf = bert[1](LAYERS["no masks"]).from_pretrained(tmp_path / "bert", dtype=dtype).crf
    loss = crf.loss(torch.zeros(1, 3, 4, dtype=dtype), torch.tensor([[0, 1, 2]]))
    assert loss.item() == pytest.approx(3 * math.log(4))
