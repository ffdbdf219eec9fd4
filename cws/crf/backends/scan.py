"""Every prefix and suffix of a product of matrices, in O(log count) operations: the scan of Blelloch (1990).

The matrices are multiplied in pairs, up a tree. A vector then goes down the tree, and is multiplied by each node that
it skips. A product in log space is rescaled, so that long sentences stay precise.
"""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

MAX_ELEMENTS = 2**26  # The size of a temporary tensor. More is worked through in chunks.
MAX_TAGS = 32  # The scan's work is cubic in the tags, so a chain with more is taken a position at a time.

# From [n, a, b] and [n, b, c], this gives their rescaled product [n, a, c], and the log of the scale [n, 1, 1].
Multiply = Callable[[Tensor, Tensor], tuple[Tensor, Tensor]]


def log_sum(left: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    """Multiply matrices of logarithms. Each entry has its own exponent, so none underflows."""
    return _log_product(left, right, torch.logsumexp)


def max_sum(left: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    """Multiply matrices with max in place of the sum, as Viterbi does."""
    return _log_product(left, right, torch.amax)


def sum_product(left: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    """Multiply matrices in the ordinary way, with no rescaling."""
    return left.bmm(right), left.new_zeros(len(left), 1, 1)


def _log_product(left: Tensor, right: Tensor, reduce: Callable[[Tensor, int], Tensor]) -> tuple[Tensor, Tensor]:
    """Return the product less its largest entry, and that entry."""
    size = max(1, MAX_ELEMENTS // (left.shape[1] * left.shape[2] * right.shape[2]))
    left = left.unsqueeze(3)
    right = right.unsqueeze(1)
    if len(left) <= size:
        product = reduce(left + right, 2)
    else:
        product = torch.cat([reduce(a + b, 2) for a, b in zip(left.split(size), right.split(size), strict=True)])
    peak = product.amax((1, 2), keepdim=True).clamp_min(torch.finfo(product.dtype).min)
    return product.sub_(peak), peak


class _Level(NamedTuple):
    """The left and right children at one height of a tree, and how many nodes a sentence has there."""

    left: Tensor
    right: Tensor
    nodes: int


class Tree:
    """The partial products of ``leaves``, which are ``[batch, count, tags, tags]``.

    Args:
        identity: The ``[tags, tags]`` matrix that ``multiply`` ignores. It fills a level with an odd number of nodes.

    Attributes:
        root: The whole product, rescaled, ``[batch, tags, tags]``.
        scales: All that was taken out of the root, as a list of ``[batch, any]`` tensors.
    """

    def __init__(self, leaves: Tensor, multiply: Multiply, identity: Tensor) -> None:
        batch, count, tags, _ = leaves.shape
        self.scales: list[Tensor] = []
        self._levels: list[_Level] = []
        self._multiply = multiply
        self._batch = batch
        nodes = leaves.flatten(0, 1)
        filler = identity.expand(batch, 1, tags, tags)
        while count > 1:
            if count % 2:
                nodes = torch.cat([nodes.view(batch, count, tags, tags), filler], 1).flatten(0, 1)
            level = _Level(nodes[::2], nodes[1::2], count)
            self._levels.append(level)
            nodes, scale = multiply(level.left, level.right)
            count = (count + 1) // 2
            self.scales.append(scale.view(batch, count))
        self.root = nodes

    def before(self, first: Tensor) -> Tensor:
        """Return the row ``first``, ``[batch, tags]``, times the leaves before each leaf, up to a scale."""

        def for_children(rows: Tensor, level: _Level) -> tuple[Tensor, Tensor]:
            return rows, self._multiply(rows, level.left)[0]

        return self._descend(first.unsqueeze(1), for_children)

    def after(self, last: Tensor) -> Tensor:
        """Return the leaves after each leaf times the column ``last``, ``[batch, tags]``, up to a scale."""

        def for_children(columns: Tensor, level: _Level) -> tuple[Tensor, Tensor]:
            return self._multiply(level.right, columns)[0], columns

        return self._descend(last.unsqueeze(2), for_children)

    def _descend(self, vectors: Tensor, for_children: Callable[[Tensor, _Level], tuple[Tensor, Tensor]]) -> Tensor:
        """Carry a vector from the root to every leaf, and return ``[batch, count, tags]``."""
        shape = vectors.shape[1:]
        count = 1
        for level in reversed(self._levels):
            count = level.nodes
            vectors = torch.stack(for_children(vectors, level), 1)
            if count % 2:
                vectors = vectors.view(self._batch, count + 1, *shape)[:, :count]
            vectors = vectors.flatten(0, 1)
        return vectors.reshape(self._batch, count, shape.numel())
