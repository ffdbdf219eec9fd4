"""The public path ``cws.methods.interpolate``."""

from cws.methods.yang2014.interpolate import train

__all__ = ["train"]
