"""The settings of ``npylm.py`` and ``npycrf.py``."""

from dataclasses import dataclass
from typing import Annotated

from cws.job.method import MethodSettings, Requirements
from cws.models.settings import LanguageModelSettings
from cws.settings import Range, from_features


@dataclass(frozen=True, kw_only=True)
class NPYLMSettings(MethodSettings):
    """The keys of ``method=npylm``. With ``data.train``, the three that help an unsupervised start do not apply.

    Attributes:
        sweeps: The number of Gibbs sweeps with word bigrams.
        unigram_sweeps: The number of sweeps before those with word unigrams, which mix faster.
        entropy_start: Whether to start from the cuts that branching entropy suggests, or from an empty model.
        kana_endings: Whether a word ends where hiragana does, and then has at most three characters.
        longest: The most characters in a word. None is 4 for Han, 8 for kana and 12 for Thai. With ``data.train``,
            None has the length predicted.
        order: The longest context of the character model.
    """

    sweeps: Annotated[int, Range(1, 10**6)] = 4
    unigram_sweeps: Annotated[int, Range(0, 10**6)] = 10
    entropy_start: bool = True
    kana_endings: bool = True
    longest: Annotated[int | None, Range(1, 64)] = None
    order: Annotated[int, Range(1, 16)] = 4

    def requirements(self) -> Requirements:
        return Requirements(needs=("raw",), distributed=False, neural=False, labels=False, init=False, crf=False)


@dataclass(frozen=True, kw_only=True)
class NPYCRFSettings(LanguageModelSettings, MethodSettings):
    """The keys of ``method=npycrf``, besides those of ``NPYCRFTagger``.

    Attributes:
        rounds: The most rounds to run. Each samples the raw text and trains one epoch, and ``trainer.patience`` stops
            them early.
        templates: The feature templates over Unicode blocks, which the paper's CRF has.
        restart: Whether the sparse weights start again from zero after the first sampling. If the run has an
            ``init``, they never do.
    """

    sweeps: Annotated[int, Range(1, 10**6)] = 1
    rounds: Annotated[int, Range(1, 10**6)] = 4
    templates: list[str] = from_features("features.blocks.templates")
    restart: bool = True

    def requirements(self) -> Requirements:
        return Requirements(needs=("train", "raw"), uses=("partial",), distributed=False, labels=False, lbfgs=False)
