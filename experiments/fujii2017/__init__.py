"""Fujii et al. (2017): print the scores of NPYLM with no labels, and the sampler's speed and memory."""
