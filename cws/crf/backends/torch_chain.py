"""Chains on any device, in batched torch and in log space. Sums and Viterbi take O(log time) operations.

Nothing here reads a value on the host. Each position is a *step*: a matrix of scores from tag to tag. The first step is
entered from tag 0, and those of the padding keep their tag and score nothing, so the recurrences need no lengths.
"""

from collections.abc import Iterator

import torch
from torch import Tensor

from cws.crf.backends import covariance, scan
from cws.crf.backends.chain_sums import halves, loss_from, with_start_and_end
from cws.crf.backends.interface import ChainSums
from cws.crf.scores import ChainScores, allowed_tags, widest_type, within_lengths


def sums(scores: ChainScores, labels: Tensor | None, margin: float, gradients: bool) -> ChainSums:
    emissions, transitions, start, end, lengths = scores
    if labels is None:
        log_z, expected = log_partition(scores, gradients)
        return log_z.to(emissions.dtype), expected
    allowed = allowed_tags(labels, len(start))
    with_margin = torch.where(allowed, emissions, emissions + margin) if margin else emissions
    if labels.dim() == 2:
        all_paths = log_partition(scores.with_emissions(with_margin), gradients)
        return loss_from(all_paths, _one_path(scores, labels, allowed), emissions.dtype)
    # Both sums are worked as one batch of twice the size, which halves the number of operations.
    emissions_twice = torch.cat([with_margin, emissions.where(allowed, -torch.inf)])
    transitions_twice = transitions if transitions.dim() == 2 else torch.cat([transitions, transitions])
    both = log_partition(ChainScores(emissions_twice, transitions_twice, start, end, lengths.repeat(2)), gradients)
    return loss_from(*halves(both), emissions.dtype)


def log_partition(scores: ChainScores, gradients: bool) -> ChainSums:
    """Return log Z in the widest type, since a loss is a small difference of two of these, and its gradients."""
    recurrence = _Recurrence(scores, scan.log_sum)
    log_z = recurrence.total(recurrence.final.logsumexp(1))
    if not gradients:
        return log_z, None
    is_fixed = scores.transitions.dim() == 2
    alpha = recurrence.alpha()
    beta = recurrence.beta()
    of_tags = []
    of_transitions = []
    for stretch, steps in recurrence.chunks():
        pairs = softmax((alpha[:, stretch, :, None] + steps + beta[:, stretch, None]).flatten(2)).view(steps.shape)
        pairs.masked_fill_(~recurrence.inside[:, stretch, None, None], 0)
        of_tags.append(pairs.sum(2))
        if stretch.start == 0:
            pairs[:, 0].zero_()
        of_transitions.append(pairs.sum(1, keepdim=True) if is_fixed else pairs)
    counts = torch.cat(of_transitions, 1)
    return log_z, with_start_and_end(torch.cat(of_tags, 1), counts.sum(1) if is_fixed else counts, scores.lengths)


def marginals(scores: ChainScores) -> tuple[Tensor, Tensor]:
    log_z, expected = log_partition(scores, True)
    assert expected is not None
    return log_z.to(scores.emissions.dtype), expected.emissions


def covariances(scores: ChainScores, tag_weights: Tensor, transition_weights: Tensor) -> tuple[Tensor, Tensor]:
    return covariance.of_chains(sums, scores, tag_weights, transition_weights)


def viterbi(scores: ChainScores) -> tuple[Tensor, Tensor]:
    recurrence = _Recurrence(scores, scan.max_sum)
    alpha = recurrence.alpha()
    best, last_tag = recurrence.final.max(1)
    pointers = [(alpha[:, stretch, :, None] + steps).max(2).indices for stretch, steps in recurrence.chunks()]
    # The back pointers are followed by doubling: back[:, t] maps the tag at t + distance to the tag at t. Past the end
    # it maps every tag to the best path's own.
    back = torch.cat([*pointers, last_tag[:, None, None].expand(-1, 1, alpha.shape[2])], 1)[:, 1:]
    distance = 1
    while distance < back.shape[1]:
        earlier = back[:, :-distance]
        earlier.copy_(earlier.gather(2, back[:, distance:]))
        distance *= 2
    best = recurrence.total(best)
    return best.to(alpha.dtype), back[..., 0] * (recurrence.inside & (best > -torch.inf)[:, None])


