"""The settings of ``best.py`` and ``entropy.py``."""

from dataclasses import dataclass
from typing import Annotated

from cws.job.method import MethodSettings, Requirements
from cws.methods.zhang2013.settings import StatisticsSettings
from cws.settings import Range, default, from_features


@dataclass(frozen=True, kw_only=True)
class BestSettings(StatisticsSettings):
    """The keys of ``method=best``, besides those of the raw text's statistics.

    Attributes:
        rate: A factor on ``optim.lr``, since a character has several times as many features as in the plain CRF.
        own_words: Whether the training set's own words serve as a lexicon.
        classes: The number of classes in each clustering of the characters.
        couple: Whether to learn the labels of ``data.source`` in a coupled CRF, besides using its words. Beside
            ``data.standards``, they are learnt as one more such standard, named ``source``.
        ratio: How many source sentences an epoch of that CRF draws for each of ``data.train``. None draws them all.
        top_k: The most sentences of ``data.partial`` to add.
        weight: A factor on the loss of those sentences.
        retrain: With no ``data.dev``, whether to train again on all of ``data.train`` once the best epoch is known.
        prune: A feature is dropped if its weights differ by less than this.
        cascade: Whether decoding skips the costliest templates at gaps that the others settle.
        templates: A list replaces ``lexicon_templates``, and the templates of the words and the classes.
        lexicon_templates: Templates to use besides ``features.lexicon_templates``. docs/reference/features.md gives
            their syntax, and docs/methods/lexicon.md explains the columns that start with ``l``.
    """

    rate: Annotated[float, Range(0)] = 0.4
    own_words: bool = True
    classes: list[int] | None = from_features("features.character_classes.counts")
    couple: bool = True
    ratio: Annotated[float | list[float] | None, Range(0, 1000, above=True)] = 2
    top_k: Annotated[int, Range(1)] = 100_000
    weight: Annotated[float, Range(0, above=True)] = 0.5
    retrain: bool = True
    prune: Annotated[float, Range(0)] = 0.05
    cascade: bool = True
    templates: list[str] | None = None
    lexicon_templates: list[str] = default(
        [
            "lp[0] c[1]",
            "lp[0] c[-1]",
            "lp[0] c[0] c[1]",
            "lp[0] c[-1] c[0]",
            "lp[0] la[0] @ -1..1",
            "lp[0] lz[0] @ -1..1",
            "lp[0] lt[0] @ -1..1",
            "lp[0] lt[0] lf[0]",
            "lp[0] lt[0] lp[1] lt[1] @ -1..0",
        ]
    )

    def requirements(self) -> Requirements:
        return Requirements(uses=("partial", "raw", "source", "standards"), init=False)


@dataclass(frozen=True, kw_only=True)
class EntropySettings(MethodSettings):
    """The keys of ``method=entropy``.

    Attributes:
        gamma: The factor on the entropy of a raw sentence, beside the loss of a labelled one.
        epochs: The most epochs to train for with the raw text, after the supervised CRF.
        raw_chars: The most characters of raw text to use, in the order of ``data.raw``. None uses them all.
    """

    gamma: Annotated[float, Range(0)] = 0.1
    epochs: Annotated[int, Range(1)] = 3
    raw_chars: Annotated[int | None, Range(1)] = 2_000_000

    def requirements(self) -> Requirements:
        return Requirements(needs=("train", "raw"), uses=("partial",))
