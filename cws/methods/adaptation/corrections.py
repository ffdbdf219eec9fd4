"""Read corrected sentences, and find what a model has to learn from them.

A corrected word that is new to the model is learnt as a term, and so holds in other sentences too. Any other mistake is
mended only where the same characters surround it, because the cut of a common word or phrase depends on its context.
"""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus, running_offsets
from cws.corpus.files.lines import read_blocks
from cws.corpus.formats.kytea import is_kytea
from cws.corpus.read import read_corpus, read_partial
from cws.discovery.knowledge import Knowledge
from cws.discovery.reading import Reader
from cws.discovery.scoring import is_function_word
from cws.discovery.spans import find_strings
from cws.errors import InputError
from cws.job import Run
from cws.methods.adaptation.entries import Entries, Entry
from cws.methods.adaptation.patch import LONGEST_NGRAM
from cws.runtime.models.base import Model
from cws.text.alphabet import CHARACTER_TYPES, Alphabet
from cws.text.codes import CUT, JOIN, OPEN, to_text

_HAN_CONTEXT = 4  # So many Han characters identify a context. Other scripts need ``LONGEST_NGRAM``.
_HAN_TYPES = [1 + list(CHARACTER_TYPES).index(name) for name in ("han", "numeral", "time", "punctuation")]
_LATIN_TYPES = [1 + list(CHARACTER_TYPES).index(name) for name in ("lower", "upper")]
_PHRASE_RATE = 2e-4  # A string of words that are all this common is a phrase, and no new word.
_SEGMENTED_CUTS = 2  # A line looks segmented if it has this many cuts between letters.
_PARTIAL_MARK = re.compile(r"^\s*#cws-partial|\[\[[^\s\]]+\]\]|\{\{[^\s}]+\}\}")

log = logging.getLogger(__name__)


