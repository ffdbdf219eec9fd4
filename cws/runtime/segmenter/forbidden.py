"""Break up the words that have a count of 0 in the user's dictionary."""

from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.runtime.models.base import Model
from cws.runtime.segmenter.edges import BARRED, Edges
from cws.runtime.segmenter.known import KnownWords
from cws.runtime.segmenter.matcher import Matcher
from cws.text.codes import CUT, JOIN, OPEN, to_text


class _Support(NamedTuple):
    """What speaks for cutting a word in two at one gap. An earlier field decides before a later one."""

    in_entries: int  # The characters of the parts that are in the user's dictionary.
    in_known_words: int  # The characters of the parts that are known at all.
    log_count: int  # The sum of the log counts in the model's lists, of the parts that are not single characters.


class _Split(NamedTuple):
    """A cut of a word in two, and whether the part on each side is known, and is therefore kept whole."""

    support: _Support
    known_parts: tuple[bool, bool]


class ForbiddenWords:
    """Cuts each forbidden word that the model gives.

    The cuts go where the entry says. If it does not, one cut goes where it leaves known words, and among gaps that
    are equal in that, at the one that the model finds likeliest.

    Args:
        parts: Each forbidden word, and the parts that its entry gives. If it gives none, the word is its only part.
        matcher: Finds those words, in the same order.
        entries: Finds the user's other words.
    """

    def __init__(
        self, parts: list[list[str]], matcher: Matcher, entries: Matcher, model: Model, known: KnownWords, edges: Edges
    ) -> None:
        self._parts = parts
        self.matcher = matcher
        self._entries = entries
        self._model = model
        self._known = known
        self._edges = edges
        self._splits = cache(self._find_splits)

    def found(self, corpus: Corpus, cuts: np.ndarray) -> np.ndarray:
        """Return the start, the end and the entry of each forbidden word in the segmentation ``cuts``, ``[words, 3]``.

        A word is left out if it cannot be broken up, because none of the gaps inside it is open in ``corpus``.
        """
        segmented = corpus.with_cuts(cuts)
        edges = segmented.word_offsets()
        entries = self.matcher.look_up(segmented)
        words = np.flatnonzero(entries >= 0)
        found = np.column_stack([edges[words], edges[words + 1], entries[words]])
        open_before = running_offsets(corpus.cuts == OPEN)
        return found[open_before[found[:, 1] - 1] > open_before[found[:, 0]]]

    def break_up(self, corpus: Corpus) -> None:
        """Add cuts to a corpus until its best path has no forbidden word."""
        if self.matcher.matches(corpus) is None:
            return
        while len(found := self.found(corpus, self._model.cuts(corpus))):
            edges = self._edges(corpus)
            # The probabilities cost another pass of the model, so they are worked out only if a tie needs them.
            probabilities = cache(partial(self._model.boundary_probs_all, corpus.with_cuts(corpus.cuts.copy())))
            for start, end, entry in found.tolist():
                gaps = corpus.cuts[start : end - 1]
                if not self._cut_as_stated(gaps, self._parts[entry]):
                    self._cut_in_two(corpus, start, end, edges, probabilities)
            corpus.cuts[found[:, :2] - 1] = CUT

    def _cut_as_stated(self, gaps: np.ndarray, parts: list[str]) -> bool:
        """Write an entry's parts into the gaps inside its word, and return whether that cuts the word at all."""
        ends = list(accumulate(map(len, parts)))
        stated = [end - 1 for end in ends[:-1] if gaps[end - 1] == OPEN]
        if stated:
            gaps[stated] = CUT
            for part, (start, end) in zip(parts, pairwise([0, *ends]), strict=True):
                if not self._is_forbidden(part):
                    _join(gaps[start : end - 1])
        return bool(stated)

    def _cut_in_two(
        self, corpus: Corpus, start: int, end: int, edges: np.ndarray, probabilities: Callable[[], np.ndarray]
    ) -> None:
        """Cut the word from ``start`` to ``end`` at its best open gap, and join the gaps inside its known parts."""
        splits = dict(enumerate(self._splits(to_text(corpus.chars[start:end])), start))
        ranks = {gap: (edges[gap] != BARRED, splits[gap].support) for gap in splits if corpus.cuts[gap] == OPEN}
        best_rank = max(ranks.values())
        tied = [gap for gap, rank in ranks.items() if rank == best_rank]
        gap = tied[0] if len(tied) == 1 else tied[probabilities()[tied].argmax()]
        corpus.cuts[gap] = CUT
        for part, is_known in zip((slice(start, gap), slice(gap + 1, end - 1)), splits[gap].known_parts, strict=True):
            if is_known:
                _join(corpus.cuts[part])

    def _find_splits(self, word: str) -> list[_Split]:
        """Return the split at each gap inside a word."""
        size = len(word)
        halves = [((0, middle), (middle, size)) for middle in range(1, size)]
        log_counts = self._known.listed(word, size)
        entries = self._entries.spans_in(word, size)
        known = log_counts.keys() | entries.keys()
        if not self._known.has_lists:
            spans = [(start, end) for pair in halves for start, end in pair if end - start > 1]
            guesses = self._known.guessed([word[start:end] for start, end in spans])
            known |= {span for span, is_word in zip(spans, guesses, strict=True) if is_word}
        known -= self.matcher.spans_in(word, size).keys()

        splits = []
        for left, right in halves:
            # Any character may be a word, so one counts only beside a longer part that is known.
            words = [(start, end) for start, end in (left, right) if end - start > 1 and (start, end) in known]
            single_characters = [end - start for start, end in (left, right)].count(1) if words else 0
            support = _Support(
                in_entries=sum(end - start for start, end in words if (start, end) in entries),
                in_known_words=sum(end - start for start, end in words) + single_characters,
                log_count=sum(log_counts.get(span, 0) for span in words),
            )
            splits.append(_Split(support, (left in words, right in words)))
        return splits

    def _is_forbidden(self, word: str) -> bool:
        return (0, len(word)) in self.matcher.spans_in(word, len(word))


def _join(gaps: np.ndarray) -> None:
    gaps[gaps == OPEN] = JOIN
