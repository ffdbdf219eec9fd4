"""Sums, best paths and samples over a lattice of candidate words, on plain arrays.

``lattice.py`` describes the lattice. An *edge* is a pair of neighbouring words, and a path's score is the sum of its
edges' scores. Everything is in float64 log space, and takes time linear in the number of edges.

A path is given as its cuts, which are ``[chars]`` uint8 with 1 where a word ends. A sentence with no path has a log Z
of -inf, and no cuts.
"""

from typing import NamedTuple

import numpy as np

from cws.kernels.cache import jit
from cws.kernels.semimarkov.lattice import WordLattice
from cws.text.codes import CUT


class Filtered(NamedTuple):
    """The result of forward filtering, which is a Markov chain that runs from each sentence's end to its start.

    Attributes:
        log_z: ``[sentences]``.
        last_words: The probability that a word is the last of its sentence, ``[words]``.
        edge_given_word: The probability of an edge, given the word that it leads to, ``[edges]``.
    """

    log_z: np.ndarray
    last_words: np.ndarray
    edge_given_word: np.ndarray


def forward(lattice: WordLattice, scores: np.ndarray) -> Filtered:
    """Run the forward pass, which is equation 11 of Fujii et al. (2017), with a score for each edge.

    alpha[w] = log sum, over the edges v -> w, of exp(alpha[v] + score of the edge)
    """
    return Filtered(*_forward(lattice, scores))


