"""Choose sentences by greedy weighted set cover, and pass over near duplicates.

Near duplicates are found through an index of the chosen sentences' trigrams. It is a linked list for each trigram, held
in three arrays: ``latest[trigram]`` is the last position at which the trigram was entered, ``earlier[position]`` is the
one before that, and ``owners[position]`` is the sentence. A list ends at -1.
"""

import heapq

import numpy as np

from cws.kernels.cache import jit

_MAX_COMPARED = 64  # Of the chosen sentences that hold a trigram, only this many of the latest are compared.


@jit
def cover(
    items: np.ndarray,
    weights: np.ndarray,
    trigrams: np.ndarray,
    offsets: np.ndarray,
    costs: np.ndarray,
    sizes: np.ndarray,
    room: int,
    taken: int,
) -> np.ndarray:
    """Return the indices of the chosen sentences, in the order of choice.

    Each step takes the sentence that adds the most weight for its cost, and the earliest of equals. An item's weight
    counts only once, so a sentence's gain can only fall. It is therefore recomputed only when the sentence reaches the
    head of the queue, which is the lazy greedy algorithm. A sentence is passed over if it gains nothing, does not fit,
    or has more than half of its trigrams in one sentence that was chosen.

    Args:
        items: What each character covers, as ``[chars]`` indices into ``weights``, or -1 for nothing.
        weights: The worth of covering each item.
        trigrams: The hashed trigram around each character, ``[chars]``.
        offsets: Where each sentence starts, and then the total length.
        costs: The cost of labelling each sentence, ``[sentences]``.
        sizes: What each sentence takes of the budget, ``[sentences]``.
        room: The budget.
        taken: This many sentences at the start are never chosen. They only keep their near duplicates out.
    """
    chosen = np.empty(len(costs), np.int64)
    uncovered_weights = weights.copy()
    counted = np.zeros(len(weights), np.bool_)
    latest = np.full(trigrams.max() + 1, -1, np.int32)
    earlier = np.empty(len(trigrams), np.int32)
    owners = np.empty(len(trigrams), np.int32)
    shared = np.zeros(len(costs), np.int32)
    for index in range(taken):
        _add_to_index(index, trigrams, offsets, latest, earlier, owners)
    queue = [(-np.inf, index) for index in range(taken, len(costs))]
    count = 0
    while len(queue) and room > 0:
        sentence = heapq.heappop(queue)[1]
        first = offsets[sentence]
        end = offsets[sentence + 1]
        gain = _gain(items[first:end], uncovered_weights, counted)
        if gain <= 0 or sizes[sentence] > room:
            continue
        entry = (-gain / costs[sentence], sentence)
        if len(queue) and entry > queue[0]:
            heapq.heappush(queue, entry)
        elif not _is_near_duplicate(trigrams[first:end], latest, earlier, owners, shared):
            chosen[count] = sentence
            count += 1
            room -= sizes[sentence]
            _add_to_index(sentence, trigrams, offsets, latest, earlier, owners)
            for item in items[first:end]:
                if item >= 0:
                    uncovered_weights[item] = 0
    return chosen[:count]


@jit
def _gain(items: np.ndarray, weights: np.ndarray, counted: np.ndarray) -> float:
    """Return the total weight of the distinct items. ``counted`` is scratch space, all false before and after."""
    gain = 0.0
    for item in items:
        if item >= 0 and not counted[item]:
            gain += weights[item]
            counted[item] = True
    for item in items:
        if item >= 0:
            counted[item] = False
    return gain


@jit
def _add_to_index(
    sentence: int,
    trigrams: np.ndarray,
    offsets: np.ndarray,
    latest: np.ndarray,
    earlier: np.ndarray,
    owners: np.ndarray,
) -> None:
    """Add a sentence to the index, at the head of the list of each of its distinct trigrams."""
    first = offsets[sentence]
    end = offsets[sentence + 1]
    for at in range(first, end):
        if not first <= latest[trigrams[at]] < end:
            earlier[at] = latest[trigrams[at]]
            owners[at] = sentence
            latest[trigrams[at]] = at


@jit
def _is_near_duplicate(
    trigrams: np.ndarray, latest: np.ndarray, earlier: np.ndarray, owners: np.ndarray, shared: np.ndarray
) -> bool:
    """Return whether one chosen sentence holds more than half of these trigrams.

    ``shared`` is scratch space with a count for each sentence, all zero before and after.
    """
    most_shared = 0
    for step in (1, -1):  # The first pass counts, and the second undoes that.
        for trigram in trigrams:
            at = latest[trigram]
            for _ in range(_MAX_COMPARED):
                if at < 0:
                    break
                shared[owners[at]] += step
                most_shared = max(most_shared, shared[owners[at]])
                at = earlier[at]
    return 2 * most_shared > len(trigrams)