class Corrections:
    """The sentences of one file, as partial labels.

    Attributes:
        labels: The sentences in their usual spelling. A gap that the model's rules decide is as the rules have it.
    """

    def __init__(self, given: Corpus, reader: Reader) -> None:
        if OUTSIDE in given.label_names:
            raise InputError(
                f"{given.path}: holds entities, not words; give segmented sentences, or the names as terms"
            )
        given = self._given = reader.rules.spelling(drawn_out=True).usual(given)
        self._text = replace(reader.constrained(given.unlabelled()), lines=given.lines, path=given.path)
        is_fixed = self._text.cuts != OPEN
        self.labels = self._text.with_cuts(np.where(is_fixed, self._text.cuts, given.cuts))
        # A cut between two Latin letters stands for a space in the text, so it is no correction.
        alphabet = reader.model.alphabet
        is_latin = np.isin(alphabet.types[alphabet.fold[given.chars]], _LATIN_TYPES)
        is_space = is_latin & np.roll(is_latin, -1) & (given.cuts == CUT)
        is_overruled = is_fixed & (given.cuts != OPEN) & (given.cuts != self._text.cuts) & ~is_space
        self._warn(is_overruled, "a rule of the model decides it; rules.codes=false and the like turn a rule off")

    def wrong_gaps(self, model: Model) -> np.ndarray:
        """Return whether a model contradicts the label of each gap, ``[chars]``."""
        return (self.labels.cuts != OPEN) & (model.cuts(self._text) != self.labels.cuts)

    def new_words(self, reader: Reader, knowledge: Knowledge) -> Entries:
        """Return the corrected words that the model did not learn in training, and that are no common phrases."""
        reading = reader.read(self._text.unlabelled())
        tags = reader.tags(reading)
        model_edges = reading.decoded.word_offsets()
        folded_text = to_text(reading.folded)
        shown_text = reading.shown_text()
        entries = {}
        for start, end in self._corrected_words(reader):
            first = np.searchsorted(model_edges, start, "right") - 1
            parts = range(first, np.searchsorted(model_edges, end))
            rates = [knowledge.rate(folded_text[model_edges[part] : model_edges[part + 1]], 0) for part in parts]
            part_tags = [None if tags is None else tags[part] for part in parts]
            is_phrase = min(rates) > _PHRASE_RATE or any(map(is_function_word, part_tags, rates))
            word = folded_text[start:end]
            if word not in knowledge.trained and not is_phrase and any(map(str.isalpha, word)):
                entries[word] = Entry(shown_text[start:end], tag=self._tag(start), place=self._place(start))
        return entries

    def refuted(self, words: list[str], alphabet: Alphabet) -> set[str]:
        """Return those of some folded words that the sentences have as several words, and never as one."""
        cuts = self.labels.cuts
        starts, ends, numbers = find_strings(alphabet.fold[self.labels.chars], self.labels.offsets, words)
        cuts_before = running_offsets(cuts == CUT)
        is_bounded = (cuts[starts - 1] == CUT) & (cuts[ends - 1] == CUT)
        is_cut = cuts_before[ends - 1] > cuts_before[starts]
        return {words[number] for number in np.setdiff1d(numbers[is_bounded & is_cut], numbers[is_bounded & ~is_cut])}

    def contexts(self, gaps: np.ndarray, alphabet: Alphabet) -> Iterator[str]:
        """Yield the folded characters around each of some gaps, which are given as a mask."""
        folded = alphabet.fold[self.labels.chars]
        is_han = np.isin(alphabet.types[folded], _HAN_TYPES)
        offsets = self.labels.offsets
        for gap in np.flatnonzero(gaps).tolist():
            sentence = np.searchsorted(offsets, gap, "right")
            width = _HAN_CONTEXT if is_han[gap] and is_han[gap + 1] else LONGEST_NGRAM
            first = max(min(gap + 1 - width // 2, offsets[sentence] - width), offsets[sentence - 1])
            yield to_text(folded[first : min(first + width, offsets[sentence])])

    def warn_of_unlearnt(self, gaps: np.ndarray) -> None:
        """Warn of the gaps that a model still has wrong after training."""
        self._warn(gaps, "another correction may contradict it; if none does, raise trainer.max_epochs")

    def warn_of_unmarked_words(self, reader: Reader) -> None:
        """Warn of a line of partial labels that looks segmented, and has a piece that the model cuts.

        Its writer probably takes each piece for a word, but in partial labels a space or a bar is only a cut.
        """
        given = self._given
        starts = given.offsets[:-1]
        has_joins = np.logical_or.reduceat(given.cuts == JOIN, starts)
        # Punctuation, at which a line with no marks is cut, is no sign that someone has segmented the line.
        is_letter = np.array([char.isalpha() for char in to_text(given.chars)])
        is_typed_cut = (given.cuts == CUT) & is_letter & np.roll(is_letter, -1)
        looks_segmented = ~has_joins & (np.add.reduceat(is_typed_cut, starts) >= _SEGMENTED_CUTS)
        is_split = (self.labels.cuts == OPEN) & (reader.model.cuts(self._text) == CUT)
        lines = np.flatnonzero(looks_segmented & np.logical_or.reduceat(is_split, starts))
        if len(lines):
            log.warning(
                "%s: in partial labels, spaces and bars never join a word (lines like this: %d); "
                "put each word in [[ ]], or move segmented lines to a file with no header and no brackets",
                given.where(int(lines[0])),
                len(lines),
            )

    def _corrected_words(self, reader: Reader) -> Iterator[tuple[int, int]]:
        """Yield the span of each fully labelled word of several characters in or beside which the model errs."""
        edges = self.labels.word_offsets()
        starts, ends = edges[:-1], edges[1:]
        joins_before = running_offsets(self.labels.cuts == JOIN)
        is_wrong = self.wrong_gaps(reader.model)
        wrong_before = running_offsets(is_wrong)
        is_word = (ends - starts > 1) & (joins_before[ends] - joins_before[starts] == ends - starts - 1)
        is_corrected = (wrong_before[ends] > wrong_before[starts]) | is_wrong[starts - 1]
        yield from zip(starts[is_word & is_corrected].tolist(), ends[is_word & is_corrected].tolist(), strict=True)

    def _tag(self, position: int) -> str | None:
        labels = self._given.labels
        return None if labels is None else self._given.label_names[labels[position]]

    def _place(self, position: int) -> str:
        return self.labels.where(int(np.searchsorted(self.labels.offsets, position, "right")) - 1)

    def _warn(self, gaps: np.ndarray, cause: str) -> None:
        if gaps.any():
            gap = int(gaps.argmax())
            pair = to_text(self.labels.chars[gap : gap + 2])
            message = "%s: the correction between %r and %r%s is not learnt, as %s"
            others = f", like {gaps.sum() - 1} more," if gaps.sum() > 1 else ""
            log.warning(message, self._place(gap), *pair, others, cause)


def read_corrections(run: Run, reader: Reader) -> list[Corrections]:
    """Read each file of ``data.partial``, which may hold partial labels or segmented sentences."""
    options = run.data.corpora.options
    corrections = []
    for path in run.data.corpora.given["partial"]:
        if not Path(path).is_file():
            raise InputError(f"{path}: corrections are read twice; give a file, not a pipe")
        lines = next(read_blocks(path, options.encoding), [])
        if any(_PARTIAL_MARK.search(line) for line in lines) or is_kytea([line for line in lines if line.strip()]):
            chunks = list(read_partial(path, **options.reader_arguments("auto")))
        else:
            chunks = [read_corpus(path, training=True, **options.reader_arguments(options.format))]
        if not chunks:
            raise InputError(f"{path}:1: the file has no sentences; give segmented or partly labelled ones")
        corrections += [Corrections(chunk, reader) for chunk in chunks]
    for each in corrections:
        each.warn_of_unmarked_words(reader)
    return corrections
