"""Viterbi as a graph of standard operators and two loops, which ONNX can hold for any batch size and length.

This is ``reference.word_viterbi``, with each loop's body as a function that returns a new table. A tracer would unroll
a Python loop for the example's length, so the loops are built by TorchScript or by ``torch.while_loop``, whichever the
exporter understands. A chain is decoded as a lattice in which every word is one position long and its slot is its tag.
"""

from collections.abc import Callable
from functools import cache
from math import inf

import torch
from torch import Tensor

from cws.crf import reference
from cws.crf.scores import ChainScores, WordScores, widest_type, within_lengths
from cws.crf.spans import rows_at_starts, word_starts

Step = Callable[[Tensor, Tensor, Tensor, Tensor], Tensor]  # From a position [1], the table, and two constant tensors.


def decode_chain(scores: ChainScores) -> Tensor:
    """Return the best path's tags, ``[batch, time]``. They are zero in the padding, and if there is no path."""
    psi = reference.chain_potentials(scores.to(widest_type(scores.emissions))).transpose(2, 3)
    starts = word_starts(torch.ones_like(scores.emissions, dtype=torch.int64))
    return _best_slots(psi, starts, scores.lengths).clamp_min(0)


def decode_words(scores: WordScores) -> Tensor:
    """Return ``[batch, time]`` bool, which is true where a word of the best segmentation ends."""
    psi = reference.word_potentials(scores.to(widest_type(scores.words)))
    return _best_slots(psi, word_starts(scores.spans), scores.lengths) >= 0


def _best_slots(psi: Tensor, starts: Tensor, lengths: Tensor) -> Tensor:
    """Return the slot of the best path's word that ends at each position, or -1 if none does, ``[batch, time]``.

    Args:
        psi: ``[batch, time, slots, previous slots]``, as ``reference.word_potentials`` gives it.
        starts: The gap at which each word starts, ``[batch, time, slots]``.
    """
    batch, time, slots = starts.shape
    is_first_slot = torch.arange(slots, device=psi.device) == 0
    best = psi.new_zeros(batch, time + 1, slots).masked_fill(~is_first_slot, -inf)
    best = _loop(_extend, best, psi, starts)

    # A node is a gap and a slot, numbered gap * slots + slot. The nodes of gap 0 lead back to node 0.
    previous_slots = (rows_at_starts(best, starts) + psi).argmax(3)
    previous_nodes = torch.cat([starts.new_zeros(batch, slots), (starts * slots + previous_slots).flatten(1)], 1)
    last_row = best.gather(1, lengths[:, None, None].expand(batch, 1, slots))
    last_node = lengths[:, None] * slots + last_row.argmax(2)
    has_path = last_row.amax(2) > -inf
    trail = _loop(_step_back, last_node.repeat(1, time + 1), previous_nodes, starts)

    gaps = trail.div(slots, rounding_mode="trunc")
    slot_by_gap = torch.full_like(trail, -1).scatter(1, gaps, trail - gaps * slots)
    return slot_by_gap[:, 1:].masked_fill(~(has_path & within_lengths(psi, lengths)), -1)


def _extend(position: Tensor, best: Tensor, psi: Tensor, starts: Tensor) -> Tensor:
    """Fill in one row of the table: best[t + 1, k] = max_j best[starts[t, k], j] + psi[t, k, j]."""
    step = psi.index_select(1, position).squeeze(1)
    gaps = starts.index_select(1, position).transpose(1, 2)
    row = (best.gather(1, gaps.expand_as(step)) + step).amax(2).unsqueeze(1)
    return best.scatter(1, (position + 1).expand_as(row), row)


def _step_back(position: Tensor, trail: Tensor, previous_nodes: Tensor, starts: Tensor) -> Tensor:
    """Add one node to each sentence's trail, which runs from its last word to its start."""
    node = previous_nodes.gather(1, trail.index_select(1, position))
    return trail.scatter(1, (position + 1).expand_as(node), node)


def _loop(step: Step, table: Tensor, constant: Tensor, starts: Tensor) -> Tensor:
    """Apply ``step`` to the table once for each position, in a loop whose count the graph reads from ``starts``."""
    if torch.jit.is_tracing():
        return _scripted_loop(step)(table, constant, starts)
    time = torch.full((), starts.shape[1], dtype=torch.int64, device=starts.device)

    def goes_on(position: Tensor, table: Tensor) -> Tensor:
        return position < time

    def advance(position: Tensor, table: Tensor) -> tuple[Tensor, Tensor]:
        return position + 1, step(position.unsqueeze(0), table, constant, starts)

    return torch.while_loop(goes_on, advance, (torch.zeros_like(time), table))[1]


@cache
def _scripted_loop(step: Step) -> Callable[[Tensor, Tensor, Tensor], Tensor]:
    def loop(table: Tensor, constant: Tensor, starts: Tensor) -> Tensor:
        position = starts.new_zeros([1])
        for _ in range(starts.size(1)):
            table = step(position, table, constant, starts)
            position = position + 1
        return table

    return torch.jit.script(loop)
