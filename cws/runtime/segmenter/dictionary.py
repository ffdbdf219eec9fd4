"""The user's dictionary, whose entries constrain the lattice."""

import logging
import threading
from collections.abc import Iterable
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.errors import InputError
from cws.runtime.constraints import Constraints
from cws.runtime.engine.routines import Trie, keep_words
from cws.runtime.models.base import Model
from cws.runtime.segmenter.entries import Entry, Section
from cws.runtime.segmenter.kana import ComposingKana, spellings
from cws.text.alphabet import CHARACTER_TYPES
from cws.text.clusters import DIGIT, LATIN
from cws.text.codes import CODE_POINTS, CUT, JOIN, OPEN, to_codes, to_text

log = logging.getLogger(__name__)

MODES = ("force", "prefer")
_MIN_CUT_PROBABILITY = 0.1  # With ``prefer``, a match needs this probability of a cut at each of its ends.
_CASED_CODE_POINTS = 0x1F000  # No later character has a case.

# These stand in for the label of an entry that has no tag, and of one with a count of 0.
_UNTAGGED = -1
_FORBIDDEN = -2

SavedEntry = str | list  # An entry as JSON: a word, or ``[word, count, tag]``.


class Dictionary:
    """Words to keep whole, perhaps with their labels, and forbidden words, which are broken up.

    One thread may add entries while others segment.

    Args:
        model: The model whose lattice is constrained.
        words: The first entries, as ``words()`` gave them.
        mode: With ``"force"``, a match becomes a word whatever the model says. With ``"prefer"``, the model may
            overrule it. In either mode, a match is dropped if it contradicts a gap that is already decided, or starts
            or ends inside a run of digits and cased letters. Where matches overlap, the longest wins, and then the
            leftmost.
        ignore_case: Whether entries match in any letter case.

    Attributes:
        labels: A map from the word of every entry to the index of its label. The value is negative if the entry has no
            label or is forbidden, so the map is empty only if the dictionary is.
    """

    def __init__(self, model: Model, words: Iterable[SavedEntry], mode: str, ignore_case: bool) -> None:
        if mode not in MODES:
            raise InputError(f"dict_mode must be 'force' or 'prefer', not {mode!r}")
        self._model = model
        self.mode = mode
        self.ignore_case = bool(ignore_case)
        self.labels: dict[str, int] = {}
        self._built: _Matchers | None = None
        self._lock = threading.Lock()
        self.add([("", map(_restored, words))])

    def words(self) -> list[SavedEntry]:
        """Return the entries in a form that JSON can hold."""
        saved: list[SavedEntry] = []
        with self._lock:
            for word, label in self.labels.items():
                if label == _UNTAGGED:
                    saved.append(word)
                elif label == _FORBIDDEN:
                    saved.append([word, 0, None])
                else:
                    saved.append([word, None, self._model.scheme.label_names[label]])
        return saved

    def add(self, sections: Iterable[Section], constraints: Constraints | None = None) -> None:
        """Add all the entries or, if reading them fails, none.

        An entry with a count of 0 forbids its word, and any other count is ignored. A later entry for a word replaces
        an earlier one. If it has no tag that the model knows, it inherits the earlier entry's.

        Args:
            constraints: The segmenter's rules. If they are given, there is a warning for tags that the model lacks, and
                one for forbidden words that cannot be broken up because they are one character or a rule keeps them.
        """
        label_numbers = {name: number for number, name in enumerate(self._model.scheme.label_names)}
        added: list[tuple[str, int]] = []
        unknown_tags: dict[str, str] = {}  # This and the next give where each was found.
        forbidden: dict[str, str] = {}
        for prefix, entries in sections:
            for word, count, tag, line in entries:
                if count == 0:
                    forbidden[word] = f"{prefix}{line}"
                    added.append((word, _FORBIDDEN))
                    continue
                if tag and label_numbers and tag not in label_numbers:
                    unknown_tags.setdefault(tag, f"{prefix}{line}")
                added.append((word, label_numbers.get(tag or "", _UNTAGGED)))
        with self._lock:
            for word, label in added:
                # The word moves to the end, because the last wins among entries that fold to the same characters.
                earlier = self.labels.pop(word, _UNTAGGED)
                self.labels[word] = earlier if label == _UNTAGGED and earlier >= 0 else label
            self._built = None
        if constraints and unknown_tags:
            _warn_of_unknown_tags(unknown_tags, list(label_numbers))
        if constraints and forbidden:
            _warn_of_unbreakable(forbidden, constraints)

    def constrain(self, corpus: Corpus, soft_cuts: np.ndarray | None = None) -> None:
        """Write what the entries imply into the open gaps of a corpus.

        Args:
            soft_cuts: The cuts that a rule asks for but that an entry may overrule, as ``Yahoo!`` does the cut before
                ``!``, as ``[chars]`` bool. They are still open in the corpus, and are cut here if no entry joins them.
        """
        kept, forbidden = self._built or self._matchers()
        longest = kept.matches(corpus)
        if longest is not None:
            no_edge = self.inside_alphanumeric(corpus.chars)
            if self.mode == "prefer":
                unlikely = self._model.boundary_probs_all(corpus) < _MIN_CUT_PROBABILITY
                no_edge |= unlikely if soft_cuts is None else unlikely & ~soft_cuts
            keep_words(longest, kept.lengths, kept.longest_prefixes, no_edge, corpus.cuts)
        if soft_cuts is not None:
            corpus.cuts[soft_cuts & (corpus.cuts == OPEN)] = CUT
        if forbidden.matches(corpus) is not None:
            self._break_forbidden_words(corpus)

    def relabel(self, decoded: Corpus) -> None:
        """Overwrite the label of each word that is an entry with a tag."""
        kept = self._matchers().kept
        if decoded.labels is None or not kept.has_tags:
            return
        edges = decoded.word_offsets()
        entries = kept.look_up(decoded.chars, edges)
        word_labels = np.where(entries >= 0, kept.labels[entries], np.int16(_UNTAGGED))
        labels = np.repeat(word_labels, np.diff(edges))
        np.copyto(decoded.labels, labels, where=labels >= 0)

    def find(self, chars: np.ndarray, offsets: np.ndarray, every: int) -> np.ndarray:
        """Return the start, the length and the entry of each match of a word to keep, ``[matches, 3]``.

        All the matches of up to ``every`` characters are returned. A longer one may be left out if others cover it.
        """
        return self._matchers().kept.find(chars, offsets, every)

    def forbids(self, chars: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Return whether each word ``chars[edges[w]:edges[w + 1]]`` is forbidden, ``[words]``."""
        if self.labels:
            forbidden = self._matchers().forbidden
            if forbidden.labels.size:
                return forbidden.look_up(chars, edges) >= 0
        return np.zeros(len(edges) - 1, bool)

    def forbidden_spans(self, corpus: Corpus, cuts: np.ndarray) -> np.ndarray:
        """Return the spans of the forbidden words in the segmentation ``cuts`` that can be broken up, ``[spans, 2]``.

        A word can be broken up if one of the gaps inside it is open in ``corpus``.
        """
        edges = corpus.with_cuts(cuts).word_offsets()
        words = np.flatnonzero(self.forbids(corpus.chars, edges))
        spans = np.column_stack([edges[words], edges[words + 1]])
        open_before = running_offsets(corpus.cuts == OPEN)
        return spans[open_before[spans[:, 1] - 1] > open_before[spans[:, 0]]]

    def inside_alphanumeric(self, chars: np.ndarray) -> np.ndarray:
        """Return whether the gap after each character has a digit or a cased letter on both sides, ``[chars]``.

        No entry starts or ends at such a gap, so ``log`` does not split ``log4j``.
        """
        inside = self._is_alphanumeric.take(chars)
        inside[:-1] &= inside[1:]
        inside[-1:] = False
        return inside

    def _break_forbidden_words(self, corpus: Corpus) -> None:
        """Cut each forbidden word of the best path at its ends and at its likeliest gap, until the path has none."""
        while len(spans := self.forbidden_spans(corpus, self._model.cuts(corpus))):
            probabilities = np.where(corpus.cuts == OPEN, self._model.boundary_probs_all(corpus), -1)
            likeliest = [start + probabilities[start : end - 1].argmax() for start, end in spans.tolist()]
            corpus.cuts[likeliest] = CUT
            corpus.cuts[spans - 1] = CUT

    @cached_property
    def _is_alphanumeric(self) -> np.ndarray:
        """Whether each code point is a digit, a Latin letter or another letter that has a case."""
        alphabet = self._model.alphabet
        flags = (alphabet.clusters == LATIN) | (alphabet.clusters == DIGIT)
        for name in ("digit", "lower", "upper"):
            flags |= alphabet.types == list(CHARACTER_TYPES).index(name) + 1  # Types are numbered from 1.
        return flags

    @cached_property
    def _fold(self) -> np.ndarray:
        """The form in which each code point is matched."""
        fold = self._model.alphabet.fold
        return _lower_case().take(fold) if self.ignore_case else fold

    def _matchers(self) -> "_Matchers":
        """Return the matchers. They are built when they are needed, so adding words one by one is cheap."""
        with self._lock:
            if self._built is None:
                kept = self.labels
                forbidden = {}
                if isinstance(self._model, ComposingKana):
                    kept = {form: label for word, label in kept.items() for form in spellings(word)}
                if _FORBIDDEN in kept.values():
                    # Of the entries that fold alike, the last decides whether the word is kept or forbidden.
                    folded = to_text(self._fold.take(to_codes("\n".join(kept)))).split("\n")
                    winners = dict(zip(folded, kept.items(), strict=True)).values()
                    kept = {word: label for word, label in winners if label != _FORBIDDEN}
                    forbidden = {word: label for word, label in winners if label == _FORBIDDEN}
                self._built = _Matchers(_Matcher(kept, self._fold), _Matcher(forbidden, self._fold))
            return self._built


class _Matcher:
    """Finds some entries in a text, with both folded alike.

    Attributes:
        labels, lengths: Those of the entries, ``[entries]``.
        longest_prefixes: For each entry, the longest other entry that it starts with, or -1.
    """

    def __init__(self, labels: dict[str, int], fold: np.ndarray) -> None:
        self._fold = fold
        self.labels = np.fromiter(labels.values(), np.int16, len(labels))
        self.lengths = np.fromiter(map(len, labels), np.int32, len(labels))
        self.has_tags = bool((self.labels >= 0).any())
        chars = to_codes("".join(labels))
        offsets = running_offsets(self.lengths)
        self._trie = Trie(fold.take(chars), offsets)
        # An entry's longest prefix is the longest match at the start of its stem, which lacks the last character.
        stems = np.delete(chars, offsets[1:] - 1)
        stem_offsets = offsets - np.arange(len(offsets))
        longest = np.append(self._longest_at(stems, stem_offsets), np.int32(-1))  # The last stem may be empty.
        self.longest_prefixes = np.where(self.lengths > 1, longest[stem_offsets[:-1]], np.int32(-1))

    def matches(self, corpus: Corpus) -> np.ndarray | None:
        """Return the longest entry that starts at each character, or -1. Return None if there is no match at all."""
        if not self.labels.size:
            return None
        longest = self._longest_at(corpus.chars, corpus.offsets)
        return longest if longest.max(initial=-1) >= 0 else None

    def find(self, chars: np.ndarray, offsets: np.ndarray, every: int) -> np.ndarray:
        return self._trie.find(self._fold.take(chars), offsets, every)

    def look_up(self, chars: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Return the entry that each word ``chars[edges[w]:edges[w + 1]]`` is, or -1, as ``[words]``."""
        longest = self._longest_at(chars, edges)[edges[:-1]]
        return np.where(self.lengths[longest] == np.diff(edges), longest, -1)

    def _longest_at(self, chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        return self._trie.longest_at(self._fold.take(chars), offsets)


class _Matchers(NamedTuple):
    kept: _Matcher
    forbidden: _Matcher


def _restored(saved: SavedEntry) -> Entry:
    word, count, tag = (saved, None, None) if isinstance(saved, str) else saved
    return word, count, tag, 0


def _warn_of_unknown_tags(locations: dict[str, str], label_names: list[str]) -> None:
    first_location = next(iter(locations.values()))
    message = "%s: the model has no tag %s, so it tags such entries itself; its tags are %s"
    log.warning(message, first_location, ", ".join(islice(locations, 20)), " ".join(label_names))


def _warn_of_unbreakable(locations: dict[str, str], constraints: Constraints) -> None:
    """Warn of the forbidden words that have no gap at which they could be cut."""
    corpus = constraints(list(locations))
    possible_cuts = np.diff(running_offsets(corpus.cuts != JOIN)[corpus.offsets])  # The word's end is one of them.
    unbreakable = [word for word, count in zip(locations, possible_cuts.tolist(), strict=True) if count < 2]
    if unbreakable:
        message = "%s: %r has a count of 0, but is one character or is kept whole by a rule; %d in all"
        log.warning(message, locations[unbreakable[0]], unbreakable[0], len(unbreakable))


@cache
def _lower_case() -> np.ndarray:
    """Return a table that maps all the cases of a letter to one code point."""
    table = np.arange(CODE_POINTS, dtype=np.uint32)
    for code in range(_CASED_CODE_POINTS):
        char = chr(code)
        if char.islower() or char.istitle():
            folded = char.casefold()
            table[code] = ord(folded if len(folded) == 1 else char.lower()[0])
    return table
