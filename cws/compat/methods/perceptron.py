"""The public path ``cws.methods.perceptron``."""

from cws.methods.zeng2013.perceptron import train

__all__ = ["train"]
