"""Xia et al. (2016): Word segmentation on micro-blog texts with external lexicon and heterogeneous data.

A corpus in another segmentation standard helps in two ways: a model of it gives features (``guide``), or one CRF learns
both standards (``coupled``). ``ensemble`` merges several such models.
"""
