"""Train a *patch*: new features for a frozen model, each of which fires only where the text spells a given string.

The patched model scores a tag as the frozen model does, plus the weights of the strings that cover its character. Text
that holds none of the strings is therefore scored exactly as before, and nothing about it can be forgotten.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from cws.corpus.corpus import Corpus
from cws.data import Batch, SegmentationDataModule
from cws.data.training_set import TrainingSpec
from cws.features.columns import Columns
from cws.features.vocabulary import Vocabulary
from cws.job import Run
from cws.models import Tagger
from cws.runtime.models.linear import LinearModel
from cws.text.codes import to_codes

LONGEST_NGRAM = 8  # A longer string has a feature for each of its windows of this length.
_NO_NEW_FEATURES = 10**9  # With this minimum count, training adds no feature to those that it is given.


def patched(
    run: Run, stage: str, model: LinearModel, strings: Iterable[str], labels: Corpus, rate: float
) -> LinearModel:
    """Return the model with features for some folded strings, whose weights are learnt from partial labels.

    Args:
        rate: A factor on ``optim.lr``.
    """
    empty = _empty_patch(model, strings)
    features = {"min_count": _NO_NEW_FEATURES}
    dev = labels.select([0])  # The module wants a dev set, but no validation runs.
    data = SegmentationDataModule(labels, dev, features=features, batch_chars=run.data.batch_chars, seed=run.data.seed)
    patch = run.fit(
        stage,
        labels,
        data=data.starting_from(empty, run.data.rules),
        module=PatchTagger,
        init=empty,
        rate=rate,
        trainer={"limit_val_batches": 0},
        frozen=model.but(cascade=None),
    )
    return _sum(model, patch)


class PatchTagger(Tagger):
    """A ``Tagger`` that trains a patch, given as ``init``, on the marginal loss of its sum with a ``frozen`` model."""

    def __init__(self, data: SegmentationDataModule, *, frozen: LinearModel, **kwargs: Any) -> None:
        self._frozen = frozen
        super().__init__(data, **kwargs)
        self.crf.requires_grad_(False)

    def loss(self, batch: Batch) -> Tensor:
        emissions, transitions, _, _ = self._frozen.scores(batch.corpus.unlabelled())
        varying = None
        if self._frozen.pair_vocabulary:
            varying = self._padded(transitions, batch) - self.crf.transitions
        scores = self(batch) + self._padded(emissions, batch)
        return self.crf.loss(scores, batch.allowed, batch.lengths, margin=self.margin, transitions=varying)

    def _padded(self, by_character: np.ndarray, batch: Batch) -> Tensor:
        """Turn ``[chars, ...]`` into ``[batch, time, ...]``."""
        is_character = np.arange(batch.allowed.shape[1]) < batch.corpus.lengths[:, None]
        padded = np.zeros((*is_character.shape, *by_character.shape[1:]), np.float32)
        padded[is_character] = by_character
        return torch.from_numpy(padded).to(self.device)

    def _training_spec(self, data: SegmentationDataModule) -> TrainingSpec:
        return TrainingSpec(data.parts, self._frozen.scheme)


def _template(length: int) -> str:
    """Return the template that gives each character of an n-gram a row of weights.

    The first character's type tells nothing new. It keeps this template apart from the model's own n-grams, which a
    cascade may skip.
    """
    characters = " ".join(f"c[{offset}]" for offset in range(length))
    return f"{characters} t[0] @ {1 - length}..0"


def _empty_patch(model: LinearModel, strings: Iterable[str]) -> LinearModel:
    """Return a model with the frozen model's tags and transitions, and with zero weights for the strings' n-grams."""
    ngrams: dict[int, set[str]] = defaultdict(set)
    for string in strings:
        length = min(len(string), LONGEST_NGRAM)
        ngrams[length].update(string[start : start + length] for start in range(len(string) - length + 1))
    lengths = sorted(ngrams)
    columns = Columns(model.alphabet)
    keyless = Vocabulary.of([_template(length) for length in lengths], list(columns.sizes))
    keys = []
    for length, group in zip(lengths, keyless.groups, strict=True):
        characters = to_codes("".join(ngrams[length])).reshape(-1, length)
        values = {"c": characters, "t": model.alphabet.types[characters]}
        atoms = np.stack([values[column][:, offset] for column, offset in group.atoms], axis=1).astype(np.uint64)
        keys.append(np.unique(atoms @ np.array(group.multipliers, np.uint64)))
    vocabulary = Vocabulary(keyless.templates, keyless.columns, keys)
    weights = np.zeros((vocabulary.size, len(model.scheme)), np.float32)
    return LinearModel(model.scheme, columns, vocabulary, weights, model.transitions)


def _sum(model: LinearModel, patch: LinearModel) -> LinearModel:
    """Return one model whose scores are the sum of two. The first may hold an earlier patch, and keeps its cascade."""
    used = patch.pruned(float(np.finfo(np.float32).tiny))
    templates = dict.fromkeys([*model.vocabulary.templates, *used.vocabulary.templates])
    merged = Vocabulary.of(list(templates), model.vocabulary.columns, model.vocabulary)
    numbers = [merged.groups.index(group) for group in used.vocabulary.groups]
    keys = list(merged.keys)
    for number, added in zip(numbers, used.vocabulary.keys, strict=True):
        keys[number] = np.concatenate([keys[number], np.setdiff1d(added, keys[number])])
    merged = Vocabulary(merged.templates, merged.columns, keys)

    weights = merged.moved(model.vocabulary, model.weights)
    for patch_number, number in enumerate(numbers):
        order = np.argsort(keys[number])
        key_indices = order[np.searchsorted(keys[number], used.vocabulary.keys[patch_number], sorter=order)]
        rows = merged.blocks(number)[key_indices, None] + np.arange(len(merged.groups[number].shifts))
        weights[rows.ravel()] += used.weights[used.vocabulary.span(patch_number)]
    return model.but(vocabulary=merged, weights=weights)
