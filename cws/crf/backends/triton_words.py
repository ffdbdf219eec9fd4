"""Word lattices in Triton, with one launch for log Z and its gradients, and one for Viterbi.

A program walks one sentence with a ``[slot, previous slot]`` tile. A word may start any way back, so the forward values
are a table in memory, with a row for each gap and with the start in the first slot of row 0. They are not rescaled, so
they are float64, but exponentials are taken in the scores' own type.

The number of slots differs from batch to batch, so it is an ordinary argument. A kernel is compiled only for each
``WIDTH``, which is the power of two that holds the slots.
"""

import torch
import triton
import triton.language as tl
from torch import Tensor

from cws.crf.backends import covariance, torch_words
from cws.crf.backends.interface import WordSums
from cws.crf.backends.triton_tiles import NEVER, finite, launch, length_of, log_sum, softmax
from cws.crf.scores import WordScores

MAX_WIDTH = 64  # A program holds a float64 square of this many slots in registers. More go to the torch back end.

nbest = torch_words.nbest
sample = torch_words.sample


def sums(scores: WordScores, gradients: bool) -> WordSums:
    words = scores.words
    batch, time, slots = words.shape
    if slots > MAX_WIDTH or not words.numel():
        return torch_words.sums(scores, gradients)
    has_pairs = scores.pairs is not None
    # The kernel needs a tensor for every argument, even for one that it will not touch.
    log_z = words.new_zeros(batch, dtype=torch.float64)
    of_words = words.new_zeros(words.shape if gradients else 1)
    of_pairs = words.new_zeros((batch, time, slots, slots) if gradients and has_pairs else 1)
    arguments = *_inputs(scores), log_z, of_words, of_pairs, time, slots
    launch(forward_backward, (batch,), slots, *arguments, PAIRED=has_pairs, GRADIENTS=gradients)
    return log_z, of_words if gradients else None, of_pairs if gradients and has_pairs else None


def covariances(scores: WordScores, weights: Tensor) -> Tensor:
    return covariance.of_words(sums, scores, weights)


def viterbi(scores: WordScores) -> tuple[Tensor, Tensor]:
    words = scores.words
    batch, time, slots = words.shape
    if slots > MAX_WIDTH or not words.numel():
        return torch_words.viterbi(scores)
    pointers = words.new_zeros(words.shape, dtype=torch.uint8)
    best = words.new_zeros(batch, dtype=torch.float64)
    cuts = words.new_zeros(batch, time, dtype=torch.uint8)
    arguments = *_inputs(scores), pointers, best, cuts, time, slots
    launch(best_path, (batch,), slots, *arguments, PAIRED=scores.pairs is not None)
    return best, cuts.bool()


def _inputs(scores: WordScores) -> list[Tensor]:
    """Return the scores in the shapes that the kernels index, and a table of forward values with only the start."""
    words, pairs, spans, lengths, _ = scores
    batch, time, slots = words.shape
    table = words.new_full((batch, time + 1, slots), -torch.inf, dtype=torch.float64)
    table[:, 0, 0] = 0
    pairs = words if pairs is None else pairs.expand(batch, time, slots, slots)
    return [tensor.contiguous() for tensor in (words, pairs, spans.expand_as(words), lengths.expand(batch), table)]


@triton.jit
def _edges(words, pairs, spans, table, first, position, slots, WIDTH: tl.constexpr, PAIRED: tl.constexpr):
    """Return the forward value of each pair that ends at a position, and each word's first gap, or -1 for none."""
    slot = tl.arange(0, WIDTH)
    word = (first + position) * slots + slot
    span = tl.load(spans + word, mask=slot < slots, other=0)
    gap = tl.where((span > 0) & (span <= position + 1), position + 1 - span, -1)
    linked = (gap[:, None] >= 0) & (slot[None, :] < slots)
    before = tl.load(table + gap[:, None] * slots + slot[None, :], mask=linked, other=NEVER)
    edges = before + tl.load(words + word, mask=gap >= 0, other=0).to(tl.float64)[:, None]
    if PAIRED:
        edges += tl.load(pairs + word[:, None] * slots + slot[None, :], mask=linked, other=0).to(tl.float64)
    return tl.where(before == NEVER, NEVER, edges), gap


