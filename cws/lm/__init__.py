"""The nested Pitman-Yor language model, NPYLM (Mochihashi, Yamada and Ueda, 2009), and its Gibbs sampler.

The model is a word bigram model that backs off to word unigrams, which back off to a character model that can spell any
word. Every level is a Pitman-Yor process, represented as a Chinese restaurant process. Read the modules in this order:

* ``npylm``: the model as one object, which is what the rest of cws uses.
* ``seating``: the restaurants, and how one customer is added or removed.
* ``spelling``: the character model, whose alphabet comes from ``symbols``.
* ``words``: the word model, and the scores of a lattice of candidate words.
* ``hyperparameters`` and ``poisson``: the sampling of the model's parameters.
* ``sampler``: blocked Gibbs sampling of segmentations. ``autonomy`` gives it a first segmentation, and ``limits``
  bounds the length of its candidate words.

A segmentation is an array of *cuts*, with a value for the gap after each character. The gap is a cut if a word ends
there, a join if the word goes on, and open if that is not yet decided. A *kernel* is a function that numba compiles.
"""
