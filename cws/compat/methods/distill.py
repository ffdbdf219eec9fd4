"""The public path ``cws.methods.distill``."""

from cws.methods.distillation.distill import train

__all__ = ["train"]
