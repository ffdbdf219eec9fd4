"""A chain over bundles of two tags, for learning from corpora that are each labelled in one of two standards."""

import numpy as np
import torch
from torch import Tensor

from cws.crf.arguments import working_type
from cws.crf.chain import ChainCRF
from cws.crf.tracing import sizes
from cws.errors import InputError


class CoupledCRF(ChainCRF):
    """A ``ChainCRF`` whose tags are pairs, one from each of two tag sets.

    Li et al. (2015); Xia et al. (2016), section 5. A label on one side allows every bundle that holds it, so
    ``loss(emissions, crf.mask(labels, side), lengths)`` sums the other side out.

    Args:
        first, second: The two sides. A move is legal if it is on both, and its score starts as the sum of theirs.
        mapping: ``[first's tags, second's tags]`` bool, the pairs that may be bundled; by default all.

    Attributes:
        sides: ``[2, bundles]``, each bundle's tag on each side. ``sides[side][path]`` reads a decoded path.
    """

    sides: Tensor

    def __init__(self, first: ChainCRF, second: ChainCRF, mapping: Tensor | np.ndarray | None = None) -> None:
        shape = (first.num_tags, second.num_tags)
        pairs = torch.as_tensor(np.ones(shape, bool) if mapping is None else mapping, device="cpu")
        if pairs.dtype != torch.bool or pairs.shape != shape:
            raise InputError(f"mapping must be bool of shape {list(shape)}, not {pairs.dtype} of {list(pairs.shape)}")
        if not (pairs.any(0).all() and pairs.any(1).all()):
            raise InputError("mapping leaves a tag in no bundle; give each a partner on the other side")
        a, b = sides = pairs.nonzero().T
        super().__init__(
            len(a),
            first.allowed_transitions[a][:, a] & second.allowed_transitions[b][:, b],
            first.allowed_starts[a] & second.allowed_starts[b],
            first.allowed_ends[a] & second.allowed_ends[b],
            backend=first.backend,
        )
        self.side_tags = shape
        self.register_buffer("sides", sides.contiguous(), persistent=False)
        self.to(first.transitions.device)
        with torch.no_grad():
            self.transitions.copy_(first.transitions[a][:, a] + second.transitions[b][:, b])
            self.start.copy_(first.start[a] + second.start[b])
            self.end.copy_(first.end[a] + second.end[b])

    def bundle(self, first: Tensor, second: Tensor) -> Tensor:
        """Emissions ``[batch, time, bundles]`` from each side's ``[batch, time, its tags]``. Add joint ones to it."""
        if (tags := (sizes(first)[-1], sizes(second)[-1])) != self.side_tags:
            raise InputError(f"the sides have {self.side_tags} tags, not {tags}")
        return first.to(working_type(first))[..., self.sides[0]] + second[..., self.sides[1]]

    def mask(self, labels: Tensor, side: int | Tensor) -> Tensor:
        """``[batch, time, bundles]`` bool, the bundles that one-sided labels allow: for ``loss``, or as ``allowed``.

        Args:
            labels: ``[batch, time]`` tag ids of a side. A negative id allows every bundle; to leave out the
                positions of -100 altogether, also give ``loss`` the argument ``mask=labels != -100``.
            side: 0 or 1, or ``[batch]`` of those.
        """
        if labels.dim() != 2 or labels.is_floating_point():
            raise InputError(f"labels must be ids of shape [batch, time], not {labels.dtype} of {list(labels.shape)}")
        return (labels[..., None] == self.sides[side].unsqueeze(-2)) | (labels[..., None] < 0)

    def project(self, marginals: Tensor, side: int) -> Tensor:
        """``[batch, time, the side's tags]``, from the bundles' marginals."""
        summed = marginals.new_zeros(*marginals.shape[:-1], self.side_tags[side])
        return summed.index_add(-1, self.sides[side], marginals)
