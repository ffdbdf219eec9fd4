"""Constrained decode (Jiang et al. 2013) with a CRF. Yang and Vozila (2014), algorithm 2."""

from typing import Any

from cws.data import Part
from cws.job import Run
from cws.models import Model

NEEDS = ("train", "partial|raw")


def train(run: Run, **selecting: Any) -> Model:
    selection = run.select("constrained", **selecting)
    return selection.report(run.fit("constrained", [Part(run.data.train), *selection.parts]))