def nbest(scores: ChainScores, k: int) -> tuple[Tensor, Tensor]:
    """Keep the k best prefixes that end in each tag. A pointer to a prefix is its tag * k + its rank."""
    batch, _, tags = scores.emissions.shape
    inside = within_lengths(scores.emissions, scores.lengths)
    best = scores.emissions.new_full((batch, tags, k), -torch.inf)
    best[:, 0, 0] = 0
    taken_out = best.new_zeros(batch, 1, dtype=widest_type(best))
    back_pointers = []
    for stretch in _stretches(scores):
        for step in _steps(scores, inside, stretch).unbind(1):
            best, pointers = _top((best[:, None] + step.mT[..., None]).flatten(2), k)
            peak = best.amax((1, 2)).nan_to_num(neginf=0)[:, None]
            best = best - peak[..., None]
            taken_out = taken_out + peak
            back_pointers.append(pointers.flatten(1))
    best, pointers = _top((best + scores.end.where(inside[:, :1], 0)[..., None]).flatten(1), k)
    trail = [pointers]
    for back in reversed(back_pointers[1:]):
        trail.append(back.gather(1, trail[-1]))
    best = (best + taken_out).to(best.dtype)
    return best, torch.stack(trail[::-1], 2) // k * (inside[:, None] & (best > -torch.inf)[..., None])


