"""The featurized sentences that one model trains on, and the batches that each epoch draws from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cws.corpus.batches import plan_batches
from cws.corpus.tags import TagScheme
from cws.data.batch import Part
from cws.data.cache import cached
from cws.data.featurizer import Examples, Features, Featurizer
from cws.errors import InputError
from cws.standards import TARGET_STANDARD, require_standard_name

_STEPS_PER_EPOCH = 400  # The automatic batch size aims at this number of steps.
_MIN_BATCH_CHARS = 128
_MAX_BATCH_CHARS = 8192


@dataclass(frozen=True)
class TrainingSpec:
    """What a model wants to learn from a DataModule.

    Attributes:
        parts: The corpora to train on. The first is the gold text of the target domain and standard.
        scheme: The model's tags.
        tag_masks: The tags that each kind of label allows, ``[mask ids, tags]``. By default these are the scheme's.
    """

    parts: list[Part]
    scheme: TagScheme
    tag_masks: np.ndarray | None = None

    def __post_init__(self) -> None:
        for part in self.parts:
            place = f"Part(standard={part.standard!r})"
            if part.side not in range(len(self.scheme.standards)):
                raise InputError(
                    f"{place}: the model's tags have no such side, as 0 is the target and 1 is the source of a "
                    'CoupledTagger; name any further standard, as in standard="ud", and use EasyAdaptDataModule'
                )
            if part.standard_name == TARGET_STANDARD:
                continue
            require_standard_name(part.standard_name, place)
            if part is self.parts[0]:
                raise InputError(f"{place}: the first part is the target standard; put this one after it")
            if self.scheme.label_names:
                raise InputError("a model of several standards predicts words, not their labels; set task=words")


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """The sentences of a spec, as one featurizer reads them.

    Attributes:
        batch_chars: The size of a batch in characters, padding included.
        data_id: The ``id`` of the DataModule that the sentences came from.
    """

    featurizer: Featurizer
    parts: list[Part]
    examples: Examples
    batch_chars: int
    seed: int
    data_id: str

    def plan(self, epoch: int) -> list[np.ndarray]:
        """Return the sentence numbers of each batch of an epoch.

        The plan depends on the seed and the epoch alone, so a resumed run repeats it.
        """
        random = np.random.default_rng([self.seed, epoch])
        drawn = []
        first_sentence = 0
        for part in self.parts:
            size = len(part.corpus)
            wanted = part.per_epoch or size
            passes = [random.permutation(size) for _ in range(0, wanted, size)]
            drawn.append(first_sentence + np.concatenate(passes)[:wanted])
            first_sentence += size
        shuffled = random.permutation(np.concatenate(drawn))
        batches = plan_batches(shuffled, self.examples.corpus.lengths, self.batch_chars)
        return [batches[number] for number in random.permutation(len(batches))]


def automatic_batch_chars(parts: Sequence[Part]) -> int:
    """Return a batch size that suits the number of characters in an epoch."""
    chars = sum(part.corpus.lengths.mean() * (part.per_epoch or len(part.corpus)) for part in parts)
    return int(np.clip(chars / _STEPS_PER_EPOCH, _MIN_BATCH_CHARS, _MAX_BATCH_CHARS))


def grow_features(
    featurizer: Featurizer, parts: Sequence[Part], min_count: int, cache_folder: Path | None
) -> tuple[Featurizer, Features]:
    """Add the features that occur in a training set to a featurizer. Return it, and that training set's features.

    Args:
        min_count: Features that occur less often are left out.
        cache_folder: A folder in which the jobs of a sweep share this work.
    """
    padded_columns = featurizer.padded_columns(parts)
    # A source that hides each training sentence's own labels from it has done so, and can now take its final form.
    finished = featurizer.with_columns(lambda _, columns: columns.finished())

    def count_and_look_up() -> list:
        grown = [vocabulary.grown(padded_columns, min_count) for vocabulary in featurizer.vocabularies]
        return [grown, replace(featurizer, vocabularies=grown).rows(padded_columns)]

    if cache_folder is None:
        vocabularies, rows = count_and_look_up()
    else:
        inputs = [padded_columns, featurizer.vocabularies, min_count]
        vocabularies, rows = cached("features", 2, inputs, count_and_look_up, cache_folder)
    grown = replace(finished, vocabularies=vocabularies)
    return grown, Features(rows, grown.encoder_columns(padded_columns, [part.corpus for part in parts]))
