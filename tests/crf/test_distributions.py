"""Each layer's distribution, on every back end, against enumeration. So are all second derivatives."""

import math

import pytest
import torch
from torch.distributions import Distribution, kl_divergence
from torch.nn.functional import one_hot

from cws import InputError
from cws.corpus.tags import position_tags_of
from cws.crf import NPYCRF, Candidates, ChainCRF, CoupledCRF, SemiMarkovCRF
from cws.text.codes import CUT, JOIN, OPEN
from tests.crf.enumeration import ChainCase, segmentations

BIES = ["B", "I", "E", "S"]


@pytest.fixture
def make(backend):
    return lambda *arguments: ChainCRF(*arguments, backend=backend)


def assert_same_with_gradients(actual, expected, leaves, order=1):
    """Compare two lists of tensors, and then their derivatives along random directions."""
    torch.testing.assert_close(list(actual), list(expected), rtol=1e-7, atol=1e-7)
    if not order:
        return
    weights = [torch.randn_like(each) for each in actual]

    def gradients(values):
        total = sum((value * weight).sum() for value, weight in zip(values, weights, strict=True))
        return torch.autograd.grad(total, leaves, retain_graph=True, create_graph=order > 1, materialize_grads=True)

    assert_same_with_gradients(gradients(actual), gradients(expected), leaves, order - 1)


def enumerated_chain(case, allowed):
    """Return log Z, the entropy, the marginals and the pair marginals, from the list of paths."""
    _, time, tags = case.emissions.shape
    results = []
    for sentence, length in enumerate(case.lengths.tolist()):
        paths, scores = case.paths(sentence, allowed)
        probabilities = scores.softmax(0)
        indicators = one_hot(paths, tags).double() if length else scores.new_zeros(1, 0, tags)
        indicators = torch.nn.functional.pad(indicators, (0, 0, 0, time - length))
        marginals = torch.einsum("p,pta->ta", probabilities, indicators)
        pairs = torch.einsum("p,pta,ptb->tab", probabilities, indicators[:, :-1], indicators[:, 1:])
        results.append((scores.logsumexp(0), -probabilities @ scores.log_softmax(0), marginals, pairs))
    return [torch.stack(each) for each in zip(*results, strict=True)]


def results_of(p):
    return [p.log_partition, p.entropy(), p.marginals, p.pair_marginals]


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize(
    ("tags", "lengths", "scale"), [(4, [5, 1, 0, 3], 1), (5, [2, 4], 1), (35, [2, 1], 1), (4, [5, 2], 400)]
)
def test_a_chains_results_and_gradients_match_enumeration(make, tags, lengths, scale, varying, masked):
    case = ChainCase(make, tags, lengths, varying, scale)
    allowed = case.allowed if masked else None
    p = case.call("distribution", allowed)
    assert_same_with_gradients(results_of(p), enumerated_chain(case, allowed), case.leaves)
    assert torch.equal(p.mode, case.call("decode", allowed))


@pytest.mark.parametrize("varying", [False, True])
def test_log_prob_matches_enumeration(make, varying):
    case = ChainCase(make, 4, [4, 1, 0, 3], varying)
    p = case.call("distribution")
    draws = p.sample((2, 3))
    assert isinstance(p, Distribution) and p.support.check(draws).all()
    assert (p.batch_shape, p.event_shape, draws.shape, p.sample().shape) == ((4,), (4,), (2, 3, 4, 4), (4, 4))
    of_draws, of_allowed = [], []
    for sentence, length in enumerate(case.lengths):
        paths, scores = case.paths(sentence)
        index = (draws[:, :, sentence, None, :length] == paths).all(3).long().argmax(2)
        of_draws.append(scores.log_softmax(0)[index])
        of_allowed.append(case.paths(sentence, case.allowed)[1].logsumexp(0) - scores.logsumexp(0))
    actual = [p.log_prob(draws.masked_fill(case.padding, -100)), p.log_prob(case.allowed)]
    assert_same_with_gradients(actual, [torch.stack(of_draws, 2), torch.stack(of_allowed)], case.leaves)


@pytest.mark.parametrize("p_varies", [False, True])
@pytest.mark.parametrize("q_varies", [False, True])
def test_kl_between_two_layers_matches_enumeration(make, p_varies, q_varies):
    first = ChainCase(make, 4, [4, 0, 2], p_varies)
    second = ChainCase(lambda tags, *_: make(tags), 4, [4, 0, 2], q_varies, seed=7)
    divergences, cross_entropies = [], []
    for sentence in range(3):
        paths, scores = first.paths(sentence, first.allowed)
        every_path, other_scores = second.paths(sentence)
        log_q = other_scores.log_softmax(0)[(paths[:, None] == every_path).all(2).long().argmax(1)]
        divergences.append(scores.softmax(0) @ (scores.log_softmax(0) - log_q))
        cross_entropies.append(-scores.softmax(0) @ log_q)
    p, q = first.call("distribution", first.allowed), second.call("distribution")
    expected = [torch.stack(divergences), torch.stack(cross_entropies)]
    assert_same_with_gradients([kl_divergence(p, q), p.cross_entropy(q)], expected, first.leaves + second.leaves)


