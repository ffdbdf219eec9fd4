"""The best paths through a chain.

Both searches add scores in the same order, in float64, and give a tie to the lower tag, so they agree exactly.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.chain.blocks import INTO, block_count, block_start, link_count, linked_tag, tag_count
from cws.kernels.simd import add, fill, load, maximum, store


@jit
def first_outside(firsts: np.ndarray, lengths: np.ndarray, positions: int) -> int:
    """The first sentence that does not lie within the positions, or -1."""
    for sentence in range(len(firsts)):
        if firsts[sentence] < 0 or not 0 <= lengths[sentence] <= positions - firsts[sentence]:
            return sentence
    return -1


@jit
def viterbi(
    low: int,
    high: int,
    lanes: tuple,
    links: np.ndarray,
    emissions: np.ndarray,
    transitions: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    firsts: np.ndarray,
    lengths: np.ndarray,
    scores: np.ndarray,
    path: np.ndarray,
) -> None:
    """best[i, b] = emissions[i, b] + max_a (best[i - 1, a] + transitions[i, a, b]).

    There are no back pointers: the way back finds each again, which leaves the way forward free to vectorise.
    """
    tags, varying, longest = tag_count(lanes, links), len(transitions) > 1, 0
    for sentence in range(low, high):
        longest = max(longest, lengths[sentence])
    best = np.empty((longest, tags))
    for sentence in range(low, high):
        first, length = firsts[sentence], lengths[sentence]
        if length == 0:
            continue
        for tag in range(tags):
            best[0, tag] = np.float64(start[tag]) + emissions[first, tag]
        for position in range(1, length):
            for block in range(block_count(lanes, links)):
                column, incoming = block_start(lanes, tags, block), fill(-np.inf, lanes)
                for link in range(link_count(lanes, links, INTO, block)):
                    source = linked_tag(lanes, links, INTO, block, link)
                    moves = load(transitions, ((first + position) * varying * tags + source) * tags + column, lanes)
                    incoming = maximum(incoming, add(moves, best[position - 1, uint64(source)]))
                own = load(emissions, (first + position) * tags + column, lanes)
                store(best, position * tags + column, add(incoming, own))

        top, chosen = -np.inf, 0
        for tag in range(tags):
            if best[length - 1, tag] + end[tag] > top:
                top, chosen = best[length - 1, tag] + end[tag], tag
        scores[sentence] = top
        if top == -np.inf:
            continue
        path[first + length - 1] = chosen
        for position in range(length - 1, 0, -1):
            before, step, later = uint64(position - 1), uint64((first + position) * varying), uint64(chosen)
            top = -np.inf
            for tag in range(tags):
                score = best[before, tag] + transitions[step, tag, later]
                if score > top:
                    top, chosen = score, tag
            path[first + position - 1] = chosen


@jit
def _sift(heap: np.ndarray, size: int, slot: int, heads: np.ndarray) -> None:
    """Sink the tag in ``slot`` of a heap ordered by ``heads``, highest first, then by tag."""
    while 2 * slot + 1 < size:
        top = slot
        for child in range(2 * slot + 1, min(2 * slot + 3, size)):
            score, held = heads[heap[child]], heads[heap[top]]
            if score > held or (score == held and heap[child] < heap[top]):
                top = child
        if top == slot:
            break
        heap[slot], heap[top] = heap[top], heap[slot]
        slot = top


@jit
def _extend_hash(prefix: np.uint64, item: int) -> np.uint64:
    """A 64-bit hash of a sequence from its prefix's. The shift breaks the linearity that repetitive text exploits."""
    mixed = (uint64(prefix) + uint64(item) + uint64(1)) * uint64(0x9E3779B97F4A7C15)
    return (mixed ^ (mixed >> uint64(29))) * uint64(0xBF58476D1CE4E5B9)


@jit
def nbest(
    low: int,
    high: int,
    classes: np.ndarray,
    emissions: np.ndarray,
    transitions: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    firsts: np.ndarray,
    lengths: np.ndarray,
    scores: np.ndarray,
    paths: np.ndarray,
) -> None:
    """Keep the k best prefixes of each tag, by merging its predecessors' sorted lists through a heap.

    Unless ``classes`` is empty, a prefix is dropped when a better one in the list has the same class sequence.
    The end of the sentence is one more position, with a single tag.
    """
    tags, k, varying, longest = emissions.shape[1], len(paths), len(transitions) > 1, 0
    for sentence in range(low, high):
        longest = max(longest, lengths[sentence])
    back = np.empty((longest + 1, tags, k), np.int32)  # previous tag * k + its rank
    best, hashes = np.empty((2, tags, k + 1)), np.empty((2, tags, k), np.uint64)  # -inf closes each list
    heap, ranks, heads, moves = np.empty(tags, np.int64), np.empty(tags, np.int64), np.empty(tags), np.empty(tags)
    slots, stamp = 2, 0
    while len(classes) and slots < 2 * k:
        slots *= 2
    listed, stamps = np.empty(slots, np.uint64), np.zeros(slots, np.int64)  # the hashes in the list being made
    for sentence in range(low, high):
        first, length = firsts[sentence], lengths[sentence]
        if length == 0:
            scores[sentence, 0] = 0.0
            continue
        for tag in range(tags):
            best[0, tag, 0], best[0, tag, 1] = np.float64(start[tag]) + emissions[first, tag], -np.inf
            hashes[0, tag, 0] = _extend_hash(uint64(0), classes[tag]) if len(classes) else uint64(0)
        count = 0
        for position in range(1, length + 1):
            here, before, closing = position % 2, 1 - position % 2, position == length
            for tag in range(1 if closing else tags):
                emission = 0.0 if closing else emissions[first + position, tag]
                size, count, stamp = 0, 0, stamp + 1
                for source in range(tags if emission > -np.inf else 0):
                    moves[source] = end[source] if closing else transitions[(first + position) * varying, source, tag]
                    heads[source], ranks[source] = best[before, source, 0] + moves[source], 0
                    if heads[source] > -np.inf:
                        heap[size] = source
                        size += 1
                for slot in range(size // 2 - 1, -1, -1):
                    _sift(heap, size, slot, heads)
                while size and count < k:
                    source, fresh = heap[0], True
                    if len(classes):
                        key = hashes[here, tag, count] = _extend_hash(
                            hashes[before, source, ranks[source]], classes[tag]
                        )
                        at = np.int64(key >> uint64(32)) & (slots - 1)
                        while stamps[at] == stamp and listed[at] != key:
                            at = (at + 1) & (slots - 1)
                        fresh, listed[at], stamps[at] = stamps[at] != stamp, key, stamp
                    if fresh:
                        best[here, tag, count] = heads[source] + emission
                        back[position, tag, count] = source * k + ranks[source]
                        count += 1
                    ranks[source] += 1
                    heads[source] = best[before, source, ranks[source]] + moves[source]
                    if not heads[source] > -np.inf:
                        size -= 1
                        heap[0] = heap[size]
                    _sift(heap, size, 0, heads)
                best[here, tag, count] = -np.inf
        for rank in range(count):
            scores[sentence, rank] = best[length % 2, 0, rank]
            pointer = back[length, 0, rank]
            for position in range(length - 1, -1, -1):
                paths[rank, first + position] = pointer // k
                pointer = back[position, pointer // k, pointer % k]
