"""From corpora to feature rows and allowed tags."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.data.batch import Batch, Part
from cws.features.columns import Columns
from cws.features.vocabulary import Vocabulary
from cws.kernels.tables.sparse import windows
from cws.runtime.constraints import Constraints, Rules
from cws.text.characters import character_ids


@dataclass
class Examples:
    """Some corpora as one, ready to batch."""

    corpus: Corpus
    rows: list[np.ndarray]  # for each vocabulary, [padded, groups]
    by_char: np.ndarray  # [chars, 2 or 3]: the id, the mask of the labels and, for decoding, that of the rules
    weights: np.ndarray  # [sentences]
    tables: np.ndarray  # [sentences]


@dataclass
class Featurizer:
    """How one model reads text. Its training set fixes it, and its checkpoints hold it.

    Attributes:
        vocabularies: Of the tag features and, if there are any, the tag-bigram features; none for a network alone.
        characters: The folded code points that have ids of their own, in order.
        copies: How many tables of weights the rows address. The first is shared.
        target: The target domain's own table, or 0 if it has none.
    """

    scheme: TagScheme
    columns: Columns
    vocabularies: list[Vocabulary]
    rules: Rules
    characters: np.ndarray
    copies: int = 1
    target: int = 0

    @cached_property
    def margin(self) -> int:
        return max([2, *(vocabulary.margin for vocabulary in self.vocabularies)])

    @property
    def exported(self) -> list[int]:
        """The tables that add up to the model."""
        return sorted({0, self.target})

    @cached_property
    def token(self) -> int:
        """Equal for two featurizers whose batches one model can read."""
        token = zlib.crc32(repr((self.scheme.label_names, self.columns.sizes, self.copies, self.target)).encode())
        for array in (
            self.scheme.position_tags,
            self.characters,
            *(keys for each in self.vocabularies for keys in each.keys),
        ):
            token = zlib.crc32(np.ascontiguousarray(array).data, token)
        return token

    def fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def padded(self, parts: Sequence[Part], training: bool) -> list[np.ndarray]:
        """Each part's columns."""
        return [self.columns.padded(part.corpus, self.margin, training) for part in parts]

    def rows(self, padded: Sequence[np.ndarray]) -> list[np.ndarray]:
        """For each vocabulary, the rows of some parts' columns, as if they had been padded as one corpus."""
        rows = []
        for vocabulary in self.vocabularies:
            *most, last = map(vocabulary.rows, padded)
            rows.append(np.concatenate([*(each[: -3 * self.margin] for each in most), last]) if most else last)
        return rows

    def to_train(self, parts: Sequence[Part], tables: Sequence[int], rows: list[np.ndarray]) -> Examples:
        corpus, sizes = Corpus.concatenate([part.corpus for part in parts]), [len(part.corpus) for part in parts]
        by_char = self._by_char(corpus, np.concatenate([self._mask_ids(part) for part in parts]))
        weights = np.repeat(np.array([part.weight for part in parts], np.float32), sizes)
        return Examples(corpus, rows, by_char, weights, np.repeat(np.array(tables, np.int32), sizes))

    def to_decode(self, text: Corpus | Sequence[str]) -> Examples:
        """Gold text, whose labels decoding does not see, or a user's strings."""
        bare = Constraints(self.columns.alphabet, self.rules)(text.texts() if isinstance(text, Corpus) else text)
        part = Part(text if isinstance(text, Corpus) else bare)
        by_char = self._by_char(bare, self._mask_ids(part), self._mask_ids(Part(bare)))
        weights, tables = np.ones(len(bare), np.float32), np.full(len(bare), self.target, np.int32)
        return Examples(part.corpus, self.rows(self.padded([Part(bare)], False)), by_char, weights, tables)

    def batch(self, examples: Examples, sentences: np.ndarray) -> Batch:
        corpus, margin, tables = examples.corpus, self.margin, examples.tables[sentences]
        firsts = corpus.offsets[sentences]
        lengths = corpus.offsets[sentences + 1] - firsts
        time = int(lengths.max(initial=1))
        rows = [
            windows(each, firsts + sentences * margin, lengths + 2 * margin, time + 2 * margin)
            for each in examples.rows
        ]
        if tables.any():  # EasyAdapt's copy is made a batch at a time, so a corpus takes no more memory
            rows = [_doubled(each, tables, keys.size) for each, keys in zip(rows, self.vocabularies, strict=True)]
        chars, *masks = windows(examples.by_char, firsts, lengths, time).transpose(2, 0, 1)
        allowed, *possible = (torch.from_numpy(self.scheme.masks.take(each, axis=0)) for each in masks)
        arrays = {"chars": chars.astype(np.int64), "lengths": lengths, "weights": examples.weights[sentences]}
        tensors: dict[str, Any] = {name: torch.from_numpy(each) for name, each in (arrays | {"tables": tables}).items()}
        tensors.update(rows=list(map(torch.from_numpy, rows)), allowed=allowed, possible=next(iter(possible), None))
        return Batch(corpus, sentences, self.token, tensors)

    def _by_char(self, corpus: Corpus, *masks: np.ndarray) -> np.ndarray:
        ids = character_ids(self.characters, self.columns.alphabet.fold.take(corpus.chars))
        return np.stack([ids, *masks], axis=1, dtype=np.int32)

    def _mask_ids(self, part: Part) -> np.ndarray:
        corpus, names = part.corpus, self.scheme.label_names
        labels = corpus.labels_in(names) if names and corpus.labels is not None else None
        return self.scheme.mask_ids(corpus.cuts, labels, part.standard)


def _doubled(rows: np.ndarray, tables: np.ndarray, size: int) -> np.ndarray:
    """Each sentence's rows in the shared table, and then in its own. Row 0 is no feature."""
    tables = tables[:, None, None]
    return np.concatenate([rows, (rows + tables * size) * (rows > 0) * (tables > 0)], axis=2)
