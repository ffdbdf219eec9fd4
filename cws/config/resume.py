"""The config of a run that is being continued."""

import copy
import logging
from collections.abc import Sequence
from pathlib import Path

from cws.config.overrides import key_of
from cws.config.resolve import with_absolute_models
from cws.config.saved import assign, require_trusted, saved_config, select, with_devices_of
from cws.errors import InputError
from cws.presets import Config

# A resumed run may change these sections and keys, which say how long, where and how visibly it trains.
_FREE_SECTIONS = ("resume", "output", "overwrite", "trainer", "wandb", "callbacks", "loggers", "trust")
_FREE_KEYS = ("data.num_workers", "data.pin_memory")

log = logging.getLogger(__name__)


def resumed(folder: Path, given: Config, overrides: Sequence[str]) -> Config:
    """Return a run's saved config, with the changes that the command line may make to it.

    Args:
        given: The config that the command line composes by itself.
    """
    config = saved_config(folder, f"resume={folder}")
    # An earlier release saved the paths of models as they were typed.
    comparable = copy.deepcopy(config) | {"method": with_absolute_models(config["method"])}
    for key in sorted(map(key_of, overrides)):  # A group's choice sorts before its keys, which must win.
        section = key.split(".")[0]
        if key == "trainer":
            config["trainer"] = with_devices_of(given["trainer"], config["trainer"])
        elif key == "experiment":
            _warn_of_other_experiment(given, comparable)
        elif section in _FREE_SECTIONS or key in _FREE_KEYS:
            assign(config, key, select(given, key))
        elif section not in ("hydra", "repeat") and select(given, key) != select(comparable, key):
            raise InputError(f"resume={folder}: that run had another {key}; drop the override, or start anew with init")
    require_trusted(config, given, f"resume={folder}")
    return config | {"resume": given["resume"], "overwrite": given["overwrite"]}


def _warn_of_other_experiment(given: Config, saved: Config) -> None:
    sections = [
        key for key in ("model", "method", "features", "optim", "encoder", "margin") if given[key] != saved[key]
    ]
    if sections:
        log.warning("experiment is not applied to a resumed run, which keeps its own %s", ", ".join(sections))
