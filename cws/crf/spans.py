"""Index arithmetic on ``spans``, the ``[batch, time, slots]`` lengths of the words that end at each position.

A *gap* is a place between characters. Gap g lies before character g, so gap 0 is the start of the sentence, and a word
that ends with character t runs from gap t + 1 - span to gap t + 1. A span of 0 means that the slot is empty.
"""

import torch
from torch import Tensor

from cws.text.codes import CUT, JOIN


def word_starts(spans: Tensor) -> Tensor:
    """Return the position of each word's first character, which is also the gap before it, ``[batch, time, slots]``."""
    ends = torch.arange(1, spans.shape[1] + 1, device=spans.device)
    return ends[:, None] - spans.clamp_min(1)


def at_starts(values: Tensor, starts: Tensor) -> Tensor:
    """Read ``[batch, time]`` values at the ``word_starts``, and return ``[batch, time, slots]``."""
    return values.gather(1, starts.flatten(1)).view(starts.shape)


def rows_at_starts(table: Tensor, starts: Tensor) -> Tensor:
    """Read a ``[batch, gaps, slots]`` table at the ``word_starts``, and return ``[batch, time, slots, slots]``."""
    batch, time, slots = starts.shape
    first_rows = table.shape[1] * torch.arange(batch, device=starts.device)
    rows = starts + first_rows[:, None, None]
    return table.flatten(0, 1).index_select(0, rows.flatten()).view(batch, time, slots, slots)


def previous_spans(spans: Tensor) -> Tensor:
    """Return the kind of word that comes first in each pair of words, ``[batch, time, slots, slots]`` int8.

    It is 1 for a word of one character, 2 for a longer word, -1 for the start of the sentence, and 0 if either slot
    is empty, so that there is no such pair.
    """
    batch, time, slots = spans.shape
    is_first_slot = torch.arange(slots, device=spans.device) == 0
    start = -is_first_slot.long().expand(batch, 1, slots)
    empty = torch.zeros_like(start)
    table = torch.cat([start, spans.clamp_max(2), empty], 1).to(torch.int8)  # A row for each gap, then an empty one.
    return rows_at_starts(table, word_starts(spans).masked_fill(spans == 0, time + 1))


def restricted_to_cuts(spans: Tensor, cuts: Tensor) -> Tensor:
    """Return ``spans`` without the words that contradict ``cuts``, the ``[batch, time]`` gaps after each character.

    Those are the words that end at a join or have a cut inside. No path then reaches a word that starts at a join.
    """
    is_cut = (cuts == CUT).long()
    cuts_before = is_cut.cumsum(1) - is_cut
    has_no_cut_inside = at_starts(cuts_before, word_starts(spans)) == cuts_before[..., None]
    may_end_here = (cuts != JOIN)[..., None]
    return spans * (has_no_cut_inside & may_end_here)
