"""From what the user calls a model to where it is."""

import os


def find_model(path: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """The folder that ``path`` stands for."""
    return path
