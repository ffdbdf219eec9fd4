"""Refuse keys that nothing would read. Hydra checks plain overrides, but not a YAML file or a key added with ``+``."""

import logging
import re
from collections.abc import Iterator

from cws.checks import suggestion
from cws.config.user_files import ConfigFiles
from cws.errors import InputError
from cws.methods.catalog import METHODS
from cws.presets import Config, preset, presets_of

# The keys of these sections are checked later, by the code that they are given to.
_OPEN_SECTIONS = ("trainer", "model", "scheduler", "callbacks", "loggers", "features.classes", "data.standards")
_OPEN_SUFFIXES = (".mapping", ".blocks")

log = logging.getLogger(__name__)


def check_keys(config: Config, defaults: Config, interpolated: set[str], files: ConfigFiles) -> None:
    """Refuse any key that the defaults lack, unless an interpolation reads it.

    A key that belongs to another choice of the same group only gets a warning, so that one sweep can cover both
    choices. Inside a section, the keys that pass are removed, so that they reach no constructor.

    Args:
        defaults: The config that the same choices of method, optimiser and encoder give.
        interpolated: What ``interpolated_keys`` gave.
    """
    for group, section in config.items():
        has_header_missing = isinstance(section, dict) and (group in section or group == "experiment")
        if has_header_missing and section:
            place = next((f"{file}:1" for file in files.named(group)), f"the config of {group}")
            raise InputError(
                f"{place}: the keys of this file do not apply; make `# @package _global_` its very first line, "
                "with no --- or byte order mark before it"
            )

    for section, name, key, known in list(_unknown(config, defaults)):
        group, _, inner_key = key.partition(".")
        is_interpolated = any(each == key or each.startswith(f"{key}.") for each in interpolated)
        if not is_interpolated and section[name] != {}:
            if inner_key not in _keys_of_other_choices(group):
                shown = key if key.isprintable() else ascii(key)
                raise InputError(f"{files.place_of(key)}{shown}: no such key; {suggestion(key, known)}")
            log.warning("%s is not used: %s=%s has no such key", key, group, config[group]["name"])
        if inner_key:
            del section[name]


def interpolated_keys(node: object, path: tuple[str, ...] = ()) -> Iterator[str]:
    """Yield the dotted keys that the interpolations in an unresolved config read.

    Example:
        >>> list(interpolated_keys({"data": {"train": "${corpus}/train.txt", "dev": "${.folder}/dev.txt"}}))
        ['corpus', 'data.folder']
    """
    if isinstance(node, dict | list):
        for name, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield from interpolated_keys(value, (*path, str(name)))
    elif isinstance(node, str):
        # Some resolvers, such as ``oc.select``, take a key as their first argument.
        for dots, key in re.findall(r"\$\{\s*(?:oc\.[\w.]+:\s*['\"]?)?(\.*)([\w.-]+)", node):
            yield ".".join([*path[: -len(dots)], key.rstrip(".")] if dots else [key.rstrip(".")])


def _unknown(section: Config, defaults: Config, prefix: str = "") -> Iterator[tuple[Config, str, str, list[str]]]:
    """Yield each unknown key as its section, its name, its dotted key, and the keys that it may have been meant for."""
    for name, value in section.items():
        key = f"{prefix}{name}"
        if name not in defaults:
            known = [f"{prefix}{each}" for each in defaults]
            if not prefix:  # The key may have been written outside its section.
                sections = {group: keys for group, keys in defaults.items() if isinstance(keys, dict)}
                known += [f"{group}.{each}" for group, keys in sections.items() for each in keys]
            yield section, name, key, known
        elif isinstance(defaults[name], dict) and isinstance(value, dict) and not _is_open(key, value):
            yield from _unknown(value, defaults[name], f"{key}.")


def _is_open(key: str, section: Config) -> bool:
    is_users_own = "_target_" in section and key in ("method", "optim", "encoder")
    return is_users_own or key in _OPEN_SECTIONS or (key.startswith("method.") and key.endswith(_OPEN_SUFFIXES))


def _keys_of_other_choices(group: str) -> set[str]:
    if group == "method":
        return {key for entry in METHODS.values() for key in entry.settings_class.defaults()}
    if group in ("optim", "encoder"):
        return {key for name in presets_of(group) for key in preset(f"{group}={name}")[group]}
    return set()
