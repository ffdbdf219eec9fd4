"""The public path ``cws.methods.coregularize``."""

from cws.methods.zeng2013.coregularize import train

__all__ = ["train"]
