"""The averaged perceptron's updates (Collins 2002), for full and partial labels."""

import numpy as np

from cws.kernels.beam.search import search
from cws.kernels.beam.word_features import KEYS_PER_CHARACTER, UNIT, differing_keys, slot_of, weight_in
from cws.kernels.cache import jit
from cws.kernels.tables.table import probe, scramble
from cws.text.codes import CUT, OPEN

STEPS, FEATURES, WRONG_GAPS = range(3)  # the places in ``counters``


@jit
def learn(
    chars: np.ndarray,
    offsets: np.ndarray,
    labels: np.ndarray,
    lexicon: np.ndarray,
    beam: int,
    margin: float,
    table: np.ndarray,
    keys: np.ndarray,
    lags: np.ndarray,
    counters: np.ndarray,
) -> int:
    """Take a step on each sentence while the table has room, and return how many were taken.

    A step decodes with ``margin`` added for each gap that breaks a label. If the result breaks one, the step adds the
    features of the best segmentation that keeps them all, and subtracts the result's.

    Args:
        labels: ``[chars]`` cuts; an open gap may be either.
        keys, lags: ``[slots]``, beside ``table``. A lag is the sum of a weight's changes, each times the steps before
            it, so that the mean weight over all steps is the weight less ``lag / steps``.
    """
    no_targets, no_gains = np.empty((0, 0, 0), np.int8), np.empty((0, 0, 0))
    for done in range(len(offsets) - 1):
        first, end = offsets[done], offsets[done + 1]
        text, known, size = chars[first:end], labels[first:end], end - first
        if 2 * (counters[FEATURES] + 2 * KEYS_PER_CHARACTER * size) > len(table):
            return done
        span, free, costs = np.zeros(2, np.int64), np.empty(size, np.uint8), np.zeros((size, 8), np.float32)
        span[1], partial = size, False
        for i in range(size):
            free[i] = OPEN
            partial |= known[i] == OPEN
            for gaps in range(known[i] != CUT, 8 if known[i] != OPEN else 0, 2):
                costs[i, gaps] = margin
        target = known
        if partial:
            target = search(text, span, known, table, lexicon, 1 / UNIT, costs, beam, known[:0], no_targets, no_gains)
        guess = search(text, span, free, table, lexicon, 1 / UNIT, costs, beam, target, no_targets, no_gains)
        wrong = 0
        for i in range(size):
            wrong += known[i] != OPEN and known[i] != guess[i]
        if wrong:
            found, counts = np.empty(KEYS_PER_CHARACTER * size, np.uint64), np.empty(KEYS_PER_CHARACTER * size, np.int8)
            for cuts, other, step in ((target, guess, UNIT), (guess, target, -UNIT)):
                for number in range(differing_keys(text, cuts, other, lexicon, found, counts)):
                    hashed, change = scramble(found[number]), step * counts[number]
                    at = probe(table, hashed)
                    counters[FEATURES] += table[at] == 0
                    table[at], keys[at] = slot_of(hashed, weight_in(table[at]) + change), found[number]
                    lags[at] += change * counters[STEPS]
        counters[STEPS] += 1
        counters[WRONG_GAPS] += wrong
    return len(offsets) - 1


@jit
def enter(table: np.ndarray, keys: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Put keys and their fixed-point weights in a table, and return their slots."""
    slots = np.empty(len(keys), np.int64)
    for number in range(len(keys)):
        hashed = scramble(keys[number])
        slots[number] = probe(table, hashed)
        table[slots[number]] = slot_of(hashed, weights[number])
    return slots
