"""Fujii et al. (2017): Nonparametric Bayesian semi-supervised word segmentation.

A nested Pitman-Yor language model finds words in raw text with no labels at all (``npylm``). Joined with a CRF, it
brings those words to a supervised model (``npycrf``).
"""
