import math

import numpy as np
import pytest
import torch

from cws.corpus.tags import TagScheme, position_tags_of
from cws.crf import NPYCRF, Candidates, ChainCRF, SemiMarkovCRF
from cws.crf.npycrf import TAGS
from cws.errors import InputError
from cws.kernels import semimarkov
from cws.kernels.semimarkov.lattice import add_potentials, candidates
from cws.text.codes import CUT, JOIN, OPEN
from tests.crf.enumeration import segmentations

LENGTHS = torch.tensor([6, 1, 4, 0, 5])
tag_sets = pytest.mark.parametrize("tags", TAGS)


def random(*shape, seed=0):
    torch.manual_seed(seed + len(shape))
    return torch.randn(*shape, dtype=torch.float64)


def padded_with_nan(values):
    outside = torch.arange(values.shape[1]) >= LENGTHS.to(values.device)[:, None]
    return values.masked_fill(outside.view(*outside.shape, *[1] * (values.dim() - 2)), math.nan)


@pytest.fixture(params=["plain", "spans", "cuts", "no pairs", "huge scores"])
def case(request, backend):
    """Arguments of the layer, and for each sentence its enumerated paths and their scores."""
    words, pairs = padded_with_nan(random(5, 6, 3)), padded_with_nan(random(5, 6, 3, 3))
    spans, cuts = torch.tensor([1, 2, 3]).repeat(5, 6, 1), None
    if request.param == "no pairs":
        pairs = torch.zeros_like(pairs)
    if request.param == "huge scores":
        words, pairs = 500 * words, 500 * pairs
    if request.param == "spans":
        spans[:, 4], spans[:, 3] = torch.tensor([5, 0, 1]), torch.tensor([2, 4, 0])
    if request.param == "cuts":
        cuts = torch.full((5, 6), OPEN)
        cuts[0, 1], cuts[0, 3], cuts[2, 0], cuts[4, 2] = JOIN, CUT, JOIN, CUT
    listed = [
        list(segmentations(spans[b], n, None if cuts is None else cuts[b])) for b, n in enumerate(LENGTHS.tolist())
    ]
    scores = [
        torch.tensor([sum(words[b, t, k] + pairs[b, t, k, j] for t, k, j in path) for _, path in each]).double()
        for b, each in enumerate(listed)
    ]
    arguments = {
        "words": words,
        "lengths": LENGTHS,
        "cuts": cuts,
        "pairs": None if request.param == "no pairs" else pairs,
    }
    return arguments | ({"spans": spans} if request.param == "spans" else {}), listed, scores


def test_sums_and_best_paths_match_enumeration(backend, case):
    arguments, listed, scores = case
    layer = SemiMarkovCRF(backend=backend)
    with torch.inference_mode():
        log_z, (words, pairs) = layer.log_partition(**arguments), layer.marginals(**arguments)
        best, (ranked, log_probabilities) = layer.decode(**arguments), layer.nbest(**arguments, k=5)
    expected = torch.zeros_like(pairs)
    for b, (each, score) in enumerate(zip(listed, scores, strict=True)):
        assert log_z[b].item() == pytest.approx(score.logsumexp(0).item())
        for (_, path), probability in zip(each, score.softmax(0), strict=True):
            for place in path:
                expected[b][place] += probability
        order = score.argsort(descending=True)[:5]
        assert ranked[b, : len(order)].tolist() == [[*each[i][0], *[0] * (6 - LENGTHS[b])] for i in order]
        torch.testing.assert_close(log_probabilities[b, : len(order)], score.log_softmax(0)[order])
        assert (log_probabilities[b, len(order) :] == -math.inf).all() and not ranked[b, len(order) :].any()
    assert torch.equal(best, ranked[:, 0])
    torch.testing.assert_close(pairs, expected)
    torch.testing.assert_close(words, expected.sum(3))
    log_z = layer.log_partition(**arguments | {"words": (leaf := arguments["words"].clone().requires_grad_())})
    torch.testing.assert_close(torch.autograd.grad(log_z.sum(), leaf)[0], expected.sum(3))


