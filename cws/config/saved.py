"""Read the config that a run saved, and apply overrides to it. ``resume`` and ``repeat`` share this."""

from pathlib import Path
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from cws.compat.run_configs import as_it_ran, in_current_keys
from cws.config.resolve import defaults_for, with_defaults
from cws.errors import InputError
from cws.job.run_folder import read_facts
from cws.job.targets import outside_names
from cws.job.values import plain
from cws.presets import Config, preset

_DEVICE_KEYS = ("accelerator", "devices", "strategy", "num_nodes", "backend")  # These are keys of ``trainer``.


def saved_config(folder: Path, place: str) -> Config:
    """Return a run's config, with a value for each key that cws has gained since.

    Args:
        place: The override that named the run, which starts the message of an error.
    """
    file = folder / "config.yaml"
    if not file.is_file():
        raise InputError(f"{place}: no run is there; give the output folder of an earlier run")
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


def require_trusted(config: Config, given: Config, place: str) -> None:
    """Refuse a saved config that would import code which the command line, composed as ``given``, does not name."""
    trusted = {*given["trust"], *outside_names(given)}
    imported = {*config["trust"], *outside_names(config)}
    if not imported <= trusted:
        raise InputError(
            f"{place}: the run imports code from outside cws; "
            f"if you trust that code, add trust=[{','.join(sorted(imported))}]"
        )


def with_devices_of(chosen: Config, saved: Config) -> Config:
    """Return a run's keys of ``trainer`` after a choice such as ``trainer=gpu``, which resets no other key."""
    defaults = preset()["trainer"]
    kept = {key: value for key, value in saved.items() if key not in _DEVICE_KEYS}
    return kept | {key: value for key, value in chosen.items() if key in _DEVICE_KEYS or value != defaults.get(key)}


def select(config: Config, key: str) -> Any:
    """Return the value of a dotted key, or None if there is none."""
    value: Any = config
    for name in key.split("."):
        if isinstance(value, list) and name.isdigit() and int(name) < len(value):
            value = value[int(name)]
        else:
            value = value.get(name) if isinstance(value, dict) else None
    return value


def assign(config: Config, key: str, value: Any) -> None:
    """Set a dotted key. A whole section, such as ``trainer``, is merged into the saved one."""
    *outer_names, name = key.split(".")
    section = config
    for outer_name in outer_names:
        if not isinstance(section.get(outer_name), dict):
            section[outer_name] = {}
        section = section[outer_name]
    are_sections = isinstance(value, dict) and isinstance(section.get(name), dict)
    section[name] = section[name] | value if are_sections else value
