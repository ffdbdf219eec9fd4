"""The user's dictionary, whose entries constrain the lattice."""

import logging
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.errors import InputError
from cws.lazy import LOCK, built_once
from cws.runtime.constraints import Constraints
from cws.runtime.models.base import Model
from cws.runtime.segmenter.edges import BARRED, FREE, Edges
from cws.runtime.segmenter.entries import Entry, Section, stated_parts
from cws.runtime.segmenter.forbidden import ForbiddenWords
from cws.runtime.segmenter.known import KnownWords
from cws.runtime.segmenter.matcher import Matcher, lower_case
from cws.text.codes import CUT, JOIN, OPEN, to_codes, to_text

log = logging.getLogger(__name__)

MODES = ("force", "prefer")
_MIN_CUT_PROBABILITY = 0.1  # With ``prefer``, a match needs this probability of a cut at each of its ends.

# These stand in for the label of an entry that has no tag, and of one with a count of 0.
_UNTAGGED = -1
_FORBIDDEN = -2
_MAX_LABELS = 1000  # A dictionary with more different tags has something else in their column.

SavedEntry = str | list  # An entry as JSON: a word, or ``[word, count, tag]``.


class Compiled(NamedTuple):
    """The entries of a dictionary at one time, in the form that finds them in text that has its usual spelling."""

    kept: Matcher
    forbidden: ForbiddenWords


class Dictionary:
    """Words to keep whole, perhaps with their labels, and forbidden words, which are broken up.

    One thread may add entries while others segment.

    Args:
        model: The model whose lattice is constrained.
        constraints: The segmenter's rules.
        words: The first entries, as ``words()`` gave them.
        mode: With ``"force"``, a match becomes a word whatever the model says. With ``"prefer"``, the model may
            overrule it. In either mode, a match is dropped if it contradicts a gap that is already decided, or starts
            or ends at one that ``Edges`` bars. Where matches overlap, the longest wins, and then the leftmost.
        ignore_case: Whether entries match in any letter case.
        tagger_names: The tags of the segmenter's tagger, if it has one. An entry may then have any other tag too.

    Attributes:
        label_names: The model's labels or the tagger's, and then any further tags of the entries. It only grows.
        labels: A map from the word of every entry to the index of its label. The value is negative if the entry has no
            label or is forbidden, so the map is empty only if the dictionary is.
    """

    def __init__(
        self,
        model: Model,
        constraints: Constraints,
        words: Iterable[SavedEntry],
        mode: str,
        ignore_case: bool,
        tagger_names: Sequence[str] = (),
    ) -> None:
        if mode not in MODES:
            raise InputError(f"dict_mode must be 'force' or 'prefer', not {mode!r}")
        self._model = model
        self._constraints = constraints
        self.spelling = constraints.rules.spelling()
        self.edges = Edges(model.alphabet)
        self.known = KnownWords(model, constraints)
        self.mode = mode
        self.ignore_case = bool(ignore_case)
        self.label_names = list(tagger_names or model.scheme.label_names)
        self._takes_any_tag = bool(tagger_names)
        self.labels: dict[str, int] = {}
        self._marked: dict[str, str] = {}  # Each forbidden word as its entry has it, with any marks between its parts.
        self._compiled: Compiled | None = None
        self.add([("", map(_restored, words))], warn=False)

    def words(self) -> list[SavedEntry]:
        """Return the entries in a form that JSON can hold."""
        saved: list[SavedEntry] = []
        with LOCK:
            for word, label in self.labels.items():
                if label == _UNTAGGED:
                    saved.append(word)
                elif label == _FORBIDDEN:
                    saved.append([self._marked[word], 0, None])
                else:
                    saved.append([word, None, self.label_names[label]])
        return saved

    def add(self, sections: Iterable[Section], warn: bool = True) -> None:
        """Add all the entries or, if reading them fails, none.

        An entry with a count of 0 forbids its word, and any other count is ignored. A later entry for a word replaces
        an earlier one. If it has no tag that the model knows, it inherits the earlier entry's.

        Args:
            warn: Whether to warn of tags that the model lacks, and of forbidden words that cannot be broken up because
                they are one character or a rule keeps them.
        """
        added: list[
            tuple[str, str | None]
        ] = []  # Each word has its tag, which may be empty, or None if it is forbidden.
        marked: dict[str, str] = {}
        tags: dict[str, str] = {}  # This and the next give where each was found.
        forbidden: dict[str, str] = {}
        for prefix, entries in sections:
            for word, count, tag, line in entries:
                if count == 0:
                    unmarked = "".join(stated_parts(word))
                    marked[unmarked] = word
                    forbidden[word] = f"{prefix}{line}"
                    added.append((unmarked, None))
                    continue
                if tag and tag not in tags:
                    tags[tag] = f"{prefix}{line}"
                added.append((word, tag or ""))
        with LOCK:
            if self._takes_any_tag and tags:
                known = set(self.label_names)
                self.label_names += [tag for tag in tags if tag not in known][: _MAX_LABELS - len(known)]
            label_numbers = {name: number for number, name in enumerate(self.label_names)}
            for word, tag in added:
                label = _FORBIDDEN if tag is None else label_numbers.get(tag, _UNTAGGED)
                # The word moves to the end, because the last wins among entries that fold to the same characters.
                earlier = self.labels.pop(word, _UNTAGGED)
                self.labels[word] = earlier if label == _UNTAGGED and earlier >= 0 else label
            self._marked |= marked
            self._compiled = None
        unknown_tags = {tag: location for tag, location in tags.items() if tag not in label_numbers}
        if warn and label_numbers and unknown_tags:
            _warn_of_unknown_tags(unknown_tags, list(label_numbers))
        if warn and forbidden:
            _warn_of_unbreakable(forbidden, self._constraints)

    @property
    def compiled(self) -> Compiled:
        """The entries so far. They are compiled when they are needed, so adding words one by one is cheap."""
        compiled = self._compiled
        if compiled is None:
            with LOCK:
                compiled = self._compiled = self._compiled or self._compile()
        return compiled

    @property
    def has_tags(self) -> bool:
        """Whether any entry has a label."""
        return bool(self.labels) and self.compiled.kept.has_tags

    def constrain(self, corpus: Corpus, soft_cuts: np.ndarray | None = None) -> None:
        """Write what the entries imply into the open gaps of a corpus.

        Args:
            soft_cuts: The cuts that a rule asks for but that an entry may overrule, as ``Yahoo!`` does the cut before
                ``!``, as ``[chars]`` bool. They are still open in the corpus, and are cut here if no entry joins them.
        """
        kept, forbidden = self.compiled
        respelt = self.spelling(corpus)
        usual = respelt.usual
        if soft_cuts is not None and respelt.kept is not None:
            soft_cuts = soft_cuts[respelt.kept]
        matches = kept.matches(usual)
        if matches is not None:
            edges = self.edges(usual)
            if self.mode == "prefer":
                unlikely = self._model.boundary_probs_all(usual) < _MIN_CUT_PROBABILITY
                unlikely &= (edges == FREE) & (usual.cuts == OPEN)
                edges[unlikely if soft_cuts is None else unlikely & ~soft_cuts] = BARRED
            kept.keep(matches, edges, usual.cuts)
        if soft_cuts is not None:
            usual.cuts[soft_cuts & (usual.cuts == OPEN)] = CUT
        forbidden.break_up(usual)
        corpus.cuts = respelt.typed_gaps(usual.cuts)

    def relabel(self, decoded: Corpus) -> None:
        """Overwrite the label of each word that is an entry with a tag."""
        if decoded.labels is not None and (word_labels := self.word_labels(decoded)) is not None:
            labels = np.repeat(word_labels, np.diff(decoded.word_offsets()))
            np.copyto(decoded.labels, labels, where=labels >= 0)

    def word_labels(self, decoded: Corpus) -> np.ndarray | None:
        """Return the label of each word's entry, or a negative number, ``[words]``. With no such label, return None."""
        if not self.has_tags:
            return None
        kept = self.compiled.kept
        entries = kept.look_up(self.spelling.usual(decoded))
        return np.where(entries >= 0, kept.labels[entries], np.int16(_UNTAGGED))

    def forbids(self, corpus: Corpus, cuts: np.ndarray) -> bool:
        """Return whether the segmentation ``cuts`` has a forbidden word in which ``corpus`` has an open gap."""
        usual, kept = self.spelling(corpus)
        return bool(len(self.compiled.forbidden.found(usual, cuts if kept is None else cuts[kept])))

    @built_once
    def _fold(self) -> np.ndarray:
        """The form in which each code point is matched."""
        fold = self._model.alphabet.fold
        return lower_case().take(fold) if self.ignore_case else fold

    def _compile(self) -> Compiled:
        typed = list(self.labels)
        lines = self.spelling.of_string("".join(word + "\n" for word in typed))
        folded = to_text(self._fold.take(to_codes(lines))).split("\n")[:-1]
        # Of the entries that fold alike, the last decides whether the word is kept or forbidden.
        winners = dict(zip(folded, typed, strict=True))
        kept = {}
        parts = {}
        for form, word in winners.items():
            if self.labels[word] == _FORBIDDEN:
                parts[form] = stated_parts(self.spelling.of_string(self._marked[word]))
            else:
                kept[form] = self.labels[word]
        entries = Matcher(kept, self._fold, self.edges)
        matcher = Matcher(dict.fromkeys(parts, _FORBIDDEN), self._fold, self.edges)
        forbidden = ForbiddenWords(list(parts.values()), matcher, entries, self._model, self.known, self.edges)
        return Compiled(entries, forbidden)


