"""Turn sentences into what a model reads: character ids, rows of feature weights, and the tags that are allowed."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import torch

from cws.corpus.corpus import Corpus
from cws.corpus.tags import BEGIN, INSIDE, TagScheme
from cws.data.batch import Batch, Part
from cws.errors import InputError
from cws.features.columns import Columns
from cws.features.vocabulary import Vocabulary
from cws.kernels.tables.sparse import windows
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.models.labelled import padded_positions
from cws.standards import TARGET_STANDARD
from cws.text.characters import character_ids


@dataclass
class Examples:
    """Featurized sentences, which are ready to be cut into batches.

    Attributes:
        rows: For each vocabulary, the row of weights that each group of templates finds at each position,
            ``[positions, groups]``. The positions are the characters, with a margin of padding around each sentence.
        by_char: ``[chars, 2 or 3]``. The columns are the character's id, the row of ``tag_masks`` that its labels
            allow and, for decoding, the row that the rules allow.
        tag_masks: Every set of tags that can be allowed at a character, ``[sets, tags]``.
        weights: The factor on each sentence's loss, ``[sentences]``.
        domains: Each sentence's domain under EasyAdapt, ``[sentences]``.
        standard: The name of the standard to decode the sentences in.
        typed: A user's text as it was typed, if ``corpus`` has it in another spelling.
        columns: The feature columns, ``[columns, chars]``, if the encoder reads them.
    """

    corpus: Corpus
    rows: list[np.ndarray]
    by_char: np.ndarray
    tag_masks: np.ndarray
    weights: np.ndarray
    domains: np.ndarray
    standard: str = TARGET_STANDARD
    typed: Corpus | None = None
    columns: np.ndarray | None = None


class Features(NamedTuple):
    """The ``rows`` and the ``columns`` of a training set, as ``Examples`` holds them."""

    rows: list[np.ndarray]
    columns: np.ndarray | None


class LearntStandard(NamedTuple):
    """What a further standard has in place of the target's domain, feature sources and rules."""

    domain: int
    columns: Columns
    rules: Rules


