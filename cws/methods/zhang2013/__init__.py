"""Zhang et al. (2013): Exploring representations from unlabeled data with co-training for Chinese word segmentation.

Raw text gives two kinds of feature. *Static* ones are statistics of its strings (``statistics``). *Dynamic* ones are
the distributions of the tags that a model gives it, so they improve as the model does (``cotrain``).
"""
