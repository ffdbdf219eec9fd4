"""A chain CRF times a word-bigram language model: the lattice of Fujii et al. (2017), section 4."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from cws.crf import backends
from cws.crf.arguments import Counted, check_emissions, checked_lengths, counted, describe, working_type
from cws.crf.backends.torch_words import previous_spans
from cws.crf.semimarkov import SemiMarkovCRF, at_starts, checked_cuts, checked_spans, word_starts
from cws.crf.tracing import sizes
from cws.errors import InputError
from cws.text.codes import CUT, JOIN

HEAD, LONE, INNER, TAIL = range(4)  # a character's role in its word, in the order of ``cws.corpus.tags.POSITION_TAGS``
TAGS = {"bies": (0, 1, 2, 3), "bie": (0, 0, 1, 2), "binary": (1, 1, 0, 0)}  # the tag of each role


class Candidates(NamedTuple):
    """What a language model says of a batch's candidate words, laid out as for ``SemiMarkovCRF``."""

    bigrams: Tensor  # [batch, time, slots, slots] log p(word | previous word), with the sentence's end after the last
    spans: Tensor | None = None  # [batch, time, slots]


class NPYCRF(nn.Module):
    """Scores a segmentation by its tags' potentials plus ``lambda_0`` times its log-probability (equation 7).

    ``emissions``, ``lengths`` and ``transitions`` are as for ``ChainCRF``, but finite. ``cuts``, ``mask`` and
    segmentations are as for ``SemiMarkovCRF``.

    Args:
        tags: ``bies`` (in the order B, S, I, E), ``bie`` (a lone character is B) or ``binary`` (1 starts a word).
    """

    roles: Tensor

    def __init__(self, tags: str = "bies", *, backend: backends.Name | None = None) -> None:
        super().__init__()
        if tags not in TAGS:
            raise InputError(f"tags must be one of {', '.join(TAGS)}, not {tags!r}")
        self.num_tags, self.lattice = max(TAGS[tags]) + 1, SemiMarkovCRF(backend=backend)
        self.register_buffer("roles", torch.tensor(TAGS[tags]), persistent=False)
        self.transitions = nn.Parameter(torch.zeros(self.num_tags, self.num_tags))
        self.start = nn.Parameter(torch.zeros(self.num_tags))
        self.end = nn.Parameter(torch.zeros(self.num_tags))
        self.lambda_0 = nn.Parameter(torch.ones(()))

    def loss(
        self,
        emissions: Tensor,
        words: Candidates,
        cuts: Tensor,
        lengths: Tensor | None = None,
        *,
        margin: float = 0.0,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Negative log-probability of the segmentations that ``cuts`` allows, ``[batch]``.

        Args:
            margin: added, in log Z only, for each character in a role that ``cuts`` rules out.
        """
        check_emissions(emissions, transitions, self.num_tags)
        cuts = checked_cuts(cuts, emissions)
        kept, scores = self._lattice(emissions, words, lengths, transitions, mask, cuts)
        cuts = kept.gather(cuts)
        costs = margin * _mistakes(cuts, scores["spans"]) if margin else None
        return self.lattice.loss(cuts=cuts, costs=costs, **_as_given(scores, words))

    forward = loss

    def log_partition(
        self,
        emissions: Tensor,
        words: Candidates,
        lengths: Tensor | None = None,
        cuts: Tensor | None = None,
        *,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        kept, scores = self._lattice(emissions, words, lengths, transitions, mask)
        return self.lattice.log_partition(cuts=kept.gather(cuts), **_as_given(scores, words))

    def decode(
        self,
        emissions: Tensor,
        words: Candidates,
        lengths: Tensor | None = None,
        cuts: Tensor | None = None,
        *,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        kept, scores = self._lattice(emissions, words, lengths, transitions, mask)
        return kept.restore(self.lattice.decode(cuts=kept.gather(cuts), **_as_given(scores, words)))

    def sample(
        self,
        emissions: Tensor,
        words: Candidates,
        lengths: Tensor | None = None,
        cuts: Tensor | None = None,
        *,
        count: int = 1,
        generator: torch.Generator | None = None,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        kept, scores = self._lattice(emissions, words, lengths, transitions, mask)
        scores = _as_given(scores, words)
        return kept.restore(self.lattice.sample(cuts=kept.gather(cuts), count=count, generator=generator, **scores), 2)

    def marginals(
        self,
        emissions: Tensor,
        words: Candidates,
        lengths: Tensor | None = None,
        cuts: Tensor | None = None,
        *,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        """Tag marginals ``[batch, time, tags]`` and tag-bigram marginals ``[batch, time, from, to]``, zero at time 0.

        Both are sums of word marginals: equations 14 to 20, for four roles, then added up by tag.
        """
        kept, scores = self._lattice(emissions, words, lengths, transitions, mask)
        of_words, of_pairs = self.lattice.marginals(cuts=kept.gather(cuts), **_as_given(scores, words))
        spans, before = scores["spans"], previous_spans(scores["spans"])
        positions = torch.arange(spans.shape[1], device=spans.device)
        starts = word_starts(spans).flatten(1)

        def by_start(values: Tensor) -> Tensor:
            return values.new_zeros(spans.shape[:2]).scatter_add(1, starts, values.flatten(1))

        lone, tail = (of_words * (spans == 1)).sum(2), (of_words * (spans > 1)).sum(2)
        head = by_start(of_words * (spans > 1))
        inner = (1 - head - lone - tail).clamp_min(0) * (positions < scores["lengths"][:, None])
        steps = of_words.new_zeros(*spans.shape[:2], 4, 4)
        steps[..., HEAD, TAIL] = (of_words * (spans == 2)).sum(2)
        steps[..., INNER, TAIL] = (of_words * (spans > 2)).sum(2)
        steps[..., HEAD, INNER] = by_start(of_words * (spans > 2)).roll(1, 1)
        steps[..., INNER, INNER] = (inner - steps[..., HEAD, INNER]).clamp_min(0)  # what is left, as in equation 20
        for previous, follows in ((LONE, before == 1), (TAIL, before > 1)):
            entering = (of_pairs * follows).sum(3)
            steps[..., previous, LONE] = (entering * (spans == 1)).sum(2)
            steps[..., previous, HEAD] = by_start(entering * (spans > 1))

        def by_tag(values: Tensor, axis: int) -> Tensor:
            shape = [self.num_tags if index == axis else size for index, size in enumerate(values.shape)]
            return values.new_zeros(shape).index_add(axis, self.roles, values)

        single, double = by_tag(torch.stack([head, lone, inner, tail], 2), 2), by_tag(by_tag(steps, 2), 3)
        return kept.restore(single), kept.restore(double)

    def scores(
        self, emissions: Tensor, words: Candidates, lengths: Tensor | None = None, transitions: Tensor | None = None
    ) -> dict[str, Any]:
        """The arguments of ``SemiMarkovCRF``'s methods. A word's score is gamma: the potentials along its tags."""
        tags, roles, bigrams = self.num_tags, self.roles, words.bigrams
        check_emissions(emissions, transitions, tags)
        shape, time, dtype = sizes(emissions)[:2], emissions.shape[1], working_type(emissions)
        if bigrams.dim() != 4 or sizes(bigrams)[:3] != (*shape, sizes(bigrams)[3]):
            raise InputError(f"bigrams must have shape [{shape[0]}, {shape[1]}, slots, slots], not {describe(bigrams)}")
        lengths = checked_lengths(lengths, emissions)
        spans = checked_spans(words.spans, bigrams, lengths)
        positions = torch.arange(time, device=emissions.device)[:, None]

        # steps[b, t, from, to]: all that is scored on reaching character t. The first counts as following a tail.
        moves = self.transitions.to(dtype) if transitions is None else self.transitions.to(dtype) + transitions
        arriving = emissions.to(dtype) + (positions + 1 == lengths[:, None, None]) * self.end
        steps = torch.where(positions[..., None] == 0, self.start, moves) + arriving[:, :, None]
        steps = steps.masked_fill((positions >= lengths[:, None, None])[..., None], 0)
        by_roles = steps.flatten(2).index_select(2, (roles[:, None] * tags + roles).flatten()).unbind(2)

        def step(previous: int, role: int) -> Tensor:
            return by_roles[4 * previous + role]

        starts = word_starts(spans)
        entering = at_starts(step(TAIL, HEAD), starts)
        staying = step(INNER, INNER).cumsum(1)
        middle = at_starts((step(HEAD, INNER) - staying).roll(-1, 1), starts)
        middle = middle + (staying.roll(1, 1) + step(INNER, TAIL))[..., None]
        longer = entering + torch.where(spans == 2, step(HEAD, TAIL)[..., None], middle)
        gamma = torch.where(spans == 1, step(TAIL, LONE)[..., None], longer)
        after_lone = torch.where(
            spans == 1,
            (step(LONE, LONE) - step(TAIL, LONE))[..., None],
            at_starts(step(LONE, HEAD), starts) - entering,
        )

        before, weight = previous_spans(spans), self.lambda_0.to(dtype)
        pairs = weight * bigrams.to(dtype).masked_fill(before == 0, 0) + after_lone[..., None] * (before == 1)
        return {"words": gamma, "lengths": lengths, "pairs": pairs, "spans": spans}

    def _lattice(
        self, emissions: Tensor, words: Candidates, lengths: Any, transitions: Any, mask: Any, labels: Any = None
    ) -> tuple[Counted, dict[str, Any]]:
        """``scores`` of the positions that count."""
        check_emissions(emissions, transitions, self.num_tags)
        kept = counted(emissions, lengths, mask, labels)
        words = Candidates(kept.gather(words.bigrams), kept.gather(words.spans))
        return kept, self.scores(kept.gather(emissions), words, kept.lengths, kept.gather(transitions))


def _as_given(scores: dict[str, Any], words: Candidates) -> dict[str, Any]:
    """Without spans if the candidates came with none, since a back end may have a faster way for such a lattice."""
    return scores if words.spans is not None else {**scores, "spans": None}


def _mistakes(cuts: Tensor, spans: Tensor) -> Tensor:
    """``[batch, time, slots]``, how many of each word's characters have a role that ``cuts`` rules out."""
    before = nn.functional.pad(cuts, (1, 0), value=CUT)[:, :-1]
    joined, cut, joins, ends = before == JOIN, before == CUT, cuts == JOIN, cuts == CUT
    head, lone, inner, tail = torch.stack([joined | ends, joined | joins, cut | ends, cut | joins]).long().unbind()
    passed = inner.cumsum(1)
    longer = at_starts(head - passed, word_starts(spans)) + (passed - inner + tail)[..., None]
    return torch.where(spans == 1, lone[..., None], longer)
