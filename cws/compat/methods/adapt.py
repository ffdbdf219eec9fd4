"""The public path ``cws.methods.adapt``."""

from cws.methods.adaptation.adapt import train

__all__ = ["train"]
