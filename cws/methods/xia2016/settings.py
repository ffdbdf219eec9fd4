"""The settings of ``guide.py``, ``coupled.py`` and ``ensemble.py``."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cws.errors import InputError
from cws.job.method import MethodSettings, Requirements
from cws.models.settings import CouplingSettings
from cws.settings import Range, SavedModel, default

PAPERS_MEMBERS = ("coupled", "guided", "coupled_small", "crf")  # These are models 14, 9, 12 and 2 of table 8.


@dataclass(frozen=True, kw_only=True)
class GuideSettings(MethodSettings):
    """The keys of ``method=guide``. In a template, ``g`` is the guide's BIES tag, and ``gl`` adds its part of speech.

    Attributes:
        model: A saved model to take the tags from. None trains one on ``data.source``.
        source_task: What the model that is trained here predicts. ``auto`` is ``pos`` if every source file has parts
            of speech.
        sentences: How many sentences of each source file an epoch of that model draws. None draws them all.
        conjoin: The column that each of ``features.templates`` is also joined with.
        templates: The feature templates over the guide's tags.
    """

    model: Annotated[str | None, SavedModel] = None
    source_task: Literal["auto", "words", "pos"] = "auto"
    sentences: Annotated[int | None, Range(1, 10**8)] = None
    conjoin: Literal["g", "gl"] | None = "gl"
    templates: list[str] = default(["gl[0] @ -1..1", "gl[0] gl[1] @ -1..0", "gl[-1] gl[1]", "gl[-1] gl[0] gl[1]"])

    def check(self, section: str) -> None:
        if not self.templates and not self.conjoin:
            raise InputError(f"{section}.templates: give a list of templates, such as ['g[0]']")

    def requirements(self) -> Requirements:
        return Requirements(needs=("train", "source") if self.model is None else ("train",))


@dataclass(frozen=True, kw_only=True)
class CoupledSettings(CouplingSettings, MethodSettings):
    """The keys of ``method=coupled``, which are those of ``CoupledTagger``."""

    def requirements(self) -> Requirements:
        return Requirements(needs=("train", "source"), uses=("partial",), labels=False)


@dataclass(frozen=True, kw_only=True)
class CoupledMember(CouplingSettings):
    """The settings of an ensemble's coupled CRFs."""

    name: Literal["coupled"] = "coupled"


@dataclass(frozen=True, kw_only=True)
class GuidedMember(GuideSettings):
    """The settings of an ensemble's CRF with guide features."""

    name: Literal["guide"] = "guide"


@dataclass(frozen=True, kw_only=True)
class EnsembleSettings(MethodSettings):
    """The keys of ``method=ensemble``.

    Attributes:
        coupled, guide: The settings of the members that are trained here.
        models: Saved models of any method. With none, the paper's four are trained on ``data.train`` and
            ``data.source``.
        merge: ``marginals`` takes the mean of the models' tag probabilities. ``votes`` counts tags, as in the paper.
        weights: One weight for each model. None weighs them equally.
    """

    coupled: CoupledMember = default(CoupledMember())
    guide: GuidedMember = default(GuidedMember())
    models: Annotated[str | list[str] | None, SavedModel] = default([])
    merge: Literal["marginals", "votes"] = "marginals"
    weights: Any = None

    @property
    def paths(self) -> list[str]:
        """The saved models, as a list."""
        if not self.models:
            return []
        return [self.models] if isinstance(self.models, str) else self.models

    def check(self, section: str) -> None:
        if self.weights is None:
            return
        num_members = len(self.paths or PAPERS_MEMBERS)
        is_list = isinstance(self.weights, list) and len(self.weights) == num_members
        are_numbers = is_list and all(type(weight) in (int, float) and weight >= 0 for weight in self.weights)
        if not are_numbers or not 0 < sum(self.weights) < math.inf:
            raise InputError(
                f"{section}.weights={self.weights}: "
                f"give {num_members} numbers, one a model, none negative and not all 0"
            )

    def requirements(self) -> Requirements:
        if self.paths:
            return Requirements(needs=(), labels=False, init=False, crf=False)
        return Requirements(needs=("train", "source"), labels=False)
