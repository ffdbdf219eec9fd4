"""The public path ``cws.methods.cotrain``."""

from cws.methods.zhang2013.cotrain import train

__all__ = ["train"]
