"""The textbook recurrences, in plain torch. Read this file to see what the layers compute.

``backend="reference"`` runs these functions, and autograd differentiates them. The other back ends give the same
results faster, and they too rely on this file for second and higher derivatives.

The first half is the linear chain of Lafferty, McCallum and Pereira (2001). The second half is the semi-Markov lattice
of Sarawagi and Cohen (2005), with scores for pairs of words as in Fujii et al. (2017). Everything is in log space.
"""

from math import inf

import torch
from torch import Tensor

from cws.crf.scores import ChainScores, WordScores, within_lengths
from cws.crf.spans import previous_spans, rows_at_starts, word_starts


def log_sum_exp(scores: Tensor, dim: int) -> Tensor:
    """Return ``scores.logsumexp(dim)``, but with a gradient of zero in place of NaN where all the scores are -inf."""
    is_possible = (scores != -inf).any(dim, keepdim=True)
    total = scores.where(is_possible, 0).logsumexp(dim, keepdim=True)
    return total.where(is_possible, -inf).squeeze(dim)


def softmax(scores: Tensor, dim: int) -> Tensor:
    """Return ``scores.softmax(dim)``, but with zeros in place of NaN where all the scores are -inf."""
    is_possible = (scores != -inf).any(dim, keepdim=True)
    return scores.where(is_possible, 0).softmax(dim) * is_possible


# The linear chain.


def chain_potentials(scores: ChainScores) -> Tensor:
    """Return psi, ``[batch, time, from, to]``, such that a path y scores the sum over t of psi[t, y[t - 1], y[t]].

    Every path is taken to have tag 0 before its first position. In the padding it keeps its tag, and scores nothing.
    """
    emissions, transitions, start, end, lengths = scores
    position = torch.arange(emissions.shape[1], device=emissions.device)[:, None, None]
    length = lengths[:, None, None, None]
    psi = torch.where(position == 0, start, transitions) + emissions[:, :, None, :]
    psi = torch.where(position == length - 1, psi + end, psi)
    tag = torch.arange(psi.shape[3], device=psi.device)
    keep_tag = (tag[:, None] == tag).to(psi.dtype).log()
    return torch.where(position < length, psi, keep_tag)


def chain_forward(psi: Tensor) -> Tensor:
    """Return alpha, ``[batch, time + 1, tags]``: alpha[t + 1, b] = log sum_a exp(alpha[t, a] + psi[t, a, b])."""
    alpha = [_only_the_first(psi)]
    for step in psi.unbind(1):
        alpha.append(log_sum_exp(alpha[-1][:, :, None] + step, 1))
    return torch.stack(alpha, 1)


def chain_backward(psi: Tensor) -> Tensor:
    """Return beta, ``[batch, time + 1, tags]``: beta[t, a] = log sum_b exp(psi[t, a, b] + beta[t + 1, b])."""
    beta = [psi.new_zeros(psi.shape[0], psi.shape[3])]
    for step in reversed(psi.unbind(1)):
        beta.append(log_sum_exp(step + beta[-1][:, None, :], 2))
    return torch.stack(beta[::-1], 1)


def chain_log_partition(scores: ChainScores) -> Tensor:
    """Return log Z, the log of the sum of exp(score) over all paths, ``[batch]``."""
    alpha = chain_forward(chain_potentials(scores))
    return log_sum_exp(alpha[:, -1], 1)


def chain_loss(scores: ChainScores, allowed: Tensor, margin: float) -> Tensor:
    """Return log Z less the log Z of the paths through ``allowed`` tags, ``[batch]``, or +inf if there are none.

    The sum over all paths adds ``margin`` to each tag that is not allowed.
    """
    emissions = scores.emissions
    all_paths = chain_log_partition(scores.with_emissions(emissions.where(allowed, emissions + margin)))
    allowed_paths = chain_log_partition(scores.with_emissions(emissions.where(allowed, -inf)))
    return torch.where(allowed_paths == -inf, inf, all_paths - allowed_paths)


def chain_marginals(scores: ChainScores) -> tuple[Tensor, Tensor, Tensor]:
    """Return log Z, the tags' probabilities ``[batch, time, tags]``, and the pairs' ``[batch, time, from, to]``.

    p(y[t - 1] = a, y[t] = b) = exp(alpha[t, a] + psi[t, a, b] + beta[t + 1, b]) / Z
    """
    psi = chain_potentials(scores)
    alpha = chain_forward(psi)
    beta = chain_backward(psi)
    log_z = log_sum_exp(alpha[:, -1], 1)
    through_pair = alpha[:, :-1, :, None] + psi + beta[:, 1:, None, :]
    pairs = softmax(through_pair.flatten(2), 2).view(psi.shape)  # At every position, the sum over the pairs is Z.
    pairs = pairs * within_lengths(psi, scores.lengths)[:, :, None, None]
    tags = pairs.sum(2)
    has_predecessor = torch.arange(psi.shape[1], device=psi.device) > 0
    return log_z, tags, pairs * has_predecessor[:, None, None]


def chain_viterbi(scores: ChainScores) -> tuple[Tensor, Tensor]:
    """Return the best path's score ``[batch]`` and tags ``[batch, time]``, by the forward recurrence with max."""
    psi = chain_potentials(scores)
    best = _only_the_first(psi)
    back_pointers = []
    for step in psi.unbind(1):
        best, previous_tags = (best[:, :, None] + step).max(1)
        back_pointers.append(previous_tags)

    score, tag = best.max(1, keepdim=True)
    path = []
    for previous_tags in reversed(back_pointers):
        path.append(tag)
        tag = previous_tags.gather(1, tag)
    return score[:, 0], torch.cat(path[::-1], 1) * (within_lengths(psi, scores.lengths) & (score > -inf))


