"""Lattices of candidate words. They are ragged, so that one long candidate costs nothing at other positions."""

from typing import NamedTuple

import numpy as np

from cws.kernels.cache import jit
from cws.text.codes import CUT, JOIN

_B, _S, _I, _E = range(4)  # The order of ``POSITION_TAGS``.


class WordLattice(NamedTuple):
    """Candidate words in the order of their last characters, with an edge to each from every candidate just before it.

    A word that starts its sentence has one edge, which comes from the start.

    Attributes:
        offsets: ``[sentences + 1]``. Sentence s has the characters from ``offsets[s]`` to ``offsets[s + 1]``.
        firsts: ``[chars + 1]``. The words from ``firsts[i]`` to ``firsts[i + 1]`` end with character i.
        lengths: The number of characters in each word, ``[words]``.
        edges: ``[words + 1]``. The edges from ``edges[w]`` to ``edges[w + 1]`` lead to word w.
        sources: ``[words]``. The j-th edge to w leaves word ``sources[w] + j``, or the start if ``sources[w]`` is -1.
    """

    offsets: np.ndarray
    firsts: np.ndarray
    lengths: np.ndarray
    edges: np.ndarray
    sources: np.ndarray

    @classmethod
    def linking(cls, offsets: np.ndarray, firsts: np.ndarray, lengths: np.ndarray) -> "WordLattice":
        """Return the lattice of these words, with its edges worked out."""
        return cls(offsets, firsts, lengths, *_link(offsets, firsts, lengths))


def candidates(offsets: np.ndarray, cuts: np.ndarray, limits: np.ndarray, proposals: np.ndarray) -> WordLattice:
    """Return the lattice of the words that ``cuts`` allows, with the shortest first at each position.

    Wherever a word may end, at least one does, even if it is over the limit. So every sentence has a path.

    Args:
        cuts: The gap after each character, ``[chars]``. Any value but ``JOIN`` and ``CUT`` leaves it open.
        limits: The length of the longest word that may end with each character, ``[chars]``.
        proposals: The cuts of some segmentations, ``[any, chars]``, whose words are candidates at any length.
    """
    return WordLattice.linking(offsets, *_candidates(offsets, cuts, limits, proposals))


