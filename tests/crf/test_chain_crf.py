"""One contract for every back end, against enumeration, closed forms and gradcheck."""

import itertools
import math

import pytest
import torch
from torch.func import functional_call

from cws.crf import ChainCRF
from tests.crf.enumeration import ChainCase

B, I, E, S = range(4)  # noqa: E741
STARTS, ENDS = torch.tensor([True, False, False, True]), torch.tensor([False, False, True, True])
BIES = (ENDS[:, None] == STARTS, STARTS, ENDS)


@pytest.fixture
def make(backend):
    return lambda *args: ChainCRF(*args, backend=backend)


@pytest.fixture(
    params=[(4, [6, 1, 0, 3, 2]), (5, [2, 5, 1]), (19, [3, 0, 2, 1]), (4, [5, 1, 4], 60.0), (5, [4, 0, 1], 500.0)],
    ids=["four tags", "five tags", "many tags", "large scores", "huge scores"],
)
def sizes(request):
    return request.param


@pytest.fixture(params=[False, True], ids=["fixed", "varying"])
def case(request, make, sizes):
    return ChainCase(make, *sizes[:2], request.param, *sizes[2:])


@pytest.mark.parametrize("masked", [False, True])
def test_log_partition_and_marginals_match_enumeration(case, masked):
    allowed = case.allowed if masked else None
    expected = torch.stack([case.paths(index, allowed)[1].logsumexp(0) for index in range(len(case.lengths))])
    (marginals,) = torch.autograd.grad(expected.sum(), case.emissions, retain_graph=True)
    case.assert_same_with_gradients(case.call("log_partition", allowed), expected)
    with torch.inference_mode():
        torch.testing.assert_close(case.call("marginals", allowed), marginals)
        torch.testing.assert_close(case.call("log_partition", allowed), expected)