# The semi-Markov lattice. Gap g lies before character g, so a word that ends with character t ends at gap t + 1.


def word_potentials(scores: WordScores) -> Tensor:
    """Return psi, ``[batch, time, slots, slots]``: psi[t, k, j] scores word k of position t after a word in slot j."""
    psi = scores.words[..., None] if scores.pairs is None else scores.words[..., None] + scores.pairs
    return torch.where(previous_spans(scores.spans) == 0, -inf, psi)


def word_forward(psi: Tensor, scores: WordScores) -> Tensor:
    """Return alpha, ``[batch, time + 1, slots]``, which sums over the paths that reach a gap with a word in a slot.

    alpha[t + 1, k] = log sum_j exp(alpha[t + 1 - spans[t, k], j] + psi[t, k, j])
    """
    alpha = [_only_the_first(psi)]
    recent = alpha[0][:, None].expand(-1, _longest_word(scores), -1)  # The latest rows of alpha, newest first.
    for step, rows_back in zip(psi.unbind(1), _rows_back(scores).unbind(1), strict=True):
        alpha.append(log_sum_exp(recent.gather(1, rows_back) + step, 2))
        recent = torch.cat([alpha[-1][:, None], recent[:, :-1]], 1)
    return torch.stack(alpha, 1)


def word_log_partition(scores: WordScores) -> Tensor:
    """Return log Z, the log of the sum of exp(score) over all segmentations, ``[batch]``."""
    alpha = word_forward(word_potentials(scores), scores)
    return log_sum_exp(_at_last_gap(alpha, scores), 1)


def word_marginals(scores: WordScores) -> tuple[Tensor, Tensor, Tensor]:
    """Return log Z, the words' probabilities ``[batch, time, slots]``, and the pairs' ``[batch, time, slots, slots]``.

    The forward pass gives p(last word) and p(previous word | word). From the end of the sentence backwards, each word
    then shares out its own probability among the words that may come before it.
    """
    psi = word_potentials(scores)
    alpha = word_forward(psi, scores)
    log_z = log_sum_exp(_at_last_gap(alpha, scores), 1)
    last_word = softmax(_at_last_gap(alpha, scores), 1)
    previous_word = softmax(rows_at_starts(alpha, word_starts(scores.spans)) + psi, 3)

    pairs = []
    received = psi.new_zeros(len(psi), _longest_word(scores), psi.shape[3])  # By the words 0, 1, ... positions back.
    rows_back = _rows_back(scores)
    for position, shares in reversed(list(enumerate(previous_word.unbind(1)))):
        words = torch.where(scores.lengths[:, None] == position + 1, last_word, received[:, 0])
        pairs.append(words[:, :, None] * shares)
        received = torch.nn.functional.pad(received[:, 1:], (0, 0, 0, 1))
        received = received.scatter_add(1, rows_back[:, position], pairs[-1])
    all_pairs = torch.stack(pairs[::-1], 1)
    return log_z, all_pairs.sum(3), all_pairs


def word_viterbi(scores: WordScores) -> tuple[Tensor, Tensor]:
    """Return the best segmentation's score ``[batch]``, and ``[batch, time]`` bool that is true where its words end."""
    psi = word_potentials(scores)
    starts = word_starts(scores.spans)
    batch, time, _ = starts.shape
    sentences = torch.arange(batch, device=psi.device)
    best = _only_the_first(psi)[:, None].repeat(1, time + 1, 1)
    back_pointers = torch.zeros_like(starts)
    for position in range(time):
        before = best[sentences[:, None], starts[:, position]]
        best[:, position + 1], back_pointers[:, position] = (before + psi[:, position]).max(2)

    score, slot = _at_last_gap(best, scores).max(1)
    gap = scores.lengths * (score > -inf)
    ends = torch.zeros_like(starts[:, :, 0], dtype=torch.bool)
    for position in reversed(range(time)):
        ends[:, position] = gap == position + 1
        gap = torch.where(ends[:, position], starts[sentences, position, slot], gap)
        slot = torch.where(ends[:, position], back_pointers[sentences, position, slot], slot)
    return score, ends


def _only_the_first(psi: Tensor) -> Tensor:
    """Return the row that starts a recurrence, ``[batch, tags or slots]``: 0 in the first column, and then -inf."""
    is_first = torch.arange(psi.shape[3], device=psi.device) == 0
    return is_first.to(psi.dtype).log().expand(psi.shape[0], -1)


def _longest_word(scores: WordScores) -> int:
    """Return a bound on the length of a word, from the shapes alone."""
    _, time, slots = scores.spans.shape
    return slots if scores.regular else time


def _rows_back(scores: WordScores) -> Tensor:
    """Return how many gaps lie inside each word, repeated for each slot of the previous word as an index needs."""
    slots = scores.spans.shape[2]
    return (scores.spans - 1).clamp_min(0)[..., None].expand(-1, -1, -1, slots)


def _at_last_gap(table: Tensor, scores: WordScores) -> Tensor:
    """Return the row of a ``[batch, time + 1, slots]`` table at the end of each sentence."""
    return table[torch.arange(len(table), device=table.device), scores.lengths]
