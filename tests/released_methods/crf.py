"""The supervised baseline: one CRF on ``data.train``, with lexicon features if ``data.lexicon`` is set."""

from cws.job import Run
from cws.models import Model

NEEDS = ("train",)


def train(run: Run) -> Model:
    return run.fit("crf")
