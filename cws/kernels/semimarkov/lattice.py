"""Lattices of candidate words, ragged so that one long candidate costs nothing elsewhere."""

from typing import NamedTuple

import numpy as np

from cws.kernels.cache import jit

JOIN, CUT = 0, 1  # a gap, as in cws.text.codes; any other value leaves it open


class WordLattice(NamedTuple):
    """Candidate words in order of their last character, and an edge to each from every candidate just before it.

    A word that starts its sentence has one edge, from the start. A path's score is the sum over its edges.
    """

    offsets: np.ndarray  # [sentences + 1] into the characters
    firsts: np.ndarray  # [chars + 1]; words firsts[i]:firsts[i + 1] end with character i
    lengths: np.ndarray  # [words]
    edges: np.ndarray  # [words + 1]; edges[w]:edges[w + 1] lead to word w
    sources: np.ndarray  # [words]; the j-th edge to w leaves word sources[w] + j, or the start if sources[w] is -1

    @classmethod
    def linking(cls, offsets: np.ndarray, firsts: np.ndarray, lengths: np.ndarray) -> "WordLattice":
        return cls(offsets, firsts, lengths, *_link(offsets, firsts, lengths))


def candidates(offsets: np.ndarray, cuts: np.ndarray, limits: np.ndarray, proposals: np.ndarray) -> WordLattice:
    """The words that ``cuts`` allows, shortest first at each position. Every sentence has a path.

    Args:
        cuts: ``[chars]``, the gap after each character.
        limits: ``[chars]``, the longest word that ends with each character.
        proposals: ``[any, chars]`` segmentations, as cuts, whose words are candidates at any length.
    """
    return WordLattice.linking(offsets, *_candidates(offsets, cuts, limits, proposals))


