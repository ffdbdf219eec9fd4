"""Chains on any device: batched torch in log space.

Nothing here reads a value on the host, and nothing calls an operation that autocast would lower.
A position is a matrix of scores from tag to tag. The first is entered from tag 0, and those of the padding keep their
tag and score nothing, so the recurrences need no lengths. Sums and Viterbi take O(log time) operations.
"""

from collections.abc import Iterator

import torch
from torch import Tensor

from cws.crf.backends import scan
from cws.crf.backends.interface import Gradients, Scores, widest

MAX_SCAN_TAGS = 32  # the scan's work is cubic in tags; more are taken a position at a time

Sums = tuple[Tensor, Gradients | None]


def sums(scores: Scores, labels: Tensor | None, margin: float, gradients: bool) -> Sums:
    emissions, transitions, start, end, lengths = scores
    if labels is None:
        log_z, counts = log_partition(scores, gradients)
        return log_z.to(emissions.dtype), counts
    mask = as_mask(labels, len(start))
    with_costs = torch.where(mask, emissions, emissions + margin) if margin else emissions
    if labels.dim() == 2:
        every = log_partition(scores._replace(emissions=with_costs), gradients)
        return difference(every, _one_path(scores, labels, mask), emissions.dtype)
    both = torch.cat([with_costs, emissions.where(mask, -torch.inf)])
    transitions = transitions if transitions.dim() == 2 else torch.cat([transitions, transitions])
    stacked = log_partition(Scores(both, transitions, start, end, lengths.repeat(2)), gradients)
    return difference(*halves(stacked), emissions.dtype)


def marginals(scores: Scores) -> tuple[Tensor, Tensor]:
    log_z, counts = log_partition(scores, True)
    assert counts is not None
    return log_z.to(scores.emissions.dtype), counts.emissions


def viterbi(scores: Scores) -> tuple[Tensor, Tensor]:
    chain = _Chain(scores, scan.max_sum)
    before = chain.before()
    best, last = chain.closing.max(1)
    pointers = [(before[:, span, :, None] + steps).max(2).indices for span, steps in chain.chunks()]
    # back[:, t] maps the tag at t + distance to the tag at t. Past the end, it maps every tag to the path's own.
    back = torch.cat([*pointers, last[:, None, None].expand(-1, 1, before.shape[2])], 1)[:, 1:]
    distance = 1
    while distance < back.shape[1]:
        earlier = back[:, :-distance]
        earlier.copy_(earlier.gather(2, back[:, distance:]))
        distance *= 2
    best = chain.total(best)
    return best.to(before.dtype), back[..., 0] * (chain.inside & (best > -torch.inf)[:, None])


def nbest(scores: Scores, k: int) -> tuple[Tensor, Tensor]:
    inside, (batch, _, tags) = _inside(scores), scores.emissions.shape
    best = scores.emissions.new_full((batch, tags, k), -torch.inf)
    best[:, 0, 0] = 0
    pointers, offset = [], best.new_zeros(batch, 1, dtype=widest(best))
    for span in _spans(scores):
        for step in _steps(scores, inside, span).unbind(1):
            best, pointer = _top((best[:, None] + step.mT[..., None]).flatten(2), k)
            shift = best.amax((1, 2)).nan_to_num(neginf=0)[:, None]
            best, offset = best - shift[..., None], offset + shift
            pointers.append(pointer.flatten(1))
    best, pointer = _top((best + scores.end.where(inside[:, :1], 0)[..., None]).flatten(1), k)
    trail = [pointer]  # each is tag * k + rank
    for back in reversed(pointers[1:]):
        trail.append(back.gather(1, trail[-1]))
    best = (best + offset).to(best.dtype)
    return best, torch.stack(trail[::-1], 2) // k * (inside[:, None] & (best > -torch.inf)[..., None])


def sample(scores: Scores, count: int, generator: torch.Generator | None) -> tuple[Tensor, Tensor]:
    chain = _Chain(scores, scan.log_sum)
    before = chain.before()
    trail = [draw(chain.closing[:, None].repeat(1, count, 1), generator)]
    for span, steps in chain.chunks(reverse=True):
        for position in reversed(range(max(span.start, 1), span.stop)):
            into = steps[:, position - span.start].mT.gather(1, trail[-1][..., None].expand(-1, -1, before.shape[2]))
            trail.append(draw(before[:, position, None] + into, generator))
    return chain.total(chain.closing.logsumexp(1)).to(before.dtype), torch.stack(trail[::-1], 2) * chain.inside[:, None]


