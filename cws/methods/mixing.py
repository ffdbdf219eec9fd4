"""Choose on dev how much each of two models counts in a mixture. Two of the papers do this."""

from collections.abc import Callable
from typing import NamedTuple

from cws.job import Run
from cws.models import Model


class Mixture(NamedTuple):
    """The best weight of the first model, the calibrated mixture with that weight, and its F1 on dev."""

    weight: float
    model: Model
    f1: float


def best_mixture(run: Run, curve: str, mix: Callable[[float], Model]) -> Mixture:
    """Try each weight from 0 to 1 in steps of 0.1. A tie goes to the weight nearest to a half.

    Args:
        curve: The name under which the scores are recorded.
        mix: Makes the mixture for a weight.
    """
    scores = [run.score(mix(tenths / 10))["f1"] for tenths in range(11)]
    for tenths, score in enumerate(scores):
        run.record(curve, tenths, {"dev_f1": score})
    best = max(range(11), key=lambda tenths: (scores[tenths], -abs(tenths - 5)))
    return Mixture(best / 10, run.calibrate(mix(best / 10)), scores[best])