@triton.jit
def _lowered(edges, like):
    """Return each row less its peak, which the scores' own type holds precisely enough, and the peaks."""
    peaks = finite(tl.max(edges, 1))
    return (edges - peaks[:, None]).to(like.dtype.element_ty), peaks


@triton.jit(do_not_specialize=["time", "slots"])
def forward_backward(
    words, pairs, spans, lengths, tables, log_z, of_words, of_pairs, time, slots,
    WIDTH: tl.constexpr, PAIRED: tl.constexpr, GRADIENTS: tl.constexpr,
):  # fmt: skip
    """Sum over one sentence's segmentations, and find the probabilities of its words and pairs."""
    sentence = tl.program_id(0).to(tl.int64)
    slot = tl.arange(0, WIDTH)
    first = sentence * time
    length = length_of(lengths, sentence, time)
    table = tables + sentence * (time + 1) * slots
    if length > 0:
        alpha = tl.zeros((WIDTH,), tl.float64)
        for position in range(length):
            edges, _gaps = _edges(words, pairs, spans, table, first, position, slots, WIDTH, PAIRED)
            logits, peaks = _lowered(edges, words)
            alpha = peaks + log_sum(logits, 1).to(tl.float64)
            tl.store(table + (position + 1) * slots + slot, alpha, mask=slot < slots)
            tl.debug_barrier()  # A thread reads forward values that another wrote.
        tl.store(log_z + sentence, tl.sum(log_sum(alpha[None, :], 1), 0))

        if GRADIENTS:
            # From the end: each word shares its probability among the words that may come before it.
            last_word = softmax(alpha, 0).to(words.dtype.element_ty)
            tl.store(of_words + (first + length - 1) * slots + slot, last_word, mask=slot < slots)
            for done in range(length):
                tl.debug_barrier()
                last = length - 1 - done
                word = (first + last) * slots + slot
                entering, starts = _edges(words, pairs, spans, table, first, last, slots, WIDTH, PAIRED)
                lowered, _peaks = _lowered(entering, words)
                # The load is volatile because the atomic additions below skip the cache.
                probabilities = tl.load(of_words + word, mask=slot < slots, other=0, volatile=True)
                shares = softmax(lowered, 1) * probabilities[:, None]
                real = slot[None, :] < slots
                if PAIRED:
                    tl.store(of_pairs + word[:, None] * slots + slot[None, :], shares, (starts[:, None] >= 0) & real)
                earlier = of_words + (first + starts[:, None] - 1) * slots + slot[None, :]
                tl.atomic_add(earlier, shares, mask=(starts[:, None] > 0) & real)  # Two slots may have one span.


@triton.jit(do_not_specialize=["time", "slots"])
def best_path(
    words, pairs, spans, lengths, tables, pointers, best, cuts, time, slots,
    WIDTH: tl.constexpr, PAIRED: tl.constexpr,
):  # fmt: skip
    """Run Viterbi on one sentence, and follow its back pointers."""
    sentence = tl.program_id(0).to(tl.int64)
    slot = tl.arange(0, WIDTH)
    first = sentence * time
    length = length_of(lengths, sentence, time)
    table = tables + sentence * (time + 1) * slots
    if length > 0:
        delta = tl.zeros((WIDTH,), tl.float64)
        for position in range(length):
            edges, _ = _edges(words, pairs, spans, table, first, position, slots, WIDTH, PAIRED)
            delta, previous = tl.max(edges, 1, return_indices=True)
            tl.store(table + (position + 1) * slots + slot, delta, mask=slot < slots)
            tl.store(pointers + (first + position) * slots + slot, previous.to(tl.uint8), mask=slot < slots)
            tl.debug_barrier()  # A thread reads values and pointers that another wrote.
        score, chosen = tl.max(delta, 0, return_indices=True)
        tl.store(best + sentence, score)
        gap = tl.where(score == NEVER, 0, length).to(tl.int64)
        while gap > 0:
            word = (first + gap - 1) * slots + tl.minimum(chosen, slots - 1)  # After a NaN, any lane may win.
            tl.store(cuts + first + gap - 1, 1)
            gap -= tl.maximum(tl.load(spans + word), 1)
            chosen = tl.load(pointers + word).to(tl.int32)
