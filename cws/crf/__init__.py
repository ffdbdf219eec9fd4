"""Conditional random field layers for any encoder.

Start with the layer that you need: ``chain.py``, ``coupled.py``, ``semimarkov.py`` or ``npycrf.py``. Each states its
model and its loss. ``reference.py`` has the recurrences behind all four, in plain torch, and ``distributions/`` has
entropy and KL divergence. The rest makes those fast (``backends/``) and fits them into torch (``operators/``).
"""

from cws.crf.chain import ChainCRF
from cws.crf.coupled import CoupledCRF
from cws.crf.distributions.chain import ChainDistribution
from cws.crf.distributions.words import SegmentationDistribution
from cws.crf.npycrf import NPYCRF, Candidates, NPYCRFDistribution
from cws.crf.semimarkov import SemiMarkovCRF

__all__ = [
    "NPYCRF",
    "Candidates",
    "ChainCRF",
    "ChainDistribution",
    "CoupledCRF",
    "NPYCRFDistribution",
    "SegmentationDistribution",
    "SemiMarkovCRF",
]
