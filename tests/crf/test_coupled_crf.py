import itertools

import pytest
import torch

from cws import InputError
from cws.crf import ChainCRF, CoupledCRF


def sides(backend=None):
    torch.manual_seed(0)
    first, second = ChainCRF(2, backend=backend), ChainCRF(3, ~torch.eye(3, dtype=torch.bool), backend=backend)
    for parameter in (*first.parameters(), *second.parameters()):
        parameter.data.normal_()
    return first, second, torch.randn(2, 4, 2), torch.randn(2, 4, 3), torch.tensor([4, 2])


def test_with_no_joint_scores_the_sides_are_independent_chains(backend):
    first, second, a, b, lengths = sides(backend)
    crf, labels = CoupledCRF(first, second), torch.tensor([[0, 1, 2, 0], [2, 1, 0, 0]])
    emissions = crf.bundle(a, b)
    both = first.log_partition(a, lengths) + second.log_partition(b, lengths)
    torch.testing.assert_close(crf.log_partition(emissions, lengths), both)
    torch.testing.assert_close(crf.loss(emissions, crf.mask(labels, 1), lengths), second.loss(b, labels, lengths))
    torch.testing.assert_close(crf.project(crf.marginals(emissions, lengths), 0), first.marginals(a, lengths))


@pytest.mark.quick
def test_a_one_sided_label_sums_out_the_other_side_within_the_mapping():
    mapping = torch.tensor([[True, True, False], [False, True, True]])
    crf = CoupledCRF(ChainCRF(2), ChainCRF(3), mapping)
    emissions, labels = torch.randn(1, 3, 4, generator=torch.Generator().manual_seed(1)), [1, 0, 1]
    pairs, paths = mapping.nonzero().tolist(), list(itertools.product(range(4), repeat=3))
    scores = torch.stack([emissions[0, range(3), path].sum() for path in paths])
    fitting = torch.tensor([[pairs[tag][0] for tag in path] == labels for path in paths])
    expected = scores.logsumexp(0) - scores[fitting].logsumexp(0)
    torch.testing.assert_close(crf.loss(emissions, crf.mask(torch.tensor([labels]), 0))[0], expected)


def test_each_sentence_may_be_labelled_on_its_own_side():
    crf, labels = CoupledCRF(*sides()[:2]), torch.tensor([[1, -1], [1, 0]])
    mask = crf.mask(labels, torch.tensor([0, 1]))
    assert mask.sum(2).tolist() == [[3, 6], [2, 2]]


def test_a_tag_with_no_partner_is_refused():
    with pytest.raises(InputError, match="no bundle"):
        CoupledCRF(ChainCRF(2), ChainCRF(2), torch.tensor([[True, False], [True, False]]))


def test_a_bool_tensor_chooses_each_sentences_side():
    crf, labels = CoupledCRF(ChainCRF(2), ChainCRF(3)), torch.tensor([[1], [0]])
    assert torch.equal(crf.mask(labels, torch.tensor([True, False])), crf.mask(labels, torch.tensor([1, 0])))
