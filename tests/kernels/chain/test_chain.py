"""What the layer's contract does not reach: flat layouts, classes, ties, long sentences and threads."""

import itertools
import multiprocessing
import subprocess
import sys

import numpy as np
import pytest

from cws.kernels import chain, threads


def random_lattice(tags, lengths, seed=0, scale=1.0):
    """Flat, with a gap of NaN before each sentence."""
    rng, lengths = np.random.default_rng(seed), np.array(lengths)
    firsts = np.cumsum(lengths + 1) - lengths
    shapes = (lengths.sum() + len(lengths), tags), (1, tags, tags), tags, tags
    emissions, transitions, start, end = (rng.normal(0, scale, shape) for shape in shapes)
    emissions[firsts - 1] = np.nan
    return chain.Lattice(emissions, transitions, start, end, firsts, lengths)


def bies(emissions):
    """One sentence of B, I, E and S, with no transition scores."""
    starts, ends = np.array([True, False, False, True]), np.array([False, False, True, True])
    scores = (np.where(legal, 0.0, -np.inf) for legal in ((ends[:, None] == starts)[None], starts, ends))
    return chain.Lattice(np.array(emissions, float), *scores, np.array([0]), np.array([len(emissions)]))


def score(lattice, first, path):
    path = np.array(path)
    inner = lattice.emissions[first + np.arange(len(path)), path].sum()
    return lattice.start[path[0]] + inner + lattice.transitions[0, path[:-1], path[1:]].sum() + lattice.end[path[-1]]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("k", [1, 6, 40])
def test_nbest_keeps_the_best_path_of_each_class_sequence(seed, k):
    lattice, classes = random_lattice(5, [4, 1, 3], seed), np.array([0, 1, 0, -1, 1])
    scores, paths = chain.nbest(lattice, k, classes)
    for index, (first, length) in enumerate(zip(lattice.firsts, lattice.lengths, strict=True)):
        best = {}
        for path in sorted(itertools.product(range(5), repeat=length), key=lambda path: -score(lattice, first, path)):
            best.setdefault(tuple(classes[list(path)]), list(path))
        expected = list(best.values())[:k]
        assert paths[: len(expected), first : first + length].tolist() == expected
        padded = [score(lattice, first, path) for path in expected] + [-np.inf] * (k - len(expected))
        np.testing.assert_allclose(scores[index], padded)


@pytest.mark.parametrize("tags", [4, 5, 19])
@pytest.mark.parametrize("unit", [0.0, 1.0, 0.1])
def test_nbest_starts_with_viterbi_even_in_a_tie(tags, unit):
    lattice = random_lattice(tags, range(30))
    lattice = chain.Lattice(*(part.round() * unit for part in lattice[:4]), *lattice[4:])
    best, path = chain.viterbi(lattice)
    for classes in (None, np.arange(tags) % 2):
        scores, paths = chain.nbest(lattice, 5, classes)
        assert np.array_equal(scores[:, 0], best) and np.array_equal(paths[0], path)


def test_a_sparse_tag_set_agrees_with_matrix_products():
    place, kind = np.divmod(np.arange(4 * 11), 11)
    starts, ends = place < 2, place % 2 == 1
    legal = (ends[:, None] & starts) | (~ends[:, None] & ~starts & (kind[:, None] == kind))
    lattice = random_lattice(len(legal), [9])
    lattice.transitions[0, ~legal] = -np.inf
    steps = np.exp(lattice.transitions + lattice.emissions[2:, None])
    alpha = np.array(list(itertools.accumulate(steps, np.dot, initial=np.exp(lattice.start + lattice.emissions[1]))))
    beta = np.array(list(itertools.accumulate(steps[::-1].swapaxes(1, 2), np.dot, initial=np.exp(lattice.end))))[::-1]
    z, result = alpha[0] @ beta[0], chain.sums(lattice)
    np.testing.assert_allclose(result.values, np.log(z))
    np.testing.assert_allclose(result.emissions[1:], alpha * beta / z)
    np.testing.assert_allclose(result.transitions[0], np.einsum("ia,iab,ib->ab", alpha[:-1], steps, beta[1:]) / z)
    np.testing.assert_allclose(chain.viterbi(lattice)[0], chain.nbest(lattice, 1)[0][0])


