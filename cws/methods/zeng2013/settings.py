"""The settings of ``perceptron.py`` and ``coregularize.py``."""

from dataclasses import dataclass
from typing import Annotated

from cws.job.method import MethodSettings, Requirements
from cws.settings import Range


@dataclass(frozen=True, kw_only=True)
class PerceptronSettings(MethodSettings):
    """The keys of ``method=perceptron``.

    Attributes:
        beam: The number of candidates that the search keeps.
        margin: The lead that the right words need for each gap that a rival has wrong. 0 is the plain perceptron.
    """

    beam: Annotated[int, Range(1, 64)] = 8
    margin: Annotated[float, Range(0, 1000)] = 6

    def requirements(self) -> Requirements:
        return Requirements(uses=("lexicon",), distributed=False, neural=False, labels=False, crf=False)


@dataclass(frozen=True, kw_only=True)
class CoregularizeSettings(PerceptronSettings):
    """The keys of ``method=coregularize``, besides the perceptron's.

    Attributes:
        rounds: The most rounds to run. They stop when the models' agreement falls.
        epochs: The number of epochs of each model in a round.
        weight: The weight of a raw sentence, beside a labelled one.
        raw_chars: The most characters of raw text to use, in the order of ``data.raw``. None uses them all.
        confidence: Label each gap that the joint model is this sure of. None labels the agreed words, as in the paper.
        restart: Whether both models are trained anew in each round. Otherwise they continue.
    """

    rounds: Annotated[int, Range(1, 10**6)] = 1
    epochs: Annotated[int, Range(1)] = 4
    weight: Annotated[float, Range(0)] = 0.2
    raw_chars: Annotated[int | None, Range(0)] = 5_000_000
    confidence: Annotated[float | None, Range(0.5, 1)] = 0.8
    restart: bool = True

    def requirements(self) -> Requirements:
        return Requirements(
            needs=("train", "raw"), uses=("partial",), distributed=False, neural=False, labels=False, init=False
        )
