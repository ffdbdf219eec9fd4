"""NPYCRF's layer, which multiplies a chain CRF by a language model of word bigrams.

Fujii et al. (2017), section 4. The CRF scores tags and the language model scores words, so they are joined on a lattice
of words. A segmentation into the words w_1 ... w_n has (equation 7)

    score = sum_i gamma(w_i) + lambda_0 * sum_i log p(w_i | w_(i-1)),

where gamma(w) is the sum of the chain's emission and transition scores over the word w, including the transition from
the previous word's last tag. A word's tags are S for one character, B E for two, and B I ... I E for more. With
step[t](a, b) = transitions[a, b] + emissions[t, b], a long word from position s to position t has

    gamma = step[s](previous tag, B) + step[s + 1](B, I) + sum_(s + 1 < u < t) step[u](I, I) + step[t](I, E).

``NPYCRF.scores`` computes this for every candidate word. The result is a lattice for ``SemiMarkovCRF``, which does the
rest. The language model is not part of the layer: its log-probabilities arrive as ``Candidates``. ``cws.lm`` has the
paper's model, and ``cws.models.NPYCRFTagger`` trains the two in turn.
"""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.distributions.utils import lazy_property

from cws.crf import backends
from cws.crf.arguments import check_emissions, checked_cuts, checked_lengths, checked_spans, describe
from cws.crf.distributions.words import SegmentationDistribution
from cws.crf.positions import Positions, counted_positions
from cws.crf.scores import WordScores, within_lengths, working_type
from cws.crf.semimarkov import SemiMarkovCRF, word_scores
from cws.crf.spans import at_starts, previous_spans, word_starts
from cws.crf.state import StatefulLayer
from cws.crf.tracing import shape_of
from cws.errors import InputError
from cws.text.codes import CUT, JOIN

# A character's role: it begins a word, is a single word, is inside one, or ends one. ``POSITION_TAGS`` has this order.
B, S, I, E = range(4)  # noqa: E741
# The chain's tag for each of those roles, in each tag set.
TAGS = {"bies": (0, 1, 2, 3), "bie": (0, 0, 1, 2), "binary": (1, 1, 0, 0)}


class Candidates(NamedTuple):
    """What a language model says of a batch's candidate words, laid out as for ``SemiMarkovCRF``.

    Each position has *slots* for the candidate words that end there. ``bigrams[:, t, k, j]`` is for the word in slot k,
    after the word in slot j of the position before its start.

    Attributes:
        bigrams: log p(word | previous word), ``[batch, time, slots, slots]``, which must be finite. For the last word
            of a sentence, it includes the probability that the sentence ends there.
        spans: The length of each candidate, ``[batch, time, slots]``. By default slot k holds k + 1 characters.

    Example:
        >>> bigrams = torch.full((1, 3, 2, 2), -3.0)  # There are three characters, and words of one or two.
        >>> bigrams[0, 2, 1, 0] = -0.1  # This favours characters 1 and 2 as one word, after character 0 alone.
        >>> NPYCRF().decode(torch.zeros(1, 3, 4), Candidates(bigrams)).tolist()
        [[True, False, True]]
    """

    bigrams: Tensor
    spans: Tensor | None = None


