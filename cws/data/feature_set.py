"""Which features a model trains with."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.data.batch import Part
from cws.errors import InputError
from cws.features.columns import Columns, Source, TypeClasses
from cws.features.guide import Guide, conjoined
from cws.features.templates import parse_templates
from cws.features.vocabulary import Vocabulary
from cws.features.words import Words
from cws.runtime.models.labelled import LabelledModel
from cws.runtime.models.linear import LinearModel
from cws.text.alphabet import CHARACTER_TYPES, Alphabet

if TYPE_CHECKING:
    from cws.data.module import SegmentationDataModule

MAX_PAIR_TAGS = 16
_COLUMN = re.compile(r"(\w+)\[")
_OPTIONAL_COLUMN = re.compile(r"[losn][biepftaz]|k\d+")  # of the word lists, and of the classes

SparseModel = LinearModel | LabelledModel


def choose_features(
    data: "SegmentationDataModule", parts: Sequence[Part], scheme: TagScheme, init: SparseModel | None, sparse: bool
) -> tuple[Columns, list[Vocabulary]]:
    """The columns, and the vocabularies of tag and tag-bigram features: empty, or with the keys of ``init``."""
    features, gold, alphabet = data.features, parts[0].corpus, data.alphabet
    require_number("features.min_count", features["min_count"], 1, whole=True)
    added, optional = data.named_sources.of(data, parts)
    own, pairs, templates = list(features["templates"]), features["pair_templates"], []
    unread = list(added)
    if data.lexicon is not None and features["lexicon_templates"]:
        added, templates = [data.lexicon, *added], features["lexicon_templates"]
    if data.idioms is not None:
        added, templates = [data.idioms, *added], ["idiom[0]", *templates]
    if init is None and features["word_templates"]:
        added, templates = [Words.of(gold, alphabet), *added], [*features["word_templates"], *templates]
    if init is None and not (sparse or added):
        return Columns(alphabet), []
    old: list[Vocabulary | None] = [None, None]
    if init is not None:
        old = [init.vocabulary, init.pair_vocabulary]
        own, pairs = (each.templates if each else [] for each in old)
        replaced = {name for source in added for name in source.sizes}
        added = [source for source in init.columns.sources if not replaced & set(source.sizes)] + added
    else:
        own += features["phonetic_templates"] if _is_phonetic(gold, alphabet) else []
        added = [TypeClasses(features["classes"]), *added] if features["classes"] else added
    if not own:
        raise InputError("features.templates is empty; give at least one, such as 'c[0]'")
    if pairs and len(scheme) > MAX_PAIR_TAGS:
        raise InputError(f"features.pair_templates takes up to {MAX_PAIR_TAGS} tags, not {len(scheme)}; set it to []")
    columns = Columns(alphabet, added)
    usable = [each for each in [*features["optional_templates"], *optional] if _at_hand(each, columns)]
    joined = [
        template
        for source in unread
        if isinstance(source, Guide) and source.conjoin
        for template in conjoined(parse_templates(features["templates"], columns.sizes), source.conjoin)
    ]
    templates = [*own, *templates, *usable, *features["added_templates"], *joined]
    templates += _for_outside_sources(unread, [*templates, *pairs])
    wanted = zip((list(dict.fromkeys(templates)), pairs), old, strict=True)
    return columns, [Vocabulary.of(each, list(columns.sizes), kept) for each, kept in wanted if each]


def _at_hand(template: str, columns: Columns) -> bool:
    return all(name in columns.sizes for name in _COLUMN.findall(str(template)) if _OPTIONAL_COLUMN.fullmatch(name))


def _for_outside_sources(sources: Sequence[Source], templates: Sequence[str]) -> list[str]:
    """A user's source that no template reads would do nothing, so its columns get a small window each."""
    read = {name for template in templates for name in _COLUMN.findall(str(template))}
    idle = [each for each in sources if not type(each).__module__.startswith("cws.") and not read & set(each.sizes)]
    return [f"{name}[0] @ -1..1" for source in idle for name in source.sizes]


def _is_phonetic(corpus: Corpus, alphabet: Alphabet) -> bool:
    """Whether much of the text is letters, kana or Thai, which say so little each that features must span more."""
    counts = np.bincount(alphabet.types[alphabet.fold[corpus.chars]], minlength=len(CHARACTER_TYPES) + 1)
    by_type = dict(zip(CHARACTER_TYPES, counts[1:], strict=True))
    phonetic = sum(by_type[name] for name in ("letter", "lower", "hiragana", "katakana", "thai"))
    return bool(3 * phonetic > by_type["han"])
