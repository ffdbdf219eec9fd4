"""EasyAdapt over partly and fully labelled sources, a domain a file. Yang and Vozila (2014), section 5.1.2."""

from typing import Any

from cws.data import EasyAdaptDataModule, Part
from cws.job import Run
from cws.models import Model

NEEDS = ("train", "partial|raw|source")


def train(run: Run, form: str, weight: float, **selecting: Any) -> Model:
    selection = run.select(weight=weight, **selecting)
    domains = [Part(run.data.train), *selection.parts, *(Part(source, weight=weight) for source in run.data.source)]
    return selection.report(run.fit("easyadapt", domains, data=EasyAdaptDataModule.like(run.data, form=form)))
