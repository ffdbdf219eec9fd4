"""The public path ``cws.methods.partial``."""

from cws.methods.yang2014.partial import train

__all__ = ["train"]
