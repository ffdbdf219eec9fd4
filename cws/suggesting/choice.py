"""Choose sentences from a stream of raw text in one pass, and fill in the gaps that a model is sure of.

A gap's *doubt* is the model's probability of being wrong there, min(p, 1 - p), where p is its probability of a cut. The
most doubtful sentences are oddities, whose answers help nowhere else. So the doubt is summed over the whole text for
each pair of characters around a gap, and the chosen sentences cover the pairs with the most, each once.
docs/guides/labelling.md has the results.
"""

from collections.abc import Container, Iterable

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.kernels.tables.table import ODD
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.models.base import Model
from cws.suggesting.cover import cover
from cws.text.alphabet import CHARACTER_TYPES, Alphabet
from cws.text.codes import CUT, JOIN, OPEN

DOUBT = 0.05  # By default, a gap with more doubt than this is left open for the labeller.
_COVERED_DOUBT = 0.1  # A sentence covers a pair only where its gap has more doubt than this.
_NEW_WORD_DOUBT = 0.15  # A gap inside an unknown word has at least this doubt.
_DOUBT_POWER = 0.7  # A pair's weight is its summed doubt to this power, so that repeats do not crowd out the rest.

# Costs are in units of the effort to read one character.
ANSWER_COST = 3.0  # This is the cost of deciding one doubtful gap.
_SENTENCE_COST = 30.0  # With no fixed cost for a sentence, fragments would win.

# To bound the memory, the candidates are thinned out whenever this many more characters have been read.
_THINNING_CHARS = 2_000_000
# A thinning keeps this many times the budget, and at least this many sentences or characters.
_SPARE_FACTOR = 4
_KEPT_SENTENCES = 20_000
_KEPT_CHARS = 1_000_000

_HASH_BITS = 23
_DIGIT = list(CHARACTER_TYPES).index("digit") + 1


def choose(
    model: Model,
    rules: Rules,
    chunks: Iterable[Corpus],
    *,
    sentences: int | None = None,
    chars: int | None = None,
    skip: Corpus | None = None,
    answer_cost: float = ANSWER_COST,
    known: Container[str] | None = None,
) -> Corpus:
    """Return the sentences that are most worth labelling, best first.

    Memory grows with the budget and with ``skip``, but not with the text.

    Args:
        model: The model whose doubt guides the choice.
        rules: The rules that it segments under.
        chunks: Raw text, as ``read_raw`` gives it.
        sentences: The budget as a number of sentences. Give either this or ``chars``.
        chars: The budget as a number of characters.
        skip: Text that is labelled already. Its sentences and their near duplicates are not chosen.
        answer_cost: The cost of a doubtful gap. Give 0 if the labeller is a model, for which it costs nothing more.
        known: A vocabulary. If the model finds any other word, the gaps inside it are doubtful however sure it is.

    Returns:
        The sentences, with only the gaps that whitespace and the rules decide. There are fewer than the budget allows
        if the rest are near duplicates, or raise no new doubt.
    """
    budget = chars if sentences is None else sentences
    if budget is None or None not in (sentences, chars) or budget < 0:
        raise ValueError("give a budget of 0 or more, in either sentences or chars")
    constrain = Constraints(model.alphabet, rules)
    pool = _Pool(model.alphabet, skip, by_chars=chars is not None, answer_cost=answer_cost)
    thinning_budget = max(_SPARE_FACTOR * budget, _KEPT_SENTENCES if chars is None else _KEPT_CHARS)
    thinning_interval = _THINNING_CHARS
    new_chars = 0
    for chunk in chunks:
        text = constrain([" ".join(pieces) for pieces in chunk.sentences() if pieces])
        if len(text):
            cut_probs = model.boundary_probs_all(text)
            doubts = _doubts(text, cut_probs)
            if known is not None:
                doubts = np.maximum(doubts, _new_word_doubts(text, cut_probs, known))
            pool.add(text, doubts)
        new_chars += len(text.chars)
        if new_chars >= thinning_interval:
            kept = pool.thin(thinning_budget)
            thinning_interval = max(_THINNING_CHARS, len(kept.chars))  # This keeps the total time linear.
            new_chars = 0
    return pool.thin(budget)


def prefilled(model: Model, text: Corpus, doubt: float = DOUBT) -> Corpus:
    """Fill each open gap that has at most this doubt with the model's answer, except each sentence's most doubtful."""
    if not len(text):
        return text
    cut_probs = model.boundary_probs_all(text)
    unchanged = (text.cuts != OPEN) | _doubtful(text, _doubts(text, cut_probs), doubt)
    answers = np.where(cut_probs > 0.5, CUT, JOIN)
    return text.with_cuts(np.where(unchanged, text.cuts, answers).astype(np.uint8))


