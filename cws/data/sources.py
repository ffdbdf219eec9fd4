"""Build the feature sources that ``features.sources`` names. Their settings are in ``conf/features/base.yaml``."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.data.batch import Part, gold_by_standard
from cws.data.cache import cached
from cws.data.classes import learn_classes
from cws.data.conventions import Conventions
from cws.data.word_sampler import unsupervised_words
from cws.errors import InputError
from cws.features.blocks import unicode_blocks
from cws.features.columns import Source
from cws.features.counting import count_strings
from cws.features.folds import Folded, FoldedLexicon, StandardLexicon
from cws.features.lexicon import Lexicon
from cws.features.statistics import static_source
from cws.standards import TARGET_STANDARD

Features = Mapping[str, Any]  # The section ``features`` of the config.
RunStage = Callable[[str, Callable[[], Source]], Source]

# The name of each source, and the section of ``features`` that holds its settings.
SECTIONS = {
    "own_words": "own_words",
    "source_words": "source_words",
    "classes": "character_classes",
    "statistics": "statistics",
    "npylm": "npylm",
    "blocks": "blocks",
}
_READ_RAW = ("statistics", "npylm", "classes")
_READ_SOURCE = ("source_words", "classes")
_NEEDED_DATA = {"statistics": "raw", "npylm": "raw", "source_words": "source"}
_STATISTICS_VERSION = 2  # Raise this when reading, counting or discretising changes, so that cached counts are redone.


def listed_sources(features: Features) -> list[Source | str]:
    """Return ``features.sources`` as a list of names and ``Source`` objects, each once."""
    given = features["sources"] or []
    sources = [given] if isinstance(given, str | Source) else list(given)
    for each in sources:
        if not isinstance(each, Source) and not (isinstance(each, str) and each in SECTIONS):
            raise InputError(f"features.sources: no source {each}; choose from {', '.join(SECTIONS)}, or give a Source")
    return list(dict.fromkeys(sources))


def keys_read(sources: Iterable[object]) -> set[str]:
    """Return which of ``data.raw`` and ``data.source`` some sources would read."""
    keys = set()
    for each in sources:
        if each in _READ_RAW:
            keys.add("raw")
        if each in _READ_SOURCE:
            keys.add("source")
    return keys


class NamedSources:
    """Builds the sources of a DataModule. The slow ones are built once, and shared with the DataModule's copies.

    Args:
        run_stage: ``Run.stage``, so that a resumed run does not build a slow source again.
    """

    def __init__(self, run_stage: RunStage | None = None) -> None:
        self.run_stage = run_stage
        self._built: dict[str, Source] = {}
        self._times_built: Counter[str] = Counter()

    def build(
        self, conventions: Conventions, features: Features, parts: Sequence[Part]
    ) -> tuple[list[Source], list[str]]:
        """Return the sources for a training set, and the templates that read the named ones."""
        self.build_slow(conventions, features)
        sources = []
        templates = []
        for each in listed_sources(features):
            if isinstance(each, Source):
                sources.append(each)
            else:
                sources.append(self._named(each, conventions, features, parts))
                templates += features[SECTIONS[each]]["templates"]
        return sources, templates

    def build_slow(self, conventions: Conventions, features: Features) -> None:
        """Check the settings, and build the sources that read the raw text."""
        names = [each for each in listed_sources(features) if isinstance(each, str)]
        _check(names, conventions, features)
        for name in names:
            if name in _READ_RAW:
                self._named(name, conventions, features, [])

    def hiding_labels(self, conventions: Conventions, features: Features, parts: Sequence[Part]) -> list[Source]:
        """Return the sources that are made from labelled text, in the form that hides each sentence's own labels."""
        listed = listed_sources(features)
        names = [name for name in ("own_words", "source_words") if name in listed]
        named = [self._named(name, conventions, features, parts) for name in names]
        return [*named, *(each for each in listed if isinstance(each, Folded))]

    def _named(self, name: str, conventions: Conventions, features: Features, parts: Sequence[Part]) -> Source:
        if name == "blocks":
            return unicode_blocks()
        if name == "own_words":
            return _own_words(conventions, parts, TARGET_STANDARD)
        if name == "source_words":
            return _source_words(conventions, parts)
        stage, build = _SLOW_SOURCES[name]
        settings = {key: value for key, value in features[SECTIONS[name]].items() if key != "templates"}
        key = f"{stage}{settings}"
        if key not in self._built:
            self._times_built[stage] += 1
            if self._times_built[stage] > 1:  # Other settings need a stage of another name.
                stage = f"{stage}-{self._times_built[stage]}"
            work = partial(build, conventions, **settings)
            self._built[key] = self.run_stage(stage, work) if self.run_stage else work()
        return self._built[key]


