"""A run's output beside the gold, as ``predictions.json`` keeps it for reports."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import numpy as np

from cws.atomic import writing
from cws.corpus.corpus import OUTSIDE, Corpus
from cws.errors import InputError
from cws.evaluation.counts import COUNTS, count_by_sentence
from cws.evaluation.mistakes import count_phrases, mistakes

VERSION = 2

Word = tuple[str, bool]  # with whether the other side has it in the same place


@dataclass
class Predictions:
    """Sentences as spaced words.

    Attributes:
        unknown: The words of either side that the training set lacks.
        counts: ``[sentences, COUNTS]``, as ``count_by_sentence`` gives them.
        entities: Whether the counts are of named entities.
        in_training: How often the training set holds either side of each mistake, where it does. Not in version 1.
    """

    split: str
    gold: list[str]
    predicted: list[str]
    unknown: list[str]
    counts: np.ndarray
    entities: bool
    in_training: dict[str, int] | None = None

    @classmethod
    def of(cls, split: str, gold: Corpus, predicted: Corpus, train: Corpus | None) -> "Predictions":
        sides, entities = (gold.sentences(), predicted.sentences()), OUTSIDE in gold.label_names
        lines = [[" ".join(words) for words in sentences] for sentences in sides]
        if train is None:
            return cls(split, lines[0], lines[1], [], count_by_sentence(gold, predicted), entities)
        seen, pairs = {*gold.words(), *predicted.words()}, () if entities else zip(*sides, strict=True)
        wrong = {" ".join(each) for a, b in pairs for ours, theirs in mistakes(a, b) for each in (a[ours], b[theirs])}
        held = count_phrases(map(str.split, seen | wrong), train)
        unknown, counts = sorted(seen - held.keys()), count_by_sentence(gold, predicted, held)
        in_training = None if entities else {phrase: count for phrase, count in held.items() if phrase in wrong}
        return cls(split, lines[0], lines[1], unknown, counts, entities, in_training)

    @classmethod
    def read(cls, folder: Path) -> "Predictions":
        path = folder / "predictions.json"
        try:
            fields = json.loads(path.read_bytes())
            newer = fields.pop("version") > VERSION
            found = None if newer else cls(**fields | {"counts": np.array(fields["counts"], np.int64)})
            if found is not None and found._is_whole():
                return found
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            newer = False
        if newer:
            raise InputError(f"{folder}: the run is from a newer cws; upgrade cws")
        raise InputError(f"{path}: the file is damaged; restore it, or remove it to do without")

    def _is_whole(self) -> bool:
        texts = (self.gold, self.predicted, self.unknown)
        are_texts = all(isinstance(each, list) and all(isinstance(text, str) for text in each) for each in texts)
        "".join([*self.gold, *self.predicted, self.split]).encode()  # fails on half of a character
        if self.in_training is not None and not all(isinstance(each, int) for each in self.in_training.values()):
            return False
        return are_texts and self.counts.shape == (len(self.gold), COUNTS) == (len(self.predicted), COUNTS)

    def save(self, folder: Path) -> None:
        fields = {"version": VERSION} | vars(self) | {"counts": self.counts.tolist()}
        with writing(folder / "predictions.json") as file:
            file.write(json.dumps(fields, ensure_ascii=False) + "\n")

    def pairs(self) -> Iterator[tuple[list[Word], list[Word]]]:
        """Each sentence's gold and predicted words."""
        for lines in zip(self.gold, self.predicted, strict=True):
            gold, predicted = (
                list(zip(words, accumulate(map(len, words)), strict=True)) for words in map(str.split, lines)
            )
            shared = set(gold) & set(predicted)
            yield [(each[0], each in shared) for each in gold], [(each[0], each in shared) for each in predicted]

    def new_words(self) -> list[tuple[str, int]]:
        """The predicted words that the training set lacks, commonest first."""
        unknown = set(self.unknown)
        return Counter(word for line in self.predicted for word in line.split() if word in unknown).most_common()
