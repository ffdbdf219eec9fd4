"""Choose the feature sources and the templates that a model trains with. docs/reference/features.md describes both."""

import logging
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cws.checks import require_list, require_number
from cws.corpus.corpus import Corpus
from cws.data.conventions import Conventions
from cws.data.sources import SECTIONS, NamedSources
from cws.data.training_set import TrainingSpec
from cws.errors import InputError
from cws.features.columns import Columns, Source, TypeClasses, is_users_own
from cws.features.guide import Guide, conjoined
from cws.features.templates import parse_templates
from cws.features.vocabulary import Vocabulary
from cws.features.words import Words
from cws.presets import preset
from cws.runtime.models.labelled import LabelledModel
from cws.runtime.models.linear import LinearModel
from cws.text.alphabet import CHARACTER_TYPES, Alphabet

SparseModel = LinearModel | LabelledModel

MAX_PAIR_TAGS = 16  # The most tags for which a feature can have a weight for every pair of tags.
_COLUMN = re.compile(r"(\w+)\[")
# A word list's column is a letter for the list (lexicon, own words, source words or NPYLM's words) and a letter for
# what is measured, as docs/methods/lexicon.md explains. The character classes are k1, k2 and so on.
_OPTIONAL_COLUMN = re.compile(r"[losn][biepftaz]|k\d+")
_PHONETIC_TYPES = ("letter", "lower", "hiragana", "katakana", "thai")

log = logging.getLogger(__name__)


def check_features(features: Mapping[str, Any]) -> None:
    """Refuse keys of ``features`` whose values are of the wrong kind."""
    require_number("features.min_count", features["min_count"], 1, whole=True)
    for key, value in features.items():
        if key.endswith("templates") and value is not None:
            require_list(f"features.{key}", value, "templates, such as ['c[0]']")
    for section in SECTIONS.values():
        if not isinstance(features[section], Mapping):
            raise InputError(f"features.{section}={features[section]}: this is a section; set its keys")
        require_list(f"features.{section}.templates", features[section]["templates"], "templates")


def choose_features(
    conventions: Conventions,
    features: Mapping[str, Any],
    named_sources: NamedSources,
    spec: TrainingSpec,
    init: SparseModel | None,
    sparse: bool | None,
    encoder_columns: Columns | None = None,
) -> tuple[Columns, list[Vocabulary]]:
    """Return the feature sources, and the vocabularies of the tag features and of any tag-bigram features.

    Args:
        init: A model whose sources, templates and features are kept. Without one, the vocabularies start empty.
        sparse: Whether to use the preset's own templates: its character, phonetic, word and pair templates. None uses
            them if there is any source. Those of a lexicon, of another source and of ``added_templates`` are
            things that the user asked for, so they are used even when this is False.
        encoder_columns: For a network that reads the columns itself, those that it knows already, which are kept. With
            ``sparse=False``, such a network has the sources to itself, and only ``added_templates`` are used.
    """
    gold = spec.parts[0].corpus
    alphabet = conventions.alphabet
    listed, listed_templates = named_sources.build(conventions, features, spec.parts)
    feeds_network = encoder_columns is not None
    with_words = init is None and sparse is not False
    word_sources, word_templates = _word_features(conventions, features, gold if with_words else None, feeds_network)
    sources = [*word_sources, *listed]
    if sparse is None:
        sparse = bool(sources)
        if init is None and not sparse and not feeds_network:
            return Columns(alphabet), []

    base_templates: list[str] = []
    pair_templates: list[str] = []
    if init is not None:
        base_templates = init.vocabulary.templates
        pair_templates = init.pair_vocabulary.templates if init.pair_vocabulary else []
        _warn_of_other_templates(features, [*base_templates, *pair_templates])
        sources = _after_inherited(init.columns, sources)
    elif sparse:
        base_templates = [*features["templates"]]
        if _is_phonetic(gold, alphabet):
            base_templates += features["phonetic_templates"]
        if not base_templates:
            raise InputError("features.templates is empty; give at least one, such as 'c[0]'")
        pair_templates = features["pair_templates"] or []
    if init is None and features["classes"]:
        sources = [TypeClasses(features["classes"]), *sources]
    if encoder_columns is not None:
        sources = _after_inherited(encoder_columns, sources)
    num_tags = len(spec.scheme)
    if pair_templates and num_tags > MAX_PAIR_TAGS:
        raise InputError(f"features.pair_templates takes up to {MAX_PAIR_TAGS} tags, not {num_tags}; set it to []")

    columns = Columns(alphabet, sources)
    optional = [*features["optional_templates"], *listed_templates]
    templates = [
        *base_templates,
        *word_templates,
        *(template for template in optional if _has_its_columns(template, columns)),
        *features["added_templates"],
        *_conjoined_with_guides(features["templates"], listed, columns),
    ]
    templates += _templates_for_unread_sources(listed, [*templates, *pair_templates])
    if feeds_network and init is None and not sparse:
        templates = features["added_templates"]
    if not templates:
        return (columns if feeds_network else Columns(alphabet)), []
    names = list(columns.sizes)
    vocabularies = [Vocabulary.of(list(dict.fromkeys(templates)), names, init.vocabulary if init else None)]
    if pair_templates:
        vocabularies.append(Vocabulary.of(pair_templates, names, init.pair_vocabulary if init else None))
    return columns, vocabularies