@pytest.mark.parametrize("margin", [0.0, 2.5])
@pytest.mark.parametrize("kind", ["ids", "one-hot", "partial"])
def test_loss_matches_enumeration(case, kind, margin):
    ids, expected = torch.full(case.padding.shape, -100), []
    for index, length in enumerate(case.lengths):
        paths, _ = case.paths(index)
        ids[index, :length] = paths[len(paths) * 2 // 3]
    mask = case.allowed if kind == "partial" else ids[..., None] == torch.arange(case.crf.num_tags)
    for index, length in enumerate(case.lengths):
        paths, scores = case.paths(index)
        errors = (~mask[index, torch.arange(length), paths]).sum(1).double()
        expected.append((scores + margin * errors).logsumexp(0) - scores[errors == 0].logsumexp(0))
    arguments = case.emissions, ids if kind == "ids" else mask, case.lengths
    actual = case.crf.loss(*arguments, margin=margin, transitions=case.varying)
    case.assert_same_with_gradients(actual, torch.stack(expected))
    with torch.inference_mode():
        torch.testing.assert_close(case.crf.loss(*arguments, margin=margin, transitions=case.varying), actual)


@pytest.mark.parametrize("masked", [False, True])
def test_decode_and_nbest_match_enumeration(case, masked):
    allowed = case.allowed if masked else None
    best, (ranked, log_probabilities) = case.call("decode", allowed), case.call("nbest", allowed, k=7)
    assert torch.equal(best, ranked[:, 0])
    for index, length in enumerate(case.lengths):
        paths, scores = case.paths(index, allowed)
        top, order = scores.log_softmax(0).topk(count := min(7, len(scores)))
        assert torch.equal(ranked[index, :count, :length], paths[order])
        torch.testing.assert_close(log_probabilities[index, :count], top)
        assert log_probabilities[index, count:].isneginf().all()
        assert not ranked[index, count:].any() and not ranked[index, :, length:].any()


@pytest.mark.parametrize("varying", [False, True])
def test_samples_follow_the_path_probabilities(make, varying):
    case = ChainCase(make, 4, [4, 0, 2, 1], varying)
    draws = case.call("sample", case.allowed, count=8000)
    for index, length in enumerate(case.lengths):
        paths, scores = case.paths(index, case.allowed)
        matches = (draws[index, :, None, :length] == paths).all(2)
        assert matches.any(1).all() and not draws[index, :, length:].any()
        torch.testing.assert_close(matches.double().mean(0), scores.softmax(0), atol=0.02, rtol=0)


def test_a_generator_makes_samples_repeat(make):
    crf, emissions = make(4), torch.zeros(2, 30, 4)
    first, again, other = (
        crf.sample(emissions, generator=torch.Generator(emissions.device).manual_seed(seed)) for seed in (0, 0, 1)
    )
    assert torch.equal(first, again) and not torch.equal(first, other)


@pytest.mark.slow
def test_gradcheck(make):
    case = ChainCase(make, 4, [3, 1], varying=True)

    def loss(emissions, transitions, start, end, varying):
        parameters = {"transitions": transitions, "start": start, "end": end}
        options = {"margin": 1.0, "transitions": varying}
        return functional_call(case.crf, parameters, (emissions, case.allowed, case.lengths), options)

    assert torch.autograd.gradcheck(loss, [leaf.detach().nan_to_num().requires_grad_() for leaf in case.leaves])


def test_one_character_is_a_word(make):
    crf = make(4, *BIES)
    for lengths in ([1], [1, 3]):
        emissions = torch.randn(len(lengths), max(lengths), 4, requires_grad=True)
        loss = crf.loss(emissions, torch.full(emissions.shape[:2], S), lengths)
        loss.sum().backward()
        assert crf.decode(emissions, lengths)[0, 0] == S
        assert loss[0].item() == pytest.approx(0, abs=1e-6)
        assert all(leaf.grad.isfinite().all() for leaf in (emissions, *crf.parameters()))


def test_no_path_is_an_error_that_names_the_sentence(make):
    crf, emissions, ids = make(4, *BIES), torch.zeros(2, 2, 4), torch.tensor([[B, E], [B, S]])
    mask = torch.nn.functional.one_hot(ids, 4).bool()
    partial = mask | (torch.arange(4) == I)
    assert crf.log_partition(emissions, allowed=mask).tolist() == [0, -math.inf]
    if not emissions.is_cpu:
        assert crf.loss(emissions, ids)[1] == math.inf
        return
    for labels, scale in itertools.product((ids, mask, partial), (1, 1000)):
        with pytest.raises(ValueError, match=r"sentence 1 .* no path"):
            crf.loss(scale * torch.randn(2, 2, 4), labels)
    for method, options in ((crf.marginals, {}), (crf.decode, {}), (crf.sample, {}), (crf.nbest, {"k": 2})):
        with pytest.raises(ValueError, match=r"sentence 1 .* no path"):
            method(emissions, allowed=mask, **options)


def test_illegal_tags_are_never_chosen(make):
    emissions = torch.tensor([0.0, 1e6, 0.0, 0.0]).expand(1, 3, 4)
    assert make(4, *BIES).decode(emissions).tolist() == [[B, I, E]]


@pytest.mark.slow
def test_zero_scores_count_the_segmentations(make, long):
    lengths = torch.tensor([1, 2, 7, 64, long])
    log_z = make(4, *BIES).log_partition(torch.zeros(5, long, 4), lengths)
    torch.testing.assert_close(log_z, (lengths - 1) * math.log(2))


@pytest.mark.quick
def test_a_subset_of_tags_costs_the_paths_it_removes(make):
    labels = torch.ones(2, 4, 4, dtype=torch.bool)
    labels[0, 1, [B, I]] = False
    assert make(4, *BIES).loss(torch.zeros(2, 4, 4), labels).tolist() == pytest.approx([math.log(2), 0], abs=1e-6)


@pytest.mark.slow
def test_half_precision_and_autocast_lose_nothing_more_than_the_rounding(make, long):
    torch.manual_seed(0)
    crf, labels, results = make(4, *BIES), torch.full((2, long), S), []
    rounded = (50 + torch.randn(2, long, 4)).bfloat16()
    for dtype in (torch.bfloat16, torch.float32, torch.float64):
        emissions = rounded.to(dtype).clone().requires_grad_()
        with torch.autocast(emissions.device.type, torch.bfloat16, enabled=dtype == torch.bfloat16):
            loss = crf.loss(emissions, labels)
            gradient, moves = torch.autograd.grad(loss.sum(), [emissions, crf.transitions])
            results.append((loss, moves, crf.marginals(emissions), crf.decode(emissions)))
        assert gradient.dtype == dtype and gradient.isfinite().all()
    torch.testing.assert_close(results[0], results[1], rtol=0, atol=0)
    torch.testing.assert_close(results[1], results[2], rtol=1e-4, atol=1e-4, check_dtype=False)


def test_nbest_stops_at_the_last_path(make):
    crf = make(4, *BIES)
    with torch.inference_mode():
        paths, log_probabilities = crf.nbest(torch.randn(1, 3, 4), k=10)
    assert sorted(paths[0, :4].tolist()) == [[B, I, E], [B, E, S], [S, B, E], [S, S, S]]
    assert torch.equal(log_probabilities, log_probabilities.sort(descending=True).values)
    assert log_probabilities.isfinite().sum() == 4
    assert log_probabilities.exp().sum().item() == pytest.approx(1)


@pytest.mark.parametrize("shape", [(0, 3), (2, 0), (1, 1)])
@pytest.mark.parametrize("varying", [False, True])
def test_degenerate_batches(make, shape, varying):
    crf, emissions = make(4, *BIES), torch.zeros(*shape, 4, requires_grad=True)
    options = {"transitions": torch.zeros(*shape, 4, 4, requires_grad=True) if varying else None}
    loss = crf.loss(emissions, torch.full(shape, S), **options)
    loss.sum().backward()
    assert loss.tolist() == [0] * shape[0] and not crf.transitions.grad.any()
    assert crf.marginals(emissions, **options).shape == emissions.grad.shape == (*shape, 4)
    assert crf.decode(emissions, **options).shape == shape
    assert crf.nbest(emissions, k=2, **options)[0].shape == (shape[0], 2, shape[1])
    assert crf.sample(emissions, count=2, **options).shape == (shape[0], 2, shape[1])


def test_strided_inputs_are_read_and_left_as_they_were(make):
    crf, emissions, labels = make(4), torch.randn(5, 3, 4).transpose(0, 1), torch.randint(4, (5, 3)).T
    before = emissions.clone()
    assert torch.allclose(crf.loss(emissions, labels, margin=1), crf.loss(before.contiguous(), labels.int(), margin=1))
    assert torch.equal(emissions, before)


def test_nan_inside_a_sentence_shows_in_its_loss_alone(make):
    emissions = torch.zeros(2, 3, 4)
    emissions[0, 1, 2] = math.nan
    assert make(4).loss(emissions, torch.zeros(2, 3, dtype=torch.long)).isnan().tolist() == [True, False]


@pytest.mark.parametrize("tags", [4, 40])
@pytest.mark.parametrize("varying", [False, True])
def test_the_meta_device_shows_that_no_value_is_read_on_the_host(tags, varying):
    with torch.device("meta"):
        crf, emissions = ChainCRF(tags), torch.zeros(2, 3, tags, requires_grad=True)
        lengths, ids = torch.ones(2, dtype=torch.long), torch.zeros(2, 3, dtype=torch.long)
        mask = torch.ones(2, 3, tags, dtype=torch.bool)
        options = {"transitions": torch.zeros(2, 3, tags, tags, requires_grad=True) if varying else None}
    for labels in (ids, mask):
        crf.loss(emissions, labels, lengths, margin=1.0, **options).sum().backward()
    assert emissions.grad.is_meta and crf.transitions.grad.shape == (tags, tags)
    assert crf.log_partition(emissions, [3, 1], mask, **options).shape == (2,)
    assert crf.marginals(emissions, lengths, mask, **options).shape == (2, 3, tags)
    assert crf.decode(emissions, lengths, mask, **options).shape == (2, 3)
    assert crf.nbest(emissions, lengths, k=4, **options)[0].shape == (2, 4, 3)
    assert crf.sample(emissions, lengths, count=5, **options).shape == (2, 5, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"emissions": torch.zeros(2, 3, 5)}, "emissions must be"),
        ({"emissions": torch.zeros(3, 4)}, "emissions must be"),
        ({"emissions": torch.zeros(2, 3, 4, dtype=torch.long)}, "emissions must be"),
        ({"lengths": [3, 4]}, "sentence 1 .* length 4"),
        ({"lengths": [-1, 3]}, "sentence 0 .* length -1"),
        ({"lengths": [3]}, "lengths must be"),
        ({"lengths": [3.0, 2.0]}, "lengths must be"),
        ({"labels": [[0, 0, 0], [0, 4, 0]]}, "sentence 1 .* label 4 at position 1"),
        ({"labels": [[0, -100, -1], [0, 0, 0]]}, "sentence 0 .* label -1 at position 2"),
        ({"mask": torch.ones(2, 2, dtype=torch.bool)}, "mask must be"),
        ({"mask": torch.ones(2, 3)}, "mask must be"),
        ({"lengths": torch.ones(2, 3, dtype=torch.bool)}, "give a mask as mask="),
        ({"labels": torch.zeros(2, 3)}, "labels must be"),
        ({"labels": torch.ones(2, 3, dtype=torch.bool)}, "labels must be"),
        ({"labels": torch.ones(2, 2, 4, dtype=torch.bool)}, "labels must be"),
        ({"transitions": torch.zeros(2, 2, 4, 4)}, "transitions must"),
        ({"margin": math.nan}, "margin must"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"emissions": torch.zeros(2, 3, 4), "labels": torch.zeros(2, 3, dtype=torch.long)}
    with pytest.raises(ValueError, match=message):
        ChainCRF(4).loss(**arguments | change)


def test_bad_settings_are_named():
    emissions = torch.zeros(2, 3, 4)
    for call, message in [
        (lambda: ChainCRF(0), "num_tags"),
        (lambda: ChainCRF(4, backend="jax"), "backend"),
        (lambda: ChainCRF(3, *BIES), "allowed_transitions"),
        (lambda: ChainCRF(4, allowed_ends=torch.zeros(4)), "allowed_ends"),
        (lambda: ChainCRF(4).decode(emissions, allowed=torch.ones(2, 3, dtype=torch.bool)), "allowed must"),
        (lambda: ChainCRF(4).nbest(emissions, k=0), "k must"),
        (lambda: ChainCRF(4).sample(emissions, count=0), "count must"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
