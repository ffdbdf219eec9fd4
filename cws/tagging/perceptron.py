"""The averaged structured perceptron of Collins (2002), over the tags of words, with a margin."""

from typing import NamedTuple

import numpy as np

from cws.kernels.cache import jit

_SENTENCES_AT_ONCE = 32  # Before this many sentences, room is made for all the weights that they could add.


class Examples(NamedTuple):
    """Tagged sentences.

    Attributes:
        offsets: The first word of each sentence, and then the number of words, ``[sentences + 1]``.
        features: The number of each word's feature of each template, ``[words, templates]`` int32.
        profiles: Each word's row of ``allowed``, ``[words]``.
        allowed: The tags that are considered for a word besides its gold tag, ``[profiles, tags]`` bool.
        tags: The gold tags, ``[words]``.
    """

    offsets: np.ndarray
    features: np.ndarray
    profiles: np.ndarray
    allowed: np.ndarray
    tags: np.ndarray


class Perceptron:
    """Learns a weight for each feature and tag, and for each transition.

    Most features never take part in a mistake, so a feature gets a row of weights only at its first update. The rows
    before those are the transitions from each tag, and then from the start of a sentence.

    Args:
        num_features: The number of distinct features in the examples.
        margin: A tag counts as a mistake unless the gold tag beats it by this much.
    """

    def __init__(self, examples: Examples, num_features: int, margin: float) -> None:
        self._examples = examples
        self._margin = margin
        self._num_tags = examples.allowed.shape[1]
        self._row_of_feature = np.zeros(num_features, np.int32)  # 0 stands for a feature that has no row.
        self._num_rows = self._num_tags + 1
        self._weights = np.zeros((self._num_rows, self._num_tags), np.float32)
        self._timed_updates = np.zeros_like(self._weights)  # The sum of each update times the step at which it came.
        self._steps = 0

    def learn(self, sentences: np.ndarray) -> None:
        """Tag some sentences in turn, and update the weights after each."""
        offsets = self._examples.offsets
        for first in range(0, len(sentences), _SENTENCES_AT_ONCE):
            some = sentences[first : first + _SENTENCES_AT_ONCE]
            self._reserve(self._num_rows + (offsets[some + 1] - offsets[some]).sum() * self._examples.features.shape[1])
            state = self._weights, self._timed_updates, self._row_of_feature, self._num_rows, self._steps
            self._num_rows = _learn(self._examples, some, self._margin, *state)
            self._steps += len(some)

    def averaged(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the mean of the weights over all the steps so far.

        Returns:
            The features that have weights, ascending; their weights, ``[features, tags]``; and the transitions,
            ``[tags + 1, tags]``, of which the last row is for the start of a sentence.
        """
        mean = self._timed_updates[: self._num_rows] / np.float32(-self._steps)
        mean += self._weights[: self._num_rows]
        features = np.flatnonzero(self._row_of_feature)
        return features, mean[self._row_of_feature[features]], mean[: self._num_tags + 1].copy()

    def _reserve(self, rows: int) -> None:
        if rows > len(self._weights):
            padding = ((0, rows + rows // 4 - len(self._weights)), (0, 0))
            self._weights = np.pad(self._weights, padding)
            self._timed_updates = np.pad(self._timed_updates, padding)


@jit
def _learn(
    examples: Examples,
    sentences: np.ndarray,
    margin: float,
    weights: np.ndarray,
    timed_updates: np.ndarray,
    row_of_feature: np.ndarray,
    num_rows: int,
    step: int,
) -> int:
    """Learn from each sentence, and return the number of rows that are then in use."""
    start_row = weights.shape[1]
    for sentence in sentences:
        first = examples.offsets[sentence]
        end = examples.offsets[sentence + 1]
        path = _best_tags(examples, first, end, margin, weights, row_of_feature)
        for word in range(first, end):
            gold = examples.tags[word]
            found = path[word - first]
            gold_before = examples.tags[word - 1] if word > first else start_row
            found_before = path[word - first - 1] if word > first else start_row
            if gold != found or gold_before != found_before:
                _update(weights, timed_updates, gold_before, gold, found_before, found, step)
            if gold != found:
                for feature in examples.features[word]:
                    if row_of_feature[feature] == 0:
                        row_of_feature[feature] = num_rows
                        num_rows += 1
                    row = np.int64(row_of_feature[feature])
                    _update(weights, timed_updates, row, gold, row, found, step)
        step += 1
    return num_rows


@jit
def _update(
    weights: np.ndarray, timed_updates: np.ndarray, gold_row: int, gold: int, found_row: int, found: int, step: int
) -> None:
    weights[gold_row, gold] += 1
    weights[found_row, found] -= 1
    timed_updates[gold_row, gold] += step
    timed_updates[found_row, found] -= step


@jit
def _best_tags(
    examples: Examples, first: int, end: int, margin: float, weights: np.ndarray, row_of_feature: np.ndarray
) -> np.ndarray:
    """Return the Viterbi path for the words from ``first`` to ``end``, with the margin taken off each gold tag."""
    num_tags = weights.shape[1]
    scores = np.zeros((end - first, num_tags), np.float32)
    backpointers = np.empty((end - first, num_tags), np.int64)
    candidates = np.empty((end - first, num_tags), np.int64)
    num_candidates = np.zeros(end - first, np.int64)
    for i in range(end - first):
        gold = examples.tags[first + i]
        for tag in range(num_tags):
            if examples.allowed[examples.profiles[first + i], tag] or tag == gold:
                candidates[i, num_candidates[i]] = tag
                num_candidates[i] += 1
        if num_candidates[i] > 1:
            scores[i, gold] -= margin
            for feature in examples.features[first + i]:
                row = row_of_feature[feature]
                if row:
                    for tag in range(num_tags):
                        scores[i, tag] += weights[row, tag]

        for tag in candidates[i, : num_candidates[i]]:
            if i == 0:
                scores[i, tag] += weights[num_tags, tag]
                continue
            best = -np.inf
            for earlier in candidates[i - 1, : num_candidates[i - 1]]:
                score = scores[i - 1, earlier] + weights[earlier, tag]
                if score > best:
                    best = score
                    backpointers[i, tag] = earlier
            scores[i, tag] += best

    path = np.empty(end - first, np.int64)
    path[-1] = candidates[-1, 0]
    for tag in candidates[-1, : num_candidates[-1]]:
        if scores[-1, tag] > scores[-1, path[-1]]:
            path[-1] = tag
    for i in range(end - first - 1, 0, -1):
        path[i - 1] = backpointers[i, path[i]]
    return path
