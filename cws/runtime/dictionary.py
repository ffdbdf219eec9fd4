"""The user's own words, as constraints on the lattice."""

import logging
import threading
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import islice

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.errors import InputError
from cws.runtime.constraints import Constraints
from cws.runtime.engine.routines import Trie, keep_words
from cws.runtime.entries import Entry
from cws.runtime.kana import ComposingKana, spellings
from cws.runtime.models.base import Model
from cws.text.alphabet import CHARACTER_TYPES, Alphabet
from cws.text.clusters import DIGIT, LATIN
from cws.text.codes import CODE_POINTS, CUT, JOIN, OPEN, to_codes, to_text

log = logging.getLogger(__name__)

MODES = ("force", "prefer")
_LEAST_EDGE = 0.1  # with ``prefer``, the probability of a cut that each end of an entry needs
_UNTAGGED, _NEVER = -1, -2  # in the place of an entry's label


class Dictionary:
    """Words to keep whole, perhaps with their labels, and words to break. Safe across threads.

    Args:
        words: As ``words()`` gave them.
    """

    def __init__(self, model: Model, words: Iterable[Sequence], mode: str, ignore_case: bool) -> None:
        if mode not in MODES:
            raise InputError(f"dict_mode must be 'force' or 'prefer', not {mode!r}")
        self._model, self.mode, self.ignore_case = model, mode, bool(ignore_case)
        self.labels: dict[str, int] = {}  # of each entry
        self._built: tuple[_Table, _Table] | None = None
        self._lock = threading.Lock()
        entries: list = [(each, None, None, 0) if isinstance(each, str) else (*each, 0) for each in words]
        if entries:
            self.add([("", entries)])

    def words(self) -> list:
        """The entries as JSON: a word, or a word with its count and tag."""
        with self._lock:
            return [
                word
                if label == _UNTAGGED
                else [word, 0, None]
                if label == _NEVER
                else [word, None, self._model.scheme.label_names[label]]
                for word, label in self.labels.items()
            ]

    def add(self, runs: Iterable[tuple[str, Iterable[Entry]]], constraints: Constraints | None = None) -> None:
        """Add all the entries or, on an error, none. With ``constraints``, warn of those that cannot have their way."""
        numbers = {name: number for number, name in enumerate(self._model.scheme.label_names)}
        added: list[tuple[str, int]] = []
        unknown: dict[str, str] = {}
        broken: dict[str, str] = {}
        for place, entries in runs:
            for word, count, tag, line in entries:
                if count == 0:
                    broken[word] = f"{place}{line}"
                elif tag and numbers and tag not in numbers:
                    unknown.setdefault(tag, f"{place}{line}")
                added.append((word, _NEVER if count == 0 else numbers.get(tag or "", _UNTAGGED)))
        with self._lock:
            for word, label in added:
                earlier = self.labels.pop(word, _UNTAGGED)  # the order decides between entries that fold alike
                self.labels[word] = max(earlier, label) if label == _UNTAGGED else label
            self._built = None
        if constraints and unknown:
            message = "%s: the model has no tag %s, so it tags such entries itself; its tags are %s"
            log.warning(message, next(iter(unknown.values())), ", ".join(islice(unknown, 20)), " ".join(numbers))
        if constraints and broken:
            _warn_of_unbreakable(broken, constraints)

    def constrain(self, corpus: Corpus, apart: np.ndarray | None = None) -> None:
        """Write what the entries imply into the corpus's open gaps, and cut those of ``apart`` that no entry holds."""
        kept, broken = self._built or self._tables()
        if kept.labels.size and (longest := kept.longest_at(corpus.chars, corpus.offsets)).max(initial=-1) >= 0:
            barred = self.inside_code(corpus.chars)
            if self.mode == "prefer":
                unlikely = self._model.boundary_probs_all(corpus) < _LEAST_EDGE
                barred |= unlikely if apart is None else unlikely & ~apart
            keep_words(longest, kept.lengths, kept.shorter, barred, corpus.cuts)
        if apart is not None:
            corpus.cuts[apart & (corpus.cuts == OPEN)] = CUT
        if broken.labels.size and broken.longest_at(corpus.chars, corpus.offsets).max(initial=-1) >= 0:
            while self._break_words(corpus):
                pass

    def relabel(self, decoded: Corpus) -> None:
        """Give each word that is an entry with a tag that tag."""
        kept = self._tables()[0]
        if decoded.labels is not None and kept.tagged:
            edges = decoded.word_offsets()
            labels = np.repeat(np.append(kept.labels, _UNTAGGED)[kept.entries(decoded.chars, edges)], np.diff(edges))
            np.copyto(decoded.labels, labels, where=labels >= 0)

    def find(self, chars: np.ndarray, offsets: np.ndarray, every: int) -> np.ndarray:
        """``find_words`` for the words to keep."""
        return self._tables()[0].find(chars, offsets, every)

    def forbids(self, chars: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """``[words]``, whether each of ``chars[edges[w]:edges[w + 1]]`` has a count of 0."""
        if not self.labels or not (broken := self._tables()[1]).labels.size:
            return np.zeros(len(edges) - 1, bool)
        return broken.entries(chars, edges) >= 0

    def breakable(self, corpus: Corpus, cuts: np.ndarray) -> np.ndarray:
        """``[words, 2]``, the spans of the words in ``cuts`` that have a count of 0 and a gap open in the corpus."""
        edges = corpus.with_cuts(cuts).word_offsets()
        found = np.flatnonzero(self.forbids(corpus.chars, edges))
        spans, opened = np.column_stack([edges[found], edges[found + 1]]), running_offsets(corpus.cuts == OPEN)
        return spans[opened[spans[:, 1] - 1] > opened[spans[:, 0]]]

    def _break_words(self, corpus: Corpus) -> bool:
        """Cut each word with a count of 0 at its weakest gap, and hold its ends. Whether there was any."""
        spans = self.breakable(corpus, self._model.cuts(corpus))
        if len(spans):
            weakness = np.where(corpus.cuts == OPEN, self._model.boundary_probs_all(corpus), -1)
            corpus.cuts[[start + weakness[start : end - 1].argmax() for start, end in spans.tolist()]] = CUT
            corpus.cuts[spans - 1] = CUT
        return bool(len(spans))

    def inside_code(self, chars: np.ndarray) -> np.ndarray:
        """``[chars]``, whether the gap after each has a digit or a letter of an alphabet on both sides."""
        coded = self._coded.take(chars)
        coded[:-1] &= coded[1:]
        coded[-1:] = False
        return coded

    @cached_property
    def _coded(self) -> np.ndarray:
        alphabet, digit = self._model.alphabet, list(CHARACTER_TYPES).index("digit") + 1  # then lower and upper
        latin = (alphabet.clusters >= LATIN) & (alphabet.clusters <= DIGIT)
        return latin | ((alphabet.types >= digit) & (alphabet.types <= digit + 2))

    @cached_property
    def _fold(self) -> np.ndarray:
        alphabet: Alphabet = self._model.alphabet
        return _lower_case().take(alphabet.fold) if self.ignore_case else alphabet.fold

    def _tables(self) -> "tuple[_Table, _Table]":
        """The words to keep and those to break. They are built on use, so adding words one by one is cheap."""
        with self._lock:
            if self._built is None:
                kept, broken = self.labels, {}
                if isinstance(self._model, ComposingKana):
                    kept = {form: label for word, label in kept.items() for form in spellings(word)}
                if _NEVER in kept.values():
                    folded = to_text(self._fold.take(to_codes("\n".join(kept)))).split("\n")
                    last = dict(zip(folded, kept.items(), strict=True)).values()
                    kept = {word: label for word, label in last if label != _NEVER}
                    broken = {word: label for word, label in last if label == _NEVER}
                self._built = _Table(kept, self._fold), _Table(broken, self._fold)
            return self._built


class _Table:
    """Entries in a trie, with what ``keep_words`` needs to know of each."""

    def __init__(self, labels: dict[str, int], fold: np.ndarray) -> None:
        self._fold, self.labels = fold, np.fromiter(labels.values(), np.int16, len(labels))
        self.lengths = np.fromiter(map(len, labels), np.int32, len(labels))
        self.tagged = bool((self.labels >= 0).any())
        chars, offsets = to_codes("".join(labels)), running_offsets(self.lengths)
        self._trie = Trie(fold.take(chars), offsets)
        stems, offsets = np.delete(chars, offsets[1:] - 1), offsets - np.arange(len(offsets))
        longest = np.append(self.longest_at(stems, offsets), np.int32(-1))
        self.shorter = np.where(self.lengths > 1, longest[offsets[:-1]], np.int32(-1))

    def longest_at(self, chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        return self._trie.longest_at(self._fold.take(chars), offsets)

    def find(self, chars: np.ndarray, offsets: np.ndarray, every: int) -> np.ndarray:
        return self._trie.find(self._fold.take(chars), offsets, every)

    def entries(self, chars: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """``[words]``, the entry that each word is, or -1."""
        longest = self.longest_at(chars, edges)[edges[:-1]]
        return np.where(self.lengths[longest] == np.diff(edges), longest, -1)


def _warn_of_unbreakable(places: dict[str, str], constraints: Constraints) -> None:
    corpus = constraints(list(places))
    gaps = np.diff(running_offsets(corpus.cuts != JOIN)[corpus.offsets])
    if whole := [word for word, count in zip(places, gaps.tolist(), strict=True) if count < 2]:
        message = "%s: %r has a count of 0, but is one character or is kept whole by a rule; %d in all"
        log.warning(message, places[whole[0]], whole[0], len(whole))


@cache
def _lower_case() -> np.ndarray:
    """A table of code points in which the cases of a letter are alike."""
    table = np.arange(CODE_POINTS, dtype=np.uint32)
    for code in range(0x1F000):  # no later character has a case
        if (char := chr(code)).islower() or char.istitle():
            table[code] = ord(char.casefold() if len(char.casefold()) == 1 else char.lower()[0])
    return table
