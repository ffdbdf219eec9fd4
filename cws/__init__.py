"""Word segmentation for Chinese, Japanese and Thai. docs/api.md lists what is public; the rest may change."""

import os
import time
from typing import TYPE_CHECKING, Any

from cws.errors import InputError

if TYPE_CHECKING:
    from cws.runtime.segmenter import Segmenter, load
    from cws.runtime.sentences import sentences

__all__ = ["InputError", "Segmenter", "load", "sentences"]

# Earlier releases had a module here for each command, such as ``cws.segment``. Those are now found in ``compat``.
__path__.append(os.path.join(__path__[0], "compat", "commands"))

_IMPORTED_AT = time.time()  # the kernel cache distrusts a source file that has changed since


def __getattr__(name: str) -> Any:
    """Import the runtime on first use, so that commands which need no numpy start at once."""
    if name not in __all__:
        raise AttributeError(f"module 'cws' has no attribute {name!r}")
    if name == "sentences":
        from cws.runtime.sentences import sentences

        return sentences
    from cws.runtime import segmenter

    return getattr(segmenter, name)
