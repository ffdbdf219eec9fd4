"""The settings of ``statistics.py`` and ``cotrain.py``."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cws.errors import InputError
from cws.job.method import MethodSettings, Requirements
from cws.settings import Range, default, from_features


@dataclass(frozen=True, kw_only=True)
class StatisticsSettings(MethodSettings):
    """The keys of ``method=statistics``. By default they are those of ``features.statistics``.

    Attributes:
        min_count: Strings that are rarer than this in the raw text are dropped.
        max_strings: The most strings that the model keeps. ``min_count`` rises until they fit.
        static_templates: The feature templates over the statistics.
    """

    min_count: Annotated[int, Range(1, 10**9)] = from_features("features.statistics.min_count")
    max_strings: Annotated[int, Range(1, 10**8)] = from_features("features.statistics.max_strings")
    static_templates: list[str] = from_features("features.statistics.templates")

    def requirements(self) -> Requirements:
        return Requirements(needs=("train", "raw"))

    def statistics_section(self) -> dict[str, Any]:
        """Return these settings as the section ``features.statistics``."""
        return {"min_count": self.min_count, "max_strings": self.max_strings, "templates": self.static_templates}


@dataclass(frozen=True, kw_only=True)
class CotrainSettings(StatisticsSettings):
    """The keys of ``method=cotrain``, besides those of the static features.

    Attributes:
        rounds: The most rounds to run. Round 1 is self-training, and tagger B first teaches in round 2.
        patience: Stop after this many rounds without a better dev F1. None runs them all.
        levels: The paper's N, the number of levels that a probability is rounded to. Of several, the first round
            chooses the best on dev.
        folds: The number of folds for jackknifing the dynamic features. 1 turns that off, as in the paper.
        start: The first tagger. ``baseline``, as in the paper, has no static features.
        tagged_chars: How many characters of each raw file are tagged for the dynamic features. None tags them all.
        dynamic_templates: The feature templates over the distributions of tags. Each of ``basic``, ``before``,
            ``after`` and ``window`` is a kind of context, which ``cws/features/distributions.py`` defines.
        word_templates: Templates over the words that the teacher finds in the raw text. The paper has none.
            Their columns are a lexicon's, with ``a`` in place of ``l``: see docs/methods/lexicon.md.
    """

    rounds: Annotated[int, Range(1, 10**6)] = 1
    patience: Annotated[int | None, Range(1, 1000)] = 1
    levels: Annotated[int | list[int], Range(1, 50)] = 5
    folds: Annotated[int, Range(1, 100)] = 4
    start: Literal["statistics", "baseline"] = "statistics"
    tagged_chars: Annotated[int | None, Range(1, 10**10)] = 20_000_000
    dynamic_templates: list[str] = default(
        [
            "basic1[0] basic2[0] basic3[0] basic4[0]",
            "before1[0] before2[0] before3[0] before4[0]",
            "after1[0] after2[0] after3[0] after4[0]",
            "window1[0] window2[0] window3[0] window4[0]",
        ]
    )
    word_templates: list[str] = default(
        ["ab[0] ai[0] ae[0] @ -1..1", "ap[0] af[0] @ -1..1", "ap[0] af[0] ap[1] af[1] @ -1..0", "ap[0] c[0]"]
    )

    def check(self, section: str) -> None:
        if self.levels == []:
            raise InputError(f"{section}.levels=[]: give a whole number from 1 to 50, or a list of those")
