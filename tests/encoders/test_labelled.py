import numpy as np
import pytest
import torch

from cws.data import SegmentationDataModule
from cws.encoders.labelled import LabelledEncoder
from cws.models import Tagger

pytestmark = pytest.mark.quick

TAGGED = [
    [("山水", "a"), ("日", "b"), ("山", "c")],
    [("月", "d"), ("日月", "e")],
    [("水", "a"), ("山水日", "f"), ("月", "d")],
]


@pytest.fixture
def model():
    features = {"templates": ["c[0]"], "phonetic_templates": []}
    model = Tagger(SegmentationDataModule(TAGGED, TAGGED, task="pos", features=features))
    assert isinstance(model.encoder, LabelledEncoder)
    return model


def test_a_feature_has_weights_of_its_own_only_for_the_labels_that_it_occurs_with(model):
    model.encoder.table.weight.data.fill_(1)  # A score then counts the entries that reach it.
    batch = model.featurizer.batch(model.training_set.examples)
    scores = model.encoder(batch)[0].unflatten(2, (4, -1))
    seen = {(char, label) for sentence in TAGGED for word, label in sentence for char in word}
    for text, sentence_scores in zip(batch.corpus.texts(), scores, strict=True):
        for char, char_scores in zip(text, sentence_scores, strict=False):
            assert char_scores.tolist() == [[1 + ((char, label) in seen) for label in "abcdef"]] * 4


def test_the_kernels_scores_and_gradients_are_those_of_torch(model):
    encoder = model.encoder
    weight = encoder.table.weight
    weight.data.normal_(generator=torch.Generator().manual_seed(0))
    batch = model.featurizer.batch(model.training_set.examples)
    by_kernel = encoder(batch)[0].flatten(0, 1)
    rows = batch.inputs["entries"]
    assert isinstance(rows, np.ndarray)
    by_torch = encoder.sum_with_torch(encoder.index.reads(rows), len(rows))
    torch.testing.assert_close(by_kernel, by_torch)
    direction = torch.randn_like(by_kernel)
    gradients = [torch.autograd.grad(scores, weight, direction)[0].to_dense() for scores in (by_kernel, by_torch)]
    assert gradients[0].any()
    torch.testing.assert_close(*gradients)
