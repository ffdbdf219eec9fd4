"""Lattices of words on any device: batched torch in log space, which reads no value on the host.

A regular lattice of short words is a chain of few states, and takes the chain's O(log time) operations. Where a slot
may hold a word of any length no fixed set of states describes the past, so the rest loop over time. Their tables have
a row for each gap: row ``t`` holds the words that end before character ``t``, and row 0 the start, in its first slot.
"""

import torch
from torch import Tensor

from cws.crf.backends import torch_chain
from cws.crf.backends.interface import Scores, Words, widest
from cws.crf.backends.torch_chain import draw, softmax

MAX_STATES = 16


def sums(scores: Words, gradients: bool) -> tuple[Tensor, Tensor | None, Tensor | None]:
    if _is_small_chain(scores):
        return _chain_sums(scores, gradients)
    edges, sources, rows = _edges(scores)
    alpha = _forward(edges, sources, rows)
    closing = alpha[rows[:, 0], scores.lengths]
    if not gradients:
        return closing.logsumexp(1), None, None
    words, pairs = torch.zeros_like(alpha), softmax(alpha[rows[..., None], sources] + edges)
    words[rows[:, 0], scores.lengths] = softmax(closing)
    for position in reversed(range(edges.shape[1])):
        pairs[:, position] *= words[:, position + 1, :, None]
        words.scatter_add_(1, sources[:, position, :, None].expand_as(pairs[:, position]), pairs[:, position])
    dtype = scores.words.dtype
    return closing.logsumexp(1), words[:, 1:].to(dtype), None if scores.pairs is None else pairs.to(dtype)


def viterbi(scores: Words) -> tuple[Tensor, Tensor]:
    if not _is_small_chain(scores):
        best, cuts = nbest(scores, 1)
        return best[:, 0], cuts[:, 0]
    chain, _, _ = _as_chain(scores)
    best, states = torch_chain.viterbi(chain)
    inside = torch.arange(states.shape[1], device=states.device) < scores.lengths[:, None]
    return best, (chain.end[states] == 0) & inside & (best > -torch.inf)[:, None]