def log_partition(scores: Scores, gradients: bool) -> Sums:
    """Log Z in the widest type, since a loss is a small difference of two of these."""
    fixed = scores.transitions.dim() == 2
    chain = _Chain(scores, scan.log_sum)
    log_z = chain.total(chain.closing.logsumexp(1))
    if not gradients:
        return log_z, None
    before, after, of_tags, of_moves = chain.before(), chain.after(), [], []
    for span, steps in chain.chunks():
        pairs = softmax((before[:, span, :, None] + steps + after[:, span, None]).flatten(2)).view(steps.shape)
        pairs.masked_fill_(~chain.inside[:, span, None, None], 0)
        of_tags.append(pairs.sum(2))
        if span.start == 0:
            pairs[:, 0].zero_()
        of_moves.append(pairs.sum(1, keepdim=True) if fixed else pairs)
    moves = torch.cat(of_moves, 1)
    return log_z, with_edges(torch.cat(of_tags, 1), moves.sum(1) if fixed else moves, scores.lengths)


def with_edges(tags: Tensor, moves: Tensor, lengths: Tensor) -> Gradients:
    """The gradients by start and end are the tags' probabilities at a sentence's first and last positions."""
    last = (lengths - 1).clamp(0, tags.shape[1] - 1).view(-1, 1, 1).expand(-1, 1, tags.shape[2])
    return Gradients(tags, moves, tags[:, 0], tags.gather(1, last).squeeze(1))


