"""Work out the rows of a report: each system's mean scores on each test set, and its gain over its baseline."""

import logging
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cws.evaluation.comparison import RATIOS, Difference, over_seeds_and_sentences, over_test_sets, score_of
from cws.evaluation.reports.baselines import Baselines
from cws.evaluation.reports.systems import System

log = logging.getLogger(__name__)

# These are the counts by sentence of some runs on one test set. The key is each run's fold and seed.
_CountsByRun = dict[object, np.ndarray]


@dataclass(eq=False)
class Row:
    """One system's results on one split.

    Attributes:
        split: ``"test"``, ``"test/NAME"`` for one of several test files, ``"NAME_test"`` for that of a further
            standard, or ``"dev"`` if there is no test set.
        means: Each metric's mean over the seeds and folds, in percent.
        deviations: Each metric's sample standard deviation over those, if there are several.
        baseline: The system that this one is compared with.
        difference: Its gain over that system, if both were scored on the same sentences.
        tested: What the test of that gain covers, or why there is no test.
        covers_seeds: Whether it covers the variation between training runs.
    """

    system: System
    split: str
    means: dict[str, float]
    deviations: dict[str, float]
    baseline: System | None = None
    difference: Difference | None = None
    tested: str = ""
    covers_seeds: bool = True

    @cached_property
    def counts(self) -> dict[str, _CountsByRun]:
        """Map each gold text that the runs were scored on to their counts. It is empty if any run lacks them.

        There are several such texts under cross-validation, and when each seed holds out a dev set of its own.
        """
        counts: dict[str, _CountsByRun] = {}
        for run in self.system.runs:
            if self.split not in run.predictions:
                return {}
            predictions = run.predictions[self.split]
            by_run = counts.setdefault("\n".join(predictions.gold), {})
            # A repeat of a run is no new evidence, so it is pooled with the first.
            by_run[run.fold, run.seed] = by_run.get((run.fold, run.seed), 0) + predictions.counts
        return counts

    @property
    def test_set(self) -> frozenset[str] | str:
        """A value that is equal for the rows that were scored on the same sentences."""
        return frozenset(self.counts) or self.split


def compare(systems: Sequence[System], baselines: Baselines, metric: str) -> list[Row]:
    """Return a row for each system and split, with its gain in ``metric`` where it can be compared with a baseline."""
    rows = {system: [_summarise(system, split) for split in system.runs[0].splits] for system in systems}
    for system in systems:
        _warn_of_missing_folds(system)
        _warn_of_repeats(system)
    for system, baseline in baselines.items():
        for row in rows[system]:
            row.baseline = baseline
            if baseline is None:
                row.tested = "no test: no baseline has these settings"
            else:
                _test_gain(row, rows[baseline], metric)
    return [row for system in systems for row in rows[system]]


def _summarise(system: System, split: str) -> Row:
    """Return a row with the mean and deviation of each metric, but no gain."""
    means = {}
    deviations = {}
    for metric in RATIOS:
        values = []
        for runs in system.trials:
            repeats = [100 * run.metrics[split][metric] for run in runs if metric in run.metrics.get(split, {})]
            if repeats:
                values.append(statistics.mean(repeats))
        if values:
            means[metric] = statistics.mean(values)
        if len(values) > 1:
            deviations[metric] = statistics.stdev(values)
    return Row(system, split if means else "", means, deviations)


def _warn_of_missing_folds(system: System) -> None:
    """Warn if a mean over folds lacks some of them."""
    folds = system.settings.get("data.folds")
    if isinstance(folds, int):
        finished = {run.fold for run in system.runs}
        if len(finished) < folds:
            log.warning("%s: the mean is over only %d of its %d folds", system.name, len(finished), folds)


def _warn_of_repeats(system: System) -> None:
    """Warn if some runs differ neither in their seed nor in their fold."""
    for first, *repeats in system.trials:
        if repeats:
            folders = ", ".join(str(run.folder) for run in repeats)
            log.warning("%s: the same settings and seed as %s, so they count as one run", folders, first.folder)


def _test_gain(row: Row, baseline_rows: Sequence[Row], metric: str) -> None:
    """Fill in a row's gain over the one of its baseline's rows that was scored on the same sentences."""
    if not row.counts or not any(each.counts for each in baseline_rows):
        row.tested = "no test: a run has no predictions"
        return
    # Two standards may be scored on the same file, so a row with the same split comes first.
    candidates = sorted(baseline_rows, key=lambda each: each.split != row.split)
    baseline = next((each for each in candidates if each.test_set == row.test_set), None)
    if baseline is None:
        row.tested = "no test: the sentences differ"
    elif metric not in row.means or metric not in baseline.means:
        row.tested = f"no test: a run has no {metric}"
    elif len(row.counts) > 1:
        gains = [_mean(row.counts[gold], metric) - _mean(baseline.counts[gold], metric) for gold in row.counts]
        row.difference = over_test_sets(gains)
        kind = "dev sets" if row.split == "dev" else "test sets" if row.system.runs[0].fold is None else "folds"
        row.tested = f"{len(gains)} {kind}"
    else:
        (ours,) = row.counts.values()
        (theirs,) = baseline.counts.values()
        row.difference = over_seeds_and_sentences(ours, theirs, metric)
        row.covers_seeds = max(len(ours), len(theirs)) > 1
        row.tested = _coverage(row, ours, theirs)


def _mean(counts: _CountsByRun, metric: str) -> float:
    return statistics.mean(score_of(each, metric) for each in counts.values())


def _coverage(row: Row, ours: _CountsByRun, theirs: _CountsByRun) -> str:
    """Say how many runs and sentences a test on one test set covers."""
    if row.difference is None:
        return "no test: there is one sentence"
    sentences = f"{len(next(iter(ours.values()))):,} sentences"
    if not row.covers_seeds:
        return f"{sentences} only"
    number = len(ours) if len(ours) == len(theirs) else f"{len(ours)} and {len(theirs)}"
    unit = "seeds" if row.system.runs[0].fold is None else "runs"
    return f"{number} {unit}, {sentences}"
