"""Train the tagger that gives a model's words their parts of speech. This needs no torch."""

from cws.tagging.training import train_tagger

__all__ = ["train_tagger"]
