"""The settings of the four methods that learn from partly labelled text."""

from dataclasses import dataclass
from typing import Annotated, Literal

from cws.job.method import MethodSettings, Requirements
from cws.settings import Range, SavedModel

Labels = Literal["partial", "constrained"]


@dataclass(frozen=True, kw_only=True)
class SelectionSettings(MethodSettings):
    """The keys of ``method=partial`` and ``method=constrained``, which the other two methods share.

    Attributes:
        top_k: The most sentences to add, of those in which the baseline breaks the most labels.
        weight: A factor on the loss of the added sentences.
        held_out: The share of the partly labelled sentences to score on, and not to train on.
        baseline_model: A saved model to rank the sentences with. None trains one.
    """

    top_k: Annotated[int, Range(1)] = 600_000
    weight: Annotated[float, Range(0, above=True)] = 1.0
    held_out: Annotated[float, Range(0, 0.999)] = 0.0
    baseline_model: Annotated[str | None, SavedModel] = None

    def requirements(self) -> Requirements:
        return Requirements(needs=("train", "partial|raw"))


@dataclass(frozen=True, kw_only=True)
class InterpolateSettings(SelectionSettings):
    """The keys of ``method=interpolate``.

    Attributes:
        labels: What the second model learns from: the ``partial`` labels, or their ``constrained`` completion.
    """

    labels: Labels = "partial"

    def requirements(self) -> Requirements:
        return Requirements(needs=("train", "partial|raw"), labels=False)


@dataclass(frozen=True, kw_only=True)
class EasyAdaptSettings(SelectionSettings):
    """The keys of ``method=easyadapt``.

    Attributes:
        labels: ``constrained`` has the baseline complete the labels. ``partial`` keeps them, as the paper does.
        form: In ``daume``, every domain has weights of its own. In ``yang``, the paper's, the target has none.
    """

    labels: Labels = "constrained"
    form: Literal["yang", "daume"] = "daume"

    def requirements(self) -> Requirements:
        return Requirements(needs=("train", "partial|raw|source|standards"))
