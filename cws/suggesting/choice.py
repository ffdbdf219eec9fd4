"""Choose sentences from a stream of raw text, in one pass, and fill in the gaps that a model is sure of.

A gap's doubt is the chance that the model is wrong there. The most doubtful sentences are oddities, whose answers help
nowhere else. So doubt is summed over the whole text for each pair of characters around a gap, and the choice covers the
pairs with the most, each once. docs/labelling.md has the results.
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

DOUBT = 0.05  # above which a gap is left open
ANSWER_COST = 3.0  # of a doubtful gap, where reading a character costs 1
_SENTENCE_COST = 30.0  # or fragments would win
_COVERED_DOUBT = 0.1  # above which a sentence has something to teach about a pair
_NEW_WORD_DOUBT = 0.15
_POWER = 0.7  # on a pair's summed doubt, so that what a text repeats does not crowd out the rest
_BITS = 23  # of a hashed pair or trigram
_FRESH_CHARS = 2_000_000  # read between two thinnings of the candidates
_KEPT_SENTENCES, _KEPT_CHARS = 20_000, 1_000_000  # by a thinning, at least
_SPARE = 4  # or so many times the budget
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
    """The sentences most worth labelling, best first, with the gaps that whitespace and the rules decide.

    There are fewer than the budget allows if the rest are near duplicates, or raise no new doubt. Memory grows with
    the budget and with ``skip``, not with the text.

    Args:
        chunks: Raw text, as ``read_raw`` gives it.
        sentences, chars: The budget, in one or the other.
        skip: Text that is labelled already. Its sentences and their near duplicates are not chosen.
        answer_cost: 0 for a labeller, such as a model, whom doubtful gaps cost no more than others.
        known: Words. The gaps inside any other that the model finds are doubtful, however sure it is.
    """
    budget = chars if sentences is None else sentences
    if budget is None or None not in (sentences, chars) or budget < 0:
        raise ValueError("give a budget of 0 or more, in either sentences or chars")
    constrain, pool = Constraints(model.alphabet, rules), _Pool(model.alphabet, skip, chars is not None, answer_cost)
    kept, fresh = max(_SPARE * budget, _KEPT_SENTENCES if chars is None else _KEPT_CHARS), 0
    room = _FRESH_CHARS
    for chunk in chunks:
        text = constrain([" ".join(pieces) for pieces in chunk.sentences() if pieces])
        if len(text):
            chances = model.boundary_probs_all(text)
            doubts = _doubts(text, chances)
            pool.add(text, doubts if known is None else np.maximum(doubts, _novelty(text, chances, known)))
        if (fresh := fresh + len(text.chars)) >= room:
            fresh, room = 0, max(_FRESH_CHARS, len(pool.thin(kept).chars))
    return pool.thin(budget)


def prefilled(model: Model, text: Corpus, doubt: float = DOUBT) -> Corpus:
    """The model's answer in each open gap with at most this doubt, except each sentence's most doubtful."""
    if not len(text):
        return text
    chances = model.boundary_probs_all(text)
    stays = (text.cuts != OPEN) | _doubtful(text, _doubts(text, chances), doubt)
    return text.with_cuts(np.where(stays, text.cuts, np.where(chances > 0.5, CUT, JOIN)).astype(np.uint8))


class _Pool:
    """The doubt of each pair in all the text so far, and the sentences that may yet be chosen."""

    def __init__(self, alphabet: Alphabet, skip: Corpus | None, by_chars: bool, answer_cost: float) -> None:
        self._alphabet, self._by_chars, self._answer_cost = alphabet, by_chars, answer_cost
        self._doubts = np.zeros(1 << _BITS)
        skip = Corpus.from_texts([]) if skip is None else skip.unlabelled()
        # Sentences, with the pair around each doubtful gap and -1 for any other. The first part is never chosen.
        self._parts = [(skip, np.full(len(skip.chars), -1, np.int32))]

    def add(self, text: Corpus, doubts: np.ndarray) -> None:
        folded = self._alphabet.fold.take(text.chars)
        pairs = _hashed(folded, np.roll(folded, -1))
        np.add.at(self._doubts, pairs, doubts)
        self._parts.append((text, np.where(_doubtful(text, doubts, _COVERED_DOUBT), pairs, np.int32(-1))))

    def thin(self, budget: int) -> Corpus:
        """Keep only the best sentences that fit a budget, and return them."""
        if len(self._parts) == 1:
            return Corpus.from_texts([])
        skipped, (texts, pair_lists) = self._parts[0], zip(*self._parts, strict=True)
        text, pairs = Corpus.concatenate(texts), np.concatenate(pair_lists)
        if not len(text.chars):
            return text
        answers = np.diff(running_offsets(pairs >= 0)[text.offsets])
        costs = _SENTENCE_COST + text.lengths + self._answer_cost * answers
        sizes = text.lengths if self._by_chars else np.ones(len(text), np.int64)
        weights, room = self._doubts.astype(np.float32) ** np.float32(_POWER), min(budget, len(text.chars))
        chosen = cover(pairs, weights, self._trigrams(text), text.offsets, costs, sizes, room, len(skipped[0]))
        self._parts = [skipped, (text.select(chosen), pairs[text.positions(chosen)])]
        return self._parts[1][0]

    def _trigrams(self, text: Corpus) -> np.ndarray:
        """``[chars]``, each character with its neighbours in the sentence. All digits are alike."""
        own = self._alphabet.fold.take(text.chars)
        own[self._alphabet.types.take(own) == _DIGIT] = ord("0")
        before, after = np.roll(own, 1), np.roll(own, -1)
        before[text.offsets[:-1][text.lengths > 0]] = after[text.offsets[1:] - 1] = 0
        return _hashed(before, own, after)


def _doubts(text: Corpus, chances: np.ndarray) -> np.ndarray:
    """``[chars]``, zero for a known gap, and above zero for an open one."""
    return np.where(text.cuts == OPEN, np.maximum(np.minimum(chances, 1 - chances), 1e-9), 0).astype(np.float64)


def _novelty(text: Corpus, chances: np.ndarray, known: Container[str]) -> np.ndarray:
    """``[chars]``, a doubt for each open gap inside a word that is not known."""
    found = text.with_cuts(np.where(text.cuts == OPEN, chances > 0.5, text.cuts).astype(np.uint8))
    new = np.repeat([word not in known for word in found.words()], np.diff(found.word_offsets()))
    return _NEW_WORD_DOUBT * (new & (text.cuts == OPEN) & (found.cuts == JOIN))


def _doubtful(text: Corpus, doubts: np.ndarray, above: float) -> np.ndarray:
    """``[chars]``, true for the gaps with more doubt than this, and for the first with its sentence's most."""
    most = np.repeat(np.maximum.reduceat(doubts, text.offsets[:-1]), text.lengths)
    peaks = np.flatnonzero(doubts == most)
    firsts = peaks[np.searchsorted(peaks, text.offsets[:-1])]
    doubtful = doubts > above
    doubtful[firsts] = doubts[firsts] > 0
    return doubtful


def _hashed(*columns: np.ndarray) -> np.ndarray:
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys += column
        keys *= ODD
        keys ^= keys >> np.uint64(32)
    return (keys * ODD >> np.uint64(64 - _BITS)).astype(np.int32)