@pytest.mark.quick
def test_closed_forms_and_forbidden_paths():
    emissions = torch.zeros(2, 6, 4, requires_grad=True)
    words, free = ChainCRF.for_labels(BIES).distribution(emissions, [6, 0]), ChainCRF(4).distribution(emissions, [6, 0])
    assert words.entropy().tolist() == pytest.approx([5 * math.log(2), 0])
    assert kl_divergence(words, free).tolist() == pytest.approx([7 * math.log(2), 0])
    impossible = kl_divergence(free, words), words.log_prob(torch.ones(2, 6, dtype=torch.long))
    assert [each.tolist() for each in impossible] == [[math.inf, 0], [-math.inf, 0]]
    assert not torch.autograd.grad(impossible[0].sum() + impossible[1].sum(), emissions)[0].any()


def test_a_logarithm_of_the_marginals_has_a_finite_gradient(backend):
    emissions = torch.randn(1, 4, 4, requires_grad=True)
    marginals = ChainCRF.for_labels(BIES, backend=backend).distribution(emissions).marginals
    (gradient,) = torch.autograd.grad(torch.special.entr(marginals).sum(), emissions)
    assert (marginals == 0).any() and gradient.isfinite().all() and gradient.any()


@pytest.mark.slow
def test_float32_entropy_is_precise_for_long_sentences_and_large_scores(backend, long):
    torch.manual_seed(0)
    emissions = (300 + 10 * torch.randn(2, long, 4)).requires_grad_()
    emissions.data[:, ::7, 2] = torch.finfo(torch.float32).min
    entropy = ChainCRF(4, backend=backend).distribution(emissions).entropy()
    independent = torch.distributions.Categorical(logits=emissions.double()).entropy().sum(1).float()
    torch.testing.assert_close(entropy, independent)
    torch.testing.assert_close(*(torch.autograd.grad(each.sum(), emissions) for each in (entropy, independent)))


def test_pair_marginals_skip_the_positions_that_do_not_count():
    emissions, mask = torch.randn(1, 5, 3), torch.tensor([[0, 1, 0, 1, 1]])
    pairs = ChainCRF(3).distribution(emissions, mask=mask).pair_marginals
    torch.testing.assert_close(pairs[:, 2:], ChainCRF(3).distribution(emissions[:, [1, 3, 4]]).pair_marginals)
    assert not pairs[:, :2].any()


def test_the_coupled_entropy_of_independent_sides_adds_up(backend):
    first, second = ChainCRF.for_labels(["B", "I"], backend=backend), ChainCRF.for_labels(BIES, backend=backend)
    a, b = torch.randn(2, 4, 2).double().requires_grad_(), torch.randn(2, 4, 4).double().requires_grad_()
    crf = CoupledCRF(first, second)
    p, on_first, on_second = crf.distribution(crf.bundle(a, b)), first.distribution(a), second.distribution(b)
    given_first = crf.distribution(crf.bundle(a, b), allowed=crf.mask(on_first.mode, 0))
    actual = [p.entropy(), crf.project(p.marginals, 1), given_first.entropy()]
    expected = [on_first.entropy() + on_second.entropy(), on_second.marginals, on_second.entropy()]
    assert_same_with_gradients(actual, expected, [a, b])


class WordCase:
    """A random batch of word lattices with NaN in its padding, and every segmentation's score."""

    def __init__(self, kind, seed=0):
        torch.manual_seed(seed)
        self.lengths = torch.tensor([5, 0, 1, 4])
        scale = 300 if kind == "huge scores" else 1
        self.words, self.pairs = scale * torch.randn(4, 5, 3).double(), scale * torch.randn(4, 5, 3, 3).double()
        padding = torch.arange(5) >= self.lengths[:, None]
        self.words[padding] = self.pairs[padding] = math.nan
        self.leaves = [self.words.requires_grad_(), self.pairs.requires_grad_()]
        self.spans = torch.tensor([1, 2, 3]).repeat(4, 5, 1)
        self.cuts = torch.full((4, 5), OPEN)
        self.options = {"pairs": None if kind == "no pairs" else self.pairs}
        if kind == "spans":
            self.spans[:, 4], self.spans[:, 3] = torch.tensor([5, 0, 1]), torch.tensor([2, 4, 0])
            self.options["spans"] = self.spans
        if kind == "cuts":
            self.cuts[0, 1], self.cuts[3, 1] = JOIN, CUT

    def distribution(self, backend):
        return SemiMarkovCRF(backend=backend).distribution(self.words, self.lengths, self.cuts, **self.options)

    def paths(self, sentence):
        """Return the segmentations' cuts, their pairs of words as indicators, and their scores."""
        listed = list(segmentations(self.spans[sentence], int(self.lengths[sentence]), self.cuts[sentence]))
        indicators = self.pairs.new_zeros(len(listed), 5, 3, 3)
        for index, (_, pairs) in enumerate(listed):
            for pair in pairs:
                indicators[index][pair] = 1
        scores = self.words[sentence, :, :, None] + (0 if self.options["pairs"] is None else self.pairs[sentence])
        return [cuts for cuts, _ in listed], indicators, scores.where(indicators == 1, 0).sum((1, 2, 3))

    def enumerated(self):
        results = []
        for sentence in range(4):
            _, indicators, scores = self.paths(sentence)
            pairs = torch.einsum("p,ptkj->tkj", scores.softmax(0), indicators)
            results.append((scores.logsumexp(0), -scores.softmax(0) @ scores.log_softmax(0), pairs.sum(2), pairs))
        return [torch.stack(each) for each in zip(*results, strict=True)]


