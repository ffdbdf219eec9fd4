"""Convert between OmegaConf's nodes and the plain values that a job works with."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from cws.named.catalog import READY
from cws.runtime.names import named_model

# These are the keys of ``data`` that name files. ``test`` is a list only if it names several.
SINGLE_FILES = ("train", "dev")
FILE_LISTS = ("partial", "raw", "source", "lexicon", "idioms")


def data_files(data: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return the files that the section ``data`` names, by their dotted keys. Keys that name none are left out."""
    files = {key: data[key] for key in (*SINGLE_FILES, "test", *FILE_LISTS)} | files_of_standards(data)
    return {f"data.{key}": as_list(names) for key, names in files.items() if names}


def as_list(value: Any) -> list[Any]:
    """Return the value of a key that takes nothing, one item or a list of them, as a list."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def files_of_standards(data: Mapping[str, Any]) -> dict[str, str]:
    """Return the files of ``data.standards`` by their keys, such as ``standards.ud.train``."""
    standards = data["standards"].items()
    return {f"standards.{name}.{split}": path for name, files in standards for split, path in files.items()}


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


def model_reference(value: object) -> str:
    """Return a saved model's path as an absolute one. A model's name, or its address on a hub, stays as it is."""
    name = str(value)
    is_name = named_model(name) or (not Path(name).exists() and (name in READY or name.startswith("hf://")))
    return name if is_name else absolute(name)
