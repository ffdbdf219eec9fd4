"""The scores of a batch of linear chains. They are apart from ``chain`` so that building them needs no numba."""

from typing import NamedTuple

import numpy as np


class Lattice(NamedTuple):
    """The scores of a batch, whose sentences may be padded or may lie end to end. A score of -inf forbids its part.

    Attributes:
        emissions: ``[positions, tags]``, float32 or float64.
        transitions: ``[1 or positions, tags, tags]``. ``[i, a, b]`` scores tag a at i - 1 followed by tag b at i.
        start: ``[tags]``.
        end: ``[tags]``.
        firsts: The first position of each sentence, ``[sentences]``.
        lengths: ``[sentences]``.
    """

    emissions: np.ndarray
    transitions: np.ndarray
    start: np.ndarray
    end: np.ndarray
    firsts: np.ndarray
    lengths: np.ndarray
