"""Data that needs no files of the user's: the embedded sample, and files that other packages ship."""

import logging
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from omegaconf import DictConfig

from cws.errors import InputError
from cws.job.settings import FILE_LISTS, SINGLE_FILES
from cws.presets import SAMPLE


def with_sample(config: DictConfig, needs: Sequence[str]) -> DictConfig:
    """Give a method the parts of the sample that it needs, unless the user has named text of their own."""
    data = config.data
    if any(data[key] for key in (*SINGLE_FILES, *FILE_LISTS) if key not in ("lexicon", "idioms")):
        return config
    logging.getLogger(__name__).info("Training on the embedded sample, a small model-labelled demonstration")
    for key in ["test", *(need.split("|")[0] for need in needs)]:
        path = str(SAMPLE / f"{key}.txt")
        data[key] = data[key] or ([path] if key in FILE_LISTS else path)
    return config


def package_file(package: str, path: str) -> str:
    """A file inside an installed package, which is not imported. In a config: ``${package:jieba,dict.txt}``."""
    spec = find_spec(package)
    if spec is None or not spec.submodule_search_locations:
        raise InputError(f"this data comes with the {package} package: pip install {package}")
    return str(Path(next(iter(spec.submodule_search_locations)), path))
