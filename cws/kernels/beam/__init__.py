"""Beam search over words, and the perceptron that learns by it."""
