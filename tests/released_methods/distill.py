"""A teacher labels the raw sentences that ``best`` doubts, and a student like ``best`` learns from them too."""

import logging
from functools import partial
from typing import Any

from cws import InputError
from cws.data import Part
from cws.job import Run
from cws.methods import best
from cws.models import DistilledTagger, Model, Opinion, Tagger

NEEDS, USES = ("train", "raw"), ("partial", "source")
NEURAL = LABELS = INIT = False

log = logging.getLogger("cws.methods")


def train(
    run: Run,
    teacher: str | None,
    transformer: dict[str, Any],
    int8: bool,
    budget: int,
    blend: float,
    targets: str,
    confidence: float,
    taught_weight: float,
    taught_words: bool,
    retrain: bool,
    **keys: Any,
) -> Model:
    data = run.data
    if confidence is None:
        raise InputError("method.confidence=null: give a probability from 0.5 to 1")
    data.raw.check(twice=True)
    master = run.teacher(teacher, int8, **transformer)
    plain = best.Recipe(run, **keys)
    baseline, epochs = plain.first("best", "best-pruned")
    text = run.doubtful(baseline, budget)
    scores = {"best_dev": run.score(baseline), "teacher_dev": master.score(data.dev)}
    kept, model = plain, baseline
    if len(text):
        said = master.read(text).blended(Opinion.of(baseline, text), blend)
        hard = said.best()
        taught = Part(said.sure(confidence) if targets == "sure" else hard, weight=taught_weight, in_domain=True)
        taught.words = hard if taught_words else None
        module = partial(DistilledTagger, marginals=said.marginals) if targets == "marginals" else Tagger
        recipe = plain.plus(taught, module)
        student, its_epochs = recipe.first("student", "student-pruned")
        scores["student_dev"] = run.score(student)
        if scores["student_dev"]["f1"] > scores["best_dev"]["f1"]:
            kept, model, epochs = recipe, student, its_epochs
        else:
            log.warning("the student is no better than best on dev, so best is kept")
    else:
        log.warning("no sentence of data.raw is new and fits method.budget=%d, so best is kept", budget)
    run.metrics |= scores | {"distill": {"characters": len(text.chars), "student_kept": int(kept is not plain)}}
    return kept.finished(kept.retrained(model, epochs) if retrain and kept.holds_out else model)
