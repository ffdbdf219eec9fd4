"""The public path ``cws.methods.coupled``."""

from cws.methods.xia2016.coupled import train

__all__ = ["train"]
