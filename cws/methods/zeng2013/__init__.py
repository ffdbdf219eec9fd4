"""Zeng et al. (2013): Co-regularizing character-based and word-based models for semi-supervised segmentation.

A CRF sees characters, and a perceptron sees whole words (``perceptron``). Each learns from the words of raw text on
which they agree, and they decode together (``coregularize``).
"""
