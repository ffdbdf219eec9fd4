"""The public path ``cws.methods.npylm``."""

from cws.methods.fujii2017.npylm import train

__all__ = ["train"]
