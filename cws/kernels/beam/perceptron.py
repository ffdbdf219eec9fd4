"""The updates of the averaged perceptron (Collins, 2002), with a margin, for fully or partly labelled sentences."""

import numpy as np

from cws.kernels.beam.search import GAP_PATTERNS, search
from cws.kernels.beam.word_features import KEYS_PER_CHARACTER, UNIT, differing_keys, slot_of, weight_in
from cws.kernels.cache import jit
from cws.kernels.tables.table import probe, scramble
from cws.text.codes import CUT, JOIN, OPEN

# The entries of ``counters``: the steps taken, the features in the table, and the labelled gaps decoded wrongly.
NUM_COUNTERS = 3
STEPS, FEATURES, WRONG_GAPS = range(NUM_COUNTERS)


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
    timed_updates: np.ndarray,
    counters: np.ndarray,
) -> int:
    """Take one step on each sentence for as long as the table has room, and return the number of steps taken.

    A step decodes the sentence with ``margin`` added for each gap that contradicts a label. If the result, the guess,
    contradicts any, the weights move by ``features(target) - features(guess)``. The target is the best segmentation
    that agrees with all the labels.

    Args:
        chars: The folded text, ``[chars]``.
        offsets: The bounds of its sentences, ``[sentences + 1]``.
        labels: ``[chars]``, the gap after each character. An open gap may be decoded either way.
        lexicon: A trie of listed words, or an empty array.
        table: The weights, ``[slots]``. It is updated in place, as are the next three arguments.
        keys: ``[slots]``, the key of the feature in each slot.
        timed_updates: ``[slots]``, the sum of each weight's updates, each times the number of steps before it. The mean
            of a weight over all steps is then ``weight - timed_updates / steps``.
        counters: ``[NUM_COUNTERS]``.
    """
    no_targets = np.empty((0, 0, 0), np.int8)
    no_gains = np.empty((0, 0, 0))
    for sentence in range(len(offsets) - 1):
        text = chars[offsets[sentence] : offsets[sentence + 1]]
        gold = labels[offsets[sentence] : offsets[sentence + 1]]
        size = len(text)
        max_keys = KEYS_PER_CHARACTER * size
        if 2 * (counters[FEATURES] + 2 * max_keys) > len(table):  # The table must stay at least half empty.
            return sentence

        bounds = np.zeros(2, np.int64)
        bounds[1] = size
        all_open = np.empty(size, np.uint8)
        costs = np.zeros((size, GAP_PATTERNS), np.float32)
        is_partial = False
        for i in range(size):
            all_open[i] = OPEN
            if gold[i] == OPEN:
                is_partial = True
                continue
            wrong_choice = JOIN if gold[i] == CUT else CUT
            for pattern in range(wrong_choice, GAP_PATTERNS, 2):  # The lowest bit of a pattern is this gap.
                costs[i, pattern] = margin

        target = gold
        if is_partial:
            target = search(text, bounds, gold, table, lexicon, 1 / UNIT, costs, beam, gold[:0], no_targets, no_gains)
        # The target is protected from pruning, so no update is made for a guess that already scores less than it.
        guess = search(text, bounds, all_open, table, lexicon, 1 / UNIT, costs, beam, target, no_targets, no_gains)
        wrong_gaps = 0
        for i in range(size):
            wrong_gaps += gold[i] != OPEN and gold[i] != guess[i]

        if wrong_gaps:
            feature_keys = np.empty(max_keys, np.uint64)
            feature_counts = np.empty(max_keys, np.int8)
            for cuts, other, step in ((target, guess, UNIT), (guess, target, -UNIT)):
                for number in range(differing_keys(text, cuts, other, lexicon, feature_keys, feature_counts)):
                    hashed = scramble(feature_keys[number])
                    update = step * feature_counts[number]
                    index = probe(table, hashed)
                    counters[FEATURES] += table[index] == 0
                    table[index] = slot_of(hashed, weight_in(table[index]) + update)
                    keys[index] = feature_keys[number]
                    timed_updates[index] += update * counters[STEPS]
        counters[STEPS] += 1
        counters[WRONG_GAPS] += wrong_gaps
    return len(offsets) - 1


@jit
def enter(table: np.ndarray, keys: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Put feature keys and their fixed-point weights into a table, and return the index of each one's slot."""
    indices = np.empty(len(keys), np.int64)
    for number in range(len(keys)):
        hashed = scramble(keys[number])
        indices[number] = probe(table, hashed)
        table[indices[number]] = slot_of(hashed, weights[number])
    return indices
