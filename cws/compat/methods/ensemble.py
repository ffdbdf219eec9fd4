"""The public path ``cws.methods.ensemble``."""

from cws.methods.xia2016.ensemble import train

__all__ = ["train"]
