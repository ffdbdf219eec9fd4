"""The torch back end's shortcut on a CPU: the scan in probability space, where a product is one ``bmm``.

It is exact unless a number underflows. Finding that out means reading values, which only a CPU does for nothing.
"""

import math

import torch
from torch import Tensor

from cws.crf.backends.interface import Scores
from cws.crf.backends.scan import Tree

FLOOR = 1e-100  # three factors above it have a product that float64 holds
MAX_SPREAD = -math.log(FLOOR) / 2  # of the scores of one step, so that two steps stay above the floor


def expectations(scores: Scores, gradients: bool) -> tuple[Tensor, tuple[Tensor, Tensor] | None] | None:
    """Log Z and, if asked, the tags' probabilities and the moves' expected counts; None if that might be inexact.

    The transitions are fixed, and there are at least two time steps.
    """
    emissions, transitions, start, end, lengths = scores
    batch, time, tags = emissions.shape
    inside = (torch.arange(time | 1, device=emissions.device) < lengths[:, None]).unsqueeze(2)
    padded = torch.nn.functional.pad(emissions.double(), (0, 0, 0, 1 - time % 2))  # so that the steps pair off
    padded[:, 0].add_(start)
    shifted, peaks = zip(
        _less_peak(padded.where(inside, 0), (2,)),
        _less_peak(transitions.double(), (0, 1)),
        _less_peak(end.double(), (0,)),
        strict=True,
    )
    if not sum(part.nan_to_num(neginf=0).amin().tolist() for part in shifted) > -MAX_SPREAD:  # type: ignore[misc]
        return None
    weights, moves, closing = (part.exp() for part in shifted)
    first, odd, even = weights[:, 0], weights[:, 1::2], weights[:, 2::2]
    has_odd, has_even = inside[:, 1::2], inside[:, 2::2]

    # Two steps are sum_k odd[k] * moves[:, k] moves[k, :], then times even: one matrix product makes them all.
    identity = torch.eye(tags, dtype=moves.dtype, device=moves.device)
    basis = torch.cat([moves.T.unsqueeze(2) * moves.unsqueeze(1), torch.stack([moves, identity])])
    amounts = torch.cat([odd * has_even, has_odd ^ has_even, ~has_odd], 2)
    leaves = (amounts @ basis.flatten(1)).unflatten(2, (tags, tags)).mul_(even.where(has_even, odd).unsqueeze(2))
    tree = Tree(leaves, _multiply, identity)
    if not _above_floor(*tree.products):
        return None
    total = (first.unsqueeze(2) * tree.root * closing).sum((1, 2)).unsqueeze(1)
    log_z = torch.cat([*tree.scales, total], 1).log().sum(1) + peaks[0].sum((1, 2))
    log_z += peaks[1][0] * (lengths.clamp(1, time) - 1) + peaks[2]
    if not gradients:
        return log_z, None

    alpha, beta = tree.before(first), tree.after(closing.expand(batch, tags))
    if not _above_floor(alpha, beta):
        return None
    leaving = torch.stack([alpha, alpha @ moves * odd], 2).flatten(1, 2)
    arriving = torch.stack([odd * ((even * beta) @ moves.T).where(has_even, beta), even * beta], 2).flatten(1, 2)
    opening = first * (arriving[:, 0] @ moves.T).where(has_odd[:, 0], closing)
    joint = torch.cat([opening.unsqueeze(1), leaving @ moves * arriving], 1)
    shares = joint.sum(2, keepdim=True)
    shares = shares.reciprocal().where(inside & (shares != 0), 0)
    pairs = (leaving.mT @ (arriving * shares[:, 1:])) * moves
    return log_z, ((joint * shares)[:, :time].to(emissions.dtype), pairs.to(emissions.dtype))


def _less_peak(scores: Tensor, axes: tuple[int, ...]) -> tuple[Tensor, Tensor]:
    peak = scores.amax(axes, keepdim=True).nan_to_num(neginf=0)
    return scores - peak, peak


def _multiply(left: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    product = torch.bmm(left, right)
    peak = product.amax((1, 2), keepdim=True).clamp_min(torch.finfo(product.dtype).tiny)
    return product.div_(peak), peak


def _above_floor(*parts: Tensor) -> bool:
    """Whether every entry is zero or safe to multiply."""
    return all(torch.threshold(part, 0, 1).amin().tolist() >= FLOOR for part in parts)  # type: ignore[operator]
