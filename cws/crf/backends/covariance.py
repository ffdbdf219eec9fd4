"""The derivative of the marginals, in batched torch, for any back end that can give the marginals themselves.

Let V(y) be the sum of some weights along a path y. The gradient of E[V] by the score of a part is the covariance

    Cov(part is in y, V) = p(part) * (E[V | part is in y] - E[V]).

With the upstream gradient as the weights, that is the backward pass of the marginals. A path is a Markov chain, so the
conditional expectation follows from a linear recurrence whose coefficients are conditional probabilities. Those lie
between 0 and 1, so nothing here needs log space.
"""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn.functional import pad

from cws.crf.backends import scan
from cws.crf.backends.interface import ChainSums, WordSums
from cws.crf.scores import ChainScores, WordScores
from cws.crf.spans import rows_at_starts, word_starts


def of_chains(
    sums: Callable[[ChainScores, None, float, bool], ChainSums],
    scores: ChainScores,
    tag_weights: Tensor,
    transition_weights: Tensor,
) -> tuple[Tensor, Tensor]:
    """Return ``ChainBackend.covariances``, using that back end's ``sums``. A large batch is taken in chunks."""
    emissions, transitions, start, end, lengths = scores.with_varying_transitions()
    is_fixed = scores.transitions.dim() == 2
    size = max(1, scan.MAX_ELEMENTS // transitions.shape[1:].numel())
    of_tags = []
    of_transitions = []
    for low in range(0, len(emissions), size):
        chunk = slice(low, low + size)
        _, marginals = sums(
            ChainScores(emissions[chunk], transitions[chunk], start, end, lengths[chunk]), None, 0, True
        )
        assert marginals is not None
        # The first position is a pair too, which comes from tag 0 and has no transition.
        pairs = marginals.transitions
        pairs[:, 0, 0] = marginals.emissions[:, 0]
        weights = tag_weights[chunk, :, None, :].repeat(1, 1, len(start), 1)
        weights[:, 1:] += transition_weights[chunk, None] if is_fixed else transition_weights[chunk, 1:]
        covariances = _of_tag_pairs(pairs, weights)
        of_tags.append(covariances.sum(2))
        covariances[:, 0] = 0
        of_transitions.append(covariances.sum(1) if is_fixed else covariances)
    return torch.cat(of_tags), torch.cat(of_transitions)


def _of_tag_pairs(pairs: Tensor, weights: Tensor) -> Tensor:
    """Return each pair's covariance, from the pairs' probabilities and weights. All are ``[batch, time, from, to]``."""
    before = _expected_before(pairs, weights)
    after = _expected_before(pairs.flip(1).mT, weights.flip(1).mT).flip(1)
    given_pair = before[:, :, :, None] + weights + after[:, :, None, :]
    mean = (pairs * given_pair).sum((2, 3), keepdim=True)  # Every position gives E[V].
    return pairs * (given_pair - mean)


def _expected_before(pairs: Tensor, weights: Tensor) -> Tensor:
    """Return f, ``[batch, time, tags]``: the expected sum of the weights before a step, given the tag that it leaves.

    f[t + 1, b] = sum_a p(a | b) * (f[t, a] + weights[t, a, b])

    With a 1 after each row of f, a step is a product with a matrix, so the scan applies.
    """
    batch, _, tags, _ = pairs.shape
    conditionals = _normalised(pairs, 2)
    added = (conditionals * weights).sum(2, keepdim=True)
    matrices = pad(torch.cat([conditionals, added], 2), (0, 1))
    matrices[:, :, tags, tags] = 1
    identity = torch.eye(tags + 1, dtype=pairs.dtype, device=pairs.device)
    first = identity[tags].expand(batch, -1)
    if tags <= scan.MAX_TAGS:
        return scan.Tree(matrices, scan.sum_product, identity).before(first)[:, :, :tags]
    rows = [first[:, None]]
    for matrix in matrices[:, :-1].unbind(1):
        rows.append(rows[-1].bmm(matrix))
    return torch.cat(rows, 1)[:, :, :tags]


def of_words(sums: Callable[[WordScores, bool], WordSums], scores: WordScores, weights: Tensor) -> Tensor:
    """Return ``WordsBackend.covariances``, using that back end's ``sums``."""
    _, words, pairs = sums(scores, True)
    assert words is not None and pairs is not None
    batch, time, slots = words.shape
    conditionals = _normalised(pairs, 3)
    starts = word_starts(scores.spans)
    sentences = torch.arange(batch, device=words.device)

    # Forwards: expected[g, k] is the expected sum of the weights up to gap g, given the word in slot k that ends there.
    expected = words.new_zeros(batch, time + 1, slots)
    for position in range(time):
        given_pair = expected[sentences[:, None], starts[:, position]] + weights[:, position]
        expected[:, position + 1] = (conditionals[:, position] * given_pair).sum(2)

    # Backwards: a word's covariance is shared out among the words before it, and each pair adds its own surprise.
    last_word = pad(words, (0, 0, 1, 0))[sentences, scores.lengths]
    given_last_word = expected[sentences, scores.lengths]
    mean = (last_word * given_last_word).sum(1, keepdim=True)
    by_word = torch.zeros_like(expected)
    by_word[sentences, scores.lengths] = last_word * (given_last_word - mean)
    by_pair = pairs * (rows_at_starts(expected, starts) + weights - expected[:, 1:, :, None])
    for position in reversed(range(time)):
        by_pair[:, position] += conditionals[:, position] * by_word[:, position + 1, :, None]
        by_word.scatter_add_(1, starts[:, position, :, None].expand(-1, -1, slots), by_pair[:, position])
    return by_pair


def _normalised(probabilities: Tensor, axis: int) -> Tensor:
    """Return the probabilities divided by their sum along an axis. Zeros stay zeros."""
    totals = probabilities.sum(axis, keepdim=True)
    return probabilities / totals.masked_fill(totals == 0, 1)
