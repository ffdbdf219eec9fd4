"""Sparse features: from text to the rows of a weight matrix.

1. A feature source (``columns.Source``) turns text into columns, each of which holds one integer for each character.
2. A template (``templates``) joins the values of some columns at some offsets, which gives a key at each character.
3. The vocabulary (``vocabulary``) maps each key that was seen in training to rows of weights.

The other modules are the sources that the papers use, and the counting of raw text that some of those need.

A *folded* character has been mapped by ``Alphabet.fold`` to the form that the model sees, as the full-width ``Ａ`` is
mapped to ``A``. That has nothing to do with ``folds`` and its ``Folded``, whose folds are those of cross-validation.
"""

from cws.features.columns import Source
from cws.features.folds import Folded, leave_one_out
from cws.features.guide import Guide

__all__ = ["Folded", "Guide", "Source", "leave_one_out"]
