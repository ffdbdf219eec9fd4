"""Turn strings into words with a trained model.

``loading.load`` opens a model and returns a ``Segmenter``, which checks its arguments and shares batches among
``threads``. Its ``Decoder`` does the work: it marks the gaps that the rules, the user's ``patterns`` and the user's
``dictionary`` decide, and has the model fill in the rest. For short texts, ``cutter`` has the C extension do all
that in one call. ``search`` and ``terms`` look inside words, and ``output`` writes the results for ``cws segment``.

A *gap* is the place after a character. It is a *cut* if a word ends there, a *join* if the word goes on, and *open* if
that is left to the model. The *rules* are those of ``cws.runtime.constraints.Rules``, such as that a URL is one word.
"""

from cws.runtime.segmenter.loading import load, read_model
from cws.runtime.segmenter.segmenter import Segmenter, _unpickle

# The pickles of earlier releases look for ``_unpickle`` here.
__all__ = ["Segmenter", "_unpickle", "load", "read_model"]