@jit
def _candidates(
    offsets: np.ndarray, cuts: np.ndarray, limits: np.ndarray, proposals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    firsts = np.zeros(len(cuts) + 1, np.int64)
    lengths = np.empty(int(limits.sum()) + (len(proposals) + 1) * len(cuts), np.int64)
    proposed = np.empty(len(proposals), np.int64)  # where each proposal's present word starts
    count = 0
    for sentence in range(len(offsets) - 1):
        floor = offsets[sentence]  # no word starts earlier
        for row in range(len(proposals)):
            proposed[row] = floor
        for last in range(offsets[sentence], offsets[sentence + 1]):
            final = last + 1 == offsets[sentence + 1]
            if final or cuts[last] != JOIN:
                near = far = last + 1 - limits[last]
                for row in range(len(proposals)):
                    if final or proposals[row, last] == CUT:
                        far = min(far, proposed[row])
                start = last
                while start >= floor and (start >= far or count == firsts[last]):
                    wanted = start >= near or count == firsts[last]
                    for row in range(len(proposals)):
                        wanted |= start == proposed[row] and (final or proposals[row, last] == CUT)
                    if wanted and (start == floor or cuts[start - 1] != JOIN):
                        lengths[count] = last + 1 - start
                        count += 1
                    start -= 1
            firsts[last + 1] = count
            if cuts[last] == CUT:
                floor = last + 1
            for row in range(len(proposals)):
                if proposals[row, last] == CUT:
                    proposed[row] = last + 1
    return firsts, lengths[:count]


@jit
def _link(offsets: np.ndarray, firsts: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    edges, sources = np.zeros(len(lengths) + 1, np.int64), np.empty(len(lengths), np.int64)
    for sentence in range(len(offsets) - 1):
        for last in range(offsets[sentence], offsets[sentence + 1]):
            for word in range(firsts[last], firsts[last + 1]):
                start = last + 1 - lengths[word]
                if start == offsets[sentence]:
                    sources[word], edges[word + 1] = -1, edges[word] + 1
                else:
                    sources[word], edges[word + 1] = firsts[start - 1], edges[word] + firsts[start] - firsts[start - 1]
    return edges, sources


@jit
def add_potentials(
    lattice: WordLattice,
    scores: np.ndarray,
    emissions: np.ndarray,
    transitions: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
) -> None:
    """Add to each edge's score what a chain CRF gives its word and the step into it: gamma of Fujii et al. (2017).

    Args:
        scores: ``[edges]``.
        emissions: ``[chars, 4]``, finite, for the tags B, S, I and E.
        transitions: ``[1 or chars, 4, 4]``, finite; ``[i, a, b]`` scores tag a at i - 1 to tag b at i.
    """
    offsets, firsts, lengths, edges, sources = lattice
    head, lone, inner, tail = 0, 1, 2, 3
    stride = 1 if len(transitions) > 1 else 0
    staying = np.zeros(len(emissions))  # the running total of steps from an inner character to another
    for position in range(1, len(emissions)):
        staying[position] = staying[position - 1] + emissions[position, inner]
        staying[position] += transitions[position * stride, inner, inner]
    for sentence in range(len(offsets) - 1):
        for last in range(offsets[sentence], offsets[sentence + 1]):
            for word in range(firsts[last], firsts[last + 1]):
                length = lengths[word]
                first = last + 1 - length
                opening, closing = (lone, lone) if length == 1 else (head, tail)
                gamma = np.float64(emissions[first, opening])
                if length > 1:
                    gamma += transitions[last * stride, head if length == 2 else inner, tail] + emissions[last, tail]
                if length > 2:
                    gamma += transitions[(first + 1) * stride, head, inner] + emissions[first + 1, inner]
                    gamma += staying[last - 1] - staying[first + 1]
                if last + 1 == offsets[sentence + 1]:
                    gamma += end[closing]
                if sources[word] < 0:
                    scores[edges[word]] += gamma + start[opening]
                    continue
                for edge in range(edges[word], edges[word + 1]):
                    previous = lone if lengths[sources[word] + edge - edges[word]] == 1 else tail
                    scores[edge] += gamma + transitions[first * stride, previous, opening]


@jit
def from_slots(spans: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The offsets, firsts and lengths of a padded batch's lattice, and each word's index into the flattened ``spans``.

    Args:
        spans: ``[batch, time, slots]``, the lengths of the words that end with each character; 0 for none.
        sizes: ``[batch]`` characters.
    """
    batch, time, slots = spans.shape
    offsets = np.zeros(batch + 1, np.int64)
    for sentence in range(batch):
        offsets[sentence + 1] = offsets[sentence] + sizes[sentence]
    firsts = np.zeros(offsets[-1] + 1, np.int64)
    lengths, places = np.empty(offsets[-1] * slots, np.int64), np.empty(offsets[-1] * slots, np.int64)
    count = 0
    for sentence in range(batch):
        for last in range(sizes[sentence]):
            for slot in range(slots):
                if 0 < spans[sentence, last, slot] <= last + 1:
                    lengths[count], places[count] = spans[sentence, last, slot], (sentence * time + last) * slots + slot
                    count += 1
            firsts[offsets[sentence] + last + 1] = count
    return offsets, firsts, lengths[:count], places[:count]


@jit
def edge_indices(lattice: WordLattice, places: np.ndarray, slots: int) -> np.ndarray:
    """Each edge's index into a flattened ``[batch, time, slots, slots]``, from each word's as in ``from_slots``."""
    _, _, _, edges, sources = lattice
    result = np.empty(edges[-1], np.int64)
    for word in range(len(places)):
        for edge in range(edges[word], edges[word + 1]):
            slot = 0 if sources[word] < 0 else places[sources[word] + edge - edges[word]] % slots
            result[edge] = places[word] * slots + slot
    return result


@jit
def to_slots(
    lattice: WordLattice, scores: np.ndarray, sentences: np.ndarray, time: int
) -> tuple[np.ndarray, np.ndarray]:
    """Some sentences' edge ``scores`` ``[batch, time, slots, slots]``, and their words' lengths."""
    offsets, firsts, lengths, edges, _ = lattice
    slots = 1
    for sentence in sentences:
        for last in range(offsets[sentence], offsets[sentence + 1]):
            slots = max(slots, firsts[last + 1] - firsts[last])
    pairs = np.zeros((len(sentences), time, slots, slots), np.float32)
    spans = np.zeros((len(sentences), time, slots), np.int64)
    for row, sentence in enumerate(sentences):
        for last in range(offsets[sentence], offsets[sentence + 1]):
            position = last - offsets[sentence]
            for word in range(firsts[last], firsts[last + 1]):
                slot = word - firsts[last]
                spans[row, position, slot] = lengths[word]
                for edge in range(edges[word], edges[word + 1]):
                    pairs[row, position, slot, edge - edges[word]] = scores[edge]
    return pairs, spans
