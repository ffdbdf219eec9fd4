"""The alphabet, the tags and the rules under which a model reads text, and the data that depends on them."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from cws.checks import as_boolean, require_choice
from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.spelling import Spelling
from cws.corpus.tags import TagScheme
from cws.data.corpora import Corpora
from cws.data.raw import RawText
from cws.features.lexicon import Lexicon, WordList
from cws.features.words import Idioms
from cws.runtime.constraints import Rules
from cws.runtime.models.base import Model
from cws.text.alphabet import Alphabet, make_alphabet
from cws.text.codes import to_text
from cws.text.spellings import THAI


def training_spelling(rule_switches: Mapping[str, bool | None]) -> Spelling:
    """Return what respells the text that a model learns from, so that Thai is learnt alike however it was typed."""
    switch = rule_switches.get("thai")
    return Spelling(THAI) if switch is None or as_boolean("rules.thai", switch) else Spelling()


@dataclass(eq=False)
class Conventions:
    """How text is read. The training corpus decides this, unless a model that is being fine-tuned does.

    Attributes:
        simplify: The key ``features.simplify``.
        rule_switches: The rules that the user turned on or off. None leaves a rule to the corpus or to ``init``.
        init: The model that is being fine-tuned, whose alphabet and tags are kept.
        inherited_rules: The rules of a saved model, to use in place of those that the corpus keeps.
    """

    corpora: Corpora
    simplify: bool
    rule_switches: Mapping[str, bool | None]
    init: Model | None = None
    inherited_rules: Rules | None = None

    def __post_init__(self) -> None:
        for name in self.rule_switches:
            require_choice("rules", name, list(Rules().state()))

    @property
    def seed(self) -> int:
        return self.corpora.sampling.seed

    @cached_property
    def alphabet(self) -> Alphabet:
        """The tables that normalise characters by width and script, and give their types."""
        return self.init.alphabet if self.init else make_alphabet(self.simplify)

    @cached_property
    def scheme(self) -> TagScheme:
        """The tags: BIES, or their product with the labels if the task has labels."""
        names = self.corpora.labelled.label_names
        if names and self.init and set(names) <= set(self.init.scheme.label_names):
            names = self.init.scheme.label_names
        return TagScheme.words(names)

    @cached_property
    def rules(self) -> Rules:
        """What decoding never cuts. The user's switches come first, then inherited rules, then the corpus's own."""
        rules = self.inherited_rules
        if rules is None:
            rules = Rules.of(self.corpora.labelled, self.alphabet) if self.corpora.has("train") else Rules()
        if self._has_thai_words():
            rules = replace(rules, thai=True)
        return self._switched(rules)

    def rules_of(self, gold: Corpus) -> Rules:
        """Return the rules of a further standard. The user's switches come first, and then its corpus decides."""
        return self._switched(replace(Rules.of(gold, self.alphabet), thai=self.rules.thai))

    def _switched(self, rules: Rules) -> Rules:
        switched = {name: as_boolean(f"rules.{name}", on) for name, on in self.rule_switches.items() if on is not None}
        return Rules(**rules.state() | switched)

    def _has_thai_words(self) -> bool:
        """Return whether the training corpus, or else dev, has any Thai, and is not a corpus of entities."""
        corpora = self.corpora
        if not corpora.has("train") and not corpora.has("dev"):
            return False
        gold = corpora.labelled if corpora.has("train") else corpora.dev
        return OUTSIDE not in gold.label_names and Spelling(THAI).concerns(to_text(gold.chars))

    @cached_property
    def lexicon(self) -> Lexicon | None:
        """The words of ``data.lexicon`` as a feature source."""
        counts, tags = self.corpora.listed_words
        return Lexicon.of(counts, self.alphabet, tags=tags) if counts else None

    @cached_property
    def idioms(self) -> Idioms | None:
        """The words of ``data.idioms`` as a feature source."""
        counts = self.corpora.read_word_lists("idioms").counts
        return Idioms(WordList.of(counts, self.alphabet)) if counts else None

    def without_idioms(self) -> "Conventions":
        """Return the same conventions, for a model that should not read ``data.idioms``."""
        conventions = copy.copy(self)
        conventions.idioms = None
        return conventions

    @cached_property
    def raw(self) -> RawText:
        """The text of ``data.raw``, without any sentence of a training file or of a dev set."""
        corpora = self.corpora
        labelled = [corpora.labelled] if corpora.has("train") else []
        if corpora.has("dev"):
            labelled.append(corpora.dev)
        if corpora.fold is not None:
            labelled.append(corpora.fold)
        for standard in corpora.standards.values():
            labelled += [standard.train, standard.dev]
        arguments = corpora.options.reader_arguments(corpora.options.raw_format)
        spelling = corpora.spelling if self.rules.thai else Spelling()
        return RawText(corpora.given["raw"], arguments, labelled, self.alphabet, spelling)
