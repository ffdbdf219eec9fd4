"""The nested Pitman-Yor language model as one object."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cws.kernels.semimarkov.lattice import WordLattice
from cws.lm import hyperparameters, poisson, words
from cws.lm.seating import (
    BIGRAM,
    BIN,
    BINS_USED,
    CHARACTER,
    CHARACTER_ROOT,
    NO_LEVEL,
    RANDOM,
    RECORD,
    RECORDS_USED,
    WORD_ROOT,
    Seating,
    fill_index,
)
from cws.lm.spelling import Spelling

_PREDICTIVE = ("key", "customers", "tables", "all_customers", "all_tables", "stops", "passes", "labelled")
_FIRST_GUESS = (0.5, 2.0)  # a discount and a strength
_ENDLESS = 1e12  # a strength that no count can rival
_CHUNK = 1 << 14  # characters to make room for at a time


class Sentences(NamedTuple):
    """Segmented text in the model's terms."""

    symbols: np.ndarray  # [chars] int32, from ``to_symbols``
    offsets: np.ndarray  # [sentences + 1]
    cuts: np.ndarray  # [chars] uint8


class NPYLM:
    """Word bigrams over a variable-order character model, both hierarchical Pitman-Yor processes.

    Mochihashi, Yamada and Ueda (2009). Build one with ``empty``. Threads may share ``score``; nothing else.
    """

    kind = "pitman_yor"

    def __init__(
        self,
        symbols: np.ndarray,
        records: Mapping[str, np.ndarray],
        discounts: np.ndarray,
        strengths: np.ndarray,
        corrections: np.ndarray,
    ) -> None:
        order = len(discounts) - CHARACTER - 1
        if order < 1 or strengths.shape != discounts.shape or len(corrections) != poisson.TYPES:
            raise ValueError("the language model's parameters do not fit one another")
        self.symbols = symbols
        self.spelling = Spelling(order, 1 / (len(symbols) + 1), np.array(corrections), np.empty((2, order + 1)))
        table = np.zeros(len(records["key"]), RECORD)
        for name, column in records.items():
            table[name] = column
        cursors = np.array([len(table), 1, 0, 0], np.int64)
        index = _index_of(table, len(table))
        self.seating = Seating(index, table, np.zeros(1, BIN), cursors, np.array(discounts), np.array(strengths))
        self._seated = "bins" in records

    @classmethod
    def empty(cls, symbols: np.ndarray, order: int, seed: int = 0) -> "NPYLM":
        """A model with no customers over the distinct ``symbols``, with character contexts up to ``order`` long."""
        roots = np.zeros(CHARACTER_ROOT + 1, RECORD)
        roots["level"][[WORD_ROOT, CHARACTER_ROOT]] = NO_LEVEL, BIGRAM
        levels, none = CHARACTER + order + 1, np.zeros((poisson.TYPES, poisson.LENGTHS))
        discounts, strengths = (np.full(levels, guess) for guess in _FIRST_GUESS)
        model = cls(np.unique(symbols), _columns(roots), discounts, strengths, none)
        model.seating.cursors[RANDOM] = (seed % 2**22) << 40
        return model

    def state(self) -> dict[str, Any]:
        """What prediction needs. A model rebuilt from it can score, but not learn."""
        live = self._live()
        kept = np.flatnonzero((live["level"] != NO_LEVEL) | (live["key"] == 0))
        kept = kept[np.argsort(live["key"][kept], kind="stable")]  # the fixed records have key 0, and stay first
        return self._parameters() | {"records": {name: live[name][kept] for name in _PREDICTIVE}}

    def snapshot(self) -> dict[str, np.ndarray]:
        """A copy of everything, from which ``restore`` gives a model with the same future."""
        seating = self.seating
        return self._parameters() | {
            "records": self._live().view(np.uint8),
            "bins": seating.bins[: seating.cursors[BINS_USED]].copy().view(np.uint8),
            "cursors": seating.cursors.copy(),
        }

    @classmethod
    def restore(cls, snapshot: Mapping[str, np.ndarray]) -> "NPYLM":
        parameters = {name: snapshot[name] for name in ("symbols", "discounts", "strengths", "corrections")}
        model = cls(records=_columns(snapshot["records"].view(RECORD)), **parameters)
        model.seating = model.seating._replace(bins=snapshot["bins"].view(BIN).copy())
        model.seating.cursors[BINS_USED:] = snapshot["cursors"][BINS_USED:]
        return model

    def add(self, text: Sentences, labelled: bool = False) -> None:
        self._change(text, 1, labelled)

    def remove(self, text: Sentences, labelled: bool = False) -> None:
        """Take out sentences that were added, with the same cuts."""
        self._change(text, -1, labelled)

    def score(self, symbols: np.ndarray, lattice: WordLattice) -> np.ndarray:
        """``[edges]`` log p(word | previous word), ends of sentences included."""
        return words.score(self.seating, self.spelling, symbols, lattice)

    def log_probability(self, text: Sentences) -> float:
        """Of segmented sentences, each given the model as it stands."""
        symbols, offsets, cuts = text
        ends = np.flatnonzero(cuts) + 1
        firsts = np.concatenate([[0], np.cumsum(cuts, dtype=np.int64)])
        return float(self.score(symbols, WordLattice.linking(offsets, firsts, np.diff(ends, prepend=0))).sum())

    def use_bigrams(self, wanted: bool) -> None:
        """Without them every word gets a table of its own after its predecessor, which leaves a unigram model."""
        if wanted != self._uses_bigrams:
            self.seating.discounts[BIGRAM], self.seating.strengths[BIGRAM] = _FIRST_GUESS if wanted else (0.5, _ENDLESS)

    @property
    def _uses_bigrams(self) -> bool:
        return self.seating.strengths[BIGRAM] < _ENDLESS

    def resample(self) -> None:
        """Draw the discounts, the strengths and the Poisson correction, given the seating."""
        self.seating.cursors[RANDOM] += 1
        random = np.random.default_rng(self.seating.cursors[RANDOM])
        hyperparameters.resample(self.seating, random, skipping=None if self._uses_bigrams else BIGRAM)
        self.spelling.corrections[:] = poisson.corrections(self.seating, self.spelling, self.symbols, random)

    def reserve(self, chars: int) -> None:
        """Make room for adding so many characters, at worst. This drops empty records and renumbers the others."""
        if not self._seated:
            raise ValueError("an exported language model has no seating, so it cannot learn")
        seating, room = self.seating, 3 * chars * (2 * self.spelling.order + 4)
        if seating.cursors[RECORDS_USED] + room > len(seating.records):
            live = self._live()
            records = np.zeros(len(live) + len(live) // 2 + 2 * room, RECORD)
            records[: len(live)], seating.cursors[RECORDS_USED] = live, len(live)
            seating = seating._replace(records=records, slots=_index_of(records, len(live)))
        if seating.cursors[BINS_USED] + room > len(seating.bins):
            seating = seating._replace(bins=np.concatenate([seating.bins, np.zeros(len(seating.bins) + room, BIN)]))
        self.seating = seating

    def _change(self, text: Sentences, step: int, labelled: bool) -> None:
        symbols, offsets, cuts = text
        first = 0
        while first < len(offsets) - 1:
            last = max(int(offsets.searchsorted(offsets[first] + _CHUNK, "right")) - 1, first + 1)
            self.reserve(offsets[last] - offsets[first])
            chunk = offsets[first : last + 1]
            words.change_sentences(self.seating, self.spelling, symbols, chunk, cuts, step, int(labelled))
            first = last

    def _live(self) -> np.ndarray:
        records = self.seating.records[: self.seating.cursors[RECORDS_USED]]
        live = (records["customers"] > 0) | (records["all_customers"] > 0)
        live[: CHARACTER_ROOT + 1] = True
        return records.view(f"V{RECORD.itemsize}")[live].view(RECORD)  # whole records copy faster than fields

    def _parameters(self) -> dict[str, Any]:
        return {
            "symbols": self.symbols,
            "discounts": self.seating.discounts.copy(),
            "strengths": self.seating.strengths.copy(),
            "corrections": self.spelling.corrections.copy(),
        }


def _columns(records: np.ndarray) -> dict[str, np.ndarray]:
    return {name: records[name] for name in RECORD.names or ()}


def _index_of(records: np.ndarray, used: int) -> np.ndarray:
    index = np.zeros(1 << (len(records) * 3 // 2).bit_length(), np.uint64)
    fill_index(index, records, used)
    return index