def sample(scores: ChainScores, count: int, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
    """Draw the last tag, and then each tag given the one after it."""
    recurrence = _Recurrence(scores, scan.log_sum)
    alpha = recurrence.alpha()
    trail = [draw(recurrence.final[:, None].repeat(1, count, 1), generator)]
    for stretch, steps in recurrence.chunks(reverse=True):
        for position in reversed(range(max(stretch.start, 1), stretch.stop)):
            next_tags = trail[-1][..., None].expand(-1, -1, alpha.shape[2])
            into_next_tag = steps[:, position - stretch.start].mT.gather(1, next_tags)
            trail.append(draw(alpha[:, position, None] + into_next_tag, generator))
    log_z = recurrence.total(recurrence.final.logsumexp(1)).to(alpha.dtype)
    return log_z, torch.stack(trail[::-1], 2) * recurrence.inside[:, None]


def softmax(logits: Tensor) -> Tensor:
    """Return the softmax over the last axis, with zeros in place of NaN for a row that is all -inf."""
    return logits.softmax(-1).masked_fill_(logits == -torch.inf, 0)


def draw(logits: Tensor, generator: torch.Generator | None) -> Tensor:
    """Draw an index of the last axis by its softmax, with Gumbel noise."""
    noise = torch.empty_like(logits).exponential_(generator=generator).clamp_min(torch.finfo(logits.dtype).tiny)
    return (logits - noise.log()).argmax(-1)


class _Recurrence:
    """A batch's forward and backward values, for sums or for maxima. Each row of them is known up to a constant.

    Attributes:
        inside: ``[batch, time]`` bool, which is false in the padding.
        final: The last forward values plus the end scores, ``[batch, tags]``, less what ``total`` adds back.
    """

    def __init__(self, scores: ChainScores, multiply: scan.Multiply) -> None:
        batch, time, tags = scores.emissions.shape
        identity = _identity(scores)
        self.inside = within_lengths(scores.emissions, scores.lengths)
        self._scores = scores
        self._multiply = multiply
        self._first_row = identity[0].expand(batch, tags)
        self._tree = None
        if tags <= scan.MAX_TAGS:
            self._all_steps = _steps(scores, self.inside, slice(0, time))
            self._tree = scan.Tree(self._all_steps, multiply, identity)
            self._scales = self._tree.scales
            last_row = self._tree.root[:, 0]
        else:
            self._rows = [self._first_row.unsqueeze(1)]
            self._scales = []
            for _, steps in self.chunks():
                for step in steps.unbind(1):
                    row, scale = multiply(self._rows[-1], step)
                    self._rows.append(row)
                    self._scales.append(scale.squeeze(2))
            last_row = self._rows.pop().squeeze(1)
        self.final = last_row + scores.end

    def total(self, value: Tensor) -> Tensor:
        """Return a value that was read from ``final`` in full, and in the widest type. An empty sentence scores 0."""
        terms = torch.cat([*self._scales, value.unsqueeze(1)], 1)
        return terms.sum(1, dtype=widest_type(value)).where(self.inside[:, 0], 0)

    def chunks(self, reverse: bool = False) -> Iterator[tuple[slice, Tensor]]:
        """Yield stretches of time, each with its steps."""
        stretches = _stretches(self._scores)
        for stretch in reversed(stretches) if reverse else stretches:
            yield stretch, self._all_steps[:, stretch] if self._tree else _steps(self._scores, self.inside, stretch)

    def alpha(self) -> Tensor:
        """Return the forward values before each step, ``[batch, time, tags]``."""
        return self._tree.before(self._first_row) if self._tree else torch.cat(self._rows, 1)

    def beta(self) -> Tensor:
        """Return the backward values after each step, ``[batch, time, tags]``."""
        end = self._scores.end.expand_as(self._first_row)
        if self._tree:
            return self._tree.after(end)
        columns = [end.unsqueeze(2)]
        for _, steps in self.chunks(reverse=True):
            for step in reversed(steps.unbind(1)):
                columns.append(self._multiply(step, columns[-1])[0])
        return torch.stack(columns[-2::-1], 1).squeeze(3)


def _identity(scores: ChainScores) -> Tensor:
    """Return the step that keeps each tag and scores nothing."""
    return torch.eye(len(scores.start), dtype=scores.start.dtype, device=scores.start.device).log()


def _stretches(scores: ChainScores) -> list[slice]:
    """Divide the time axis into stretches whose steps fit in one temporary tensor."""
    batch, time, tags = scores.emissions.shape
    size = max(1, scan.MAX_ELEMENTS // max(1, batch * tags * tags))
    return [slice(low, min(low + size, time)) for low in range(0, time, size)]


def _steps(scores: ChainScores, inside: Tensor, stretch: slice) -> Tensor:
    """Return the steps of a stretch of time, ``[batch, stretch, from, to]``."""
    emissions = scores.emissions[:, stretch, None]
    transitions = scores.transitions[:, stretch] if scores.transitions.dim() == 4 else scores.transitions
    steps = transitions + emissions
    if stretch.start == 0:
        steps[:, 0] = emissions[:, 0] + scores.start
    return steps.where(inside[:, stretch, None, None], _identity(scores)).contiguous()


def _one_path(scores: ChainScores, ids: Tensor, allowed: Tensor) -> ChainSums:
    """Return what ``log_partition`` would for labels with one tag at each position, which need no recurrence."""
    emissions, transitions, start, end, lengths = scores
    batch, time, tags = emissions.shape
    inside = within_lengths(emissions, lengths)
    ids = ids.long().clamp(0, tags - 1)
    pair_ids = ids[:, :-1] * tags + ids[:, 1:]
    if transitions.dim() == 4:
        pair_ids = pair_ids + tags * tags * torch.arange(1, time, device=ids.device)
    shape = transitions.shape[-3:]
    pair_counts = emissions.new_zeros(batch, shape.numel()).scatter_add_(1, pair_ids, inside[:, 1:].to(emissions.dtype))
    tag_counts = (allowed & inside.unsqueeze(2)).to(emissions.dtype)
    counts = with_start_and_end(tag_counts, pair_counts.view(batch, *shape), lengths)
    terms = [
        (count * score.to(widest_type(emissions))).where(count != 0, 0).flatten(1)
        for count, score in zip(counts, (emissions, transitions, start, end), strict=True)
    ]
    has_bad_id = (inside & ~allowed.any(2)).any(1)
    return torch.cat(terms, 1).sum(1).masked_fill(has_bad_id, -torch.inf), counts


def _top(candidates: Tensor, k: int) -> tuple[Tensor, Tensor]:
    """Return the k highest along the last axis. A tie goes to the lower index, which ``topk`` does not promise."""
    values, indices = candidates.max(-1, keepdim=True) if k == 1 else candidates.sort(descending=True, stable=True)
    return values[..., :k], indices[..., :k].contiguous()
