"""The nested Pitman-Yor language model, NPYLM (Mochihashi, Yamada and Ueda, 2009), and its Gibbs sampler.

The model is a word bigram model that backs off to word unigrams, which back off to a character model that can spell any
word. Every level is a Pitman-Yor process, represented as a Chinese restaurant process. Read the modules in this order:

* ``npylm``: the model as one object, which is what the rest of the package uses.
* ``seating``: the restaurants, and how one customer is added or removed.
* ``spelling``: the character model, whose alphabet comes from ``symbols``.
* ``words``: the word model, and the scores of a lattice of candidate words.
* ``hyperparameters`` and ``poisson``: the sampling of the model's parameters.
* ``sampler``: blocked Gibbs sampling of segmentations. ``autonomy`` gives it a start, and ``limits`` bounds its words.
"""
