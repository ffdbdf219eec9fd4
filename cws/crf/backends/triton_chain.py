"""Chains in Triton, with one launch for a loss and its gradients, and one for Viterbi.

A program walks one sentence in log space, with the ``[from, to]`` tile in registers. Each row of forward values has its
largest entry taken out, and those are summed in float64. ``SIZE`` is the number of tags, and ``WIDTH`` is the power of
two that holds them. The lanes past the last tag hold -inf.
"""

import torch
import triton
import triton.language as tl
from torch import Tensor

from cws.crf.backends import covariance, torch_chain
from cws.crf.backends.chain_sums import halves, loss_from, with_start_and_end
from cws.crf.backends.interface import ChainSums
from cws.crf.backends.triton_tiles import NEVER, finite, launch, length_of, log_sum, normalised, softmax
from cws.crf.scores import ChainScores, allowed_tags

MAX_WIDTH = 128  # A program holds a square of this many tags in registers. More go to the torch back end.

nbest = torch_chain.nbest
sample = torch_chain.sample


def sums(scores: ChainScores, labels: Tensor | None, margin: float, gradients: bool) -> ChainSums:
    emissions = scores.emissions
    batch, time, tags = emissions.shape
    if tags > MAX_WIDTH or not batch:
        return torch_chain.sums(scores, labels, margin, gradients)
    sides = 1 if labels is None else 2
    # The kernel needs a tensor for every argument, even for one that it will not touch.
    allowed = emissions if labels is None else allowed_tags(labels, tags).expand_as(emissions).contiguous()
    rows = sides * batch if gradients else 1
    log_z = emissions.new_zeros(sides * batch, dtype=torch.float64)
    alphas = emissions.new_empty(rows, time, tags)
    of_tags = emissions.new_zeros(rows, time, tags)
    of_transitions = emissions.new_zeros(rows, *scores.transitions.shape[-3:])
    inputs = *_contiguous(scores), allowed, emissions.new_full((1,), margin)
    constants = {"SIZE": tags, "VARYING": scores.transitions.dim() == 4, "LABELLED": sides == 2, "GRADIENTS": gradients}
    launch(forward_backward, (batch, sides), tags, *inputs, alphas, log_z, of_tags, of_transitions, time, **constants)
    expected = with_start_and_end(of_tags, of_transitions, scores.lengths.repeat(sides)) if gradients else None
    if labels is None:
        return log_z.to(emissions.dtype), expected
    return loss_from(*halves((log_z, expected)), emissions.dtype)


def marginals(scores: ChainScores) -> tuple[Tensor, Tensor]:
    log_z, expected = sums(scores, None, 0.0, True)
    assert expected is not None
    return log_z, expected.emissions


def covariances(scores: ChainScores, tag_weights: Tensor, transition_weights: Tensor) -> tuple[Tensor, Tensor]:
    return covariance.of_chains(sums, scores, tag_weights, transition_weights)


def viterbi(scores: ChainScores) -> tuple[Tensor, Tensor]:
    emissions = scores.emissions
    batch, time, tags = emissions.shape
    if tags > MAX_WIDTH or not batch:
        return torch_chain.viterbi(scores)
    pointers = emissions.new_empty(emissions.shape, dtype=torch.uint8)
    best = emissions.new_zeros(batch)
    paths = emissions.new_zeros(batch, time, dtype=torch.int64)
    constants = {"SIZE": tags, "VARYING": scores.transitions.dim() == 4}
    launch(best_path, (batch,), tags, *_contiguous(scores), pointers, best, paths, time, **constants)
    return best, paths


def _contiguous(scores: ChainScores) -> list[Tensor]:
    """Return the scores in the shapes that the kernels index. If a traced graph is given others, ``expand`` refuses."""
    batch, time, tags = scores.emissions.shape
    of_transitions = (tags, tags) if scores.transitions.dim() == 2 else (batch, time, tags, tags)
    shapes = (batch, time, tags), of_transitions, (tags,), (tags,), (batch,)
    return [tensor.expand(shape).contiguous() for tensor, shape in zip(scores, shapes, strict=True)]


@triton.jit
def _row(values, position, SIZE: tl.constexpr, WIDTH: tl.constexpr):
    """Load one position's value for each tag."""
    tag = tl.arange(0, WIDTH)
    return tl.load(values + position * SIZE + tag, mask=tag < SIZE, other=NEVER)


@triton.jit
def _tile(values, position, SIZE: tl.constexpr, WIDTH: tl.constexpr):
    """Load one position's ``[from, to]`` matrix."""
    before = tl.arange(0, WIDTH)[:, None]
    after = tl.arange(0, WIDTH)[None, :]
    return tl.load(values + (position * SIZE + before) * SIZE + after, (before < SIZE) & (after < SIZE), NEVER)


@triton.jit
def _emitted(emissions, labels, cost, position, SIZE: tl.constexpr, WIDTH: tl.constexpr, LABELLED: tl.constexpr):
    """Load a position's scores, with ``cost`` added to the tags that its labels rule out."""
    scores = _row(emissions, position, SIZE, WIDTH)
    if LABELLED:
        tag = tl.arange(0, WIDTH)
        allowed = tl.load(labels + position * SIZE + tag, mask=tag < SIZE, other=0)
        scores = tl.where(allowed != 0, scores, scores + cost)
    return scores


