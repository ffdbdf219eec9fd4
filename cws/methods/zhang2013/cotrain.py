"""Co-training of two taggers. Zhang et al. (2013), table 3.

Tagger A has the first raw file, which is in the target domain, and tagger B has the others. In each round, each
tagger's raw text is tagged by the other tagger, its *teacher*. The distributions of those tags are its new features.
A and B start as one model, so round 1 is self-training, and B's text first counts in round 2.

A teacher has memorised its training words, so its tags would describe the training set better than they do new text.
We therefore jackknife, which the paper does not: the features of each fold of the training set come from a copy of the
teacher that was trained without that fold.
"""

import logging
from collections.abc import Sequence
from functools import partial

from cws.data import Corpus
from cws.features import Folded, Source, leave_one_out
from cws.job import Run
from cws.methods import method
from cws.methods.zhang2013.distributions import tag_distributions
from cws.methods.zhang2013.settings import CotrainSettings
from cws.models import Model

log = logging.getLogger(__name__)


@method(CotrainSettings)
def train(run: Run, settings: CotrainSettings) -> Model:
    """Run the rounds, and return tagger A from the round that is best on dev.

    Example:
        >>> import cws.train
        >>> overrides = ["method=cotrain", "method.folds=1", "trainer.max_epochs=1", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> metrics["cotrain"]["levels"]
        5
    """
    raw = run.data.raw
    raw.check(twice=bool(settings.static_templates))
    num_tagged_files = len(raw) if settings.rounds > 1 else 1
    if num_tagged_files < len(raw):
        log.info("cotrain: only the first raw file is tagged in a single round; method.rounds=2 tags the others too")
    in_domain, *others = (raw.read([number], settings.tagged_chars) for number in range(num_tagged_files))
    levels = [settings.levels] if isinstance(settings.levels, int) else sorted(set(settings.levels))

    tagger_a = tagger_b = JackknifedTagger(run, settings, "round0", static=settings.start == "statistics")
    best_model = tagger_a.model
    best_round = 0
    scores = [_score(run, 0, tagger_a.model)]
    for number in range(1, settings.rounds + 1):
        previous_a = tagger_a
        tagger_a, best_levels = learn_from(tagger_b, in_domain, levels, f"round{number}-a")
        levels = [best_levels]
        scores.append(_score(run, number, tagger_a.model))
        if scores[-1] == max(scores):
            best_model = tagger_a.model
            best_round = number
        rounds_without_gain = number - scores.index(max(scores))
        if number == settings.rounds or rounds_without_gain == settings.patience:
            break  # A last tagger B would teach no one.
        if others:
            tagger_b, _ = learn_from(previous_a, Corpus.concatenate(others), levels, f"round{number}-b")
        else:
            tagger_b = tagger_a
    if best_round == 0:
        log.warning("no round is better on dev than the first tagger, which has no dynamic features, so that is kept")
    run.metrics["cotrain"] = {"round": best_round, "levels": levels[0]}
    return best_model


def learn_from(
    teacher: "JackknifedTagger", text: Corpus, levels: Sequence[int], name: str
) -> tuple["JackknifedTagger", int]:
    """Train a tagger on the distributions of a teacher's tags in some raw text, for each number of levels.

    Returns:
        The tagger that is best on dev, and its number of levels.
    """
    run = teacher.run
    settings = teacher.settings
    count_tags = partial(
        tag_distributions, raw=text, levels=levels, min_count=settings.min_count, words=bool(settings.word_templates)
    )
    sources_by_model = [
        run.stage(f"{name}-tags{number}" if number else name, partial(count_tags, model))
        for number, model in enumerate(teacher.all_models())
    ]
    candidates = []
    for position, num_levels in enumerate(levels):
        # Each model gave a source for each number of levels, and then perhaps the lexicon of its words.
        dynamic = [[sources[position], *sources[len(levels) :]] for sources in sources_by_model]
        tagger = JackknifedTagger(run, settings, f"{name}-n{num_levels}", static=True, dynamic=dynamic)
        candidates.append((tagger, num_levels))
    return max(candidates, key=lambda candidate: run.score(candidate[0].model)["f1"])


class JackknifedTagger:
    """Model 0 learns the whole training set. Model k leaves out fold k, and is trained only if the tagger teaches.

    Args:
        name: The name of model 0's stage.
        static: Whether the models read the static features.
        dynamic: For each of the teacher's models, the feature sources that its tags gave.
    """

    def __init__(
        self, run: Run, settings: CotrainSettings, name: str, static: bool, dynamic: Sequence[list[Source]] = ()
    ) -> None:
        self.run = run
        self.settings = settings
        self._name = name
        self._static_sources = ["statistics"] if static and settings.static_templates else []
        self._dynamic = dynamic
        self.model = self._fit(0, run.data.train)
        self._fold_models: list[Model] | None = None

    def all_models(self) -> list[Model]:
        """Return model 0, followed by the model that leaves out each fold."""
        if self._fold_models is None:
            training_sets = leave_one_out(self.run.data.train, self.settings.folds)
            self._fold_models = [self._fit(number, text) for number, text in enumerate(training_sets, 1)]
        return [self.model, *self._fold_models]

    def _fit(self, number: int, training_set: Corpus) -> Model:
        settings = self.settings
        dynamic_sources = []
        for versions in zip(
            *self._dynamic, strict=True
        ):  # These are one source, as each of the teacher's models gave it.
            # New text gets the version of the teacher's model with this number. A training sentence in fold k gets that
            # of model k, which never saw it.
            dynamic_sources.append(Folded(versions[number], versions[1:], self.run.data.train))
        return self.run.fit(
            f"{self._name}-fold{number}" if number else self._name,
            training_set,
            sources=[*self._static_sources, *dynamic_sources],
            features={"statistics": settings.statistics_section()},
            templates=[*settings.dynamic_templates, *settings.word_templates] if dynamic_sources else [],
        )


def _score(run: Run, number: int, model: Model) -> float:
    """Return a round's F1 on dev. This is a stage, so that a resumed run does not record the point twice."""

    def score_and_record() -> float:
        f1 = run.score(model)["f1"]
        log.info("round %d: dev F1 %.4f", number, f1)
        run.record("cotrain", number, {"dev_f1": f1})
        return f1

    return run.stage(f"round{number}-score", score_and_record)
