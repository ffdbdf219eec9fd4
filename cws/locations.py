"""Where files are: the folders that come with the package, and the files that a user's pattern stands for."""

import glob
import os
from pathlib import Path

from cws.errors import InputError

_PACKAGE = Path(__file__).absolute().parent

# A wheel holds the Hydra configs inside the package, and a checkout holds them beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
SAMPLE = _PACKAGE / "sample"


def matching_files(name: str, key: str) -> list[str]:
    """Return the files that match a pattern such as ``news/*.txt``, sorted. ``**`` also searches subfolders.

    A name that exists, or that holds none of ``*``, ``?`` and ``[``, is no pattern and is returned as it is.

    Args:
        key: The setting that the name was given for, to name it in an error.
    """
    pattern = os.path.expanduser(name)
    if os.path.lexists(pattern) or not set(pattern) & set("*?["):
        return [name]
    files = sorted(filter(os.path.isfile, glob.glob(pattern, recursive=True)))
    if not files:
        raise InputError(f"{name}: no such file, and no file matches it as a pattern; check {key}")
    return files
