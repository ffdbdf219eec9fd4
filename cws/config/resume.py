"""The config of a run that is being continued."""

import copy
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from cws.compat.run_configs import as_it_ran, in_current_keys
from cws.config.overrides import key_of
from cws.config.resolve import defaults_for, with_absolute_models, with_defaults
from cws.errors import InputError
from cws.job.run_folder import read_facts
from cws.job.targets import outside_names
from cws.job.values import plain
from cws.presets import Config, preset

# A resumed run may change these sections and keys, which say how long, where and how visibly it trains.
_FREE_SECTIONS = ("resume", "output", "overwrite", "trainer", "wandb", "callbacks", "loggers", "trust")
_FREE_KEYS = ("data.num_workers", "data.pin_memory")
_DEVICE_KEYS = ("accelerator", "devices", "strategy", "num_nodes", "backend")  # These are keys of ``trainer``.

log = logging.getLogger(__name__)


def resumed(folder: Path, given: Config, overrides: Sequence[str]) -> Config:
    """Return a run's saved config, with the changes that the command line may make to it.

    Args:
        given: The config that the command line composes by itself.
    """
    if not (folder / "config.yaml").is_file():
        raise InputError(f"resume={folder}: no run is there; give the output folder of an earlier run")
    config = _saved_config(folder)
    # An earlier release saved the paths of models as they were typed.
    comparable = copy.deepcopy(config) | {"method": with_absolute_models(config["method"])}
    for key in sorted(map(key_of, overrides)):  # A group's choice sorts before its keys, which must win.
        section = key.split(".")[0]
        if key == "trainer":
            config["trainer"] = _with_devices_of(given["trainer"], config["trainer"])
        elif key == "experiment":
            _warn_of_other_experiment(given, comparable)
        elif section in _FREE_SECTIONS or key in _FREE_KEYS:
            _assign(config, key, _select(given, key))
        elif section != "hydra" and _select(given, key) != _select(comparable, key):
            raise InputError(f"resume={folder}: that run had another {key}; drop the override, or start anew with init")

    trusted = {*given["trust"], *outside_names(given)}
    imported = {*config["trust"], *outside_names(config)}
    if not imported <= trusted:
        raise InputError(
            f"resume={folder}: the run imports code from outside cws; "
            f"if you trust that code, add trust=[{','.join(sorted(imported))}]"
        )
    return config | {"resume": given["resume"], "overwrite": given["overwrite"]}


def _with_devices_of(chosen: Config, saved: Config) -> Config:
    """Return a run's keys of ``trainer`` after a choice such as ``trainer=gpu``, which resets no other key."""
    defaults = preset()["trainer"]
    kept = {key: value for key, value in saved.items() if key not in _DEVICE_KEYS}
    return kept | {key: value for key, value in chosen.items() if key in _DEVICE_KEYS or value != defaults.get(key)}


def _warn_of_other_experiment(given: Config, saved: Config) -> None:
    sections = [
        key for key in ("model", "method", "features", "optim", "encoder", "margin") if given[key] != saved[key]
    ]
    if sections:
        log.warning("experiment is not applied to a resumed run, which keeps its own %s", ", ".join(sections))


def _saved_config(folder: Path) -> Config:
    """Return a run's config, with a value for each key that cws has gained since."""
    file = folder / "config.yaml"
    damaged = InputError(f"{file}: the run's config is damaged; restore it, or start a new run")
    try:
        saved = plain(OmegaConf.load(file))
        defaults = defaults_for(saved)
    except (YAMLError, OmegaConfBaseException, LookupError, TypeError, UnicodeError) as error:
        raise damaged from error
    if not saved.keys() >= {"seed", "data", "features", "trainer", "wandb"}:
        raise damaged
    version = read_facts(folder)["version"]
    return with_defaults(in_current_keys(as_it_ran(saved, defaults, version), version), defaults)


def _select(config: Config, key: str) -> Any:
    """Return the value of a dotted key, or None if there is none."""
    value: Any = config
    for name in key.split("."):
        if isinstance(value, list) and name.isdigit() and int(name) < len(value):
            value = value[int(name)]
        else:
            value = value.get(name) if isinstance(value, dict) else None
    return value


def _assign(config: Config, key: str, value: Any) -> None:
    """Set a dotted key. A whole section, such as ``trainer``, is merged into the saved one."""
    *outer_names, name = key.split(".")
    section = config
    for outer_name in outer_names:
        if not isinstance(section.get(outer_name), dict):
            section[outer_name] = {}
        section = section[outer_name]
    are_sections = isinstance(value, dict) and isinstance(section.get(name), dict)
    section[name] = section[name] | value if are_sections else value
