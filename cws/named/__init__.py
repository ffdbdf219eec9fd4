"""Other people's corpora and word lists: where they are, and on what terms."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """``$CWS_CACHE``, which holds the ready models, downloads and the results of slow work."""
    return Path(os.path.expanduser(os.environ.get("CWS_CACHE") or "~/.cache/cws")).absolute()
