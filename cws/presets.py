"""Ask Hydra for the presets in ``conf``, so that ``Tagger(data, "bilstm")`` means the same as ``encoder=bilstm``."""

import copy
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, cast

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.utils import JobRuntime
from omegaconf import OmegaConf

from cws.errors import InputError
from cws.locations import CONF

Config = dict[str, Any]  # A config, or a section of one, as plain Python values.

_DEFAULT_CHOICE = {"features": "default", "optim": "adagrad", "encoder": "sparse"}

log = logging.getLogger(__name__)


@contextmanager
def own_hydra() -> Iterator[None]:
    """Let ``hydra.compose`` read our configs, and then put back the state of any Hydra program that called us."""
    callers_hydra = GlobalHydra.instance().hydra
    callers_version = hydra.version.getbase()
    callers_job = JobRuntime().get("name")
    GlobalHydra.instance().clear()
    try:
        with hydra.initialize_config_dir(str(CONF), job_name=callers_job, version_base="1.3"):
            yield
    finally:
        if callers_hydra is not None:
            GlobalHydra.instance().initialize(callers_hydra)
            hydra.version.setbase(str(callers_version))


def preset(*choices: str) -> Config:
    """Return the config that some choices, such as ``"optim=adf"``, compose. It has no ``method`` and no ``model``."""
    return copy.deepcopy(_compose(choices))


def preset_with(**groups: str | Mapping[str, Any]) -> Config:
    """Return the config for the arguments of a Python class, such as ``encoder={"name": "bilstm", "hidden": 64}``.

    Each argument is the name of a preset, or keys of its group. Among keys, ``name`` chooses the preset that supplies
    the rest, and a ``_target_`` chooses the preset ``custom``.
    """
    changes = {group: {"name": given} if isinstance(given, str) else dict(given) for group, given in groups.items()}
    names = {group: _take_name(group, keys) for group, keys in changes.items()}
    config = preset(*(f"{group}={name}" for group, name in names.items()))
    for group, name in names.items():
        if name != "custom":
            for key in changes[group].keys() - config[group].keys():
                log.warning("%s.%s is not used: %s=%s has no such key", group, key, group, name)
                del changes[group][key]
    return merged(config, changes)


def presets_of(group: str) -> list[str]:
    """Return the names of our presets in a group."""
    return sorted(file.stem for file in (CONF / group).glob("*.yaml"))


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Config:
    """Return ``base`` with some changes. Mappings are merged key by key, and any other value is replaced."""
    result = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(result.get(key), Mapping):
            result[key] = merged(result[key], value)
        else:
            result[key] = value
    return result


def _take_name(group: str, keys: Config) -> str:
    """Remove ``name`` from the keys of a group, and return the preset that they choose."""
    name = keys.pop("name", _DEFAULT_CHOICE[group])
    if "_target_" in keys:
        return "custom"
    if name not in presets_of(group):
        raise InputError(f"{group}={name}: no such choice; choose from {', '.join(presets_of(group))}")
    return str(name)


@cache
def _compose(choices: tuple[str, ...]) -> Config:
    with own_hydra():
        config = hydra.compose("config", ["~method", "~model", *choices])
    return cast(Config, OmegaConf.to_container(config))