@pytest.mark.parametrize("kind", ["plain", "spans", "cuts", "no pairs", "huge scores"])
def test_a_word_lattices_results_and_gradients_match_enumeration(backend, kind):
    case, other = WordCase(kind), WordCase("spans" if kind == "spans" else "plain", seed=1)
    p, q = case.distribution(backend), other.distribution(backend)
    draws = p.sample((2,))
    divergences, log_probabilities = [], []
    for sentence, length in enumerate(case.lengths):
        cuts, _, scores = case.paths(sentence)
        other_cuts, _, other_scores = other.paths(sentence)
        log_q = other_scores.log_softmax(0)[[other_cuts.index(each) for each in cuts]]
        divergences.append(scores.softmax(0) @ (scores.log_softmax(0) - log_q))
        drawn = [cuts.index(tuple(each)) for each in draws[:, sentence, :length].tolist()]
        log_probabilities.append(scores.log_softmax(0)[drawn])
        assert tuple(p.mode[sentence, :length].tolist()) == cuts[scores.argmax()]
    actual = [*results_of(p), kl_divergence(p, q), p.log_prob(draws)]
    expected = [*case.enumerated(), torch.stack(divergences), torch.stack(log_probabilities, 1)]
    assert_same_with_gradients(actual, expected, case.leaves + other.leaves)


@pytest.mark.parametrize("tags", ["bies", "binary"])
def test_npycrfs_results_and_gradients_match_enumeration(backend, tags):
    torch.manual_seed(0)
    layer = NPYCRF(tags, backend=backend).double()
    for parameter in layer.parameters():
        parameter.data.normal_()
    emissions = torch.randn(1, 5, layer.num_tags).double().requires_grad_()
    bigrams = torch.randn(1, 5, 4, 4).double().requires_grad_()
    scores, paths = [], []
    for cuts, pairs in segmentations(torch.arange(1, 5).repeat(5, 1), 5):
        ids = layer.roles[position_tags_of(torch.tensor(cuts).cpu().numpy()).tolist()]
        score = layer.start[ids[0]] + layer.transitions[ids[:-1], ids[1:]].sum() + layer.end[ids[-1]]
        scores.append(score + emissions[0, range(5), ids].sum() + layer.lambda_0 * sum(bigrams[0][at] for at in pairs))
        paths.append(one_hot(ids, layer.num_tags).double())
    scores, paths = torch.stack(scores), torch.stack(paths)
    expected = [
        scores.logsumexp(0),
        -scores.softmax(0) @ scores.log_softmax(0),
        torch.einsum("p,pta->ta", scores.softmax(0), paths),
        torch.einsum("p,pta,ptb->tab", scores.softmax(0), paths[:, :-1], paths[:, 1:]),
    ]
    actual = [each[0] for each in results_of(layer.distribution(emissions, Candidates(bigrams)))]
    assert_same_with_gradients(actual, expected, [emissions, bigrams, *layer.parameters()])


@pytest.mark.parametrize("varying", [False, True])
def test_a_chains_higher_derivatives_match_enumeration(make, varying):
    case = ChainCase(make, 3, [4, 1, 0], varying)
    expected = enumerated_chain(case, None)
    loss = case.crf.loss(case.emissions, case.allowed, case.lengths, transitions=case.varying)
    actual = [case.call("log_partition"), loss, *results_of(case.call("distribution"))]
    expected = [expected[0], expected[0] - enumerated_chain(case, case.allowed)[0], *expected]
    assert_same_with_gradients(actual, expected, case.leaves, order=3)


