"""Word lattices on any device, in batched torch and in log space. Nothing here reads a value on the host.

A regular lattice of short words equals a chain with few states, and takes the chain's O(log time) operations. If a slot
may hold a word of any length, no fixed set of states describes the past, so the other lattices loop over time. Their
tables have a row for each gap: row g holds the words that end at gap g, and row 0 holds the start, in its first slot.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from cws.crf import reference
from cws.crf.backends import covariance, torch_chain
from cws.crf.backends.interface import WordSums
from cws.crf.backends.torch_chain import draw, softmax
from cws.crf.scores import ChainScores, WordScores, widest_type, within_lengths
from cws.crf.spans import previous_spans, rows_at_starts, word_starts

MAX_STATES = 16


def sums(scores: WordScores, gradients: bool) -> WordSums:
    if _is_small_chain(scores):
        return _sums_as_chain(scores, gradients)
    psi, starts, sentences = _edges(scores)
    alpha = _forward(psi, starts, sentences)
    final = alpha[sentences[:, 0], scores.lengths]
    if not gradients:
        return final.logsumexp(1), None, None
    # From the end backwards, each word shares out its probability among the words that may come before it.
    pairs = softmax(rows_at_starts(alpha, starts) + psi)
    words = torch.zeros_like(alpha)
    words[sentences[:, 0], scores.lengths] = softmax(final)
    for position in reversed(range(psi.shape[1])):
        pairs[:, position] *= words[:, position + 1, :, None]
        words.scatter_add_(1, starts[:, position, :, None].expand_as(pairs[:, position]), pairs[:, position])
    dtype = scores.words.dtype
    return final.logsumexp(1), words[:, 1:].to(dtype), None if scores.pairs is None else pairs.to(dtype)


def covariances(scores: WordScores, weights: Tensor) -> Tensor:
    return covariance.of_words(sums, scores, weights)


def viterbi(scores: WordScores) -> tuple[Tensor, Tensor]:
    if not _is_small_chain(scores):
        best, cuts = nbest(scores, 1)
        return best[:, 0], cuts[:, 0]
    chain = _as_chain(scores).scores
    best, states = torch_chain.viterbi(chain)
    ends_word = chain.end[states] == 0
    return best, ends_word & within_lengths(states, scores.lengths) & (best > -torch.inf)[:, None]


def nbest(scores: WordScores, k: int) -> tuple[Tensor, Tensor]:
    """Keep the k best prefixes that end in each word. A pointer to a prefix is its slot * k + its rank."""
    psi, starts, sentences = _edges(scores)
    batch, time, slots, _ = psi.shape
    best = psi.new_full((batch, time + 1, slots, k), -torch.inf)
    best[:, 0, 0, 0] = 0
    back_pointers = torch.zeros_like(best, dtype=torch.int64)
    for position in range(time):
        extended = (best[sentences, starts[:, position]] + psi[:, position, ..., None]).flatten(2)
        values, pointers = extended.sort(descending=True, stable=True)
        best[:, position + 1] = values[..., :k]
        back_pointers[:, position + 1] = pointers[..., :k]

    values, pointers = best[sentences[:, 0], scores.lengths].flatten(1).sort(descending=True, stable=True)
    values = values[:, :k]
    pointers = pointers[:, :k]
    gaps = scores.lengths[:, None] * (values > -torch.inf)
    is_cut = gaps.new_zeros(batch, k, time + 1, dtype=torch.bool)
    for _ in range(time):  # A path that has reached gap 0 stays there.
        is_cut.scatter_(2, gaps[..., None], True)
        earlier_gaps = starts[sentences, (gaps - 1).clamp_min(0), pointers // k] * (gaps > 0)
        pointers = back_pointers.flatten(2)[sentences, gaps, pointers]
        gaps = earlier_gaps
    return values, is_cut[..., 1:]


def sample(scores: WordScores, count: int, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
    """Draw the last word, and then each word given the one after it."""
    psi, starts, sentences = _edges(scores)
    alpha = _forward(psi, starts, sentences)
    log_z = alpha[sentences[:, 0], scores.lengths].logsumexp(1)
    gaps = (scores.lengths * (log_z > -torch.inf))[:, None].expand(-1, count)
    slots = draw(alpha[sentences, gaps], generator)
    is_cut = gaps.new_zeros(gaps.shape[0], count, psi.shape[1] + 1, dtype=torch.bool)
    for _ in range(psi.shape[1]):  # A path that has reached gap 0 stays there.
        is_cut.scatter_(2, gaps[..., None], True)
        word = sentences, (gaps - 1).clamp_min(0), slots
        gaps = starts[word] * (gaps > 0)
        slots = draw(alpha[sentences, gaps] + psi[word], generator)
    return log_z, is_cut[..., 1:]


def _edges(scores: WordScores) -> tuple[Tensor, Tensor, Tensor]:
    """Return each pair's whole score, the gap at which each word starts, and the sentences' indices ``[batch, 1]``."""
    psi = reference.word_potentials(scores.with_words(scores.words.to(widest_type(scores.words))))
    return psi, word_starts(scores.spans), torch.arange(len(psi), device=psi.device)[:, None]


def _forward(psi: Tensor, starts: Tensor, sentences: Tensor) -> Tensor:
    """Return the same as ``reference.word_forward``, but fill one table in place, as no gradient is needed."""
    batch, time, slots, _ = psi.shape
    alpha = psi.new_full((batch, time + 1, slots), -torch.inf)
    alpha[:, 0, 0] = 0
    for position in range(time):
        alpha[:, position + 1] = (alpha[sentences, starts[:, position]] + psi[:, position]).logsumexp(2)
    return alpha


# A regular lattice as a chain. A state counts down the characters that are left in the present word. If pairs are
# scored, it also tells the word's length. A word is scored on the transition into its first character.


class _EquivalentChain(NamedTuple):
    """A chain with the same paths as a lattice, and the states of the first and last characters of each slot's word."""

    scores: ChainScores
    first_states: Tensor
    last_states: Tensor