class _Pool:
    """A pool holds the summed doubt of each pair in all the text so far, and the sentences that may yet be chosen."""

    def __init__(self, alphabet: Alphabet, skip: Corpus | None, by_chars: bool, answer_cost: float) -> None:
        self._alphabet = alphabet
        self._by_chars = by_chars
        self._answer_cost = answer_cost
        self._doubts = np.zeros(1 << _HASH_BITS)
        skip = Corpus.from_texts([]) if skip is None else skip.unlabelled()
        # Each part has sentences, and the hashed pair around each doubtful gap, with -1 for any other gap.
        # The first part is the text to skip, and is never chosen.
        self._parts = [(skip, np.full(len(skip.chars), -1, np.int32))]

    def add(self, text: Corpus, doubts: np.ndarray) -> None:
        """Add sentences as candidates, and add their doubts to the sums."""
        folded = self._alphabet.fold.take(text.chars)
        pairs = _hashed(folded, np.roll(folded, -1))
        np.add.at(self._doubts, pairs, doubts)
        self._parts.append((text, np.where(_doubtful(text, doubts, _COVERED_DOUBT), pairs, np.int32(-1))))

    def thin(self, budget: int) -> Corpus:
        """Keep only the best sentences that fit a budget, and return them."""
        if len(self._parts) == 1:
            return Corpus.from_texts([])
        text = Corpus.concatenate([part for part, _ in self._parts])
        pairs = np.concatenate([part_pairs for _, part_pairs in self._parts])
        if not len(text.chars):
            return text
        doubtful_gaps = np.diff(running_offsets(pairs >= 0)[text.offsets])
        costs = _SENTENCE_COST + text.lengths + self._answer_cost * doubtful_gaps
        sizes = text.lengths if self._by_chars else np.ones(len(text), np.int64)
        weights = self._doubts.astype(np.float32) ** np.float32(_DOUBT_POWER)
        room = min(budget, len(text.chars))
        skipped, _ = self._parts[0]
        chosen = cover(pairs, weights, self._trigrams(text), text.offsets, costs, sizes, room, len(skipped))
        kept = text.select(chosen)
        self._parts[1:] = [(kept, pairs[text.positions(chosen)])]
        return kept

    def _trigrams(self, text: Corpus) -> np.ndarray:
        """Return a hash of each character with its two neighbours, with shape ``[chars]``. All digits are alike."""
        folded = self._alphabet.fold.take(text.chars)
        folded[self._alphabet.types.take(folded) == _DIGIT] = ord("0")
        before = np.roll(folded, 1)
        after = np.roll(folded, -1)
        before[text.offsets[:-1][text.lengths > 0]] = 0  # No neighbour comes from another sentence.
        after[text.offsets[1:] - 1] = 0
        return _hashed(before, folded, after)


def _doubts(text: Corpus, cut_probs: np.ndarray) -> np.ndarray:
    """Return the doubt of each gap, with shape ``[chars]``. It is zero for a known gap, and above zero for an open
    one.
    """
    return np.where(text.cuts == OPEN, np.maximum(np.minimum(cut_probs, 1 - cut_probs), 1e-9), 0).astype(np.float64)


def _new_word_doubts(text: Corpus, cut_probs: np.ndarray, known: Container[str]) -> np.ndarray:
    """Return ``_NEW_WORD_DOUBT`` for each open gap inside a predicted word that is not known, and 0 for the rest."""
    predicted = text.with_cuts(np.where(text.cuts == OPEN, cut_probs > 0.5, text.cuts).astype(np.uint8))
    in_new_word = np.repeat([word not in known for word in predicted.words()], np.diff(predicted.word_offsets()))
    return np.where(in_new_word & (text.cuts == OPEN) & (predicted.cuts == JOIN), _NEW_WORD_DOUBT, 0.0)


def _doubtful(text: Corpus, doubts: np.ndarray, above: float) -> np.ndarray:
    """Return which gaps have a doubt over ``above``, with shape ``[chars]``.

    Each sentence's most doubtful gap counts too, unless the sentence has no doubt at all.
    """
    sentence_maxima = np.repeat(np.maximum.reduceat(doubts, text.offsets[:-1]), text.lengths)
    peaks = np.flatnonzero(doubts == sentence_maxima)
    first_peaks = peaks[np.searchsorted(peaks, text.offsets[:-1])]
    doubtful = doubts > above
    doubtful[first_peaks] = doubts[first_peaks] > 0
    return doubtful


def _hashed(*columns: np.ndarray) -> np.ndarray:
    """Return a hash of ``_HASH_BITS`` bits for each row of the columns."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys += column
        keys *= ODD
        keys ^= keys >> np.uint64(32)
    return (keys * ODD >> np.uint64(64 - _HASH_BITS)).astype(np.int32)
