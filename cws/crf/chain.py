"""The linear-chain conditional random field, which learns from partial labels as well as from whole ones.

Lafferty, McCallum and Pereira (2001). A sequence of tags y, which is a *path* through the lattice, has

    score(y) = start[y[0]] + sum_t emissions[t, y[t]] + sum_t transitions[y[t - 1], y[t]] + end[y[-1]],
    p(y) = exp(score(y)) / Z,   where Z is the sum of exp(score) over all paths.

A label is a set of allowed tags at each position. The loss is the negative log-probability of all the paths that stay
within those sets, as in Yang and Vozila (2014):

    loss = log Z - log Z(allowed),   where Z(allowed) is the same sum, with a score of -inf for every other tag.

If each position allows one tag, this is the usual CRF loss. If each allows every tag, it is zero.

This file checks the arguments and merges them into ``ChainScores``. To see the sums, read ``chain_loss`` and
``chain_forward`` in ``reference.py``, which ``backend="reference"`` runs. The default back ends give the same, faster.
"""

from collections.abc import Iterable, Mapping
from math import inf
from typing import Self

import torch
from torch import Tensor

from cws.crf import backends
from cws.crf.arguments import TensorLike, check_emissions, check_positive, checked_labels, checked_mask
from cws.crf.distributions.chain import ChainDistribution
from cws.crf.labels import legal_transitions
from cws.crf.operators import chain as operators
from cws.crf.positions import Positions, counted_positions
from cws.crf.scores import ChainScores, cast_to, working_type
from cws.crf.state import UNKNOWN_MASK, StatefulLayer
from cws.crf.tracing import shape_of
from cws.errors import InputError


