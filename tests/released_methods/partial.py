"""Partial-label learning. Yang and Vozila (2014), algorithm 1."""

from typing import Any

from cws.data import Part
from cws.job import Run
from cws.models import Model

NEEDS = ("train", "partial|raw")


def train(run: Run, **selecting: Any) -> Model:
    selection = run.select("partial", **selecting)
    return selection.report(run.fit("partial", [Part(run.data.train), *selection.parts]))