def sources_of_standard(conventions: Conventions, features: Features, parts: Sequence[Part], name: str) -> list[Source]:
    """Return the sources that a further standard has in place of the target's: its own words, if they are used."""
    return [_own_words(conventions, parts, name)] if "own_words" in listed_sources(features) else []


def _own_words(conventions: Conventions, parts: Sequence[Part], standard: str) -> Source:
    """Return the words of a standard's gold text as a lexicon, with those of any other standards in the parts."""
    gold = gold_by_standard(parts)
    own_gold = gold.pop(standard)
    extra_words = [part.words for part in parts if part.words and part.standard_name == standard]
    if gold:
        return StandardLexicon(own_gold, conventions.alphabet, "o", extra_words, foreign=list(gold.values()))
    return FoldedLexicon(own_gold, conventions.alphabet, "o", extra_words)


def _source_words(conventions: Conventions, parts: Sequence[Part]) -> Source:
    """Return the words of ``data.source`` as a lexicon. If the model trains on that text, its own words are hidden."""
    corpora = conventions.corpora.source
    if any(part.side or part.corpus.path == corpus.path for part in parts for corpus in corpora):
        return FoldedLexicon(Corpus.concatenate(corpora), conventions.alphabet, "s")
    counts = Counter(chain.from_iterable(corpus.words() for corpus in corpora))
    return Lexicon.of(counts, conventions.alphabet, "s")


def _static_statistics(conventions: Conventions, min_count: int, max_strings: int) -> Source:
    """Return the statistics of the strings in the raw text. Zhang et al. (2013), section 2.4.2."""

    def count() -> Source:
        return static_source(*count_strings(conventions.raw.chunks(), conventions.alphabet, min_count, max_strings))

    return cached("statistics", _STATISTICS_VERSION, [conventions.raw.identity(), min_count, max_strings], count)


def _character_classes(conventions: Conventions, counts: Sequence[int]) -> Source:
    """Return classes of characters, learnt from all the text and word lists at hand."""
    corpora = conventions.corpora
    standards = [standard.train for standard in corpora.standards.values()]
    texts = [corpora.train, *corpora.source, *standards, Corpus.from_texts(list(corpora.listed_words.counts))]
    return learn_classes(chain(texts, conventions.raw.chunks()), conventions.alphabet, counts, conventions.seed)


# For each slow source, the name of its stage and the function that builds it.
_SLOW_SOURCES: dict[str, tuple[str, Callable[..., Source]]] = {
    "statistics": ("counts", _static_statistics),
    "npylm": ("npylm-words", unsupervised_words),
    "classes": ("classes", _character_classes),
}


def _check(names: Sequence[str], conventions: Conventions, features: Features) -> None:
    for name, key in _NEEDED_DATA.items():
        if name in names and not conventions.corpora.has(key):
            raise InputError(f"features.sources: {name} needs data.{key}; set it to your file")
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
    raw_readers = set(names) & set(_READ_RAW)
    if conventions.raw and raw_readers:
        conventions.raw.check(twice=len(raw_readers) > 1)
