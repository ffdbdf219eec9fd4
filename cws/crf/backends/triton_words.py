"""Lattices of words in Triton: one launch for log Z with its gradients, and one for Viterbi.

A program walks one sentence with a ``[slot, previous slot]`` tile. A word may start any way back, so the forward values
are a table in memory, with a row for each gap and the start in the first slot of row 0. They are not rescaled, so they
are float64; exponentials are taken in the scores' type.
"""

import torch
import triton
import triton.language as tl
from torch import Tensor

from cws.crf.backends import torch_words
from cws.crf.backends.interface import Words
from cws.crf.backends.triton_tiles import NEVER, finite, launch, length_of, log_sum, softmax

MAX_WIDTH = 64  # slots. A program holds a square of float64 in registers; more go to the torch back end.

nbest, sample = torch_words.nbest, torch_words.sample


def sums(scores: Words, gradients: bool) -> tuple[Tensor, Tensor | None, Tensor | None]:
    words, paired = scores.words, scores.pairs is not None
    batch, time, slots = words.shape
    if slots > MAX_WIDTH or not words.numel():
        return torch_words.sums(scores, gradients)
    log_z, of_words = words.new_zeros(batch, dtype=torch.float64), words.new_zeros(words.shape if gradients else 1)
    of_pairs = words.new_zeros((batch, time, slots, slots) if gradients and paired else 1)
    arguments = *_inputs(scores), log_z, of_words, of_pairs, time
    launch(forward_backward, (batch,), slots, *arguments, PAIRED=paired, GRADIENTS=gradients)
    return log_z, of_words if gradients else None, of_pairs if gradients and paired else None


def viterbi(scores: Words) -> tuple[Tensor, Tensor]:
    words = scores.words
    batch, time, slots = words.shape
    if slots > MAX_WIDTH or not words.numel():
        return torch_words.viterbi(scores)
    best, cuts = words.new_zeros(batch, dtype=torch.float64), words.new_zeros(batch, time, dtype=torch.uint8)
    arguments = *_inputs(scores), words.new_zeros(words.shape, dtype=torch.uint8), best, cuts, time
    launch(best_path, (batch,), slots, *arguments, PAIRED=scores.pairs is not None)
    return best, cuts.bool()


def _inputs(scores: Words) -> list[Tensor]:
    """The scores in the shapes that the kernels index, and a table of forward values that holds the start alone."""
    words, pairs, spans, lengths, _ = scores
    batch, time, slots = words.shape
    table = words.new_full((batch, time + 1, slots), -torch.inf, dtype=torch.float64)
    table[:, 0, 0] = 0
    pairs = words if pairs is None else pairs.expand(batch, time, slots, slots)
    return [part.contiguous() for part in (words, pairs, spans.expand_as(words), lengths.expand(batch), table)]


@triton.jit
def _edges(words, pairs, spans, table, first, position, SIZE: tl.constexpr, WIDTH: tl.constexpr, PAIRED: tl.constexpr):
    """The forward value of each pair that ends at a position, and the gap at which each word starts; -1 for none."""
    slot = tl.arange(0, WIDTH)
    word = (first + position) * SIZE + slot
    span = tl.load(spans + word, mask=slot < SIZE, other=0)
    gap = tl.where((span > 0) & (span <= position + 1), position + 1 - span, -1)
    linked = (gap[:, None] >= 0) & (slot[None, :] < SIZE)
    before = tl.load(table + gap[:, None] * SIZE + slot[None, :], mask=linked, other=NEVER)
    edges = before + tl.load(words + word, mask=gap >= 0, other=0).to(tl.float64)[:, None]
    if PAIRED:
        edges += tl.load(pairs + word[:, None] * SIZE + slot[None, :], mask=linked, other=0).to(tl.float64)
    return tl.where(before == NEVER, NEVER, edges), gap


@triton.jit
def _lowered(edges, like):
    """Each row less its peak, which the scores' own type then holds precisely enough, and the peaks."""
    peaks = finite(tl.max(edges, 1))
    return (edges - peaks[:, None]).to(like.dtype.element_ty), peaks


