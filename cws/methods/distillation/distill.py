"""A teacher labels the raw sentences that ``best`` doubts, and a student like ``best`` learns from them too."""

import logging
from functools import partial

import numpy as np

from cws.data import Corpus, Part
from cws.job import Run
from cws.methods import method
from cws.methods.best import Recipe
from cws.methods.distillation.fine_tuning import find_teacher
from cws.methods.distillation.posteriors import TagPosteriors
from cws.methods.distillation.settings import DistillSettings
from cws.methods.distillation.student import DistilledTagger
from cws.methods.settings import BestSettings
from cws.models import Model, Tagger
from cws.suggesting.choice import choose

log = logging.getLogger(__name__)


@method(DistillSettings)
def train(run: Run, settings: DistillSettings) -> Model:
    """Train ``best`` and then the student, and finish the one that is better on dev.

    Example:
        >>> import cws.train
        >>> overrides = ["method=distill", "method.teacher=runs/a/model", "trainer.max_epochs=1", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> metrics["distill"]["characters"] > 0  # The teacher has read some of the raw text.
        True
    """
    run.data.raw.check(twice=True)
    teacher = find_teacher(run, settings.teacher, settings.int8, **settings.transformer.keys())
    recipe = Recipe(run, learns_standards=False, **settings.keys(of=BestSettings))
    model, epochs = recipe.first("best", outer="best-pruned")
    text = doubtful(run, model, settings.budget)
    scores = {"best_dev": run.score(model), "teacher_dev": teacher.score(run.data.dev)}

    keeps_student = False
    if len(text):
        posteriors = teacher.read(text).blended(TagPosteriors.of(model, text), settings.blend)
        if recipe.module_arguments:
            log.warning("the student is not a coupled CRF, so it uses the words of data.source and not its labels")
        student_recipe = taught_recipe(recipe, posteriors, settings)
        student, student_epochs = student_recipe.first("student", outer="student-pruned")
        scores["student_dev"] = run.score(student)
        keeps_student = scores["student_dev"]["f1"] > scores["best_dev"]["f1"]
        if keeps_student:
            recipe = student_recipe
            model = student
            epochs = student_epochs
        else:
            log.warning("the student is no better than best on dev, so best is kept")
    else:
        log.warning("no sentence of data.raw is new and fits method.budget=%d, so best is kept", settings.budget)

    run.metrics |= scores
    run.metrics["distill"] = {"characters": len(text.chars), "student_kept": int(keeps_student)}
    if settings.retrain and recipe.holds_out:
        model = recipe.retrained(model, epochs)
    return recipe.finished(model)


def taught_recipe(recipe: Recipe, posteriors: TagPosteriors, settings: DistillSettings) -> Recipe:
    """Return the student's recipe, which has the features and text of ``best``, and the teacher's sentences."""
    segmented = posteriors.best()
    part = Part(
        posteriors.sure(settings.confidence) if settings.targets == "sure" else segmented,
        weight=settings.taught_weight,
        words=segmented if settings.taught_words else None,
        in_domain=True,
    )
    if settings.targets == "marginals":
        return recipe.plus(part, partial(DistilledTagger, marginals=posteriors.marginals))
    return recipe.plus(part, Tagger)


def doubtful(run: Run, model: Model, chars: int) -> Corpus:
    """Return the sentences of ``data.raw`` in which a model is least sure or finds new words, up to ``chars``."""
    data = run.data

    def choose_sentences() -> list[np.ndarray]:
        known_words = {*data.train.words(), *data.listed_words.counts}
        text = choose(model, data.rules, data.raw.chunks(), chars=chars, answer_cost=0, known=known_words)
        return [text.chars, text.offsets, text.cuts]

    codes, offsets, cuts = run.stage("doubtful", choose_sentences)
    return Corpus(codes, offsets, cuts)
