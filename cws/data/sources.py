"""The feature sources that ``features.sources`` can name. Their settings are in ``conf/features/base.yaml``."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.data.batch import Part
from cws.data.classes import learn_classes
from cws.data.sampling import unsupervised_words
from cws.data.statistics import static_statistics
from cws.errors import InputError
from cws.features.blocks import unicode_blocks
from cws.features.columns import Source
from cws.features.folds import Folded, FoldedLexicon
from cws.features.lexicon import Lexicon

if TYPE_CHECKING:
    from cws.data.module import SegmentationDataModule

# Each name, and the section of ``features`` that holds its settings.
SECTIONS = {
    "own_words": "own_words",
    "source_words": "source_words",
    "classes": "character_classes",
    "statistics": "statistics",
    "npylm": "npylm",
    "blocks": "blocks",
}
READ_RAW = ("statistics", "npylm", "classes")


class NamedSources:
    """Makes each source once for a DataModule and all those that are ``like`` it.

    Args:
        keep: Does a named piece of slow work, or fetches its result from a run that is being resumed.
    """

    def __init__(self, keep: Callable[[str, Callable[[], Any]], Any] | None = None) -> None:
        self.keep = keep
        self._made: dict[str, Any] = {}
        self._names: Counter[str] = Counter()

    def listed(self, features: Mapping[str, Any]) -> list[Any]:
        given = features["sources"] or []
        listed = [given] if isinstance(given, str | Source) else list(given)
        for each in listed:
            if not isinstance(each, Source) and not (isinstance(each, str) and each in SECTIONS):
                raise InputError(
                    f"features.sources: no source {each}; choose from {', '.join(SECTIONS)}, or give a Source"
                )
        return list(dict.fromkeys(listed))

    def of(self, data: "SegmentationDataModule", parts: Sequence[Part]) -> tuple[list[Source], list[str]]:
        """The sources of a training set, and the named ones' templates."""
        self.prepare(data)
        listed = self.listed(data.features)
        sources = [each if isinstance(each, Source) else self._named(each, data, parts) for each in listed]
        sections = [data.features[SECTIONS[each]] for each in listed if isinstance(each, str)]
        return sources, [template for section in sections for template in section["templates"]]

    def hiding_labels(self, data: "SegmentationDataModule", parts: Sequence[Part]) -> list[Source]:
        """Those that a saved model holds only in a form that is unfit to train with."""
        listed = self.listed(data.features)
        named = [self._named(name, data, parts) for name in ("own_words", "source_words") if name in listed]
        return [*named, *(each for each in listed if isinstance(each, Folded))]

    def prepare(self, data: "SegmentationDataModule") -> None:
        """Check the settings, and do the slow work."""
        names = [each for each in self.listed(data.features) if isinstance(each, str)]
        _check(names, data)
        for name in (each for each in names if each in READ_RAW):
            self._named(name, data, [])

    def _named(self, name: str, data: "SegmentationDataModule", parts: Sequence[Part]) -> Source:
        settings = {key: value for key, value in data.features[SECTIONS[name]].items() if key != "templates"}
        if name == "blocks":
            return unicode_blocks()
        if name == "own_words":
            return FoldedLexicon(parts[0].corpus, data.alphabet, "o", [part.words for part in parts if part.words])
        if name == "source_words":
            if any(part.standard or part.corpus.path == each.path for part in parts for each in data.source):
                return FoldedLexicon(Corpus.concatenate(data.source), data.alphabet, "s")
            return Lexicon.of(Counter(chain(*(each.words() for each in data.source))), data.alphabet, "s")
        if name == "statistics":
            return self._once("counts", settings, partial(static_statistics, data.raw, data.alphabet, **settings))
        if name == "npylm":
            return self._once("npylm-words", settings, partial(unsupervised_words, data, **settings))

        def classes() -> Source:
            given = [data.train, *data.source, Corpus.from_texts(list(data.listed_words[0]))]
            return learn_classes(chain(given, data.raw.chunks()), data.alphabet, settings["counts"], data.seed)

        return self._once("classes", settings, classes)

    def _once(self, stage: str, settings: Mapping[str, Any], work: Callable[[], Source]) -> Source:
        if (key := f"{stage}{settings}") not in self._made:
            self._names[stage] += 1
            name = stage if self._names[stage] == 1 else f"{stage}-{self._names[stage]}"
            self._made[key] = self.keep(name, work) if self.keep else work()
        return self._made[key]


def keys_read(sources: Iterable[Any]) -> set[str]:
    """The keys of ``data`` that some sources read, if they are set."""
    names = {each for each in sources if isinstance(each, str)}
    return {
        key for key, readers in (("raw", READ_RAW), ("source", ("source_words", "classes"))) if names & set(readers)
    }


def _check(names: Sequence[str], data: "SegmentationDataModule") -> None:
    features = data.features
    for name, key in (("statistics", "raw"), ("npylm", "raw"), ("source_words", "source")):
        if name in names and not data.given[key]:
            raise InputError(f"features.sources: {name} needs data.{key}; set it to your file")
    for section in SECTIONS.values():
        if not isinstance(features[section]["templates"], list | tuple):
            raise InputError(f"features.{section}.templates={features[section]['templates']}: give a list of templates")
    for section, key, most in (
        ("statistics", "min_count", 10**9),
        ("statistics", "max_strings", 10**8),
        ("npylm", "chars", 10**10),
        ("npylm", "sweeps", 10**6),
    ):
        require_number(f"features.{section}.{key}", features[section][key], 1, most, whole=True)
    counts = features["character_classes"]["counts"]
    if not isinstance(counts, list | tuple) or not all(type(each) is int and 2 <= each <= 4096 for each in counts):
        raise InputError(f"features.character_classes.counts={counts}: give a list of whole numbers from 2 to 4,096")
    if data.raw and (readers := len(set(names) & set(READ_RAW))):
        data.raw.check(twice=readers > 1)
