"""Kernels for the word-based perceptron of Zhang and Clark (2007), which Zeng et al. (2013) use in section 2.2.

Read them in this order:

* ``word_features``: the feature templates, and the table that holds their weights.
* ``search``: beam search for the best segmentation.
* ``perceptron``: the training updates.
* ``lattice``: probabilities and runners-up among the paths that a search kept.
"""