def _restored(saved: SavedEntry) -> Entry:
    word, count, tag = (saved, None, None) if isinstance(saved, str) else saved
    return word, count, tag, 0


def _warn_of_unknown_tags(locations: dict[str, str], label_names: list[str]) -> None:
    first_location = next(iter(locations.values()))
    message = "%s: the model has no tag %s, so it tags such entries itself; its tags are %s"
    log.warning(message, first_location, ", ".join(islice(locations, 20)), " ".join(label_names))


def _warn_of_unbreakable(locations: dict[str, str], constraints: Constraints) -> None:
    """Warn of the forbidden words that have no gap at which they could be cut, or none where their entries say."""
    parts = [stated_parts(word) for word in locations]
    corpus = constraints(["".join(each) for each in parts])
    can_cut = corpus.cuts != JOIN
    is_stated = np.repeat([len(each) > 1 for each in parts], corpus.lengths)
    can_cut[is_stated] &= Corpus.from_words(parts).cuts[is_stated] == CUT
    possible_cuts = np.diff(running_offsets(can_cut)[corpus.offsets]).tolist()  # The word's end is one of them.
    needed_cuts = [max(len(each), 2) for each in parts]
    faulty = [word for word, has, needs in zip(locations, possible_cuts, needed_cuts, strict=True) if has < needs]
    if faulty:
        has_parts = len(stated_parts(faulty[0])) > 1
        cause = "a rule joins its parts" if has_parts else "is one character or is kept whole by a rule"
        log.warning("%s: %r has a count of 0, but %s; %d in all", locations[faulty[0]], faulty[0], cause, len(faulty))
