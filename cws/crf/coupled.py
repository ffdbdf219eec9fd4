"""The coupled CRF, which learns two tag sets at once from corpora that are each labelled in only one of them.

Li et al. (2015), and section 5 of Xia et al. (2016). Its tags are *bundles*. A bundle is a pair of tags, one from each
*side*, so two segmentation standards with four tags each make 16 bundles. Over those it is an ordinary ``ChainCRF``:

    emissions[t, (a, b)] = first_emissions[t, a] + second_emissions[t, b].

A model may add scores of the pair itself to those.

A sentence that is labelled on one side allows, at each position, every bundle that has the right tag on that side. That
is a partial label, so the chain's own loss sums the other side out. ``bundle`` makes the emissions, ``mask`` makes the
partial labels, and ``sides`` and ``project`` read a result back on one side.
"""

from typing import NoReturn

import numpy as np
from torch import Tensor

from cws.crf.arguments import TensorLike, checked_mask, describe
from cws.crf.chain import ChainCRF
from cws.crf.scores import working_type
from cws.crf.state import value_of
from cws.crf.tracing import shape_of
from cws.errors import InputError


class CoupledCRF(ChainCRF):
    """A ``ChainCRF`` whose tags are bundles of two tags, one from each of two other chains.

    Args:
        first: The first side. The layer takes its back end and its device.
        second: The second side. A transition between bundles is allowed if it is allowed on both sides, and its weight
            starts as the sum of the two sides' weights. Training this layer changes neither side.
        mapping: ``[first's tags, second's tags]`` bool, the pairs that may be bundled. By default all may.

    Attributes:
        sides: Each bundle's tag on each side, ``[2, bundles]``. ``sides[side][path]`` turns a path of bundles into
            that side's tags.
        side_tags: The number of tags on each side.

    Example:
        >>> import torch
        >>> crf = CoupledCRF(ChainCRF(2), ChainCRF(3))
        >>> emissions = crf.bundle(torch.zeros(1, 1, 2), torch.tensor([[[0.0, 0.0, 1.0]]]))
        >>> allowed = crf.mask(torch.tensor([[1]]), side=0)  # The label is tag 1 on the first side.
        >>> allowed.int().tolist()
        [[[0, 0, 0, 1, 1, 1]]]
        >>> round(crf.loss(emissions, allowed).item(), 3)  # That tag has a probability of one half.
        0.693
        >>> crf.sides[1][crf.decode(emissions)].tolist()
        [[2]]
    """

    sides: Tensor

    def __init__(self, first: ChainCRF, second: ChainCRF, mapping: TensorLike | None = None) -> None:
        side_tags = (first.num_tags, second.num_tags)
        sides = _checked_mapping(mapping, side_tags).nonzero().T.contiguous()

        def on_both_sides(name: str) -> tuple[Tensor, Tensor]:
            """Return each side's weights or mask of this name, laid out by bundle."""
            return _by_bundle(getattr(first, name), sides[0]), _by_bundle(getattr(second, name), sides[1])

        def allowed_on_both_sides(name: str) -> Tensor | np.ndarray:
            on_first, on_second = on_both_sides(name)
            if on_first.is_meta or on_second.is_meta:
                return on_first.to("meta")
            is_saved = name in first._saved_constants | second._saved_constants
            return on_first & on_second if is_saved else (on_first & on_second).numpy()

        super().__init__(
            sides.shape[1],
            allowed_on_both_sides("allowed_transitions"),
            allowed_on_both_sides("allowed_starts"),
            allowed_on_both_sides("allowed_ends"),
            backend=first.backend,
        )
        self.side_tags = side_tags
        self._add_constant("sides", sides)
        for name in ("transitions", "start", "end"):
            on_first, on_second = on_both_sides(name)
            if not on_first.is_meta and not on_second.is_meta:
                self._add_weight(name, on_first + on_second)
        self.to(first.transitions.device)

    @classmethod
    def for_labels(cls, *_: object, **__: object) -> NoReturn:
        """Refuse, because one list of labels describes only one side."""
        raise InputError("a CoupledCRF has two sides; use CoupledCRF(ChainCRF.for_labels(a), ChainCRF.for_labels(b))")

    def bundle(self, first: Tensor, second: Tensor) -> Tensor:
        """Return the emissions ``[batch, time, bundles]`` that add up each side's ``[batch, time, its tags]``."""
        tags = (shape_of(first)[-1], shape_of(second)[-1])
        if tags != self.side_tags:
            raise InputError(f"the sides have {self.side_tags} tags, not {tags}")
        return first.to(working_type(first))[..., self.sides[0]] + second[..., self.sides[1]]

    def mask(self, labels: Tensor, side: int | Tensor) -> Tensor:
        """Return the bundles that one side's labels allow, as ``[batch, time, bundles]`` bool.

        Pass the result to ``loss`` as its ``labels``. It is not the argument ``mask``, which skips positions.

        Args:
            labels: Tag ids of one side, ``[batch, time]``. A negative id allows every bundle. To leave out the
                positions that are labelled -100 altogether, also give ``loss`` the argument ``mask=labels != -100``.
            side: 0 or 1, or ``[batch]`` of those if the sentences come from both corpora.
        """
        if labels.dim() != 2 or labels.is_floating_point():
            raise InputError(f"labels must be ids of shape [batch, time], not {describe(labels)}")
        if isinstance(side, Tensor):
            side = side.long()  # Indexing would take a bool tensor for a mask.
        has_the_tag = labels[..., None] == self.sides[side].unsqueeze(-2)
        is_unlabelled = labels[..., None] < 0
        return has_the_tag | is_unlabelled

    def project(self, marginals: Tensor, side: int) -> Tensor:
        """Return one side's marginals ``[batch, time, its tags]``, by adding up those of the bundles with each tag."""
        zeros = marginals.new_zeros(*marginals.shape[:-1], self.side_tags[side])
        return zeros.index_add(-1, self.sides[side], marginals)


def _checked_mapping(mapping: TensorLike | None, side_tags: tuple[int, int]) -> Tensor:
    """Return the pairs that may be bundled, as a bool matrix on the CPU."""
    pairs = checked_mask("mapping", np.ones(side_tags, bool) if mapping is None else mapping, side_tags)
    if pairs.is_meta:
        raise InputError("mapping was made on the meta device, where it has no values; give a list or a numpy array")
    if not (pairs.any(0).all() and pairs.any(1).all()):
        raise InputError("mapping leaves a tag in no bundle; give each a partner on the other side")
    return pairs.cpu()


def _by_bundle(values: Tensor, tag_of_bundle: Tensor) -> Tensor:
    """Return one side's ``[tags]`` or ``[tags, tags]`` values, as ``[bundles]`` or ``[bundles, bundles]``."""
    rows = value_of(values)[tag_of_bundle]
    return rows[:, tag_of_bundle] if rows.dim() == 2 else rows
