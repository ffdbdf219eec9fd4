"""Word segmentation for Chinese, Japanese and Thai.

``load`` opens a trained model as a ``Segmenter``, and ``sentences`` splits a text into sentences. Neither imports
torch. docs/reference/api.md lists every public name, including those for training; anything else may change.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from cws import distribution as _distribution
from cws.errors import InputError

if TYPE_CHECKING:
    from cws.runtime.segmenter import Segmenter, load
    from cws.runtime.sentences import sentences

__all__ = ["InputError", "Segmenter", "load", "sentences"]

# Each of these is imported on first use, so that a command which needs no numpy starts at once.
_MODULE_OF = {
    "Segmenter": "cws.runtime.segmenter",
    "load": "cws.runtime.segmenter",
    "sentences": "cws.runtime.sentences",
}

# This keeps ``python -m cws.segment`` and the other commands of earlier releases working.
__path__.append(os.path.join(__path__[0], "compat", "commands"))

_distribution.explain_left_out_modules()
_distribution.warn_of_hidden_runtime()


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'cws' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)
