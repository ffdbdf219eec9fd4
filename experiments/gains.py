"""One system's gain over another: the mean of several seeds, with an interval over seeds and sentences."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from cws.corpus.read import read_corpus
from cws.evaluation.comparison import over_seeds_and_sentences
from cws.evaluation.counts import count_by_sentence, scores
from cws.evaluation.models import predict
from cws.runtime.segmenter import read_model
from experiments.harness import folder

SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class System:
    """The model of a run with these overrides, or that of one of its stages."""

    overrides: tuple[str, ...]
    stage: str | None = None

    def at(self, stage: str) -> "System":
        return System(self.overrides, stage)

    def plus(self, *overrides: str) -> "System":
        return System((*self.overrides, *overrides), self.stage)

    def train(self, seed: int) -> str:
        return str(folder(*self.overrides, *[f"seed={seed}"] * bool(seed)))

    @cache  # noqa: B019
    def counts(self, seed: int) -> np.ndarray:
        """``[sentences, COUNTS]`` on the run's test set."""
        gold = read_corpus(next(each for each in self.overrides if each.startswith("data.test=")).partition("=")[2])
        gold, run = gold.with_cuts(gold.cuts), self.train(seed)
        return count_by_sentence(gold, predict(*read_model(f"{run}/stages/{self.stage}" if self.stage else run), gold))

    def f1s(self) -> np.ndarray:
        return np.array([100 * scores(self.counts(seed).sum(0))["f1"] for seed in SEEDS])


def system(*overrides: str) -> System:
    return System(overrides)


def compare(ours: System, baseline: System) -> tuple[str, str]:
    """Return our F1, and its gain over the baseline with the 95% interval that ``cws report`` gives."""
    f1s = ours.f1s()
    found = over_seeds_and_sentences(*({seed: each.counts(seed) for seed in SEEDS} for each in (ours, baseline)))
    gain = f"{100 * found.gain:+.2f} ({100 * found.low:+.2f} to {100 * found.high:+.2f})"
    return f"{f1s.mean():.2f} ± {f1s.std(ddof=1):.2f}", gain
