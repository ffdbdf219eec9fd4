"""Keep a run's output beside the gold, in ``predictions.json``, so that a report needs neither model nor data."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cws.atomic import writing
from cws.corpus.corpus import OUTSIDE, Corpus
from cws.errors import InputError
from cws.evaluation.counts import COUNTS, count_by_sentence
from cws.evaluation.mistakes import count_phrases, mistakes

VERSION = 2

# Reading a damaged file may raise any of these.
_DAMAGE = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)


class Word(NamedTuple):
    """A gold or predicted word, and whether the other side has the same word in the same place."""

    text: str
    shared: bool


@dataclass
class Predictions:
    """The gold and predicted words of a run's test or dev set. The attributes' names are the keys of the file.

    Attributes:
        split: The section of ``metrics.json`` that has the scores, such as ``"dev"`` or ``"test/news.txt"``.
        gold: Each sentence, with spaces between its words.
        predicted: The model's output, in the same form.
        unknown: The words of either side that the training set lacks.
        counts: ``[sentences, COUNTS]``, as ``count_by_sentence`` gives them.
        entities: Whether the counts are of named entities.
        in_training: How often the training set holds the gold or predicted side of each mistake, where it does at
            all. A file of version 1 lacks this.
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
        """Compare a model's output with the gold, and look up its words and mistakes in the training set, if any."""
        gold_sentences = gold.sentences()
        predicted_sentences = predicted.sentences()
        gold_lines = [" ".join(words) for words in gold_sentences]
        predicted_lines = [" ".join(words) for words in predicted_sentences]
        entities = OUTSIDE in gold.label_names
        if train is None:
            return cls(split, gold_lines, predicted_lines, [], count_by_sentence(gold, predicted), entities)

        words = {*gold.words(), *predicted.words()}
        mistaken = set() if entities else _mistaken_phrases(gold_sentences, predicted_sentences)
        # One search of the training set serves both, as a word is a phrase of length one.
        training_counts = count_phrases(map(str.split, words | mistaken), train)
        unknown = sorted(words - training_counts.keys())
        counts = count_by_sentence(gold, predicted, vocabulary=training_counts)
        in_training = None
        if not entities:
            in_training = {phrase: count for phrase, count in training_counts.items() if phrase in mistaken}
        return cls(split, gold_lines, predicted_lines, unknown, counts, entities, in_training)

    @classmethod
    def read(cls, folder: Path) -> "Predictions":
        """Read the file in a run's folder. Raise ``InputError`` if it is damaged, or is from a newer release."""
        return cls._read_file(folder / "predictions.json", folder)

    @classmethod
    def read_all(cls, folder: Path) -> dict[str, "Predictions"]:
        """Read all the predictions that a run has kept, and return them by their ``split``."""
        paths = [*folder.glob("predictions.json"), *sorted(folder.glob("predictions/*.json"))]
        return {each.split: each for each in (cls._read_file(path, folder) for path in paths)}

    @classmethod
    def _read_file(cls, path: Path, folder: Path) -> "Predictions":
        try:
            fields = json.loads(path.read_bytes())
            if fields.pop("version") <= VERSION:
                fields["counts"] = np.array(fields["counts"], np.int64)
                predictions = cls(**fields)
                predictions._validate()
                return predictions
        except _DAMAGE:
            raise InputError(f"{path}: the file is damaged; restore it, or remove it to do without") from None
        raise InputError(f"{folder}: the run is from a newer cws; upgrade cws")

    def save(self, folder: Path, number: int | None = None) -> None:
        """Write a run's ``predictions.json`` or, for a further test set, ``predictions/NUMBER.json``."""
        fields = {"version": VERSION} | vars(self) | {"counts": self.counts.tolist()}
        name = "predictions.json" if number is None else f"predictions/{number}.json"
        with writing(folder / name) as file:
            file.write(json.dumps(fields, ensure_ascii=False) + "\n")

    def pairs(self) -> Iterator[tuple[list[Word], list[Word]]]:
        """Yield each sentence's gold words and predicted words."""
        for gold_line, predicted_line in zip(self.gold, self.predicted, strict=True):
            gold = _words_with_ends(gold_line)
            predicted = _words_with_ends(predicted_line)
            shared = set(gold) & set(predicted)
            yield (
                [Word(text, (text, end) in shared) for text, end in gold],
                [Word(text, (text, end) in shared) for text, end in predicted],
            )

    def new_words(self) -> list[tuple[str, int]]:
        """Return the predicted words that the training set lacks, with their counts, commonest first."""
        unknown = set(self.unknown)
        return Counter(word for line in self.predicted for word in line.split() if word in unknown).most_common()

    def _validate(self) -> None:
        """Raise one of ``_DAMAGE`` unless the attributes have the types and shapes that a report relies on."""
        for texts in (self.gold, self.predicted, self.unknown):
            if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
                raise TypeError("expected a list of strings")
        "".join([*self.gold, *self.predicted, self.split]).encode()  # This fails on half of a surrogate pair.
        if self.in_training is not None and not all(isinstance(count, int) for count in self.in_training.values()):
            raise TypeError("expected whole numbers")
        if not self.counts.shape == (len(self.gold), COUNTS) == (len(self.predicted), COUNTS):
            raise ValueError("expected counts and a prediction for each sentence")


def _mistaken_phrases(gold_sentences: list[list[str]], predicted_sentences: list[list[str]]) -> set[str]:
    """Return both sides of every mistake, each with spaces between its words."""
    phrases = set()
    for gold, predicted in zip(gold_sentences, predicted_sentences, strict=True):
        for gold_span, predicted_span in mistakes(gold, predicted):
            phrases.add(" ".join(gold[gold_span]))
            phrases.add(" ".join(predicted[predicted_span]))
    return phrases


def _words_with_ends(line: str) -> list[tuple[str, int]]:
    """Return each word of a line with the offset at which it ends in the unspaced text."""
    words = line.split()
    return list(zip(words, accumulate(map(len, words)), strict=True))
