"""Every prefix and suffix of a product of matrices, in O(log count) operations: the scan of Blelloch (1990).

The matrices are multiplied in pairs up a tree. A vector then goes down it, and is multiplied by each node that it
skips. Every product is rescaled, so that long sentences stay precise.
"""

from collections.abc import Callable

import torch
from torch import Tensor

MAX_ELEMENTS = 2**26  # of a temporary tensor; more is worked through in chunks

Multiply = Callable[[Tensor, Tensor], tuple[Tensor, Tensor]]  # [n, a, b], [n, b, c] -> rescaled [n, a, c], [n, 1, 1]


def log_sum(left: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    """The product of matrices of logarithms, less its peak. Each entry has its own exponent, so none underflows."""
    return _log_product(left, right, torch.logsumexp)


def max_sum(left: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    """The max-plus product, less its peak."""
    return _log_product(left, right, torch.amax)


def _log_product(left: Tensor, right: Tensor, reduce: Callable[[Tensor, int], Tensor]) -> tuple[Tensor, Tensor]:
    size = max(1, MAX_ELEMENTS // (left.shape[1] * left.shape[2] * right.shape[2]))
    left, right = left.unsqueeze(3), right.unsqueeze(1)
    if len(left) <= size:
        product = reduce(left + right, 2)
    else:
        product = torch.cat([reduce(a + b, 2) for a, b in zip(left.split(size), right.split(size), strict=True)])
    peak = product.amax((1, 2), keepdim=True).clamp_min(torch.finfo(product.dtype).min)
    return product.sub_(peak), peak


class Tree:
    """The partial products of ``leaves``, ``[batch, count, tags, tags]``.

    Attributes:
        root: ``[batch, tags, tags]``, the whole product, rescaled.
        scales: ``[batch, any]`` each, all that was taken out of it.
    """

    def __init__(self, leaves: Tensor, multiply: Multiply, identity: Tensor) -> None:
        batch, count, tags, _ = leaves.shape
        self.scales: list[Tensor] = []
        self._levels: list[tuple[Tensor, Tensor, int]] = []
        self._multiply, self._batch = multiply, batch
        nodes, filler = leaves.flatten(0, 1), identity.expand(batch, 1, tags, tags)
        while count > 1:
            if count % 2:
                nodes = torch.cat([nodes.view(batch, count, tags, tags), filler], 1).flatten(0, 1)
            left, right = nodes[::2], nodes[1::2]
            self._levels.append((left, right, count))
            (nodes, scale), count = multiply(left, right), (count + 1) // 2
            self.scales.append(scale.view(batch, count))
        self.root = nodes

    def before(self, first: Tensor) -> Tensor:
        """``[batch, count, tags]``: ``first``, ``[batch, tags]``, times the leaves before each, up to a scale."""
        return self._descend(first.unsqueeze(1), lambda rows, left, _: (rows, self._multiply(rows, left)[0]))

    def after(self, last: Tensor) -> Tensor:
        """``[batch, count, tags]``: the leaves after each times ``last``, ``[batch, tags]``, up to a scale."""
        return self._descend(last.unsqueeze(2), lambda columns, _, right: (self._multiply(right, columns)[0], columns))

    def _descend(self, vectors: Tensor, children: Callable[[Tensor, Tensor, Tensor], tuple[Tensor, Tensor]]) -> Tensor:
        shape, count = vectors.shape[1:], 1
        for left, right, count in reversed(self._levels):
            vectors = torch.stack(children(vectors, left, right), 1)
            if count % 2:
                vectors = vectors.view(self._batch, count + 1, *shape)[:, :count]
            vectors = vectors.flatten(0, 1)
        return vectors.reshape(self._batch, count, shape.numel())