def nbest(scores: Words, k: int) -> tuple[Tensor, Tensor]:
    edges, sources, rows = _edges(scores)
    batch, time, slots, _ = edges.shape
    best = edges.new_full((batch, time + 1, slots, k), -torch.inf)
    best[:, 0, 0, 0] = 0
    back = torch.zeros_like(best, dtype=torch.int64)  # slot * k + rank
    for position in range(time):
        extended = (best[rows, sources[:, position]] + edges[:, position, ..., None]).flatten(2)
        values, pointers = extended.sort(descending=True, stable=True)
        best[:, position + 1], back[:, position + 1] = values[..., :k], pointers[..., :k]
    values, pointers = best[rows[:, 0], scores.lengths].flatten(1).sort(descending=True, stable=True)
    values, pointers = values[:, :k], pointers[:, :k]
    gaps = scores.lengths[:, None] * (values > -torch.inf)
    cuts = gaps.new_zeros(batch, k, time + 1, dtype=torch.bool)
    for _ in range(time):
        cuts.scatter_(2, gaps[..., None], True)
        earlier = sources[rows, (gaps - 1).clamp_min(0), pointers // k] * (gaps > 0)
        gaps, pointers = earlier, back.flatten(2)[rows, gaps, pointers]
    return values, cuts[..., 1:]


def sample(scores: Words, count: int, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
    edges, sources, rows = _edges(scores)
    alpha = _forward(edges, sources, rows)
    log_z = alpha[rows[:, 0], scores.lengths].logsumexp(1)
    gaps = (scores.lengths * (log_z > -torch.inf))[:, None].expand(-1, count)
    slots = draw(alpha[rows, gaps], generator)
    cuts = gaps.new_zeros(gaps.shape[0], count, edges.shape[1] + 1, dtype=torch.bool)
    for _ in range(edges.shape[1]):
        cuts.scatter_(2, gaps[..., None], True)
        word = rows, (gaps - 1).clamp_min(0), slots
        gaps = sources[word] * (gaps > 0)
        slots = draw(alpha[rows, gaps] + edges[word], generator)
    return log_z, cuts[..., 1:]


def previous_spans(spans: Tensor) -> Tensor:
    """``[batch, time, slots, slots]``, each pair's first length, at most 2; -1 for the start, 0 for no pair."""
    batch, time, slots = spans.shape
    table = torch.nn.functional.pad(spans.clamp_max(2).to(torch.int8), (0, 0, 1, 1))  # the last row stays empty
    table[:, 0, 0] = -1
    gaps = torch.where(spans > 0, torch.arange(1, time + 1, device=spans.device)[:, None] - spans, time + 1)
    gaps = gaps + (time + 2) * torch.arange(batch, device=spans.device)[:, None, None]
    return table.flatten(0, 1).index_select(0, gaps.flatten()).view(batch, time, slots, slots)


def _edges(scores: Words) -> tuple[Tensor, Tensor, Tensor]:
    """Each pair's whole score, the gap at which each word starts, and ``[batch, 1]`` indices of the sentences."""
    words, pairs, spans = scores[:3]
    edges = words.to(widest(words))[..., None]
    edges = torch.where(previous_spans(spans) == 0, -torch.inf, edges if pairs is None else edges + pairs)
    sources = torch.arange(1, spans.shape[1] + 1, device=spans.device)[:, None] - spans.clamp_min(1)
    return edges, sources, torch.arange(len(spans), device=spans.device)[:, None]


def _forward(edges: Tensor, sources: Tensor, rows: Tensor) -> Tensor:
    batch, time, slots, _ = edges.shape
    alpha = edges.new_full((batch, time + 1, slots), -torch.inf)
    alpha[:, 0, 0] = 0
    for position in range(time):
        alpha[:, position + 1] = (alpha[rows, sources[:, position]] + edges[:, position]).logsumexp(2)
    return alpha


def _states(scores: Words) -> int:
    slots = scores.words.shape[2]
    return slots if scores.pairs is None else slots * (slots + 1) // 2


def _is_small_chain(scores: Words) -> bool:
    return scores.regular and scores.words.shape[1] > 0 and _states(scores) <= MAX_STATES


def _as_chain(scores: Words) -> tuple[Scores, Tensor, Tensor]:
    """The same paths as a chain, and the states of a word's first and last characters, by slot.

    A state counts down the characters left in the word. If pairs are scored it also tells the word's length.
    A word is scored on the move into its first character.
    """
    words, pairs, spans, lengths, _ = scores
    (batch, time, slots), states = words.shape, _states(scores)
    slot = torch.arange(slots, device=words.device)
    if pairs is None:
        heads, tails, edges = slot, slot[:1], words.masked_fill(spans == 0, -torch.inf)[..., None]
    else:
        tails = slot.cumsum(0)
        heads, edges = tails + slot, (words[..., None] + pairs).masked_fill(previous_spans(spans) == 0, -torch.inf)
    edges = _shifted(edges, slot, -torch.inf)
    end = words.new_full((states,), -torch.inf).index_fill(0, tails, 0)
    moves = words.new_ones(states - 1).diag(-1).log().index_fill(0, tails, -torch.inf).repeat(batch, time, 1, 1)
    moves[:, :, tails, heads[:, None]] = edges
    emissions = words.new_zeros(batch, time, states)
    emissions[:, 0] = moves[:, 0, 0]
    return Scores(emissions, moves, torch.zeros_like(end), end, lengths), heads, tails


def _chain_sums(scores: Words, gradients: bool) -> tuple[Tensor, Tensor | None, Tensor | None]:
    chain, heads, tails = _as_chain(scores)
    log_z, counts = torch_chain.log_partition(chain, gradients)
    if counts is None:
        return log_z, None, None
    counts.transitions[:, 0, 0] = counts.start
    slot = torch.arange(len(heads), device=heads.device)
    pairs = _shifted(counts.transitions[:, :, tails, heads[:, None]], -slot, 0)
    return log_z, pairs.sum(3), None if scores.pairs is None else pairs


def _shifted(edges: Tensor, offsets: Tensor, outside: float) -> Tensor:
    """``[batch, time, slots, any]``, with slot ``k`` read from ``offsets[k]`` positions later."""
    time = edges.shape[1]
    positions = (torch.arange(time, device=edges.device)[:, None] + offsets)[..., None]
    moved = edges.gather(1, positions.clamp(0, time - 1).expand_as(edges))
    return moved.masked_fill((positions < 0) | (positions >= time), outside)
