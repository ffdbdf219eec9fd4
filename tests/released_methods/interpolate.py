"""Mix the posteriors of the baseline and of the model that learnt partial labels. Yang and Vozila (2014), 5.1.1."""

from typing import Any

from cws.data import Part
from cws.job import Run
from cws.models import Ensemble, Model

NEEDS = ("train", "partial|raw")
LABELS = False


def train(run: Run, labels: str, **selecting: Any) -> Model:
    selection = run.select(labels, **selecting)
    learnt = run.fit(labels, [Part(run.data.train), *selection.parts])
    selection.report(learnt, "unmixed_held_out")
    return selection.report(interpolate(run, selection.baseline, learnt))


def interpolate(run: Run, baseline: Model, other: Model) -> Model:
    """Equation 7, with the weight that is best on dev, in steps of 0.1. A tie goes to the one nearest to a half."""
    mixtures = [Ensemble([baseline, other], [tenths / 10, (10 - tenths) / 10], "marginals") for tenths in range(11)]
    scores = [run.score(mixture)["f1"] for mixture in mixtures]
    for tenths, score in enumerate(scores):
        run.record("interpolation", tenths, {"dev_f1": score})
    best = max(range(11), key=lambda tenths: (scores[tenths], -abs(tenths - 5)))
    run.metrics["interpolation"] = {"baseline_weight": best / 10}
    return run.calibrate(mixtures[best])
