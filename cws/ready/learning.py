"""What every recipe shares: its common keys, and the training of one CRF on its corpus and on added excerpts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from cws.data import Corpus, Part
from cws.features.columns import Source
from cws.job import Run
from cws.job.method import MethodSettings, Requirements
from cws.models import Model, with_cascade
from cws.ready.everyday import Excerpts
from cws.ready.gold import Gold
from cws.settings import Range


@dataclass(frozen=True, kw_only=True)
class RecipeSettings(MethodSettings):
    """The keys that every recipe has. ``conf/experiment/ready`` gives their values.

    Attributes:
        templates: Templates over the main word list, besides ``features.lexicon_templates``.
        everyday: The number of excerpts to make with Latin words, codes, dates, emoji and marks.
        prune: A feature is dropped if its weights differ by less than this.
    """

    templates: list[str]
    everyday: Annotated[int, Range(0)]
    prune: Annotated[float, Range(0)]

    def requirements(self) -> Requirements:
        return Requirements(init=False, labels=False)


def learn(
    run: Run,
    settings: RecipeSettings,
    gold: Gold,
    lexicons: Sequence[Source],
    taught: Sequence[str] = (),
    added: Sequence[list[str]] = (),
) -> Model:
    """Train a ready model. If the corpus has a dev file, a first model is scored on it and a second learns it too.

    Args:
        gold: The corpus.
        lexicons: The word lists, which replace ``data.lexicon``.
        taught: Words to set into excerpts of the corpus. A phrase has spaces between its words.
        added: Further sentences to learn, as lists of words.
    """
    data = run.data
    excerpts = Excerpts(gold.train, data.seed)
    count = min(settings.everyday, len(gold.train))
    made_up = [*excerpts.everyday(count), *excerpts.dated(count // 10), *excerpts.holding(taught), *added]
    made_up_part = Part(Corpus.from_words(made_up))
    arguments: dict[str, Any] = {
        "features": {"lexicon_templates": []},  # This leaves out ``data.lexicon``.
        "sources": lexicons,
        "templates": [*data.features["lexicon_templates"], *settings.templates],
    }
    model = run.fit("ready", [Part(gold.train), made_up_part], **arguments).pruned(settings.prune)
    if data.has("dev"):
        run.dev_model = first = model
        train_and_dev = Corpus.concatenate([gold.train, gold.dev])
        model = run.fit("retrain", [Part(train_and_dev), made_up_part], **arguments).pruned(settings.prune)
        model.temperature = first.temperature
    return with_cascade(model, gold.train)