@triton.jit(do_not_specialize=["time"])
def forward_backward(
    emissions, transitions, start, end, lengths, labels, margin, alphas, log_z, of_tags, of_transitions, time,
    SIZE: tl.constexpr, WIDTH: tl.constexpr, VARYING: tl.constexpr, LABELLED: tl.constexpr, GRADIENTS: tl.constexpr,
):  # fmt: skip
    """Side 0 of the grid sums over all paths, with the margin, and side 1 over those that the labels allow."""
    sentence = tl.program_id(0).to(tl.int64)
    side = tl.program_id(1)
    tag = tl.arange(0, WIDTH)
    length = length_of(lengths, sentence, time)
    row = side * tl.num_programs(0) + sentence
    source = sentence * time  # The sentence's first position in the inputs,
    target = row * time  # and in the outputs.
    if length > 0:
        cost = tl.where(side == 0, tl.load(margin), NEVER)
        step = _tile(transitions, 0, SIZE, WIDTH)
        alpha = _row(start, 0, SIZE, WIDTH) + _emitted(emissions, labels, cost, source, SIZE, WIDTH, LABELLED)
        total = tl.zeros((), tl.float64)
        for position in range(1, length):
            peak = finite(tl.max(alpha, 0))
            alpha -= peak
            total += peak.to(tl.float64)
            if GRADIENTS:
                tl.store(alphas + (target + position - 1) * SIZE + tag, alpha, mask=tag < SIZE)
            if VARYING:
                step = _tile(transitions, source + position, SIZE, WIDTH)
            alpha = log_sum(alpha[:, None] + step, 0)
            alpha += _emitted(emissions, labels, cost, source + position, SIZE, WIDTH, LABELLED)
        final = alpha + _row(end, 0, SIZE, WIDTH)
        tl.store(log_z + row, total + tl.sum(log_sum(final[None, :], 1), 0).to(tl.float64))

        if GRADIENTS:
            # From the end: P(a at i - 1, b at i) = P(b at i) * softmax over a of (alpha[i - 1, a] + step[a, b]).
            tl.debug_barrier()  # A thread reads forward values that another wrote.
            cell = tag[:, None] * SIZE + tag[None, :]
            is_cell = (tag[:, None] < SIZE) & (tag[None, :] < SIZE)
            probabilities = softmax(final, 0)
            counts = tl.zeros_like(step)
            for done in range(1, length):
                later = length - done
                tl.store(of_tags + (target + later) * SIZE + tag, probabilities, mask=tag < SIZE)
                if VARYING:
                    step = _tile(transitions, source + later, SIZE, WIDTH)
                previous = softmax(_row(alphas, target + later - 1, SIZE, WIDTH)[:, None] + step, 0)
                pairs = previous * probabilities[None, :]
                if VARYING:
                    tl.store(of_transitions + (target + later) * SIZE * SIZE + cell, pairs, mask=is_cell)
                else:
                    counts += pairs
                probabilities = normalised(tl.sum(pairs, 1), 0)
            tl.store(of_tags + target * SIZE + tag, probabilities, mask=tag < SIZE)
            if not VARYING:
                tl.store(of_transitions + row * SIZE * SIZE + cell, counts, mask=is_cell)


@triton.jit(do_not_specialize=["time"])
def best_path(
    emissions, transitions, start, end, lengths, pointers, best, paths, time,
    SIZE: tl.constexpr, WIDTH: tl.constexpr, VARYING: tl.constexpr,
):  # fmt: skip
    """Run Viterbi on one sentence, and follow its back pointers."""
    sentence = tl.program_id(0).to(tl.int64)
    tag = tl.arange(0, WIDTH)
    first = sentence * time
    length = length_of(lengths, sentence, time)
    if length > 0:
        step = _tile(transitions, 0, SIZE, WIDTH)
        delta = _row(start, 0, SIZE, WIDTH) + _row(emissions, first, SIZE, WIDTH)
        total = tl.zeros((), tl.float64)
        for position in range(1, length):
            peak = finite(tl.max(delta, 0))
            total += peak.to(tl.float64)
            if VARYING:
                step = _tile(transitions, first + position, SIZE, WIDTH)
            delta, previous = tl.max((delta - peak)[:, None] + step, 0, return_indices=True)
            delta += _row(emissions, first + position, SIZE, WIDTH)
            previous = tl.minimum(previous, SIZE - 1)  # After a NaN, any lane may win.
            tl.store(pointers + (first + position) * SIZE + tag, previous.to(tl.uint8), mask=tag < SIZE)
        score, chosen = tl.max(delta + _row(end, 0, SIZE, WIDTH), 0, return_indices=True)
        tl.store(best + sentence, (total + score.to(tl.float64)).to(score.dtype))
        tl.debug_barrier()  # A thread reads pointers that another wrote.
        if score != NEVER:
            chosen = tl.minimum(chosen, SIZE - 1)
            for done in range(1, length):
                tl.store(paths + first + length - done, chosen.to(tl.int64))
                chosen = tl.load(pointers + (first + length - done) * SIZE + chosen).to(tl.int32)
            tl.store(paths + first, chosen.to(tl.int64))