def _count_states(scores: WordScores) -> int:
    slots = scores.words.shape[2]
    return slots if scores.pairs is None else slots * (slots + 1) // 2


def _is_small_chain(scores: WordScores) -> bool:
    return scores.regular and scores.words.shape[1] > 0 and _count_states(scores) <= MAX_STATES


def _as_chain(scores: WordScores) -> _EquivalentChain:
    words, pairs, spans, lengths, _ = scores
    batch, time, slots = words.shape
    states = _count_states(scores)
    slot = torch.arange(slots, device=words.device)
    if pairs is None:
        last_states = slot[:1]
        first_states = slot
        psi = words.masked_fill(spans == 0, -torch.inf)[..., None]
    else:
        last_states = slot.cumsum(0)
        first_states = last_states + slot
        psi = (words[..., None] + pairs).masked_fill(previous_spans(spans) == 0, -torch.inf)
    count_down = words.new_ones(states - 1).diag(-1).log().index_fill(0, last_states, -torch.inf)
    transitions = count_down.repeat(batch, time, 1, 1)
    transitions[:, :, last_states, first_states[:, None]] = _shifted(psi, slot, -torch.inf)
    emissions = words.new_zeros(batch, time, states)
    emissions[:, 0] = transitions[:, 0, 0]
    end = words.new_full((states,), -torch.inf).index_fill(0, last_states, 0)
    chain = ChainScores(emissions, transitions, torch.zeros_like(end), end, lengths)
    return _EquivalentChain(chain, first_states, last_states)


def _sums_as_chain(scores: WordScores, gradients: bool) -> WordSums:
    chain, first_states, last_states = _as_chain(scores)
    log_z, expected = torch_chain.log_partition(chain, gradients)
    if expected is None:
        return log_z, None, None
    expected.transitions[:, 0, 0] = expected.start
    slot = torch.arange(len(first_states), device=first_states.device)
    pairs = _shifted(expected.transitions[:, :, last_states, first_states[:, None]], -slot, 0)
    return log_z, pairs.sum(3), None if scores.pairs is None else pairs


def _shifted(values: Tensor, offsets: Tensor, outside: float) -> Tensor:
    """Return ``[batch, time, slots, any]`` values with slot k read from ``offsets[k]`` positions later.

    This moves a word between its last character, where a lattice keeps it, and its first, where the chain does.
    """
    time = values.shape[1]
    positions = (torch.arange(time, device=values.device)[:, None] + offsets)[..., None]
    moved = values.gather(1, positions.clamp(0, time - 1).expand_as(values))
    return moved.masked_fill((positions < 0) | (positions >= time), outside)
