"""The nested Pitman-Yor language model as one object. It owns the arrays on which the kernels of this package work."""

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
    NUM_CURSORS,
    NUM_FIXED_RECORDS,
    RANDOM,
    RECORD,
    RECORDS_USED,
    WORD_ROOT,
    Seating,
    fill_index,
)
from cws.lm.spelling import ADD, REMOVE, Spelling

# A saved model keeps these fields of each record. The others are needed only for learning.
_SAVED_FIELDS = ("key", "customers", "tables", "all_customers", "all_tables", "stops", "passes", "labelled")

_INITIAL_DISCOUNT = 0.5
_INITIAL_STRENGTH = 2.0
_INFINITE_STRENGTH = 1e12  # A level that has this strength ignores its own counts, and always backs off.
_CHUNK = 1 << 14  # Room is reserved for about this many characters at a time.


class Sentences(NamedTuple):
    """Segmented text, in the form that the language model takes."""

    symbols: np.ndarray  # [chars] int32, from ``cws.lm.symbols.to_symbols``.
    offsets: np.ndarray  # [sentences + 1], the bounds of the sentences.
    cuts: np.ndarray  # [chars] uint8, 1 after the last character of each word and otherwise 0.


class NPYLM:
    """The nested Pitman-Yor language model of Mochihashi, Yamada and Ueda (2009).

    It is a hierarchical Pitman-Yor word bigram model, whose base measure is a variable-order character model. Start
    from ``NPYLM.empty``; the constructor rebuilds a saved model. Threads may share ``score``, and no other method.

    Args:
        symbols: The distinct symbols of the alphabet.
        records: The counts, as a map from fields of ``cws.lm.seating.RECORD`` to ``[records]`` arrays. A field that is
            left out is zero. Without the field ``bins``, the model can score text but cannot learn.
        discounts: ``[levels]``, the Pitman-Yor discount of each level.
        strengths: ``[levels]``, the strength of each level.
        corrections: The log factors of ``cws.lm.poisson.corrections``.

    Example:
        >>> symbols = np.array([1, 2, 3, 1, 2], np.int32)
        >>> seen = Sentences(symbols, np.array([0, 5]), np.array([0, 1, 1, 0, 1], np.uint8))
        >>> unseen = seen._replace(cuts=np.array([1, 0, 1, 1, 1], np.uint8))
        >>> model = NPYLM.empty(symbols, order=2)
        >>> model.add(seen)
        >>> model.log_probability(seen) > model.log_probability(unseen)
        True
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
        if any(array.dtype != np.float64 for array in (discounts, strengths, corrections)) or corrections.ndim != 2:
            raise ValueError("the language model's parameters are of the wrong type or shape")
        self.symbols = symbols
        self.spelling = Spelling(
            order=order,
            base_probability=1 / (len(symbols) + 1),  # The end of a word is one more symbol.
            corrections=np.array(corrections),
            work=np.empty((2, order + 1)),
        )

        record_array = np.zeros(len(records["key"]), RECORD)
        for field, values in records.items():
            record_array[field] = values
        cursors = np.zeros(NUM_CURSORS, np.int64)
        cursors[RECORDS_USED] = len(record_array)
        cursors[BINS_USED] = 1  # Bin 0 marks the end of a list.
        self.seating = Seating(
            slots=_build_index(record_array, len(record_array)),
            records=record_array,
            bins=np.zeros(1, BIN),
            cursors=cursors,
            discounts=np.array(discounts),
            strengths=np.array(strengths),
        )
        self._can_learn = "bins" in records

    @classmethod
    def empty(cls, symbols: np.ndarray, order: int, seed: int = 0) -> "NPYLM":
        """Return a model that has seen no text.

        Args:
            symbols: The alphabet. It may hold repeats.
            order: The most characters in a context of the character model.
            seed: The seed of all the model's random choices.
        """
        fixed_records = np.zeros(NUM_FIXED_RECORDS, RECORD)
        # As a restaurant, a record is at the level ``record.level + 1``. So these are at UNIGRAM and at CHARACTER.
        fixed_records["level"][WORD_ROOT] = NO_LEVEL
        fixed_records["level"][CHARACTER_ROOT] = CHARACTER - 1
        num_levels = CHARACTER + order + 1
        model = cls(
            np.unique(symbols),
            _by_field(fixed_records),
            discounts=np.full(num_levels, _INITIAL_DISCOUNT),
            strengths=np.full(num_levels, _INITIAL_STRENGTH),
            corrections=np.zeros((poisson.TYPES, poisson.LENGTHS)),
        )
        model.seating.cursors[RANDOM] = (seed % 2**22) << 40  # Each seed has 2^40 random numbers to itself.
        return model

    def state(self) -> dict[str, Any]:
        """Return what a saved model holds. A model that is rebuilt from it can score text, but cannot learn."""
        records = self._live_records()
        is_fixed = records["key"] == 0
        saved = np.flatnonzero((records["level"] != NO_LEVEL) | is_fixed)
        saved = saved[np.argsort(records["key"][saved], kind="stable")]  # The fixed records stay first, and in order.
        return self._parameters() | {"records": {field: records[field][saved] for field in _SAVED_FIELDS}}

    def snapshot(self) -> dict[str, np.ndarray]:
        """Return a copy of the whole state. The model that ``restore`` makes from it goes on exactly as this one."""
        seating = self.seating
        return self._parameters() | {
            "records": self._live_records().view(np.uint8),
            "bins": seating.bins[: seating.cursors[BINS_USED]].copy().view(np.uint8),
            "cursors": seating.cursors.copy(),
        }

    @classmethod
    def restore(cls, snapshot: Mapping[str, np.ndarray]) -> "NPYLM":
        """Rebuild a model from its ``snapshot``."""
        parameters = {name: snapshot[name] for name in ("symbols", "discounts", "strengths", "corrections")}
        model = cls(records=_by_field(snapshot["records"].view(RECORD)), **parameters)
        model.seating = model.seating._replace(bins=snapshot["bins"].view(BIN).copy())
        # The count of records is not restored, because the snapshot has left the empty ones out.
        model.seating.cursors[BINS_USED:] = snapshot["cursors"][BINS_USED:]
        return model

    def add(self, text: Sentences, labelled: bool = False) -> None:
        """Add the words of some sentences to the model's counts, by seating a customer for each.

        With ``labelled``, each word's count of occurrences in labelled text also rises. No probability depends on it.
        """
        self._change(text, ADD, labelled)

    def remove(self, text: Sentences, labelled: bool = False) -> None:
        """Remove sentences that were added before, with the same cuts and the same ``labelled``."""
        self._change(text, REMOVE, labelled)

    def score(self, symbols: np.ndarray, lattice: WordLattice) -> np.ndarray:
        """Return log p(word | previous word) for each edge of a lattice, ``[edges]``.

        An edge to the last word of a sentence also includes the log-probability that the sentence then ends.
        """
        return words.score(self.seating, self.spelling, symbols, lattice)

    def log_probability(self, text: Sentences) -> float:
        """Return the total log-probability of segmented sentences, without adding any of them to the model."""
        word_lengths = np.diff(np.flatnonzero(text.cuts) + 1, prepend=0)
        words_before = np.concatenate([[0], np.cumsum(text.cuts, dtype=np.int64)])
        single_path = WordLattice.linking(text.offsets, words_before, word_lengths)
        return float(self.score(text.symbols, single_path).sum())

    def use_bigrams(self, wanted: bool) -> None:
        """Switch between the bigram model and a unigram model, whose Gibbs sampler mixes faster.

        The unigram model is the bigram model with an infinite strength, under which every word backs off.
        """
        if wanted != self._uses_bigrams:
            self.seating.discounts[BIGRAM] = _INITIAL_DISCOUNT
            self.seating.strengths[BIGRAM] = _INITIAL_STRENGTH if wanted else _INFINITE_STRENGTH

    @property
    def _uses_bigrams(self) -> bool:
        return self.seating.strengths[BIGRAM] < _INFINITE_STRENGTH

    def new_generator(self) -> np.random.Generator:
        """Return a random generator that is seeded from the model's own stream, which a snapshot preserves."""
        self.seating.cursors[RANDOM] += 1
        return np.random.default_rng(self.seating.cursors[RANDOM])

    def resample(self) -> None:
        """Sample the discounts, the strengths and the Poisson rates, and compute the length correction again."""
        random = self.new_generator()
        hyperparameters.resample(self.seating, random, skipping=None if self._uses_bigrams else BIGRAM)
        self.spelling.corrections[:] = poisson.corrections(self.seating, self.spelling, self.symbols, random)

    def reserve(self, chars: int) -> None:
        """Make sure that the kernels have room to add this many characters, however they are segmented.

        This may replace ``self.seating``, dropping the empty records and renumbering the others.
        """
        if not self._can_learn:
            raise ValueError("an exported language model has no seating, so it cannot learn")
        seating = self.seating
        # A character brings at most three symbols to spell: itself, the end of its word, and the end of its sentence.
        # Each may need a context and a dish at every depth, and a few records and bins for its word.
        room = 3 * chars * (2 * self.spelling.order + 4)
        if seating.cursors[RECORDS_USED] + room > len(seating.records):
            live = self._live_records()
            records = np.zeros(len(live) + len(live) // 2 + 2 * room, RECORD)
            records[: len(live)] = live
            seating.cursors[RECORDS_USED] = len(live)
            seating = seating._replace(records=records, slots=_build_index(records, len(live)))
        if seating.cursors[BINS_USED] + room > len(seating.bins):
            more_bins = np.zeros(len(seating.bins) + room, BIN)
            seating = seating._replace(bins=np.concatenate([seating.bins, more_bins]))
        self.seating = seating

    def _change(self, text: Sentences, step: int, labelled: bool) -> None:
        """Add or remove sentences a chunk at a time, so that the room that is reserved for them stays small."""
        symbols, offsets, cuts = text
        first = 0
        while first < len(offsets) - 1:
            end = int(offsets.searchsorted(offsets[first] + _CHUNK, "right")) - 1
            end = max(end, first + 1)
            self.reserve(offsets[end] - offsets[first])
            chunk_offsets = offsets[first : end + 1]
            words.change_sentences(self.seating, self.spelling, symbols, chunk_offsets, cuts, step, int(labelled))
            first = end

    def _live_records(self) -> np.ndarray:
        """Return a copy of the fixed records and of those that have any customer."""
        records = self.seating.records[: self.seating.cursors[RECORDS_USED]]
        is_live = (records["customers"] > 0) | (records["all_customers"] > 0)
        is_live[:NUM_FIXED_RECORDS] = True
        return records.view(f"V{RECORD.itemsize}")[is_live].view(RECORD)  # numpy copies bytes faster than fields.

    def _parameters(self) -> dict[str, np.ndarray]:
        """Return all the constructor's arguments but the records."""
        return {
            "symbols": self.symbols,
            "discounts": self.seating.discounts.copy(),
            "strengths": self.seating.strengths.copy(),
            "corrections": self.spelling.corrections.copy(),
        }


def _by_field(records: np.ndarray) -> dict[str, np.ndarray]:
    return {field: records[field] for field in RECORD.names or ()}


def _build_index(records: np.ndarray, used: int) -> np.ndarray:
    """Return the hash table of the first ``used`` records. It will be under two thirds full when all are in use."""
    index = np.zeros(1 << (len(records) * 3 // 2).bit_length(), np.uint64)
    fill_index(index, records, used)
    return index