@pytest.mark.parametrize("gap", [1.0, 30.0, 150.0, 900.0])
def test_a_path_that_falls_far_behind_is_not_lost(gap):
    """Two tags never meet. One falls behind by ``gap`` for ten steps, then catches up exactly."""
    emissions = np.zeros((20, 4))
    emissions[:10, 0] = emissions[10:, 1] = -gap
    stay, two = np.where(np.eye(4), 0, -np.inf)[None], np.array([0, 0, -np.inf, -np.inf])
    log_z, marginals = chain.marginals(chain.Lattice(emissions, stay, two, two, np.array([0]), np.array([20])))
    np.testing.assert_allclose(log_z, np.log(2) - 10 * gap)
    np.testing.assert_allclose(marginals, np.tile([0.5, 0.5, 0, 0], (20, 1)))


def test_ordinary_scores_stay_on_the_fast_path(monkeypatch):
    monkeypatch.setattr(chain, "_redo_in_log_space", lambda *_: pytest.fail("fell back to log space"))
    emissions = np.random.default_rng(0).normal(1000, 12, (5000, 4))
    np.testing.assert_allclose(chain.marginals(bies(emissions))[1].sum(1), 1)


@pytest.mark.parametrize("bait", [0.0, 800.0])
def test_a_very_long_sentence(bait):
    emissions = np.zeros((200_000, 4))
    emissions[0, 1] = emissions[-2:, 0] = bait  # no word starts with I, and the last B has no E
    log_z, marginals = chain.marginals(lattice := bies(emissions))
    assert log_z[0] == pytest.approx(199_999 * np.log(2) if bait == 0 else bait + 199_997 * np.log(2), rel=1e-10)
    np.testing.assert_allclose(marginals[1:-3], 0.25, atol=1e-6)
    scores, paths = chain.nbest(lattice, 3, np.array([0, 0, 1, 1]))
    assert scores.tolist() == [[bait] * 3] and len({path.tobytes() for path in paths}) == 3
    assert np.array_equal(chain.viterbi(lattice)[1], paths[0])


def test_no_path_and_no_positions():
    lattice = bies([[0, 0, -np.inf, 0], [0, 0, -np.inf, -np.inf]])
    log_z, marginals = chain.marginals(lattice)
    assert log_z[0] == chain.viterbi(lattice)[0][0] == chain.nbest(lattice, 2)[0].max() == -np.inf
    assert not marginals.any()
    empty = bies(np.zeros((0, 4)))
    assert chain.log_partition(empty).tolist() == chain.viterbi(empty)[0].tolist() == [0]
    assert chain.nbest(empty, 2)[0].tolist() == [[0, -np.inf]]


def everything(count):
    lattice = random_lattice(4, [40, 0, 3, 90, 1, 17, 0, 25])
    labels = np.nan_to_num(lattice.emissions) > -0.5
    labels[:, 0] = True
    results = chain.sums(lattice, labels, 1.0, threads=count), chain.viterbi(lattice, count)
    return [array.tobytes() for array in itertools.chain(*results, chain.nbest(lattice, 3, threads=count))]


@pytest.mark.parametrize("count", [2, 3, 20])
def test_results_do_not_depend_on_threads(monkeypatch, count):
    monkeypatch.setattr(threads, "MIN_NANOSECONDS", 1)
    assert everything(count) == everything(1)


def test_threads_share_large_work_only():
    for cost, expected in ((1, [(0, 4)]), (1e6, [(0, 1), (1, 4)])):
        calls = []
        threads.over_sentences(lambda *span, to=calls: to.append(span), np.array([30, 10, 10, 10]), cost, 2)
        assert sorted(calls) == expected


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_work_after_a_fork(monkeypatch):
    monkeypatch.setattr(threads, "MIN_NANOSECONDS", 1)
    expected = everything(3)
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(everything(3) != expected))
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


@pytest.mark.parametrize(
    "change",
    [
        {"lengths": np.array([3, 3])},
        {"lengths": np.array([-1, 2])},
        {"lengths": np.array([3])},
        {"firsts": np.array([-1, 5])},
        {"firsts": np.array([1, 2**63 - 1])},
        {"transitions": np.zeros((2, 4, 4))},
        {"start": np.zeros(3)},
        {"emissions": np.zeros(28)},
    ],
)
def test_a_malformed_lattice_is_refused(change):
    lattice = random_lattice(4, [3, 2])._replace(**change)
    for function in (chain.log_partition, chain.viterbi, lambda lattice: chain.nbest(lattice, 2)):
        with pytest.raises(ValueError, match=r"shape|does not lie"):
            function(lattice)


def test_importing_does_not_load_torch():
    subprocess.run(
        [sys.executable, "-c", "import sys, cws.kernels.chain; sys.exit('torch' in sys.modules)"], check=True
    )
