"""The best path through a chain, by Viterbi, and the k best.

Both searches add scores in the same order, in float64, and give a tie to the lower tag, so they agree exactly.
"""

import numpy as np
from numba import uint64

from cws.kernels.cache import jit
from cws.kernels.chain.blocks import INTO, block_count, block_start, link_count, linked_tag, tag_count
from cws.kernels.simd import add, fill, load, maximum, store


@jit
def first_outside(firsts: np.ndarray, lengths: np.ndarray, positions: int) -> int:
    """Return the first sentence that does not lie within the positions, or -1."""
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
    """Write the best scores and paths of the sentences from ``low`` to ``high`` into ``scores`` and ``path``.

    best[i, b] = emissions[i, b] + max_a (best[i - 1, a] + transitions[i, a, b])

    No back pointers are kept, which lets the way forward be vectorised. The way back works each one out again.
    """
    tags = tag_count(lanes, links)
    varying = len(transitions) > 1
    longest = 0
    for sentence in range(low, high):
        longest = max(longest, lengths[sentence])
    best = np.empty((longest, tags))
    for sentence in range(low, high):
        first = firsts[sentence]
        length = lengths[sentence]
        if length == 0:
            continue
        for tag in range(tags):
            best[0, tag] = np.float64(start[tag]) + emissions[first, tag]
        for position in range(1, length):
            for block in range(block_count(lanes, links)):
                column = block_start(lanes, tags, block)
                incoming = fill(-np.inf, lanes)
                for link in range(link_count(lanes, links, INTO, block)):
                    source = linked_tag(lanes, links, INTO, block, link)
                    step_scores = load(
                        transitions, ((first + position) * varying * tags + source) * tags + column, lanes
                    )
                    incoming = maximum(incoming, add(step_scores, best[position - 1, uint64(source)]))
                emitted = load(emissions, (first + position) * tags + column, lanes)
                store(best, position * tags + column, add(incoming, emitted))

        # The way back.
        top = -np.inf
        chosen = 0
        for tag in range(tags):
            if best[length - 1, tag] + end[tag] > top:
                top = best[length - 1, tag] + end[tag]
                chosen = tag
        scores[sentence] = top
        if top == -np.inf:
            continue
        path[first + length - 1] = chosen
        for position in range(length - 1, 0, -1):
            before = uint64(position - 1)
            step = uint64((first + position) * varying)
            later = uint64(chosen)
            top = -np.inf
            for tag in range(tags):
                score = best[before, tag] + transitions[step, tag, later]
                if score > top:
                    top = score
                    chosen = tag
            path[first + position - 1] = chosen


@jit
def _sift(heap: np.ndarray, size: int, slot: int, heads: np.ndarray) -> None:
    """Sink the tag in ``slot`` to its place in a heap. The highest of ``heads`` is first, and then the lowest tag."""
    while 2 * slot + 1 < size:
        top = slot
        for child in range(2 * slot + 1, min(2 * slot + 3, size)):
            score = heads[heap[child]]
            held = heads[heap[top]]
            if score > held or (score == held and heap[child] < heap[top]):
                top = child
        if top == slot:
            break
        heap[slot], heap[top] = heap[top], heap[slot]
        slot = top


@jit
def _extend_hash(prefix: np.uint64, item: int) -> np.uint64:
    """Return a sequence's hash from its prefix's. Without the shift it is linear, and repetitive text collides."""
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
    tags = emissions.shape[1]
    k = len(paths)
    varying = len(transitions) > 1
    longest = 0
    for sentence in range(low, high):
        longest = max(longest, lengths[sentence])
    back = np.empty((longest + 1, tags, k), np.int32)  # Each pointer is the previous tag * k + its rank.
    # The sorted prefixes of each tag, at this position and at the one before. A score of -inf closes each list.
    best = np.empty((2, tags, k + 1))
    hashes = np.empty((2, tags, k), np.uint64)
    # The merge. For each previous tag, this is the rank of its next prefix, and that prefix's score with the step.
    heap = np.empty(tags, np.int64)
    ranks = np.empty(tags, np.int64)
    heads = np.empty(tags)
    step_scores = np.empty(tags)
    # A hash set of the class sequences in the list being made. A slot is in use if it has the list's stamp.
    slots = 2
    stamp = 0
    while len(classes) and slots < 2 * k:
        slots *= 2
    listed = np.empty(slots, np.uint64)
    stamps = np.zeros(slots, np.int64)
    for sentence in range(low, high):
        first = firsts[sentence]
        length = lengths[sentence]
        if length == 0:
            scores[sentence, 0] = 0.0
            continue
        for tag in range(tags):
            best[0, tag, 0] = np.float64(start[tag]) + emissions[first, tag]
            best[0, tag, 1] = -np.inf
            hashes[0, tag, 0] = _extend_hash(uint64(0), classes[tag]) if len(classes) else uint64(0)
        count = 0
        for position in range(1, length + 1):
            here = position % 2
            before = 1 - position % 2
            is_end = position == length
            for tag in range(1 if is_end else tags):
                emission = 0.0 if is_end else emissions[first + position, tag]
                size = 0
                count = 0
                stamp += 1
                for source in range(tags if emission > -np.inf else 0):
                    step_scores[source] = (
                        end[source] if is_end else transitions[(first + position) * varying, source, tag]
                    )
                    heads[source] = best[before, source, 0] + step_scores[source]
                    ranks[source] = 0
                    if heads[source] > -np.inf:
                        heap[size] = source
                        size += 1
                for slot in range(size // 2 - 1, -1, -1):
                    _sift(heap, size, slot, heads)
                while size and count < k:
                    source = heap[0]
                    is_new = True
                    if len(classes):
                        key = _extend_hash(hashes[before, source, ranks[source]], classes[tag])
                        hashes[here, tag, count] = key
                        at = np.int64(key >> uint64(32)) & (slots - 1)
                        while stamps[at] == stamp and listed[at] != key:
                            at = (at + 1) & (slots - 1)
                        is_new = stamps[at] != stamp
                        listed[at] = key
                        stamps[at] = stamp
                    if is_new:
                        best[here, tag, count] = heads[source] + emission
                        back[position, tag, count] = source * k + ranks[source]
                        count += 1
                    ranks[source] += 1
                    heads[source] = best[before, source, ranks[source]] + step_scores[source]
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
