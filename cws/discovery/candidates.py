"""Find the strings of a text that may be words, and count the evidence for each.

A *candidate* is a string that recurs as a run of one to four of the model's words. Its *parts* are the words into which
the model most often cuts it.
"""

from bisect import bisect_right
from collections.abc import Container
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cws.corpus.corpus import running_offsets
from cws.discovery.reading import Reading
from cws.discovery.spans import SpanHashes
from cws.text.alphabet import CHARACTER_TYPES, Alphabet
from cws.text.codes import CUT, to_text

MAX_PARTS = 4
MAX_LENGTH = 24
_MIN_JOIN_PROBABILITY = 1e-6
_MAX_ATTACHED = 0.8  # A string that has the same neighbour in this share of its occurrences is a piece of a longer one.
_EXAMPLE_REACH = 12  # An example has this many characters on either side of its word.
# Digits, Latin letters and signs are left to the model's rules.
_NOT_LETTERS = ("symbol", "punctuation", "digit", "lower", "upper")


class Part(NamedTuple):
    """One of the words into which the model cuts a candidate.

    Attributes:
        word: The word, folded.
        tag: Its part of speech inside the candidate, or None if the model has no tags.
        usual_tag: Its commonest part of speech anywhere in the text.
        count: How often the text has it as a word.
    """

    word: str
    tag: str | None
    usual_tag: str | None
    count: int  # type: ignore[assignment]


class Example(NamedTuple):
    """An occurrence of a candidate in the text's own script, with what stands before and after it."""

    before: str
    word: str
    after: str


class Candidate(NamedTuple):
    """A string that may be a word, with the evidence from one stretch of text.

    Attributes:
        word: The string, folded.
        count: How often it is a word or a run of whole words.
        splits: How many of those times the model cuts it.
        parts: Its commonest split. If it is never cut, it is its own only part.
        log_join: The mean log-probability, under the model, that it has no cut inside.
        example: One of its occurrences.
    """

    word: str
    count: int  # type: ignore[assignment]
    splits: int
    parts: tuple[Part, ...]
    log_join: float
    example: Example


class _Runs(NamedTuple):
    """Runs of words. Each has the index of its first word, its number of words, and the number of its string."""

    first_words: np.ndarray
    sizes: np.ndarray
    strings: np.ndarray


def find_candidates(
    reading: Reading, tags: np.ndarray | None, alphabet: Alphabet, min_count: int, known: Container[str] = ()
) -> list[Candidate]:
    """Return the candidates that occur at least ``min_count`` times, and are no mere piece of a longer string.

    Args:
        tags: What ``Reader.tags`` gave.
        known: Folded words to leave out.
    """
    edges = reading.decoded.word_offsets()
    hashes = SpanHashes(reading.folded)
    is_letter = _letter_types()[alphabet.types[reading.folded]]
    runs = _recurring_runs(reading, edges, hashes, is_letter, min_count)
    if not len(runs.strings):
        return []
    starts = edges[runs.first_words]
    ends = edges[runs.first_words + runs.sizes]
    counts = np.bincount(runs.strings)
    splits = np.bincount(runs.strings, runs.sizes > 1).astype(np.int64)

    log_joins = np.log(np.maximum(1 - reading.cut_probabilities.astype(np.float64), _MIN_JOIN_PROBABILITY))
    sums_before = np.concatenate([[0], np.cumsum(log_joins)])
    mean_log_joins = np.bincount(runs.strings, sums_before[ends - 1] - sums_before[starts]) / counts

    words = _Words(reading, edges, hashes, tags)
    typical_runs, _ = _commonest(runs.strings, words.analyses(runs))
    strings = np.flatnonzero(_attached_counts(reading, is_letter, runs.strings, starts, ends) < _MAX_ATTACHED * counts)

    of_strings = (each[strings].tolist() for each in (counts, splits, mean_log_joins))
    of_runs = (each[typical_runs[strings]].tolist() for each in (starts, ends, runs.first_words, runs.sizes))
    candidates = []
    for count, split_count, log_join, start, end, first_word, size in zip(*of_strings, *of_runs, strict=True):
        word = words.folded[start:end]
        if word not in known:
            parts = words.parts(first_word, size)
            candidates.append(Candidate(word, count, split_count, parts, log_join, words.example(start, end)))
    return candidates