class ChainCRF(StatefulLayer):
    """A distribution over tag sequences, for any encoder and any tag set.

    The methods share these arguments:

    - ``emissions``: The score of each tag, ``[batch, time, tags]``. Half precision is widened to float32.
    - ``lengths``: ``[batch]``, or None for no padding. Later positions are ignored, and are zero in every result.
    - ``mask``: ``[batch, time]``, false at positions to skip, such as special tokens. The remaining positions are
      joined into one chain. Skipped positions are zero in every result.
    - ``allowed``: ``[batch, time, tags]`` bool. Only the paths through its true entries count.
    - ``transitions``: ``[batch, time, tags, tags]``, added to the layer's own. ``[:, t, a, b]`` scores tag ``a`` at
      ``t - 1`` followed by tag ``b`` at ``t``.

    ``loss``, ``log_partition`` and the results of ``distribution`` carry gradients, and the other methods do not.
    If the constraints leave a sentence no path, the CPU raises an error. On another device that check would force a
    synchronisation, so there the sentence's loss is +inf, with no gradient.

    Args:
        allowed_transitions: ``[from, to]`` bool. A false transition is removed from the lattice, not merely penalised.
        allowed_starts: ``[tags]`` bool, the tags that may stand first.
        allowed_ends: ``[tags]`` bool, the tags that may stand last.
        backend: By default it is numba on the CPU, triton on CUDA if that is installed and works, and otherwise torch.

    Attributes:
        transitions: The weight of each pair of neighbouring tags, ``[from, to]``. All the weights start at zero.
        start: The weight of each tag at the first position, ``[tags]``.
        end: The weight of each tag at the last position, ``[tags]``.

    Example:
        >>> crf = ChainCRF.for_labels(["O", "B-PER", "I-PER"])
        >>> emissions = torch.tensor([[[0.0, 1.0, 2.0], [0.0, 0.0, 2.0]]])
        >>> crf.decode(emissions).tolist()  # I-PER scores best at first, but cannot start a sentence.
        [[1, 2]]
        >>> starts_a_name = torch.tensor([[[False, True, False], [True, True, True]]])  # The second tag is unknown.
        >>> round(crf.loss(emissions, starts_a_name).item(), 3)
        0.075
    """

    transitions: Tensor
    start: Tensor
    end: Tensor
    allowed_transitions: Tensor
    allowed_starts: Tensor
    allowed_ends: Tensor

    def __init__(
        self,
        num_tags: int,
        allowed_transitions: TensorLike | None = None,
        allowed_starts: TensorLike | None = None,
        allowed_ends: TensorLike | None = None,
        *,
        backend: backends.Name | None = None,
    ) -> None:
        super().__init__()
        check_positive("num_tags", num_tags)
        backends.check_name(backend)
        self.num_tags = num_tags
        self.backend = backend
        for weight, mask, given, shape in (
            ("transitions", "allowed_transitions", allowed_transitions, (num_tags, num_tags)),
            ("start", "allowed_starts", allowed_starts, (num_tags,)),
            ("end", "allowed_ends", allowed_ends, (num_tags,)),
        ):
            self._add_weight(weight, torch.zeros(shape, device="cpu"))
            everything = torch.ones(shape, dtype=torch.bool, device="cpu")
            # A mask that is given as a tensor has no values when the model is built again on the meta device, so it
            # goes into the state dict. A list or an array need not.
            is_saved = isinstance(given, Tensor)
            self._add_constant(mask, everything if given is None else checked_mask(mask, given, shape), is_saved)

    @classmethod
    def for_labels(cls, labels: Iterable[str] | Mapping[int, str], *, backend: backends.Name | None = None) -> Self:
        """Build a layer that allows only the well-formed sequences of BIO, BIOES, BILOU, BMES or BIES labels.

        Args:
            labels: The name of each tag, such as ``"O"``, ``"B-PER"`` or ``"M"``, in order or as a config's id2label.
        """
        legal = legal_transitions(labels)
        return cls(len(legal.starts), legal.transitions, legal.starts, legal.ends, backend=backend)

    def extra_repr(self) -> str:
        return f"num_tags={self.num_tags}"

    def loss(
        self,
        emissions: Tensor,
        labels: Tensor,
        lengths: Tensor | None = None,
        *,
        margin: float = 0.0,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Return the negative log-probability of all the paths that the labels allow, ``[batch]``.

        Args:
            labels: Tag ids ``[batch, time]``, where -100 means that a position does not count. Or, for partial labels,
                ``[batch, time, tags]`` bool that is true where a tag may stand.
            margin: The cost of softmax-margin (Gimpel and Smith, 2010). It is added to the score of each tag that the
                labels rule out, in log Z but not in log Z(allowed).
        """
        if not -inf < margin < inf:
            raise InputError(f"margin must be finite, not {margin}")
        check_emissions(emissions, transitions, self.num_tags)
        labels = checked_labels(labels, emissions)
        ids = labels if labels.dim() == 2 else None
        positions = counted_positions(emissions, lengths, mask, self.backend, ids, self.num_tags)
        scores = self._scores(positions, emissions, None, transitions)
        return operators.loss(scores, self.backend, positions.pack(labels), float(margin))

    def forward(
        self,
        emissions: Tensor,
        labels: Tensor,
        lengths: Tensor | None = None,
        *,
        margin: float = 0.0,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Return ``loss``."""
        return self.loss(emissions, labels, lengths, margin=margin, transitions=transitions, mask=mask)

    def distribution(
        self,
        emissions: Tensor,
        lengths: Tensor | None = None,
        allowed: Tensor | None = None,
        *,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> ChainDistribution:
        """Return the distribution over paths, whose marginals, entropy and KL divergence all carry gradients."""
        positions, scores = self._lattice(emissions, lengths, allowed, transitions, mask)
        return ChainDistribution(scores, positions, self.backend)

    def log_partition(
        self,
        emissions: Tensor,
        lengths: Tensor | None = None,
        allowed: Tensor | None = None,
        *,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Return log Z, ``[batch]``. It is -inf for a sentence with no path."""
        _, scores = self._lattice(emissions, lengths, allowed, transitions, mask)
        return operators.log_partition(scores, self.backend)

    def marginals(
        self,
        emissions: Tensor,
        lengths: Tensor | None = None,
        allowed: Tensor | None = None,
        *,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Return the probability of each tag at each position, ``[batch, time, tags]``, with no gradient."""
        positions, scores = self._lattice(emissions, lengths, allowed, transitions, mask)
        return positions.unpack(operators.marginals(scores, self.backend))

    def decode(
        self,
        emissions: Tensor,
        lengths: Tensor | None = None,
        allowed: Tensor | None = None,
        *,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Return the tag ids of the best path, ``[batch, time]``."""
        positions, scores = self._lattice(emissions, lengths, allowed, transitions, mask)
        return positions.unpack(operators.decode(scores, self.backend))

    def nbest(
        self,
        emissions: Tensor,
        lengths: Tensor | None = None,
        allowed: Tensor | None = None,
        *,
        k: int,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        """Return the k best paths ``[batch, k, time]``, best first, and their log-probabilities ``[batch, k]``.

        Past a sentence's last path, the log-probability is -inf and the tags are zero.
        """
        check_positive("k", k)
        positions, scores = self._lattice(emissions, lengths, allowed, transitions, mask)
        paths, log_probabilities = operators.nbest(scores, self.backend, k)
        return positions.unpack(paths, time_axis=2), log_probabilities

    def sample(
        self,
        emissions: Tensor,
        lengths: Tensor | None = None,
        allowed: Tensor | None = None,
        *,
        count: int = 1,
        generator: torch.Generator | None = None,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Return independent draws of a path by its probability, ``[batch, count, time]``."""
        check_positive("count", count)
        positions, scores = self._lattice(emissions, lengths, allowed, transitions, mask)
        return positions.unpack(operators.sample(scores, self.backend, count, generator), time_axis=2)

    def _lattice(
        self,
        emissions: Tensor,
        lengths: Tensor | None,
        allowed: Tensor | None,
        transitions: Tensor | None,
        mask: Tensor | None,
    ) -> tuple[Positions, ChainScores]:
        """Check the arguments of a method with no labels, and return the positions that count and their scores."""
        check_emissions(emissions, transitions, self.num_tags)
        positions = counted_positions(emissions, lengths, mask, self.backend)
        return positions, self._scores(positions, emissions, allowed, transitions)

    def _scores(
        self, positions: Positions, emissions: Tensor, allowed: Tensor | None, varying_transitions: Tensor | None
    ) -> ChainScores:
        """Merge the arguments with the layer's own weights, and give a score of -inf to all that is forbidden."""
        dtype = working_type(emissions)
        emissions = cast_to(positions.pack(emissions), dtype)
        if allowed is not None:
            allowed = checked_mask("allowed", allowed, shape_of(emissions)).to(emissions.device)
            emissions = emissions.where(positions.pack(allowed), -inf)
        transitions = _constrained(self.transitions, self.allowed_transitions, dtype)
        if varying_transitions is not None:
            transitions = transitions + positions.pack(varying_transitions).to(dtype)
        start = _constrained(self.start, self.allowed_starts, dtype)
        end = _constrained(self.end, self.allowed_ends, dtype)
        return ChainScores(emissions, transitions, start, end, positions.lengths)


def _constrained(weights: Tensor, allowed: Tensor, dtype: torch.dtype) -> Tensor:
    """Return the weights with -inf where they are not allowed."""
    if allowed.is_meta and not weights.is_meta:
        raise InputError(UNKNOWN_MASK)
    return cast_to(weights, dtype).where(allowed, -inf)