def halves(stacked: Sums) -> tuple[Sums, Sums]:
    """The sums of two batches that were worked as one."""
    log_z, counts = stacked
    first, second = zip(*(part.split([len(log_z) // 2] * 2) for part in (log_z, *(counts or ()))), strict=True)
    return (first[0], counts and Gradients(*first[1:])), (second[0], counts and Gradients(*second[1:]))


def difference(every: Sums, labelled: Sums, dtype: torch.dtype) -> Sums:
    """The loss: +inf, with no gradient, where the labels leave no path."""
    no_path = labelled[0] == -torch.inf
    loss = (every[0] - labelled[0]).masked_fill(no_path, torch.inf).to(dtype)
    if every[1] is None or labelled[1] is None:
        return loss, None
    parts = (ours - theirs for ours, theirs in zip(every[1], labelled[1], strict=True))
    return loss, Gradients(*(part.masked_fill_(no_path.view(-1, *[1] * (part.dim() - 1)), 0) for part in parts))


def as_mask(labels: Tensor, tags: int) -> Tensor:
    """An id out of range allows no tag."""
    return labels if labels.dim() == 3 else labels.unsqueeze(2) == torch.arange(tags, device=labels.device)


def softmax(logits: Tensor) -> Tensor:
    """Over the last axis; zeros, not NaN, for a row with nothing legal."""
    return logits.softmax(-1).masked_fill_(logits == -torch.inf, 0)


def draw(logits: Tensor, generator: torch.Generator | None) -> Tensor:
    """An index of the last axis, by its softmax."""
    noise = torch.empty_like(logits).exponential_(generator=generator).clamp_min(torch.finfo(logits.dtype).tiny)
    return (logits - noise.log()).argmax(-1)


class _Chain:
    """A batch's forward and backward values in one semiring. Each row of them is up to a constant.

    Attributes:
        closing: ``[batch, tags]``, the last forward values with the end's scores, less what ``total`` adds.
    """

    def __init__(self, scores: Scores, multiply: scan.Multiply) -> None:
        batch, time, tags = scores.emissions.shape
        self._scores, self._multiply, self.inside = scores, multiply, _inside(scores)
        identity = _identity(scores)
        self._first, self._tree = identity[0].expand(batch, tags), None
        if tags <= MAX_SCAN_TAGS:
            self._leaves = _steps(scores, self.inside, slice(0, time))
            self._tree = scan.Tree(self._leaves, multiply, identity)
            last, self._scales = self._tree.root[:, 0], self._tree.scales
        else:
            self._rows, self._scales = [self._first.unsqueeze(1)], []
            for step in (step for _, steps in self.chunks() for step in steps.unbind(1)):
                row, scale = multiply(self._rows[-1], step)
                self._rows.append(row)
                self._scales.append(scale.squeeze(2))
            last = self._rows.pop().squeeze(1)
        self.closing = last + scores.end

    def total(self, value: Tensor) -> Tensor:
        """A value read from ``closing``, in full and in the widest type. An empty sentence scores zero."""
        return torch.cat([*self._scales, value.unsqueeze(1)], 1).sum(1, dtype=widest(value)).where(self.inside[:, 0], 0)

    def chunks(self, reverse: bool = False) -> Iterator[tuple[slice, Tensor]]:
        """Stretches of time, and their matrices."""
        for span in _spans(self._scores)[:: -1 if reverse else 1]:
            yield span, self._leaves[:, span] if self._tree else _steps(self._scores, self.inside, span)

    def before(self) -> Tensor:
        """``[batch, time, tags]``, the forward values of the position before each."""
        return self._tree.before(self._first) if self._tree else torch.cat(self._rows, 1)

    def after(self) -> Tensor:
        """``[batch, time, tags]``, the backward values."""
        end = self._scores.end.expand_as(self._first)
        if self._tree:
            return self._tree.after(end)
        columns = [end.unsqueeze(2)]
        for _, steps in self.chunks(reverse=True):
            for step in reversed(steps.unbind(1)):
                columns.append(self._multiply(step, columns[-1])[0])
        return torch.stack(columns[-2::-1], 1).squeeze(3)


def _inside(scores: Scores) -> Tensor:
    return torch.arange(scores.emissions.shape[1], device=scores.lengths.device) < scores.lengths.unsqueeze(1)


def _identity(scores: Scores) -> Tensor:
    return torch.eye(len(scores.start), dtype=scores.start.dtype, device=scores.start.device).log()


def _spans(scores: Scores) -> list[slice]:
    batch, time, tags = scores.emissions.shape
    size = max(1, scan.MAX_ELEMENTS // max(1, batch * tags * tags))
    return [slice(low, min(low + size, time)) for low in range(0, time, size)]


def _steps(scores: Scores, inside: Tensor, span: slice) -> Tensor:
    """``[batch, span, from, to]``."""
    emissions, transitions = scores.emissions[:, span, None], scores.transitions
    steps = (transitions[:, span] if transitions.dim() == 4 else transitions) + emissions
    if span.start == 0:
        steps[:, 0] = emissions[:, 0] + scores.start
    return steps.where(inside[:, span, None, None], _identity(scores)).contiguous()


def _one_path(scores: Scores, ids: Tensor, mask: Tensor) -> Sums:
    """As ``log_partition`` with one tag a position, which needs no recurrence."""
    emissions, transitions, start, end, lengths = scores
    (batch, time, tags), inside = emissions.shape, _inside(scores)
    ids, moved = ids.long().clamp(0, tags - 1), inside[:, 1:].to(emissions.dtype)
    moves = ids[:, :-1] * tags + ids[:, 1:]
    if transitions.dim() == 4:
        moves = moves + tags * tags * torch.arange(1, time, device=ids.device)
    shape = transitions.shape[-3:]
    of_moves = emissions.new_zeros(batch, shape.numel()).scatter_add_(1, moves, moved).view(batch, *shape)
    counts = with_edges((mask & inside.unsqueeze(2)).to(emissions.dtype), of_moves, lengths)
    dtype = widest(emissions)
    terms = [
        (count * part.to(dtype)).where(count != 0, 0).flatten(1)
        for count, part in zip(counts, (emissions, transitions, start, end), strict=True)
    ]
    return torch.cat(terms, 1).sum(1).masked_fill((inside & ~mask.any(2)).any(1), -torch.inf), counts


def _top(candidates: Tensor, k: int) -> tuple[Tensor, Tensor]:
    """The k highest along the last axis, with ties to the lower index, which ``topk`` does not promise."""
    values, indices = candidates.max(-1, keepdim=True) if k == 1 else candidates.sort(descending=True, stable=True)
    return values[..., :k], indices[..., :k].contiguous()
