"""This package knows other people's corpora and word lists by name: where they are, and on what terms."""

import os
from pathlib import Path


def cache_folder() -> Path:
    """Return ``$CWS_CACHE``, which holds the ready models, the downloads and the results of slow work."""
    return Path(os.path.expanduser(os.environ.get("CWS_CACHE") or "~/.cache/cws")).absolute()
