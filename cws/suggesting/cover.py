"""Greedy weighted cover: the sentences that between them hold the most weight, with no near duplicates."""

import heapq

import numpy as np

from cws.kernels.cache import jit

_RIVALS = 64  # of the chosen sentences that hold a trigram, how many of the latest are compared with a new one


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
    """Sentences' indices, in the order of choice. Each adds the most weight for its cost, and is earliest of equals.

    An item's weight counts once, so a sentence's gain only falls, and needs working out again only when it is at the
    head of the queue. A sentence is passed over if it gains nothing, does not fit, or has more than half of its
    trigrams in one that was chosen.

    Args:
        items: ``[chars]`` indices into ``weights``, or -1.
        trigrams: ``[chars]`` small numbers.
        costs, sizes: ``[sentences]``. The chosen sentences' sizes add up to at most ``room``.
        taken: So many of the first sentences are there only to have their near duplicates passed over.
    """
    chosen = np.empty(len(costs), np.int64)
    left, counted = weights.copy(), np.zeros(len(weights), np.bool_)
    # For each trigram, a linked list of the places where chosen sentences hold it.
    latest, earlier = np.full(trigrams.max() + 1, -1, np.int32), np.empty(len(trigrams), np.int32)
    owners, shared = np.empty(len(trigrams), np.int32), np.zeros(len(costs), np.int32)
    for number in range(taken):
        _enter(number, trigrams, offsets, latest, earlier, owners)
    queue = [(-np.inf, number) for number in range(taken, len(costs))]
    count = 0
    while len(queue) and room > 0:
        sentence = heapq.heappop(queue)[1]
        first, end = offsets[sentence], offsets[sentence + 1]
        gain = _gain(items[first:end], left, counted)
        if gain <= 0 or sizes[sentence] > room:
            continue
        entry = (-gain / costs[sentence], sentence)
        if len(queue) and entry > queue[0]:
            heapq.heappush(queue, entry)
        elif not _is_repeat(trigrams[first:end], latest, earlier, owners, shared):
            chosen[count], count, room = sentence, count + 1, room - sizes[sentence]
            _enter(sentence, trigrams, offsets, latest, earlier, owners)
            for item in items[first:end]:
                if item >= 0:
                    left[item] = 0
    return chosen[:count]


@jit
def _gain(items: np.ndarray, weights: np.ndarray, counted: np.ndarray) -> float:
    """The weight of the distinct items. ``counted`` is false throughout, before and after."""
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
def _enter(
    sentence: int,
    trigrams: np.ndarray,
    offsets: np.ndarray,
    latest: np.ndarray,
    earlier: np.ndarray,
    owners: np.ndarray,
) -> None:
    """Put a sentence at the head of the list of each of its trigrams, once."""
    first, end = offsets[sentence], offsets[sentence + 1]
    for at in range(first, end):
        if not first <= latest[trigrams[at]] < end:
            earlier[at], owners[at] = latest[trigrams[at]], sentence
            latest[trigrams[at]] = at


@jit
def _is_repeat(
    trigrams: np.ndarray, latest: np.ndarray, earlier: np.ndarray, owners: np.ndarray, shared: np.ndarray
) -> bool:
    """Whether one chosen sentence holds more than half of these trigrams. ``shared`` is zero, before and after."""
    most = 0
    for step in (1, -1):  # count, then undo
        for trigram in trigrams:
            at = latest[trigram]
            for _ in range(_RIVALS):
                if at < 0:
                    break
                shared[owners[at]] += step
                most, at = max(most, shared[owners[at]]), earlier[at]
    return 2 * most > len(trigrams)
