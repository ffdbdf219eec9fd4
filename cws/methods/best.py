"""One CRF that learns from whatever data is given. docs/methods/best.md explains each step.

It takes from each paper the part that helps most:

- Word lists, the training set's own words and the statistics of raw text become features.
- Partly labelled sentences are selected, completed by a baseline, and added as another domain under EasyAdapt.
- A corpus in another standard is learnt beside the target's, in a coupled CRF.
- Any number of named standards are learnt as domains under EasyAdapt, and the model can segment in each.
"""

import copy
from collections.abc import Callable, Sequence
from typing import Any

from cws.data import Corpus, EasyAdaptDataModule, Part
from cws.errors import InputError
from cws.job import Run
from cws.methods import method
from cws.methods.settings import BestSettings
from cws.methods.yang2014.selection import Selection
from cws.models import CoupledTagger, Model, Tagger, with_cascade
from cws.runtime.models.base import ChainModel
from cws.runtime.models.standards import MultiStandardModel, other_standards
from cws.standards import TARGET_STANDARD


@method(BestSettings)
def train(run: Run, settings: BestSettings) -> Model:
    """Train the recipe. If dev was held out of the training file, train once more on the whole file.

    Example:
        >>> import cws.train
        >>> overrides = ["method=best", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> metrics["test"]["f1"] > 0.9
        True
    """
    recipe = Recipe(run, **settings.keys())
    if settings.retrain and recipe.holds_out:
        first_model, best_epoch = recipe.first("best", outer="first")
        model = recipe.retrained(first_model, best_epoch)
    else:
        model = recipe.learn("best")
    return recipe.finished(model)


class Recipe:
    """The features, the LightningModule and the added text of ``best``, ready to learn the gold text.

    Args:
        learns_standards: Whether to learn ``data.standards``.
        keys: The keys of ``BestSettings``.

    Attributes:
        holds_out: Whether dev is a part of the training file.
        added: The parts that are learnt besides the gold text.
        module_arguments: The arguments of ``run.fit`` that choose the LightningModule.
    """

    def __init__(self, run: Run, learns_standards: bool = True, **keys: Any) -> None:
        data = run.data
        settings = BestSettings.from_keys(keys, "method", data.features)
        self._run = run
        self._settings = settings
        self._standards = data.standards if learns_standards else {}
        self._fit_arguments: dict[str, Any] = feature_arguments(run, settings) | {"rate": settings.rate}
        self.holds_out = len(data.train) < len(data.labelled)
        self.added = Selection(run, "constrained", settings.top_k, settings.weight, raw=False).parts
        if self.added or self._standards:
            self._fit_arguments["data"] = EasyAdaptDataModule.like(data, form="daume" if self._standards else "yang")
        self.module_arguments: dict[str, Any] = {}
        learns_source = settings.couple and data.source and not data.train.label_names
        if learns_source and self._standards:
            self.added += source_parts(data.source, settings.ratio, len(data.train))
        elif learns_source:
            self.module_arguments = {"module": CoupledTagger, "ratio": settings.ratio}

    def plus(self, part: Part, module: Callable[..., Tagger]) -> "Recipe":
        """Return the recipe with one more part, which comes last, and with ``module`` in place of any coupled CRF."""
        recipe = copy.copy(self)
        recipe.added = [*self.added, part]
        recipe.module_arguments = {"module": module}
        return recipe

    def learn(self, stage: str, with_dev: bool = False, **trainer: int | None) -> ChainModel:
        """Train on each standard's gold text and on the added parts, and return the pruned model.

        Args:
            with_dev: Whether to learn the sentences that were held out of the training files too.
        """
        data = self._run.data
        parts = [Part(data.labelled if with_dev else data.train)]
        for name, standard in self._standards.items():
            parts.append(Part(standard.labelled if with_dev else standard.train, standard=name))
        parts += self.added
        model = self._run.fit(stage, parts, trainer=trainer, **self._fit_arguments, **self.module_arguments)
        return model.pruned(self._settings.prune)

    def first(self, stage: str, outer: str) -> tuple[ChainModel, int]:
        """Train on ``data.train`` with early stopping on dev, and return the model and its best epoch.

        Args:
            stage: The name of the training stage.
            outer: The name of a stage around it, which saves the model and the epoch together for a resumed run.
        """
        run = self._run

        def learn_and_count() -> tuple[ChainModel, int]:
            model = self.learn(stage)
            return model, run.epochs[stage]

        return run.stage(outer, learn_and_count)

    def retrained(self, first: ChainModel, epochs: int) -> ChainModel:
        """Return a model of the whole training file. It has seen dev, so ``first`` is scored and calibrated for it."""
        self._run.dev_model = first
        final = self.learn("retrain", with_dev=True, max_epochs=epochs, patience=None)
        final.temperature = first.temperature
        for name, member in other_standards(final).items():
            member.temperature = first.in_standard(name).temperature
        return final

    def finished(self, model: Model) -> Model:
        """Return the run's model, with a cascade if that is wanted and makes it faster."""
        if not self._settings.cascade:
            return model
        data = self._run.data
        if not isinstance(model, MultiStandardModel):
            return with_cascade(model, data.train)
        texts = {TARGET_STANDARD: data.train} | {name: standard.train for name, standard in self._standards.items()}
        return model.with_each(lambda name, member: with_cascade(member, texts[name]) if name in texts else member)


def source_parts(corpora: list[Corpus], ratio: float | list[float] | None, target_sentences: int) -> list[Part]:
    """Return the files of ``data.source`` as the standard ``source``, of which an epoch draws what ``ratio`` says."""
    ratios: Sequence[float | None] = ratio if isinstance(ratio, list) else [ratio] * len(corpora)
    if len(ratios) != len(corpora):
        raise InputError(f"method.ratio={ratio}: give one number, or one for each source file")
    drawn = [None if each is None else max(round(each * target_sentences), 1) for each in ratios]
    return [Part(corpus, standard="source", per_epoch=count) for corpus, count in zip(corpora, drawn, strict=True)]


def feature_arguments(run: Run, settings: BestSettings) -> dict[str, Any]:
    """Return the arguments of ``run.fit`` that add each feature source that the data allows."""
    is_wanted = {
        "own_words": settings.own_words,
        "source_words": bool(run.data.source),
        "classes": bool(settings.classes),
        "statistics": bool(run.data.raw and settings.static_templates),
    }
    users_templates = run.data.features["optional_templates"]
    features: dict[str, Any] = {
        "optional_templates": [*users_templates, *settings.lexicon_templates],
        "character_classes": {"counts": settings.classes or []},
        "statistics": settings.statistics_section(),
    }
    if settings.templates is not None:
        features["optional_templates"] = [*users_templates, *settings.templates]
        for section in ("own_words", "source_words", "character_classes"):
            features.setdefault(section, {})["templates"] = []
    return {"sources": [name for name, wanted in is_wanted.items() if wanted], "features": features}
