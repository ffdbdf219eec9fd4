"""The tagger that gives a model's words their parts of speech. ``cws.tagging`` trains one."""

from cws.runtime.tagging.tagger import WordTagger

__all__ = ["WordTagger"]
