"""The public path ``cws.methods.easyadapt``."""

from cws.methods.yang2014.easyadapt import train

__all__ = ["train"]
