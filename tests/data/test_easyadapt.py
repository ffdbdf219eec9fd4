import numpy as np
import pytest
import torch

from cws.crf import ChainCRF
from cws.data import Corpus, EasyAdaptDataModule
from cws.models import Tagger

pytestmark = pytest.mark.quick

WORDS = ["我", "喝", "绿茶"]
DEV = Corpus.from_words([WORDS, ["喝", "红茶"]])


def build(form):
    """Three domains that each hold the same sentence, under random weights."""
    features = {"templates": ["c[0] @ -1..1", "c[0] c[1]"], "pair_templates": ["c[0]"]}
    model = Tagger(EasyAdaptDataModule([WORDS], DEV, source=[[WORDS], [WORDS]], features=features, form=form))
    known = model.featurizer
    torch.manual_seed(0)
    for table, vocabulary in zip(model.encoder.tables, known.vocabularies, strict=True):
        table.weight.data.normal_().unflatten(0, (known.num_domains, -1))[:, : vocabulary.blocks(0)[0]] = 0
    return known, model.encoder, known.batch(model.training_set.examples)


@pytest.mark.parametrize(("form", "tables"), [("yang", [{0}, {0, 1}, {0, 2}]), ("daume", [{0, 1}, {0, 2}, {0, 3}])])
def test_a_sentence_trains_the_shared_table_and_its_domains(form, tables):
    featurizer, encoder, batch = build(form)
    assert featurizer.num_domains == max(tables[-1]) + 1
    for domain, expected in enumerate(tables):
        encoder.zero_grad()
        scores = encoder(batch)
        sum(each[domain].sum() for each in scores).backward()
        for table in encoder.tables:
            gradients = table.weight.grad.to_dense().unflatten(0, (featurizer.num_domains, -1))
            assert {copy for copy in range(featurizer.num_domains) if gradients[copy].any()} == expected
            assert torch.equal(gradients[max(expected)], gradients[0])


@pytest.mark.parametrize("form", ["yang", "daume"])
def test_export_folds_the_target_into_one_table(form):
    featurizer, encoder, batch = build(form)
    crf = ChainCRF(4)
    model = encoder.export(crf)
    assert len(model.weights) == featurizer.vocabularies[0].size
    exported, pairs = model.scores(DEV)[:2]
    emissions, transitions = encoder(featurizer.batch(featurizer.decoding_examples(DEV)))
    inside = torch.arange(4) < torch.tensor([[4], [3]])
    np.testing.assert_allclose(emissions[inside].detach(), exported, atol=1e-5)
    np.testing.assert_allclose((transitions[inside] + crf.transitions).detach(), pairs, atol=1e-5)
    np.testing.assert_allclose(encoder(batch)[0][0].detach(), exported[:4], atol=1e-5)