@dataclass
class Featurizer:
    """How one model reads text. The model's training set fixes it, and the model's checkpoints hold it.

    Attributes:
        columns: The feature sources, which turn text into columns of integers for the templates to read.
        vocabularies: The features of tags and then, if there are any, of tag bigrams. A network alone has none.
        characters: The folded code points that have ids of their own, in order.
        num_domains: The number of tables of weights. Table 0 is shared, and only EasyAdapt has more.
        target_domain: The domain of the text that the finished model will segment.
        standards: The further standards that the model learns, by name.
        gives_columns: Whether batches hold the columns themselves, for an encoder that reads them.
    """

    scheme: TagScheme
    columns: Columns
    vocabularies: list[Vocabulary]
    rules: Rules
    characters: np.ndarray
    num_domains: int = 1
    target_domain: int = 0
    standards: dict[str, LearntStandard] = field(default_factory=dict)
    gives_columns: bool = False

    @cached_property
    def margin(self) -> int:
        """The width of the padding: how many positions the templates can see on either side of a character."""
        return max([2, *(vocabulary.margin for vocabulary in self.vocabularies)])

    @property
    def exported_domains(self) -> list[int]:
        """The tables whose sum is the finished model: the shared one and the target domain's."""
        return sorted({0, self.target_domain})

    @cached_property
    def fingerprint(self) -> int:
        """A checksum that two featurizers share if one model can read the batches of both. Checkpoints store it."""
        shape = (self.scheme.label_names, self.columns.sizes, self.num_domains, self.target_domain)
        extras: list[object] = [(name, standard.domain) for name, standard in self.standards.items()]
        if self.gives_columns:
            extras.append("columns")
        checksum = zlib.crc32(repr((*shape, *extras)).encode())
        feature_keys = [keys for vocabulary in self.vocabularies for keys in vocabulary.keys]
        for array in (self.scheme.position_tags, self.characters, *feature_keys):
            checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
        return checksum

    def arguments(self) -> dict[str, Any]:
        """Return the constructor's arguments."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def standard_names(self) -> list[str]:
        """The names of all the standards, with the target's first."""
        return [TARGET_STANDARD, *self.standards]

    def in_standard(self, name: str) -> Self:
        """Return a featurizer that has one of the standards as its target."""
        if name == TARGET_STANDARD:
            return self
        if name not in self.standards:
            raise InputError(f"the model has no standard {name!r}; it has {', '.join(self.standard_names)}")
        domain, columns, rules = self.standards[name]
        return replace(self, columns=columns, rules=rules, target_domain=domain, standards={})

    def with_columns(self, change: Callable[[str, Columns], Columns]) -> Self:
        """Return a featurizer that has ``change(name, columns)`` in place of each standard's columns."""
        standards = {name: each._replace(columns=change(name, each.columns)) for name, each in self.standards.items()}
        return replace(self, columns=change(TARGET_STANDARD, self.columns), standards=standards)

    def padded_columns(self, parts: Sequence[Part]) -> list[np.ndarray]:
        """Return the columns of each part of a training set, with a margin of padding around each sentence."""
        return [
            self.in_standard(part.standard_name).columns.padded(part.corpus, self.margin, training=True)
            for part in parts
        ]

    def rows(self, padded_columns: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Look up the columns of some corpora in each vocabulary, and join the corpora's rows into one array."""
        # Columns have one margin before each sentence, and three after the last. Only the last corpus keeps those.
        trailing_padding = 3 * self.margin
        joined = []
        for vocabulary in self.vocabularies:
            *earlier, last = (vocabulary.rows(columns) for columns in padded_columns)
            joined.append(np.concatenate([*(rows[:-trailing_padding] for rows in earlier), last]) if earlier else last)
        return joined

    def encoder_columns(self, padded_columns: Sequence[np.ndarray], corpora: Sequence[Corpus]) -> np.ndarray | None:
        """Join some corpora's columns without their padding, as ``[columns, chars]``, if the encoder reads them."""
        if not self.gives_columns:
            return None
        pairs = zip(padded_columns, corpora, strict=True)
        return np.concatenate([columns[:, padded_positions(corpus, self.margin)] for columns, corpus in pairs], axis=1)

    def training_examples(
        self, parts: Sequence[Part], domains: Sequence[int], features: Features, tag_masks: np.ndarray
    ) -> Examples:
        """Join the parts of a training set, given the domain of each part and the features of them all."""
        corpus = Corpus.concatenate([part.corpus for part in parts])
        sizes = [len(part.corpus) for part in parts]
        label_masks = np.concatenate([self._mask_ids(part.corpus, part.side) for part in parts])
        return Examples(
            corpus,
            features.rows,
            self._by_char(corpus, label_masks),
            tag_masks,
            weights=np.repeat(np.array([part.weight for part in parts], np.float32), sizes),
            domains=np.repeat(np.array(domains, np.int32), sizes),
            columns=features.columns,
        )

    def decoding_examples(self, text: Corpus | Sequence[str], standard: str = TARGET_STANDARD) -> Examples:
        """Featurize a user's strings, or a gold corpus. The features and the rules see only the bare text."""
        strings = text.spaced_texts() if isinstance(text, Corpus) else text
        rules = self.in_standard(standard).rules
        constrained = Constraints(self.columns.alphabet, rules)(strings)
        if isinstance(text, Corpus):
            return self.constrained_examples(constrained, text, standard)
        usual = rules.spelling(drawn_out=True).usual(constrained)
        examples = self.constrained_examples(usual, usual, standard)
        return examples if usual is constrained else replace(examples, typed=constrained)

    def constrained_examples(self, constrained: Corpus, gold: Corpus, standard: str = TARGET_STANDARD) -> Examples:
        """Featurize text whose known gaps constrain decoding. ``gold`` is the same text, with its labels if any."""
        reader = self.in_standard(standard)
        padded_columns = [reader.columns.padded(constrained, self.margin, training=False)]
        return Examples(
            gold,
            self.rows(padded_columns),
            self._by_char(constrained, self._mask_ids(gold), self._mask_ids(constrained)),
            self.scheme.masks,
            weights=np.ones(len(gold), np.float32),
            domains=np.full(len(gold), reader.target_domain, np.int32),
            standard=standard,
            columns=self.encoder_columns(padded_columns, [constrained]),
        )

    def batch(self, examples: Examples, sentences: np.ndarray | None = None) -> Batch:
        """Return the sentences with these numbers, by default all of them, as a padded batch."""
        corpus = examples.corpus
        if sentences is None:
            sentences = np.arange(len(corpus))
        starts = corpus.offsets[sentences]
        lengths = corpus.offsets[sentences + 1] - starts
        time = int(lengths.max(initial=1))

        padded_starts = starts + sentences * self.margin
        both_margins = 2 * self.margin
        rows = [windows(each, padded_starts, lengths + both_margins, time + both_margins) for each in examples.rows]
        chars, *mask_ids = windows(examples.by_char, starts, lengths, time).transpose(2, 0, 1)
        masks = [torch.from_numpy(examples.tag_masks.take(ids, axis=0)) for ids in mask_ids]
        columns = None
        if examples.columns is not None:
            columns = dict(zip(self.columns.sizes, examples.columns[:, corpus.positions(sentences)], strict=True))
        return Batch(
            corpus,
            sentences,
            self.fingerprint,
            chars=torch.from_numpy(chars.astype(np.int64)),
            allowed=masks[0],
            lengths=torch.from_numpy(lengths),
            weights=torch.from_numpy(examples.weights[sentences]),
            decodable=masks[1] if len(masks) > 1 else None,
            rows=[torch.from_numpy(each) for each in rows],
            domains=torch.from_numpy(examples.domains[sentences]),
            across_spaces=self._across_spaces(corpus, sentences, time),
            standard=examples.standard,
            typed=None if examples.typed is None else examples.typed.select(sentences),
            columns=columns,
        )

    def _across_spaces(self, corpus: Corpus, sentences: np.ndarray, time: int) -> torch.Tensor | None:
        """Return ``Batch.across_spaces`` for some of a corpus's sentences, padded to ``time`` characters.

        A space between ASCII and another script is left for the model to learn. A treebank has one at nearly every
        such boundary and users often type none, so the model would otherwise never learn to cut there.
        """
        if corpus.spaces is None:
            return None
        is_character = np.arange(time) < corpus.lengths[sentences, None]
        before_space = np.zeros_like(is_character)
        positions = corpus.positions(sentences)
        is_ascii = self.columns.alphabet.fold.take(corpus.chars[positions]) < 128
        before_space[is_character] = corpus.spaces[positions] & (is_ascii == np.roll(is_ascii, -1))
        continues_word = np.isin(self.scheme.position_tags, (BEGIN, INSIDE)).all(axis=0)
        return torch.from_numpy(before_space[:, :, None] & continues_word)

    def _by_char(self, corpus: Corpus, *mask_ids: np.ndarray) -> np.ndarray:
        ids = character_ids(self.characters, self.columns.alphabet.fold.take(corpus.chars))
        return np.stack([ids, *mask_ids], axis=1, dtype=np.int32)

    def _mask_ids(self, corpus: Corpus, side: int = 0) -> np.ndarray:
        names = self.scheme.label_names
        labels = corpus.labels_in(names) if names and corpus.labels is not None else None
        return self.scheme.mask_ids(corpus.cuts, labels, side)