class NPYCRF(StatefulLayer):
    """Scores a segmentation by a chain CRF's potentials plus ``lambda_0`` times its log-probability as words.

    ``emissions``, ``lengths`` and ``transitions`` are as for ``ChainCRF``, but must be finite. ``cuts``, ``mask`` and
    the segmentations that come back are as for ``SemiMarkovCRF``.

    Args:
        tags: The chain's tag set. It is ``bies`` (in the order B, S, I, E), ``bie`` (where a single character is B),
            or ``binary`` (where 1 starts a word).

    Attributes:
        lambda_0: The weight of the language model, which starts at 1.
        roles: The chain's tag for each of the roles B, S, I and E.

    Example:
        >>> bigrams = torch.zeros(1, 2, 2, 2)
        >>> bigrams[0, 1, 0] = -5.0  # The second character is unlikely as a word of its own.
        >>> NPYCRF().decode(torch.zeros(1, 2, 4), Candidates(bigrams)).tolist()
        [[False, True]]
    """

    transitions: Tensor
    start: Tensor
    end: Tensor
    lambda_0: Tensor
    roles: Tensor

    def __init__(self, tags: str = "bies", *, backend: backends.Name | None = None) -> None:
        super().__init__()
        if tags not in TAGS:
            raise InputError(f"tags must be one of {', '.join(TAGS)}, not {tags!r}")
        self.num_tags = max(TAGS[tags]) + 1
        self.lattice = SemiMarkovCRF(backend=backend)
        self._add_constant("roles", torch.tensor(TAGS[tags], device="cpu"))
        self._add_weight("transitions", torch.zeros(self.num_tags, self.num_tags, device="cpu"))
        self._add_weight("start", torch.zeros(self.num_tags, device="cpu"))
        self._add_weight("end", torch.zeros(self.num_tags, device="cpu"))
        self._add_weight("lambda_0", torch.ones((), device="cpu"))

    def scores(
        self, emissions: Tensor, words: Candidates, lengths: Tensor | None = None, transitions: Tensor | None = None
    ) -> dict[str, Any]:
        """Return the joint lattice, as the ``words``, ``pairs``, ``spans`` and ``lengths`` of ``SemiMarkovCRF``.

        ``words`` holds gamma as if the previous tag were E. ``pairs`` holds ``lambda_0`` times the bigram's
        log-probability, plus a correction to gamma where the previous word is one character, whose tag is S.
        """
        check_emissions(emissions, transitions, self.num_tags)
        _check_bigrams(words.bigrams, emissions)
        lengths = checked_lengths(lengths, emissions, self.lattice.backend)
        spans = checked_spans(words.spans, words.bigrams, lengths)
        starts = word_starts(spans)
        step = self._steps(emissions, lengths, transitions)

        def at_first_character(values: Tensor) -> Tensor:
            return at_starts(values, starts)

        def at_last_character(values: Tensor) -> Tensor:
            return values[..., None]

        # The step into the word's first tag, which is S or B.
        after_e = torch.where(spans == 1, at_last_character(step[E][S]), at_first_character(step[E][B]))
        after_s = torch.where(spans == 1, at_last_character(step[S][S]), at_first_character(step[S][B]))

        # The steps within the word. The run from I to I is a difference of running sums, whatever its length.
        # One of the next two terms subtracts a running sum and the other adds one, so only their total has a meaning.
        running = step[I][I].cumsum(1)
        up_to_first_i = at_first_character((step[B][I] - running).roll(-1, 1))
        from_first_i = at_last_character(running.roll(1, 1) + step[I][E])
        within = torch.where(spans == 2, at_last_character(step[B][E]), up_to_first_i + from_first_i)
        gamma = after_e + within.masked_fill(spans == 1, 0)

        previous = previous_spans(spans)
        bigrams = words.bigrams.to(gamma.dtype).masked_fill(previous == 0, 0)
        pairs = self.lambda_0.to(gamma.dtype) * bigrams + (after_s - after_e)[..., None] * (previous == 1)
        return {"words": gamma, "lengths": lengths, "pairs": pairs, "spans": spans}

    def _steps(self, emissions: Tensor, lengths: Tensor, varying_transitions: Tensor | None) -> list[list[Tensor]]:
        """Return step[a][b], ``[batch, time]``: the transition score from role a to role b, plus b's emission score.

        At a sentence's first position the start scores stand for the transitions, and its last adds the end scores.
        """
        dtype = working_type(emissions)
        position = torch.arange(emissions.shape[1], device=emissions.device)[:, None, None]
        length = lengths[:, None, None, None]
        transitions = self.transitions.to(dtype)
        if varying_transitions is not None:
            transitions = transitions + varying_transitions
        arriving = emissions.to(dtype)[:, :, None, :] + (position == length - 1) * self.end
        by_tags = (torch.where(position == 0, self.start, transitions) + arriving).masked_fill(position >= length, 0)
        tag_pairs = self.roles[:, None] * self.num_tags + self.roles
        by_roles = by_tags.flatten(2).index_select(2, tag_pairs.flatten()).unbind(2)
        return [list(by_roles[4 * previous : 4 * previous + 4]) for previous in (B, S, I, E)]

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
        """Return the negative log-probability of the segmentations that ``cuts`` allows, ``[batch]``.

        Args:
            margin: It is added for each character in a role that ``cuts`` rules out, in the sum over all segmentations.
        """
        check_emissions(emissions, transitions, self.num_tags)
        cuts = checked_cuts(cuts, emissions)
        positions, lattice = self._lattice(emissions, words, lengths, transitions, mask, cuts)
        cuts = positions.pack(cuts)
        costs = margin * _wrong_roles(cuts, _spans_of(lattice)) if margin else None
        return self.lattice.loss(cuts=cuts, costs=costs, **lattice)

    def forward(
        self, emissions: Tensor, words: Candidates, cuts: Tensor, lengths: Tensor | None = None, **options: Any
    ) -> Tensor:
        """Return ``loss``."""
        return self.loss(emissions, words, cuts, lengths, **options)

    def distribution(
        self,
        emissions: Tensor,
        words: Candidates,
        lengths: Tensor | None = None,
        cuts: Tensor | None = None,
        *,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> "NPYCRFDistribution":
        """Return the distribution over segmentations, whose marginals, entropy and KL divergence carry gradients."""
        positions, lattice = self._lattice(emissions, words, lengths, transitions, mask)
        already_packed = Positions(positions.lengths)
        scores = word_scores(already_packed, lattice["words"], positions.pack(cuts), lattice["pairs"], lattice["spans"])
        return NPYCRFDistribution(scores, positions, self.lattice.backend, self.roles, self.num_tags)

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
        """Return log Z, ``[batch]``. It is -inf for a sentence with no path."""
        positions, lattice = self._lattice(emissions, words, lengths, transitions, mask)
        return self.lattice.log_partition(cuts=positions.pack(cuts), **lattice)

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
        """Return the probabilities of the chain's tags and of its pairs of tags, with no gradient.

        They are ``[batch, time, tags]`` and ``[batch, time, from, to]``. The second is zero at the first position.
        """
        positions, lattice = self._lattice(emissions, words, lengths, transitions, mask)
        of_words, of_pairs = self.lattice.marginals(cuts=positions.pack(cuts), **lattice)
        roles, role_pairs = role_marginals(of_words, of_pairs, _spans_of(lattice), positions.lengths)
        tags, tag_pairs = (_by_tag(each, self.roles, self.num_tags) for each in (roles, role_pairs))
        return positions.unpack(tags), positions.unpack(tag_pairs)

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
        """Return the best segmentation, as ``[batch, time]`` bool that is true where a word ends."""
        positions, lattice = self._lattice(emissions, words, lengths, transitions, mask)
        return positions.unpack(self.lattice.decode(cuts=positions.pack(cuts), **lattice))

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
        """Return independent draws of a segmentation by its probability, ``[batch, count, time]``."""
        positions, lattice = self._lattice(emissions, words, lengths, transitions, mask)
        paths = self.lattice.sample(cuts=positions.pack(cuts), count=count, generator=generator, **lattice)
        return positions.unpack(paths, time_axis=2)

    def _lattice(
        self,
        emissions: Tensor,
        words: Candidates,
        lengths: Tensor | None,
        transitions: Tensor | None,
        mask: Tensor | None,
        labels: Tensor | None = None,
    ) -> tuple[Positions, dict[str, Any]]:
        """Return the positions that count, and the ``scores`` of those positions."""
        check_emissions(emissions, transitions, self.num_tags)
        positions = counted_positions(emissions, lengths, mask, self.lattice.backend, labels)
        packed_words = Candidates(positions.pack(words.bigrams), positions.pack(words.spans))
        lattice = self.scores(positions.pack(emissions), packed_words, positions.lengths, positions.pack(transitions))
        if words.spans is None:
            lattice["spans"] = None  # A back end may have a faster way for a lattice with the default spans.
        return positions, lattice


class NPYCRFDistribution(SegmentationDistribution):
    """The distribution that ``NPYCRF.distribution`` returns. Its ``marginals`` are those of the chain's tags.

    Example:
        >>> p = NPYCRF().distribution(torch.zeros(1, 2, 4), Candidates(torch.zeros(1, 2, 2, 2)))
        >>> p.marginals.round(decimals=3).tolist()  # The tags are B E or S S, in the order B, S, I, E.
        [[[0.5, 0.5, 0.0, 0.0], [0.0, 0.5, 0.0, 0.5]]]
    """

    def __init__(
        self, scores: WordScores, positions: Positions, backend: str | None, roles: Tensor, num_tags: int
    ) -> None:
        super().__init__(scores, positions, backend)
        self._roles = roles
        self._num_tags = num_tags

    @property
    def marginals(self) -> Tensor:
        """The probability of each tag at each position, ``[batch, time, tags]``."""
        return self._as_result(_by_tag(self._role_marginals[0], self._roles, self._num_tags))

    @property
    def pair_marginals(self) -> Tensor:
        """The probability of each pair of tags, ``[batch, time - 1, tags, tags]``, as in ``ChainDistribution``."""
        return self._as_result(_by_tag(self._role_marginals[1], self._roles, self._num_tags))[:, 1:]

    @lazy_property
    def _role_marginals(self) -> tuple[Tensor, Tensor]:
        _, of_words, of_pairs = self._expectations
        return role_marginals(of_words, of_pairs, self._scores.spans, self._scores.lengths)


def role_marginals(of_words: Tensor, of_pairs: Tensor, spans: Tensor, lengths: Tensor) -> tuple[Tensor, Tensor]:
    """Return the probabilities of the roles ``[batch, time, 4]`` and of their pairs ``[batch, time, 4, 4]``.

    Each is a sum of the probabilities of the words, or pairs of words, that put that role there. These are equations 14
    to 20 of the paper, for four roles in place of its two.
    """
    starts = word_starts(spans).flatten(1)

    def ending_here(probabilities: Tensor) -> Tensor:
        return probabilities.sum(2)

    def starting_here(probabilities: Tensor) -> Tensor:
        return probabilities.new_zeros(spans.shape[:2]).scatter_add(1, starts, probabilities.flatten(1))

    begin = starting_here(of_words * (spans > 1))
    single = ending_here(of_words * (spans == 1))
    end = ending_here(of_words * (spans > 1))
    inside = (1 - begin - single - end).clamp_min(0) * within_lengths(spans, lengths)

    pairs = of_words.new_zeros(*spans.shape[:2], 4, 4)
    begin_then_inside = starting_here(of_words * (spans > 2)).roll(1, 1)
    pairs[..., B, I] = begin_then_inside
    pairs[..., I, I] = (inside - begin_then_inside).clamp_min(0)  # Any other I follows an I (equation 20).
    pairs[..., B, E] = ending_here(of_words * (spans == 2))
    pairs[..., I, E] = ending_here(of_words * (spans > 2))
    previous = previous_spans(spans)
    for last_role, ends_in_that_role in ((S, previous == 1), (E, previous > 1)):
        following = (of_pairs * ends_in_that_role).sum(3)
        pairs[..., last_role, S] = ending_here(following * (spans == 1))
        pairs[..., last_role, B] = starting_here(following * (spans > 1))
    return torch.stack([begin, single, inside, end], 2), pairs


def _by_tag(probabilities: Tensor, roles: Tensor, num_tags: int) -> Tensor:
    """Add up the probabilities of the roles that share a tag, along each axis after ``[batch, time]``."""
    for axis in range(2, probabilities.dim()):
        shape = list(probabilities.shape)
        shape[axis] = num_tags
        probabilities = probabilities.new_zeros(shape).index_add(axis, roles, probabilities)
    return probabilities


def _wrong_roles(cuts: Tensor, spans: Tensor) -> Tensor:
    """Return how many of each word's characters have a role that ``cuts`` rules out, ``[batch, time, slots]``."""
    gap_before = nn.functional.pad(cuts, (1, 0), value=CUT)[:, :-1]
    wrong_as_b = ((gap_before == JOIN) | (cuts == CUT)).long()
    wrong_as_s = ((gap_before == JOIN) | (cuts == JOIN)).long()
    wrong_as_i = ((gap_before == CUT) | (cuts == CUT)).long()
    wrong_as_e = ((gap_before == CUT) | (cuts == JOIN)).long()
    running = wrong_as_i.cumsum(1)
    in_longer_word = (
        at_starts(wrong_as_b - running, word_starts(spans)) + (running - wrong_as_i + wrong_as_e)[..., None]
    )
    return torch.where(spans == 1, wrong_as_s[..., None], in_longer_word)


def _spans_of(lattice: dict[str, Any]) -> Tensor:
    """Return the length of each of a lattice's words, even if it leaves them to the default."""
    spans = lattice["spans"]
    return checked_spans(None, lattice["words"], lattice["lengths"]) if spans is None else spans


def _check_bigrams(bigrams: Tensor, emissions: Tensor) -> None:
    batch, time, _ = shape_of(emissions)
    shape = shape_of(bigrams)
    if len(shape) != 4 or shape[:3] != (batch, time, shape[3]):
        raise InputError(f"bigrams must have shape [{batch}, {time}, slots, slots], not {describe(bigrams)}")
