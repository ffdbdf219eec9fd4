"""Merge, then re-decode: several models give their opinion of each character's tag. Xia et al. (2016), section 6."""

import math
from typing import Any

from cws import InputError
from cws.job import Run
from cws.methods import guide as guiding
from cws.models import CoupledTagger, Ensemble, Model

LABELS = False
PAPERS_MEMBERS = ("coupled", "guided", "coupled_small", "crf")  # models 14, 9, 12 and 2 of table 8


def NEEDS(keys: dict[str, Any]) -> tuple[str, ...]:
    return () if keys["models"] else ("train", "source")


def CRF(keys: dict[str, Any]) -> bool:
    return not keys["models"]


INIT = CRF


def train(run: Run, models: Any, merge: str, weights: Any, coupled: dict[str, Any], guide: dict[str, Any]) -> Model:
    paths = models if isinstance(models, list) else [models] if models else []
    weights = normalised(weights, len(paths or PAPERS_MEMBERS))
    members = [run.load(path, words=True) for path in paths]
    members = members or papers_members(run, without_name(coupled), without_name(guide))
    return run.calibrate(Ensemble(members, weights, merge))


def papers_members(run: Run, coupling: dict[str, Any], guide: dict[str, Any]) -> list[Model]:
    guided = guiding.guide_features(run, **guide)
    first, *others = run.data.split(run.data.source)[0]
    if not others:  # the paper's smaller model leaves out its second source, and so about two thirds
        first = first.select(range(0, len(first), 3))
    members = [
        run.fit("coupled", module=CoupledTagger, **coupling),
        run.fit("guided", **guided),
        run.fit("coupled_small", module=CoupledTagger, source=[first], **coupling),
        run.fit("crf"),
    ]
    for name, member in zip(PAPERS_MEMBERS, members, strict=True):
        run.metrics[f"{name}_dev"] = run.score(member)
    return members


def normalised(given: Any, members: int) -> list[float]:
    weights = [1] * members if given is None else given
    numbers = isinstance(weights, list) and all(type(each) in (int, float) and each >= 0 for each in weights)
    if not numbers or len(weights) != members or not 0 < sum(weights) < math.inf:
        raise InputError(f"method.weights={given}: give {members} numbers, one a model, none negative and not all 0")
    return [members * weight / sum(weights) for weight in weights]


def without_name(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key != "name"}
