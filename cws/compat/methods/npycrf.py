"""The public path ``cws.methods.npycrf``."""

from cws.methods.fujii2017.npycrf import train

__all__ = ["train"]