class _Words:
    """The words of a segmented text, each with its count and its tags."""

    def __init__(self, reading: Reading, edges: np.ndarray, hashes: SpanHashes, tags: np.ndarray | None) -> None:
        self.folded = to_text(reading.folded)
        self._shown = reading.shown_text()
        self._edges = edges
        self._sentence_offsets = reading.decoded.offsets.tolist()
        _, types, counts = np.unique(hashes(edges[:-1], edges[1:]), return_inverse=True, return_counts=True)
        self._counts = counts[types]
        self._tags = np.full(len(types), None) if tags is None else tags
        numbers = {tag: number for number, tag in enumerate(dict.fromkeys(self._tags), 1)}
        self._tag_numbers = np.fromiter(map(numbers.__getitem__, self._tags), np.int64, len(types))
        typical_words, _ = _commonest(types, self._tag_numbers)
        self._usual_tags = self._tags[typical_words][types]

    def analyses(self, runs: _Runs) -> np.ndarray:
        """Return a number for the way in which each run is cut and tagged, or 0 if it is a single word.

        Its size, the length of its first word, and the tags at its two ends tell the ways apart well enough.
        """
        first, last = runs.first_words, runs.first_words + runs.sizes - 1
        facts = runs.sizes, np.diff(self._edges)[first], self._tag_numbers[first], self._tag_numbers[last]
        numbers = np.ravel_multi_index(facts, [int(fact.max()) + 1 for fact in facts])
        return np.where(runs.sizes > 1, numbers, 0)

    def parts(self, first: int, size: int) -> tuple[Part, ...]:
        """Return ``size`` words, from the one with the index ``first``."""
        run = slice(first, first + size)
        words = [self.folded[start:end] for start, end in pairwise(self._edges[first : first + size + 1].tolist())]
        return tuple(map(Part, words, self._tags[run], self._usual_tags[run], self._counts[run].tolist()))

    def example(self, start: int, end: int) -> Example:
        """Return a span, with a little of its sentence on either side."""
        sentence = bisect_right(self._sentence_offsets, start)
        first = max(start - _EXAMPLE_REACH, self._sentence_offsets[sentence - 1])
        last = min(end + _EXAMPLE_REACH, self._sentence_offsets[sentence])
        return Example(self._shown[first:start], self._shown[start:end], self._shown[end:last])


def _attached_counts(
    reading: Reading, is_letter: np.ndarray, strings: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Return how often each string has its commonest neighbour, which is a letter that touches it on one side."""
    is_free = reading.constrained.cuts == CUT
    following = np.minimum(ends, len(is_letter) - 1)
    before = np.where(is_letter[starts - 1] & ~is_free[starts - 1], reading.folded[starts - 1], 0)
    after = np.where(is_letter[following] & ~is_free[ends - 1], reading.folded[following], 0)
    return np.maximum(_commonest(strings, before)[1], _commonest(strings, after)[1])


def _letter_types() -> np.ndarray:
    """Return whether each character type, numbered from 1, may be part of a candidate."""
    return np.array([False, *(name not in _NOT_LETTERS for name in CHARACTER_TYPES)])


def _recurring_runs(
    reading: Reading, edges: np.ndarray, hashes: SpanHashes, is_letter: np.ndarray, min_count: int
) -> _Runs:
    """Return the runs of words whose strings are all letters, hold no space, and occur ``min_count`` times."""
    others_before = running_offsets(~is_letter)[edges]
    spaces_before = running_offsets(reading.constrained.cuts == CUT)
    first_words = []
    for size in range(1, MAX_PARTS + 1):
        starts, ends = edges[:-size], edges[size:]
        is_plain = (others_before[size:] == others_before[:-size]) & (spaces_before[ends - 1] == spaces_before[starts])
        first_words.append(np.flatnonzero(is_plain & (ends - starts > 1) & (ends - starts <= MAX_LENGTH)))
    sizes = np.repeat(np.arange(1, MAX_PARTS + 1), [len(each) for each in first_words])
    firsts = np.concatenate(first_words)
    _, strings, counts = np.unique(
        hashes(edges[firsts], edges[firsts + sizes]), return_inverse=True, return_counts=True
    )
    recurs = counts >= min_count
    kept = recurs[strings]
    return _Runs(firsts[kept], sizes[kept], (np.cumsum(recurs) - 1)[strings[kept]])


def _commonest(groups: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each group, return the index of an item that has its commonest value, and how many items have that value.

    The groups are numbered from 0 with none missing. A value of 0 stands for none, and counts as occurring 0 times.

    Example:
        >>> _commonest(np.array([0, 0, 0, 1]), np.array([7, 5, 5, 0]))
        (array([1, 3]), array([2, 0]))
    """
    _, items, counts = np.unique(groups.astype(np.int64) << 32 | values, return_index=True, return_counts=True)
    counts[values[items] == 0] = 0
    order = np.lexsort((-counts, groups[items]))
    best = order[np.diff(groups[items][order], prepend=-1) > 0]
    return items[best], counts[best]
