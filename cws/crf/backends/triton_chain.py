"""Chains in Triton: one launch for a loss with its gradients, and one for Viterbi.

A program walks one sentence in log space, with the ``[from, to]`` tile in registers. Each row of forward values peaks
at zero, and what was taken out is summed in float64. Lanes past the last tag hold -inf.
"""

import torch
import triton
import triton.language as tl
from torch import Tensor

from cws.crf.backends import torch_chain
from cws.crf.backends.interface import Gradients, Scores
from cws.crf.backends.triton_tiles import NEVER, finite, launch, length_of, log_sum, normalised, softmax

MAX_WIDTH = 128  # tags. A program holds a square of them in registers; more go to the torch back end.

nbest, sample = torch_chain.nbest, torch_chain.sample


def sums(scores: Scores, labels: Tensor | None, margin: float, gradients: bool) -> tuple[Tensor, Gradients | None]:
    emissions, varying = scores.emissions, scores.transitions.dim() == 4
    (batch, time, tags), sides = emissions.shape, 1 if labels is None else 2
    if tags > MAX_WIDTH or not batch:
        return torch_chain.sums(scores, labels, margin, gradients)
    mask = emissions if labels is None else torch_chain.as_mask(labels, tags).expand_as(emissions).contiguous()
    log_z, rows = emissions.new_zeros(sides * batch, dtype=torch.float64), sides * batch if gradients else 1
    alphas, of_tags = emissions.new_empty(rows, time, tags), emissions.new_zeros(rows, time, tags)
    of_moves = emissions.new_zeros(rows, *scores.transitions.shape[-3:])
    arguments = *_contiguous(scores), mask, emissions.new_full((1,), margin), alphas, log_z, of_tags, of_moves, time
    launch(
        forward_backward, (batch, sides), tags, *arguments, VARYING=varying, LABELLED=sides == 2, GRADIENTS=gradients
    )
    counts = torch_chain.with_edges(of_tags, of_moves, scores.lengths.repeat(sides)) if gradients else None
    if labels is None:
        return log_z.to(emissions.dtype), counts
    return torch_chain.difference(*torch_chain.halves((log_z, counts)), emissions.dtype)


def marginals(scores: Scores) -> tuple[Tensor, Tensor]:
    log_z, counts = sums(scores, None, 0.0, True)
    assert counts is not None
    return log_z, counts.emissions


def viterbi(scores: Scores) -> tuple[Tensor, Tensor]:
    emissions = scores.emissions
    batch, time, tags = emissions.shape
    if tags > MAX_WIDTH or not batch:
        return torch_chain.viterbi(scores)
    best, paths = emissions.new_zeros(batch), emissions.new_zeros(batch, time, dtype=torch.int64)
    arguments = *_contiguous(scores), emissions.new_empty(emissions.shape, dtype=torch.uint8), best, paths, time
    launch(best_path, (batch,), tags, *arguments, VARYING=scores.transitions.dim() == 4)
    return best, paths


def _contiguous(scores: Scores) -> list[Tensor]:
    """In the shapes that the kernels index: a traced graph may be given others, and then ``expand`` refuses."""
    batch, time, tags = shape = scores.emissions.shape
    moves = (batch, time, tags, tags)[-scores.transitions.dim() :]
    shapes = shape, moves, (tags,), (tags,), (batch,)
    return [part.expand(size).contiguous() for part, size in zip(scores, shapes, strict=True)]


@triton.jit
def _row(values, position, SIZE: tl.constexpr, WIDTH: tl.constexpr):
    tag = tl.arange(0, WIDTH)
    return tl.load(values + position * SIZE + tag, mask=tag < SIZE, other=NEVER)


@triton.jit
def _tile(values, position, SIZE: tl.constexpr, WIDTH: tl.constexpr):
    before, after = tl.arange(0, WIDTH)[:, None], tl.arange(0, WIDTH)[None, :]
    return tl.load(values + (position * SIZE + before) * SIZE + after, (before < SIZE) & (after < SIZE), NEVER)


@triton.jit
def _emitted(emissions, labels, cost, position, SIZE: tl.constexpr, WIDTH: tl.constexpr, LABELLED: tl.constexpr):
    """A position's scores, with ``cost`` added to the tags that its labels rule out."""
    scores = _row(emissions, position, SIZE, WIDTH)
    if LABELLED:
        tag = tl.arange(0, WIDTH)
        allowed = tl.load(labels + position * SIZE + tag, mask=tag < SIZE, other=0)
        scores = tl.where(allowed != 0, scores, scores + cost)
    return scores