@jit
def _candidates(
    offsets: np.ndarray, cuts: np.ndarray, limits: np.ndarray, proposals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ``firsts`` and ``lengths`` of the lattice."""
    firsts = np.zeros(len(cuts) + 1, np.int64)
    lengths = np.empty(int(limits.sum()) + (len(proposals) + 1) * len(cuts), np.int64)
    proposed = np.empty(len(proposals), np.int64)  # Where each proposal's present word starts.
    count = 0
    for sentence in range(len(offsets) - 1):
        floor = offsets[sentence]  # The last cut, before which no word may start.
        for row in range(len(proposals)):
            proposed[row] = floor
        for last in range(offsets[sentence], offsets[sentence + 1]):
            final = last + 1 == offsets[sentence + 1]
            if final or cuts[last] != JOIN:
                near = last + 1 - limits[last]  # The earliest start within the limit.
                far = near  # The earliest start of a proposed word, if that is earlier.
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
    """Return the ``edges`` and ``sources`` of the lattice."""
    edges = np.zeros(len(lengths) + 1, np.int64)
    sources = np.empty(len(lengths), np.int64)
    for sentence in range(len(offsets) - 1):
        for last in range(offsets[sentence], offsets[sentence + 1]):
            for word in range(firsts[last], firsts[last + 1]):
                start = last + 1 - lengths[word]
                if start == offsets[sentence]:
                    sources[word] = -1
                    edges[word + 1] = edges[word] + 1
                else:
                    sources[word] = firsts[start - 1]
                    edges[word + 1] = edges[word] + firsts[start] - firsts[start - 1]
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
    """Add to each edge's score what a chain CRF gives to its word and to the step into that word.

    This is gamma of Fujii et al. (2017), for the sampler and the saved model. ``cws/crf/npycrf.py`` gives the formula,
    and computes the same in torch for training.

    Args:
        scores: ``[edges]``.
        emissions: ``[chars, 4]``, finite, for the tags B, S, I and E.
        transitions: ``[1 or chars, 4, 4]``, finite. ``[i, a, b]`` scores tag a at i - 1 followed by b at i.
    """
    offsets, firsts, lengths, edges, sources = lattice
    stride = 1 if len(transitions) > 1 else 0
    running = np.zeros(len(emissions))  # The running total of the steps from I to I.
    for position in range(1, len(emissions)):
        running[position] = running[position - 1] + emissions[position, _I]
        running[position] += transitions[position * stride, _I, _I]
    for sentence in range(len(offsets) - 1):
        for last in range(offsets[sentence], offsets[sentence + 1]):
            for word in range(firsts[last], firsts[last + 1]):
                length = lengths[word]
                first = last + 1 - length
                first_tag = _S if length == 1 else _B
                last_tag = _S if length == 1 else _E
                gamma = np.float64(emissions[first, first_tag])
                if length > 1:
                    gamma += transitions[last * stride, _B if length == 2 else _I, _E] + emissions[last, _E]
                if length > 2:
                    gamma += transitions[(first + 1) * stride, _B, _I] + emissions[first + 1, _I]
                    gamma += running[last - 1] - running[first + 1]
                if last + 1 == offsets[sentence + 1]:
                    gamma += end[last_tag]
                if sources[word] < 0:
                    scores[edges[word]] += gamma + start[first_tag]
                    continue
                for edge in range(edges[word], edges[word + 1]):
                    previous = _S if lengths[sources[word] + edge - edges[word]] == 1 else _E
                    scores[edge] += gamma + transitions[first * stride, previous, first_tag]


@jit
def from_slots(spans: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the offsets, firsts and lengths of a padded batch's lattice, and each word's index in the flat ``spans``.

    Args:
        spans: The lengths of the words that end with each character, or 0 for none, ``[batch, time, slots]``.
        sizes: The number of characters in each sentence, ``[batch]``.
    """
    batch, time, slots = spans.shape
    offsets = np.zeros(batch + 1, np.int64)
    for sentence in range(batch):
        offsets[sentence + 1] = offsets[sentence] + sizes[sentence]
    firsts = np.zeros(offsets[-1] + 1, np.int64)
    lengths = np.empty(offsets[-1] * slots, np.int64)
    word_indices = np.empty(offsets[-1] * slots, np.int64)
    count = 0
    for sentence in range(batch):
        for last in range(sizes[sentence]):
            for slot in range(slots):
                if 0 < spans[sentence, last, slot] <= last + 1:
                    lengths[count] = spans[sentence, last, slot]
                    word_indices[count] = (sentence * time + last) * slots + slot
                    count += 1
            firsts[offsets[sentence] + last + 1] = count
    return offsets, firsts, lengths[:count], word_indices[:count]


@jit
def edge_indices(lattice: WordLattice, word_indices: np.ndarray, slots: int) -> np.ndarray:
    """Return each edge's index in a flat ``[batch, time, slots, slots]``, from the words' that ``from_slots`` gives."""
    _, _, _, edges, sources = lattice
    result = np.empty(edges[-1], np.int64)
    for word in range(len(word_indices)):
        for edge in range(edges[word], edges[word + 1]):
            slot = 0 if sources[word] < 0 else word_indices[sources[word] + edge - edges[word]] % slots
            result[edge] = word_indices[word] * slots + slot
    return result


@jit
def to_slots(
    lattice: WordLattice, scores: np.ndarray, sentences: np.ndarray, time: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return some sentences as a padded batch: their edges' ``scores`` as pairs, and their words' lengths as spans.

    The shapes are ``[batch, time, slots, slots]`` and ``[batch, time, slots]``, as the torch layers take them.
    """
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