@pytest.mark.parametrize("kind", ["plain", "spans", "no pairs"])
def test_a_word_lattices_higher_derivatives_match_enumeration(backend, kind):
    case = WordCase(kind)
    log_z = SemiMarkovCRF(backend=backend).log_partition(case.words, case.lengths, **case.options)
    expected = case.enumerated()
    actual = [log_z, *results_of(case.distribution(backend))]
    assert_same_with_gradients(actual, [expected[0], *expected], case.leaves, order=3)


@pytest.mark.quick
@pytest.mark.filterwarnings(r"ignore:`torch\.jit\.")
@pytest.mark.parametrize("traced", [False, True])
def test_the_hessian_of_log_z_is_the_covariance(traced):
    crf, emissions = ChainCRF(2).requires_grad_(False), torch.zeros(1, 1, 2)
    log_partition = (lambda scores: crf.log_partition(scores)) if traced else crf.log_partition
    log_partition = torch.jit.trace(log_partition, emissions) if traced else log_partition
    hessian = torch.autograd.functional.hessian(lambda scores: log_partition(scores).sum(), emissions)
    assert hessian.flatten().tolist() == pytest.approx([0.25, -0.25, -0.25, 0.25])


def test_every_layers_loss_passes_gradgradcheck(make_call):
    call = make_call(None).double()
    scores, pairs, *rest = call.inputs([3, 2], 3)
    inputs = scores.double(), pairs.double()
    assert torch.autograd.gradgradcheck(lambda *both: call.call("loss", *both, *rest), inputs, fast_mode=True)


def test_the_inputs_may_be_changed_before_the_backward_pass(make_call):
    call = make_call(None)
    scores, pairs, labels, lengths = call.inputs([3, 2], 3)
    expected = torch.autograd.grad(call.call("loss", scores, pairs, labels, lengths).sum(), scores)
    copy = scores.clone()
    loss = call.call("loss", copy, pairs, labels, lengths).sum()
    for tensor in (copy, labels, lengths):
        tensor.zero_()
    torch.testing.assert_close(torch.autograd.grad(loss, scores), expected)


@pytest.mark.parametrize("shape", [(0, 3), (2, 0), (1, 1)])
def test_degenerate_batches(backend, shape):
    scores = torch.zeros(*shape, 4, requires_grad=True)
    for layer in (ChainCRF.for_labels(BIES, backend=backend), SemiMarkovCRF(backend=backend)):
        p = layer.distribution(scores)
        total = p.entropy() + kl_divergence(p, p) + p.log_prob(p.mode)
        (gradient,) = torch.autograd.grad(total.sum() + p.marginals.sum() + p.pair_marginals.sum(), scores)
        assert total.tolist() == [0] * shape[0] and not gradient.any()
        assert p.sample((2,)).shape == (2, *shape) and p.sample((0,)).shape == (0, *shape)


def test_a_distribution_works_in_inference_mode(make_call, backend):
    call = make_call(backend)
    expected = call.call("distribution", *call.inputs([4, 2], 4))
    with torch.inference_mode():
        torch.testing.assert_close(call.call("distribution", *call.inputs([4, 2], 4)), expected)


def test_a_distribution_that_is_made_without_gradients_has_none():
    scores = torch.zeros(1, 2, 4, dtype=torch.float64, requires_grad=True)
    with torch.no_grad():
        teachers = [layer.distribution(scores) for layer in (ChainCRF(4), SemiMarkovCRF())]
    assert not any(result.requires_grad for p in teachers for result in results_of(p))


def test_bad_uses_are_named():
    crf, emissions = ChainCRF.for_labels(BIES), torch.zeros(2, 2, 4)
    p, words = crf.distribution(emissions), SemiMarkovCRF().distribution(emissions)
    no_path = crf.distribution(emissions, allowed=one_hot(torch.tensor([[0, 2], [0, 0]]), 4).bool())
    other_words = SemiMarkovCRF().distribution(emissions, spans=torch.tensor([2, 1, 0, 0]).repeat(2, 2, 1))
    assert no_path.log_partition.tolist() == [0, -math.inf]
    for call, message in [
        (no_path.entropy, "sentence 1 .* no path"),
        (lambda: no_path.marginals, "sentence 1 .* no path"),
        (lambda: p.log_prob(torch.tensor([[3, 3], [3, -100]])), "sentence 1 .* not from 0 to 3"),
        (lambda: p.log_prob(torch.zeros(2, 3, dtype=torch.long)), "paths must have shape"),
        (lambda: p.log_prob(torch.zeros(2, 2)), "paths must be tag ids"),
        (lambda: kl_divergence(p, crf.distribution(emissions, [2, 1])), "sentence 1 .* different positions"),
        (lambda: kl_divergence(p, ChainCRF(3).distribution(emissions[..., :3])), "one shape"),
        (lambda: kl_divergence(p, words), "cannot be compared"),
        (lambda: kl_divergence(words, other_words), "different positions or words"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
