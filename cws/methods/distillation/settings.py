"""The settings of ``distill.py``."""

from dataclasses import dataclass
from typing import Annotated, Literal

from cws.job.method import Requirements
from cws.methods.settings import BestSettings
from cws.settings import Range, SavedModel, Settings, default


@dataclass(frozen=True, kw_only=True)
class TransformerSettings(Settings):
    """How the teacher is fine-tuned, if no saved model is given.

    Attributes:
        model: A Hugging Face name or a folder. None is Chinese BERT for Chinese, and otherwise multilingual BERT.
        layers: Keep only the first few layers. None keeps them all.
        epochs: The number of epochs.
        lr: The learning rate.
    """

    model: str | None = None
    layers: Annotated[int | None, Range(1)] = 4
    epochs: Annotated[int, Range(1)] = 2
    lr: Annotated[float, Range(0, above=True)] = 0.0001


@dataclass(frozen=True, kw_only=True)
class DistillSettings(BestSettings):
    """The keys of ``method=distill``, besides those of ``best``.

    The keys of ``best`` describe both the baseline and the student, except that only the baseline is ever coupled.

    Attributes:
        teacher: A saved model. None fine-tunes a transformer.
        transformer: How that is done.
        int8: Whether a transformer on a CPU labels with 8-bit weights.
        budget: The most characters of ``data.raw`` that the teacher reads.
        blend: The share of ``best``'s own posteriors in the labels.
        targets: What the student learns. ``marginals`` are the teacher's probabilities, ``hard`` is its best
            segmentation, and ``sure`` is that segmentation with the doubtful gaps left open.
        confidence: The probability below which ``sure`` leaves a gap open.
        taught_weight: A factor on the loss of the teacher's sentences.
        taught_words: Whether the teacher's words join the student's ``own_words``.
    """

    teacher: Annotated[str | None, SavedModel] = None
    transformer: TransformerSettings = default(TransformerSettings())
    int8: bool = True
    budget: Annotated[int, Range(1, 10**9)] = 1_000_000
    blend: Annotated[float, Range(0, 1)] = 0.25
    targets: Literal["marginals", "hard", "sure"] = "marginals"
    confidence: Annotated[float, Range(0.5, 1)] = 0.9
    taught_weight: Annotated[float, Range(0)] = 1.0
    taught_words: bool = True

    def requirements(self) -> Requirements:
        return Requirements(needs=("train", "raw"), uses=("partial", "source"), neural=False, labels=False, init=False)