@triton.jit(do_not_specialize=["time"])
def forward_backward(
    emissions, transitions, start, end, lengths, labels, margin, alphas, log_z, of_tags, of_moves, time,
    SIZE: tl.constexpr, WIDTH: tl.constexpr, VARYING: tl.constexpr, LABELLED: tl.constexpr, GRADIENTS: tl.constexpr,
):  # fmt: skip
    """Side 0 of the grid sums over all paths, with the margin, and side 1 over those that the labels allow."""
    sentence, side, tag = tl.program_id(0).to(tl.int64), tl.program_id(1), tl.arange(0, WIDTH)
    row, length = side * tl.num_programs(0) + sentence, length_of(lengths, sentence, time)
    source, target = sentence * time, row * time
    if length > 0:
        cost = tl.where(side == 0, tl.load(margin), NEVER)
        moves = _tile(transitions, 0, SIZE, WIDTH)
        alpha = _row(start, 0, SIZE, WIDTH) + _emitted(emissions, labels, cost, source, SIZE, WIDTH, LABELLED)
        total = tl.zeros((), tl.float64)
        for position in range(1, length):
            peak = finite(tl.max(alpha, 0))
            alpha -= peak
            total += peak.to(tl.float64)
            if GRADIENTS:
                tl.store(alphas + (target + position - 1) * SIZE + tag, alpha, mask=tag < SIZE)
            if VARYING:
                moves = _tile(transitions, source + position, SIZE, WIDTH)
            alpha = log_sum(alpha[:, None] + moves, 0)
            alpha += _emitted(emissions, labels, cost, source + position, SIZE, WIDTH, LABELLED)
        closing = alpha + _row(end, 0, SIZE, WIDTH)
        tl.store(log_z + row, total + tl.sum(log_sum(closing[None, :], 1), 0).to(tl.float64))

        if GRADIENTS:
            # From the end: P(a at i - 1, b at i) = P(b at i) * softmax over a of (alpha[i - 1, a] + moves[a, b]).
            tl.debug_barrier()  # a thread reads forward values that another wrote
            cell, legal = tag[:, None] * SIZE + tag[None, :], (tag[:, None] < SIZE) & (tag[None, :] < SIZE)
            chances, counts = softmax(closing, 0), tl.zeros_like(moves)
            for done in range(1, length):
                later = length - done
                tl.store(of_tags + (target + later) * SIZE + tag, chances, mask=tag < SIZE)
                if VARYING:
                    moves = _tile(transitions, source + later, SIZE, WIDTH)
                pairs = softmax(_row(alphas, target + later - 1, SIZE, WIDTH)[:, None] + moves, 0) * chances[None, :]
                if VARYING:
                    tl.store(of_moves + (target + later) * SIZE * SIZE + cell, pairs, mask=legal)
                else:
                    counts += pairs
                chances = normalised(tl.sum(pairs, 1), 0)
            tl.store(of_tags + target * SIZE + tag, chances, mask=tag < SIZE)
            if not VARYING:
                tl.store(of_moves + row * SIZE * SIZE + cell, counts, mask=legal)


@triton.jit(do_not_specialize=["time"])
def best_path(
    emissions, transitions, start, end, lengths, pointers, best, paths, time,
    SIZE: tl.constexpr, WIDTH: tl.constexpr, VARYING: tl.constexpr,
):  # fmt: skip
    sentence, tag = tl.program_id(0).to(tl.int64), tl.arange(0, WIDTH)
    first, length = sentence * time, length_of(lengths, sentence, time)
    if length > 0:
        moves = _tile(transitions, 0, SIZE, WIDTH)
        delta = _row(start, 0, SIZE, WIDTH) + _row(emissions, first, SIZE, WIDTH)
        total = tl.zeros((), tl.float64)
        for position in range(1, length):
            peak = finite(tl.max(delta, 0))
            total += peak.to(tl.float64)
            if VARYING:
                moves = _tile(transitions, first + position, SIZE, WIDTH)
            delta, previous = tl.max((delta - peak)[:, None] + moves, 0, return_indices=True)
            delta += _row(emissions, first + position, SIZE, WIDTH)
            previous = tl.minimum(previous, SIZE - 1)  # after a NaN, any lane may win
            tl.store(pointers + (first + position) * SIZE + tag, previous.to(tl.uint8), mask=tag < SIZE)
        score, chosen = tl.max(delta + _row(end, 0, SIZE, WIDTH), 0, return_indices=True)
        tl.store(best + sentence, (total + score.to(tl.float64)).to(score.dtype))
        tl.debug_barrier()  # a thread reads pointers that another wrote
        if score != NEVER:
            chosen = tl.minimum(chosen, SIZE - 1)
            for done in range(1, length):
                tl.store(paths + first + length - done, chosen.to(tl.int64))
                chosen = tl.load(pointers + (first + length - done) * SIZE + chosen).to(tl.int32)
            tl.store(paths + first, chosen.to(tl.int64))
