"""What every recipe shares: its common keys, and the training of one CRF on its corpus and on added excerpts."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from cws.data import Corpus, Part
from cws.features.columns import Source
from cws.job import Run
from cws.job.method import MethodSettings, Requirements
from cws.models import Model, with_cascade
from cws.ready.everyday import Excerpts
from cws.ready.gold import Gold
from cws.settings import Range
from cws.tagging import train_tagger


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


class Lesson(NamedTuple):
    """Words or phrases that a model is to learn, each in an excerpt of the corpus. See ``Excerpts.holding``."""

    phrases: Sequence[str]
    in_place_of: Set[str] = frozenset()


def learn(
    run: Run, settings: RecipeSettings, gold: Gold, lexicons: Sequence[Source], lessons: Sequence[Lesson] = ()
) -> Model:
    """Train a ready model. If the corpus has a dev file, a first model is scored on it and a second learns it too.

    If the corpus has parts of speech, the model also gets a tagger.

    Args:
        lexicons: The word lists, which replace ``data.lexicon``.
        lessons: What to teach besides the corpus and everyday text.
    """
    data = run.data
    if gold.tagged_train.labels is not None:  # The tagger comes first, so that its memory is free again for the CRF.
        has_tagged_dev = data.has("dev") and gold.tagged_dev.labels is not None
        tagged = Corpus.concatenate([gold.tagged_train, gold.tagged_dev]) if has_tagged_dev else gold.tagged_train
        word_lists = [source.finished() for source in lexicons]
        run.tagger = train_tagger(tagged, data.alphabet, data.rules, word_lists, data.seed)
    made_up_part = Part(_made_up_text(gold.train, settings.everyday, lessons, data.seed))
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


def _made_up_text(gold: Corpus, everyday: int, lessons: Sequence[Lesson], seed: int) -> Corpus:
    excerpts = Excerpts(gold, seed)
    count = min(everyday, len(gold))
    sentences = excerpts.everyday(count) + excerpts.dated(count // 10)
    for lesson in lessons:
        sentences += excerpts.holding(lesson.phrases, lesson.in_place_of)
    return Corpus.from_words(sentences)
