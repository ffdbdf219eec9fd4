import numpy as np
import pytest
from scipy import stats

from cws.evaluation.comparison import RATIOS, over_seeds_and_sentences, over_test_sets, score_of
from cws.evaluation.counts import CORRECT, COUNTS, GOLD, LABELLED, LOOKED_UP, PREDICTED, scores
from cws.evaluation.significance import paired_bootstrap

SENTENCES = 100


def counts_of(words, recall):
    counts = np.zeros((len(words), COUNTS))
    counts[:, GOLD] = counts[:, PREDICTED] = words
    counts[:, CORRECT] = words * recall
    return counts


def simulate(random, first_seeds, second_seeds, by_seed, by_system, gain=0.0):
    """Draw a test set, and two systems' runs on it. The first is truly better by ``gain``.

    Each run has a level of its own, each system has sentences that suit it, and each run errs on sentences of its own.
    """
    words = random.integers(5, 40, SENTENCES)
    ease = random.normal(0.9, 0.03, SENTENCES)

    def runs(seeds, level):
        suits = random.normal(level, by_system, SENTENCES)
        noise = random.normal(0, by_seed, (len(seeds), 1)) + random.normal(0, 0.02, (len(seeds), SENTENCES))
        return {seed: counts_of(words, ease + suits + own) for seed, own in zip(seeds, noise, strict=True)}

    return runs(first_seeds, gain), runs(second_seeds, 0)


@pytest.mark.parametrize(("by_seed", "by_system"), [(0, 0), (0.005, 0), (0.003, 0.02), (0, 0.04)])
@pytest.mark.parametrize("second_seeds", [(0, 1, 2), (3, 4, 5), (3,)], ids=["paired", "unpaired", "one run"])
def test_equal_systems_differ_about_one_time_in_twenty(second_seeds, by_seed, by_system):
    random = np.random.default_rng(0)
    trials = [simulate(random, (0, 1, 2), second_seeds, by_seed, by_system) for _ in range(700)]
    assert 0.025 < np.mean([over_seeds_and_sentences(*trial).p < 0.05 for trial in trials]) < 0.075


def test_a_test_of_sentences_alone_is_fooled_by_the_same_seeds():
    random = np.random.default_rng(0)
    trials = [simulate(random, (0, 1, 2), (3, 4, 5), by_seed=0.005, by_system=0) for _ in range(200)]
    pooled = [[{0: sum(runs.values())} for runs in trial] for trial in trials]
    assert np.mean([over_seeds_and_sentences(*trial).p < 0.05 for trial in pooled]) > 0.3


def test_a_real_gain_is_found_and_its_interval_holds_it():
    random = np.random.default_rng(0)
    trials = [simulate(random, (0, 1, 2), (3, 4, 5), 0.003, 0.02, gain=0.02) for _ in range(500)]
    differences = [over_seeds_and_sentences(*trial) for trial in trials]
    assert np.mean([each.p < 0.05 for each in differences]) > 0.9
    assert 0.925 < np.mean([each.low < 0.02 < each.high for each in differences]) < 0.975


@pytest.mark.quick
@pytest.mark.parametrize("is_paired", [True, False])
def test_where_only_seeds_vary_it_is_students_or_welchs_test(is_paired):
    first = [0.91, 0.93, 0.94]
    second = [0.90, 0.905, 0.925]
    words = np.full(10, 20)
    ours = {seed: counts_of(words, score) for seed, score in enumerate(first)}
    theirs = {seed: counts_of(words, score) for seed, score in enumerate(second, 0 if is_paired else 3)}
    found = over_seeds_and_sentences(ours, dict(reversed(theirs.items())))
    wanted = stats.ttest_rel(first, second) if is_paired else stats.ttest_ind(first, second, equal_var=False)
    assert (found.p, found.low, found.high) == pytest.approx((wanted.pvalue, *wanted.confidence_interval()))


def test_with_one_seed_it_agrees_with_the_bootstrap():
    first, second = simulate(np.random.default_rng(1), (0,), (0,), by_seed=0, by_system=0.02, gain=0.005)
    found = over_seeds_and_sentences(first, second)
    wanted = paired_bootstrap(first[0], second[0], resamples=5000)
    assert (found.low, found.high) == pytest.approx((wanted["low"], wanted["high"]), abs=5e-4)


def test_over_test_sets_is_a_paired_t_test():
    gains = [0.01, -0.004, 0.02, 0.013]
    found = over_test_sets(gains)
    wanted = stats.ttest_1samp(gains, 0)
    assert (found.p, found.low, found.high) == pytest.approx((wanted.pvalue, *wanted.confidence_interval()))


def test_the_same_output_is_no_gain_and_one_sentence_is_no_test():
    runs, _ = simulate(np.random.default_rng(0), (0, 1), (), 0.01, 0.01)
    same = over_seeds_and_sentences(runs, runs)
    assert (same.gain, same.p) == (0, 1)
    assert over_seeds_and_sentences({0: runs[0][:1]}, {0: runs[1][:1]}) is None


@pytest.mark.parametrize("metric", RATIOS)
def test_each_ratio_is_the_score_of_that_name(metric):
    counts = np.random.default_rng(0).integers(1, 50, (5, COUNTS))
    assert counts[:, [LOOKED_UP, LABELLED]].all()
    assert score_of(counts, metric) == pytest.approx(scores(counts.sum(axis=0))[metric])