def test_sample_frequencies_match_the_posterior(backend, case):
    arguments, listed, scores = case
    generator = torch.Generator(arguments["words"].device).manual_seed(0)
    draws = SemiMarkovCRF(backend=backend).sample(**arguments, count=4000, generator=generator)
    for b, (each, score) in enumerate(zip(listed, scores, strict=True)):
        drawn = [tuple(row) for row in draws[b, :, : LENGTHS[b]].tolist()]
        shares = [drawn.count(cuts) / 4000 for cuts, _ in each]
        assert sum(shares) == pytest.approx(1) and shares == pytest.approx(score.softmax(0).tolist(), abs=0.03)
        assert not draws[b, :, LENGTHS[b] :].any()


@pytest.mark.quick
def test_padding_does_not_leak(backend):
    words = torch.zeros(3, 4, 2)
    words[1, 2:] = words[2, 1:] = math.nan
    log_z = SemiMarkovCRF(backend=backend).log_partition(words.requires_grad_(), torch.tensor([4, 2, 1]))
    assert log_z.tolist() == pytest.approx([math.log(5), math.log(2), 0])
    assert torch.autograd.grad(log_z.sum(), words)[0].isfinite().all()


@pytest.mark.slow
def test_long_words_and_half_precision(backend, long):
    layer = SemiMarkovCRF(backend=backend)
    assert layer.log_partition(torch.zeros(1, 20, 20)).item() == pytest.approx(19 * math.log(2))
    words = (50 + random(1, long, 2)).bfloat16()
    assert layer.log_partition(words).item() == layer.log_partition(words.float()).item() < math.inf


def test_labels_with_no_path_name_the_sentence(backend):
    cuts = torch.tensor([[CUT, JOIN, CUT], [JOIN, JOIN, CUT]])
    if not cuts.is_cpu:
        assert SemiMarkovCRF(backend=backend).loss(torch.zeros(2, 3, 2), cuts).isinf().tolist() == [False, True]
        return
    with pytest.raises(InputError, match="sentence 1 of the batch"):
        SemiMarkovCRF(backend=backend).loss(torch.zeros(2, 3, 2), cuts)


def joint_layer(tags, backend, lambda_0):
    layer = NPYCRF(tags, backend=backend).double()
    for seed, parameter in enumerate(layer.parameters()):
        parameter.data = random(1, *parameter.shape, seed=seed)[0]
    layer.lambda_0.data.fill_(lambda_0)
    size = layer.num_tags
    return layer, padded_with_nan(random(5, 6, size)), padded_with_nan(random(5, 6, size, size))


def gold_cuts():
    cuts = torch.tensor([JOIN, CUT, OPEN, CUT, CUT, CUT]).repeat(5, 1)
    cuts[1] = CUT
    return cuts


@tag_sets
def test_without_the_language_model_it_is_the_chain_crf(backend, tags):
    layer, emissions, transitions = joint_layer(tags, backend, 0.0)
    scheme, roles = TagScheme.words(), np.eye(layer.num_tags, dtype=bool)[list(TAGS[tags])]
    legal = roles.T @ scheme.allowed @ roles, scheme.allowed_starts @ roles, scheme.allowed_ends @ roles
    chain = ChainCRF(layer.num_tags, *legal).to(emissions.device, torch.float64)
    chain.load_state_dict({name: getattr(layer, name) for name in ("transitions", "start", "end")})
    words, varying = Candidates(padded_with_nan(random(5, 6, 6, 6))), {"transitions": transitions.requires_grad_()}

    log_z = chain.log_partition(emissions, LENGTHS, **varying)
    torch.testing.assert_close(layer.log_partition(emissions, words, LENGTHS, **varying), log_z)
    single, double = layer.marginals(emissions, words, LENGTHS, **varying)
    torch.testing.assert_close(single, chain.marginals(emissions, LENGTHS, **varying))
    torch.testing.assert_close(double, torch.autograd.grad(log_z.sum(), transitions)[0])
    if tags == "bies":
        cuts = gold_cuts()
        labels = torch.tensor(scheme.masks[scheme.mask_ids(cuts.cpu().numpy().ravel())]).view(5, 6, 4)
        expected = chain.loss(emissions, labels, LENGTHS, margin=2.0, **varying)
        torch.testing.assert_close(layer.loss(emissions, words, cuts, LENGTHS, margin=2.0, **varying), expected)


