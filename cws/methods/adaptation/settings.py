"""The settings of ``method=adapt``."""

from dataclasses import dataclass
from typing import Annotated

from cws.job.method import MethodSettings, Requirements
from cws.settings import Range


@dataclass(frozen=True, kw_only=True)
class AdaptSettings(MethodSettings):
    """The keys of ``method=adapt``, which reads raw text from ``data.raw``, terms from ``data.lexicon``, and corrected
    sentences from ``data.partial``.

    Attributes:
        min_count: How often a word must occur in the raw text to be discovered.
        min_score: The score, a rough log-odds, that a discovered word must exceed. Raise it to learn fewer words.
        raw_chars: The most characters of raw text to read, in the order of ``data.raw``. None reads them all.
        rate: A factor on ``optim.lr``. Each new feature is seen only a few times, so it needs large steps.
    """

    min_count: Annotated[int, Range(2)] = 3
    min_score: float = 0.0
    raw_chars: Annotated[int | None, Range(1)] = 20_000_000
    rate: Annotated[float, Range(0, above=True)] = 4.0

    def requirements(self) -> Requirements:
        return Requirements(
            needs=("raw|lexicon|partial",), needs_init=True, distributed=False, neural=False, labels=False, lbfgs=False
        )
