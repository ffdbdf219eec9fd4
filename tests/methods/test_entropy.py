import itertools

import numpy as np
import pytest
import torch

import cws
from cws.data import SAMPLE, Corpus, Part, SegmentationDataModule
from cws.methods.entropy import EntropyTagger
from cws.models import Tagger

GOLD = [["我们", "喜欢", "绿茶"], ["他", "去", "图书馆"]]


@pytest.mark.quick
def test_the_loss_is_the_likelihood_of_gold_text_and_the_entropy_of_raw_text():
    data = SegmentationDataModule(GOLD, GOLD)
    data = SegmentationDataModule.like(data, [Part(data.train), Part(Corpus.from_texts(["他喜欢茶"]))])
    model = EntropyTagger(data, gamma=0.3, num_labelled=2)
    torch.manual_seed(0)
    for parameter in model.parameters():
        parameter.data.normal_(std=0.3)
    batch = model.featurizer.batch(model.training_set.examples, np.array([1, 2, 0]))
    losses = model.loss(batch).detach()
    torch.testing.assert_close(losses[[0, 2]], Tagger.loss(model, batch).detach()[[0, 2]])

    segmentations = [(1, *cuts, 1) for cuts in itertools.product((0, 1), repeat=3)]
    tags = torch.tensor([[2 * (not before) + after for before, after in itertools.pairwise(s)] for s in segmentations])
    surprisals = model.crf.loss(model(batch)[1, :4].expand(len(tags), -1, -1), tags).detach()
    assert float(losses[1]) == pytest.approx(0.3 * float((-surprisals).exp() @ surprisals), abs=1e-5)


def test_the_model_becomes_surer_of_the_raw_text(train):
    def doubt(gamma):
        segmenter = cws.load(train("method=entropy", f"method.gamma={gamma}", "trainer.patience=null"))
        segmenter.model.temperature = 1.0
        lines = (SAMPLE / "raw.txt").read_text("utf-8").split()
        return np.mean([p * (1 - p) for line in lines for p in segmenter.boundary_probs(line)])

    assert doubt(1) < 0.8 * doubt(0)