@triton.jit(do_not_specialize=["time"])
def forward_backward(
    words, pairs, spans, lengths, tables, log_z, of_words, of_pairs, time,
    SIZE: tl.constexpr, WIDTH: tl.constexpr, PAIRED: tl.constexpr, GRADIENTS: tl.constexpr,
):  # fmt: skip
    sentence, slot = tl.program_id(0).to(tl.int64), tl.arange(0, WIDTH)
    first, length, table = sentence * time, length_of(lengths, sentence, time), tables + sentence * (time + 1) * SIZE
    if length > 0:
        alpha = tl.zeros((WIDTH,), tl.float64)
        for position in range(length):
            edges, _gaps = _edges(words, pairs, spans, table, first, position, SIZE, WIDTH, PAIRED)
            logits, peaks = _lowered(edges, words)
            alpha = peaks + log_sum(logits, 1).to(tl.float64)
            tl.store(table + (position + 1) * SIZE + slot, alpha, mask=slot < SIZE)
            tl.debug_barrier()  # a thread reads forward values that another wrote
        tl.store(log_z + sentence, tl.sum(log_sum(alpha[None, :], 1), 0))

        if GRADIENTS:
            # From the end: each word shares its probability among the words that may come before it.
            closing = softmax(alpha, 0).to(words.dtype.element_ty)
            tl.store(of_words + (first + length - 1) * SIZE + slot, closing, mask=slot < SIZE)
            for done in range(length):
                tl.debug_barrier()
                last = length - 1 - done
                word = (first + last) * SIZE + slot
                entering, starts = _edges(words, pairs, spans, table, first, last, SIZE, WIDTH, PAIRED)
                lowered, _peaks = _lowered(entering, words)
                chances = tl.load(of_words + word, mask=slot < SIZE, other=0, volatile=True)  # atomics skip the cache
                shares, real = softmax(lowered, 1) * chances[:, None], slot[None, :] < SIZE
                if PAIRED:
                    tl.store(of_pairs + word[:, None] * SIZE + slot[None, :], shares, (starts[:, None] >= 0) & real)
                earlier = of_words + (first + starts[:, None] - 1) * SIZE + slot[None, :]
                tl.atomic_add(earlier, shares, mask=(starts[:, None] > 0) & real)  # two slots may have one span


@triton.jit(do_not_specialize=["time"])
def best_path(
    words, pairs, spans, lengths, tables, pointers, best, cuts, time,
    SIZE: tl.constexpr, WIDTH: tl.constexpr, PAIRED: tl.constexpr,
):  # fmt: skip
    sentence, slot = tl.program_id(0).to(tl.int64), tl.arange(0, WIDTH)
    first, length, table = sentence * time, length_of(lengths, sentence, time), tables + sentence * (time + 1) * SIZE
    if length > 0:
        delta = tl.zeros((WIDTH,), tl.float64)
        for position in range(length):
            edges, _ = _edges(words, pairs, spans, table, first, position, SIZE, WIDTH, PAIRED)
            delta, previous = tl.max(edges, 1, return_indices=True)
            tl.store(table + (position + 1) * SIZE + slot, delta, mask=slot < SIZE)
            tl.store(pointers + (first + position) * SIZE + slot, previous.to(tl.uint8), mask=slot < SIZE)
            tl.debug_barrier()  # a thread reads values and pointers that another wrote
        score, chosen = tl.max(delta, 0, return_indices=True)
        tl.store(best + sentence, score)
        gap = tl.where(score == NEVER, 0, length).to(tl.int64)
        while gap > 0:
            word = (first + gap - 1) * SIZE + tl.minimum(chosen, SIZE - 1)  # after a NaN, any lane may win
            tl.store(cuts + first + gap - 1, 1)
            gap -= tl.maximum(tl.load(spans + word), 1)
            chosen = tl.load(pointers + word).to(tl.int32)
