"""The public path ``cws.methods.statistics``."""

from cws.methods.zhang2013.statistics import train

__all__ = ["train"]