@jit
def _forward(lattice: WordLattice, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    offsets, firsts, lengths, edges, sources = lattice
    alpha = np.empty(len(lengths))
    last_words = np.zeros(len(lengths))
    edge_given_word = np.empty(len(scores))
    for word in range(len(lengths)):
        shift = sources[word] - edges[word]
        for edge in range(edges[word], edges[word + 1]):
            edge_given_word[edge] = scores[edge] + (alpha[edge + shift] if sources[word] >= 0 else 0.0)
        alpha[word] = _normalise(edge_given_word, edges[word], edges[word + 1])
    log_z = np.zeros(len(offsets) - 1)
    for sentence in range(len(log_z)):
        end = offsets[sentence + 1]
        if end > offsets[sentence]:
            for word in range(firsts[end - 1], firsts[end]):
                last_words[word] = alpha[word]
            log_z[sentence] = _normalise(last_words, firsts[end - 1], firsts[end])
    return log_z, last_words, edge_given_word


@jit(error_model="numpy")
def _normalise(values: np.ndarray, low: int, high: int) -> float:
    """Turn the logits ``values[low:high]`` into probabilities, or zeros if all are -inf. Return their log-sum-exp."""
    peak = -np.inf
    total = 0.0
    for index in range(low, high):
        peak = max(peak, values[index])
    for index in range(low, high):
        values[index] = 0.0 if values[index] == -np.inf else np.exp(values[index] - peak)
        total += values[index]
    scale = 1 / total if total else 0.0
    for index in range(low, high):
        values[index] *= scale
    return peak + np.log(total)


@jit
def marginals(lattice: WordLattice, filtered: Filtered) -> tuple[np.ndarray, np.ndarray]:
    """Return the probability of each word and of each edge. These are equations 15 and 12, with beta divided out."""
    _, _, _, edges, sources = lattice
    _, last_words, edge_given_word = filtered
    words = last_words.copy()
    pairs = np.empty(len(edge_given_word))
    for word in range(len(words) - 1, -1, -1):
        for edge in range(edges[word], edges[word + 1]):
            pairs[edge] = words[word] * edge_given_word[edge]
            if sources[word] >= 0:
                words[sources[word] + edge - edges[word]] += pairs[edge]
    return words, pairs


@jit
def covariances(lattice: WordLattice, filtered: Filtered, weights: np.ndarray) -> np.ndarray:
    """Return the derivative of each edge's probability when the scores move in the direction of ``weights``.

    That is the covariance of the edge's count with V, the sum of the weights along a path. The recurrences are those of
    ``cws/kernels/chain/covariance.py``, with words in place of tags.
    """
    offsets, firsts, lengths, edges, sources = lattice
    probabilities, _ = marginals(lattice, filtered)
    given_edge = weights.copy()  # E[V up to this edge | the edge]
    given_word = np.zeros(len(lengths))  # E[V up to this word | the word]
    for word in range(len(lengths)):
        for edge in range(edges[word], edges[word + 1]):
            if sources[word] >= 0:
                given_edge[edge] += given_word[sources[word] + edge - edges[word]]
            given_word[word] += filtered.edge_given_word[edge] * given_edge[edge]

    of_words = np.zeros(len(lengths))
    for sentence in range(len(offsets) - 1):
        end = offsets[sentence + 1]
        if end > offsets[sentence]:
            mean = 0.0
            for word in range(firsts[end - 1], firsts[end]):
                mean += probabilities[word] * given_word[word]
            for word in range(firsts[end - 1], firsts[end]):
                of_words[word] = probabilities[word] * (given_word[word] - mean)

    of_edges = np.empty(len(weights))
    for word in range(len(lengths) - 1, -1, -1):
        for edge in range(edges[word], edges[word + 1]):
            surprise = probabilities[word] * (given_edge[edge] - given_word[word])
            of_edges[edge] = filtered.edge_given_word[edge] * (of_words[word] + surprise)
            if sources[word] >= 0:
                of_words[sources[word] + edge - edges[word]] += of_edges[edge]
    return of_edges


@jit
def sample(lattice: WordLattice, filtered: Filtered, uniforms: np.ndarray) -> np.ndarray:
    """Return the cuts of one path for each sentence, sampled backwards with ``[chars]`` numbers from [0, 1)."""
    offsets, firsts, lengths, edges, sources = lattice
    log_z, last_words, edge_given_word = filtered
    cuts = np.zeros(offsets[-1], np.uint8)
    for sentence in range(len(log_z)):
        end = offsets[sentence + 1]
        if end == offsets[sentence] or not np.isfinite(log_z[sentence]):
            continue
        word = _draw(last_words, firsts[end - 1], firsts[end], uniforms[end - 1])
        cuts[end - 1] = CUT
        while sources[word] >= 0:
            end -= lengths[word]
            cuts[end - 1] = CUT
            word = sources[word] + _draw(edge_given_word, edges[word], edges[word + 1], uniforms[end - 1]) - edges[word]
    return cuts


@jit
def _draw(probabilities: np.ndarray, low: int, high: int, uniform: float) -> int:
    """Return the index, from ``low`` to ``high``, at which the cumulative probability passes ``uniform``."""
    chosen = low
    for index in range(low, high):
        if probabilities[index] > 0:  # So rounding cannot pick an impossible one.
            chosen = index
            uniform -= probabilities[index]
            if uniform < 0:
                break
    return chosen


@jit
def nbest(lattice: WordLattice, scores: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the scores ``[sentences, k]`` and cuts ``[k, chars]`` of the k best paths. With k = 1 it is Viterbi.

    Past a sentence's last path, the score is -inf.
    """
    offsets, firsts, lengths, edges, sources = lattice
    words = len(lengths)
    sentences = len(offsets) - 1
    best = np.full((words + sentences, k), -np.inf)  # A row for each word, then one for each sentence's end.
    back = np.full((words + sentences, k), -1)  # Each pointer is the previous word * k + its rank.
    for word in range(words):
        if sources[word] < 0:
            best[word, 0] = scores[edges[word]]
        else:
            for edge in range(edges[word], edges[word + 1]):
                _merge(best, back, word, sources[word] + edge - edges[word], scores[edge])
    cuts = np.zeros((k, offsets[-1]), np.uint8)
    for sentence in range(sentences):
        row = words + sentence
        end = offsets[sentence + 1]
        if end == offsets[sentence]:
            best[row, 0] = 0.0
            continue
        for word in range(firsts[end - 1], firsts[end]):
            _merge(best, back, row, word, 0.0)
        for rank in range(k):
            pointer = back[row, rank]
            position = end
            while pointer >= 0:
                cuts[rank, position - 1] = CUT
                position -= lengths[pointer // k]
                pointer = back[pointer // k, pointer % k]
    return best[words:], cuts


@jit(inline="always")
def _merge(best: np.ndarray, back: np.ndarray, row: int, source: int, score: float) -> None:
    """Extend the paths that end in ``source``, and keep the best of them in the sorted ``row``."""
    k = best.shape[1]
    new = 0
    while new < k and best[source, new] + score > best[row, k - 1 - new]:
        new += 1
    old = k - new
    while new:  # Merging from the back needs no spare room. A tie goes to the earlier path.
        total = best[source, new - 1] + score
        place = old + new - 1
        if old and total > best[row, old - 1]:
            old -= 1
            best[row, place] = best[row, old]
            back[row, place] = back[row, old]
        else:
            new -= 1
            best[row, place] = total
            back[row, place] = source * k + new


@jit
def path_scores(lattice: WordLattice, scores: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    """Return the score of each sentence's path in ``cuts``, or -inf if one of its words is not a candidate."""
    offsets, firsts, lengths, edges, sources = lattice
    totals = np.zeros(len(offsets) - 1)
    for sentence in range(len(totals)):
        start = offsets[sentence]
        previous = -1
        for last in range(offsets[sentence], offsets[sentence + 1]):
            if cuts[last] == CUT:
                word = firsts[last]
                while word < firsts[last + 1] and lengths[word] != last + 1 - start:
                    word += 1
                if word == firsts[last + 1]:
                    totals[sentence] = -np.inf
                    break
                totals[sentence] += scores[edges[word] + previous - sources[word]]
                start = last + 1
                previous = word
    return totals
