"""Convert between OmegaConf's nodes and the plain values that a job works with."""

from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

SINGLE_FILES = ("train", "dev", "test")  # Each of these keys of ``data`` names one file.
FILE_LISTS = ("partial", "raw", "source", "lexicon", "idioms")


def plain(node: Any) -> Any:
    """Return a config node as Python's own containers, with its interpolations resolved."""
    return OmegaConf.to_container(node, resolve=True, throw_on_missing=True) if OmegaConf.is_config(node) else node


def literal(value: Any) -> Any:
    """Escape resolved values, so that OmegaConf does not take a path that holds ``${`` for an interpolation."""
    if isinstance(value, dict):
        return {key: literal(each) for key, each in value.items()}
    if isinstance(value, list):
        return [literal(each) for each in value]
    return value.replace("${", "\\${") if isinstance(value, str) else value


def absolute(path: object) -> str:
    """Return a path from the config as an absolute one. It may be a number, as Hydra reads a file called 2005."""
    return str(Path(str(path)).expanduser().absolute())
