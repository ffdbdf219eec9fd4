"""The public path ``cws.methods.constrained``."""

from cws.methods.yang2014.constrained import train

__all__ = ["train"]
