"""One CRF that learns from whatever data is given. docs/methods/best.md has the ablation behind each step."""

import copy
from collections.abc import Callable
from typing import Any

from cws.data import Corpus, EasyAdaptDataModule, Part
from cws.job import Run
from cws.models import CoupledTagger, Model, Tagger, with_cascade

NEEDS, USES = ("train",), ("partial", "raw", "source")
INIT = False


def train(run: Run, retrain: bool, **keys: Any) -> Model:
    recipe = Recipe(run, **keys)
    if not (retrain and recipe.holds_out):
        return recipe.finished(recipe.learn("best", run.data.train))
    return recipe.finished(recipe.retrained(*recipe.first("best", "first")))


class Recipe:
    """The features, the module and the added text, for any gold text. The arguments are the method's keys."""

    def __init__(
        self,
        run: Run,
        top_k: int,
        weight: float,
        couple: bool,
        ratio: float | None,
        rate: float,
        prune: float,
        cascade: bool = False,
        **keys: Any,
    ) -> None:
        data, self._run, self._prune, self._cascade = run.data, run, prune, cascade
        self.holds_out = len(data.train) < len(data.labelled)  # whether dev is a part of the training file
        self._options: dict[str, Any] = feature_options(run, **keys) | {"rate": rate}
        self.module: dict[str, Any] = {}
        self.added = run.select("constrained", top_k, weight, raw=False).parts
        if self.added:
            self._options["data"] = EasyAdaptDataModule.like(data, form="yang")
        if couple and data.source and not data.train.label_names:
            self.module = {"module": CoupledTagger, "ratio": ratio}

    def plus(self, part: Part, module: Callable[..., Tagger]) -> "Recipe":
        """With one more part, last, and another module."""
        recipe = copy.copy(self)
        recipe.added, recipe.module = [*self.added, part], {"module": module}
        return recipe

    def learn(self, stage: str, gold: Corpus, **trainer: int | None) -> Any:
        model = self._run.fit(stage, [Part(gold), *self.added], trainer=trainer, **self._options, **self.module)
        return model.pruned(self._prune)

    def first(self, stage: str, outer: str) -> tuple[Any, int]:
        """The model of ``data.train`` and its best epoch, which the stage ``outer`` keeps together."""
        run = self._run
        return run.stage(outer, lambda: (self.learn(stage, run.data.train), run.epochs[stage]))

    def retrained(self, first: Any, epochs: int) -> Model:
        """A model of the held-out part too."""
        run = self._run
        run.dev_model = first  # dev is not held out from the final model
        final = self.learn("retrain", run.data.labelled, max_epochs=epochs, patience=None)
        final.temperature = first.temperature
        return final

    def finished(self, model: Model) -> Model:
        """The run's model, made faster if it can be."""
        return with_cascade(model, self._run.data.train) if self._cascade else model


def feature_options(
    run: Run,
    own_words: bool,
    classes: list[int],
    templates: list[str] | None,
    lexicon_templates: list[str],
    static_templates: list[str],
    **counting: int,
) -> dict[str, Any]:
    """Each feature source that the data allows, as arguments of ``fit``."""
    wanted = {
        "own_words": own_words,
        "source_words": run.data.source,
        "classes": classes,
        "statistics": run.data.raw and static_templates,
    }
    features: dict[str, Any] = {
        "optional_templates": lexicon_templates if templates is None else templates,
        "own_words": {},
        "source_words": {},
        "character_classes": {"counts": classes or []},
        "statistics": {"templates": static_templates, **counting},
    }
    if templates is not None:
        for section in ("own_words", "source_words", "character_classes"):
            features[section]["templates"] = []
    return {"sources": [name for name, on in wanted.items() if on], "features": features}