def _after_inherited(inherited: Columns, sources: Sequence[Source]) -> list[Source]:
    """Return a fine-tuned model's sources, except those that ``sources`` build anew, followed by ``sources``."""
    rebuilt = {name for source in sources for name in source.sizes}
    return [*(source for source in inherited.sources if not rebuilt & set(source.sizes)), *sources]


def _warn_of_other_templates(features: Mapping[str, Any], kept: Sequence[str]) -> None:
    """Warn of templates that the user chose in vain, because a fine-tuned model keeps its own."""
    defaults = preset()["features"]
    for key in ("templates", "pair_templates", "word_templates"):
        if features[key] != defaults[key] and set(features[key] or []) - set(kept):
            log.warning("features.%s is not used: init keeps its own; add to them with features.added_templates", key)


def _word_features(
    conventions: Conventions, features: Mapping[str, Any], gold: Corpus | None, feeds_network: bool
) -> tuple[list[Source], list[str]]:
    """Return the sources and the templates of the words of ``gold``, of the idioms and of the lexicon."""
    sources: list[Source] = []
    templates: list[str] = []
    if gold is not None and features["word_templates"]:
        sources.append(Words.of(gold, conventions.alphabet))
        templates += features["word_templates"]
    if conventions.idioms is not None:
        sources.append(conventions.idioms)
        templates.append("idiom[0]")
    if (features["lexicon_templates"] or feeds_network) and conventions.lexicon is not None:
        sources.append(conventions.lexicon)
        templates += features["lexicon_templates"]
    return sources, templates


def _has_its_columns(template: str, columns: Columns) -> bool:
    """Return whether the run has each word list and character class that an optional template reads."""
    names = _COLUMN.findall(str(template))
    return all(name in columns.sizes for name in names if _OPTIONAL_COLUMN.fullmatch(name))


def _conjoined_with_guides(templates: Sequence[str], sources: Sequence[Source], columns: Columns) -> list[str]:
    """Return each template joined with a guide model's tag, as in table 3 of Xia et al. (2016)."""
    joined = []
    for source in sources:
        if isinstance(source, Guide) and source.conjoin:
            joined += conjoined(parse_templates(templates, columns.sizes), source.conjoin)
    return joined


def _templates_for_unread_sources(sources: Sequence[Source], templates: Sequence[str]) -> list[str]:
    """Give a window of three to each column of a user's source that no template reads, or it would do nothing."""
    read = {name for template in templates for name in _COLUMN.findall(str(template))}
    users_sources = [source for source in sources if is_users_own(source)]
    unread = [source for source in users_sources if not read & set(source.sizes)]
    return [f"{name}[0] @ -1..1" for source in unread for name in source.sizes]


def _is_phonetic(corpus: Corpus, alphabet: Alphabet) -> bool:
    """Return whether much of the text is letters, kana or Thai. Those say little each, so features must span more."""
    counts = np.bincount(alphabet.types[alphabet.fold[corpus.chars]], minlength=len(CHARACTER_TYPES) + 1)
    by_type = dict(zip(CHARACTER_TYPES, counts[1:], strict=True))
    phonetic = sum(by_type[name] for name in _PHONETIC_TYPES)
    return bool(3 * phonetic > by_type["han"])