@tag_sets
def test_the_joint_score_is_the_tag_path_plus_the_weighted_bigrams(backend, tags):
    layer, emissions, _ = joint_layer(tags, backend, 0.7)
    words = Candidates(random(5, 6, 4, 4))
    with torch.no_grad():
        log_z = layer.log_partition(emissions, words, LENGTHS)
        for b in (0, 1, 2):
            scores = []
            for cuts, path in segmentations(torch.arange(1, 5).repeat(6, 1), LENGTHS[b].item()):
                ids = layer.roles[position_tags_of(np.array(cuts)).tolist()]
                score = layer.start[ids[0]] + layer.transitions[ids[:-1], ids[1:]].sum() + layer.end[ids[-1]]
                score += emissions[b, range(len(ids)), ids].sum()
                weighted = (0.7 * words.bigrams[b, t, k, j] for t, k, j in path)
                scores.append(score + sum(weighted))
            torch.testing.assert_close(log_z[b], torch.stack(scores).logsumexp(0))


@pytest.mark.slow
def test_gradients_including_lambda_0(backend):
    layer, emissions, _ = joint_layer("bies", backend, 0.7)
    words = Candidates(padded_with_nan(random(5, 6, 3, 3)))
    names, parameters = zip(*layer.named_parameters(), strict=True)

    def loss(emissions, *values):
        arguments = padded_with_nan(emissions), words, gold_cuts(), LENGTHS
        return torch.func.functional_call(layer, dict(zip(names, values, strict=True)), arguments, {"margin": 1.0})

    assert "lambda_0" in names
    leaves = emissions.nan_to_num().requires_grad_(), *parameters
    assert torch.autograd.gradcheck(loss, leaves, fast_mode=True, nondet_tol=1e-12)  # a GPU adds in any order


def test_the_runtime_kernels_give_the_layers_scores():
    layer, emissions, transitions = joint_layer("bies", "torch", 0.0)
    expected = layer.log_partition(emissions[:1], Candidates(random(1, 6, 6, 6)), transitions=transitions[:1])
    lattice = candidates(np.array([0, 6]), np.full(6, OPEN, np.uint8), np.full(6, 6, np.uint8), np.empty((0, 6), "u1"))
    scores = np.zeros(lattice.edges[-1])
    potentials = emissions[0], layer.transitions + transitions[0], layer.start, layer.end
    add_potentials(lattice, scores, *(part.detach().float().numpy() for part in potentials))
    assert semimarkov.forward(lattice, scores).log_z[0] == pytest.approx(expected.item(), rel=1e-5)


def test_candidates_keep_constraints_and_reach_proposed_words():
    cuts = np.array([JOIN, JOIN, OPEN, OPEN, CUT, OPEN, OPEN, OPEN, CUT], np.uint8)
    proposals = np.array([[0, 1, 0, 0, 1, 0, 0, 0, 1]], np.uint8)
    lattice = candidates(np.array([0, 0, 9]), cuts, np.full(9, 2, np.uint8), proposals)
    found = [lengths.tolist() for lengths in np.split(lattice.lengths, lattice.firsts[1:-1])]
    assert found == [[], [], [3], [1], [1, 2], [1], [1, 2], [1, 2], [1, 2, 4]]
