"""The defaults. They are stated once, in ``conf``, where Hydra and the Python classes both find them."""

import copy
import logging
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from cws.errors import InputError

_PACKAGE = Path(__file__).absolute().parent
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"  # in a wheel, or a checkout
SAMPLE = _PACKAGE / "sample"

_FIRST_CHOICE = {"features": "default", "optim": "adagrad", "encoder": "sparse"}

log = logging.getLogger(__name__)


def preset(group: str = "", name: str = "config") -> dict[str, Any]:
    """All that choosing ``group=name`` sets, by top-level key; with no arguments, the top-level defaults."""
    return copy.deepcopy(_read(group, name))


def chosen(group: str, choice: str | Mapping[str, Any]) -> dict[str, Any]:
    """``preset`` for a name, or for some keys of the group. Their ``name`` or ``_target_`` says which preset."""
    changes = {"name": choice} if isinstance(choice, str) else dict(choice)
    name = "custom" if "_target_" in changes else changes.pop("name", _FIRST_CHOICE[group])
    settings = preset(group, name)
    if name != "custom":
        for key in changes.keys() - settings[group].keys():
            log.warning("%s.%s is not used: %s=%s has no such key", group, key, group, name)
            del changes[key]
    return merged(settings, {group: changes | {"name": name} if name == "custom" else changes})


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Mappings merge key by key, and anything else is replaced."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both else value
    return result


@cache
def _read(group: str, name: str) -> dict[str, Any]:
    file = CONF / group / f"{name}.yaml"
    if not file.is_file():
        choices = ", ".join(sorted(each.stem for each in (CONF / group).glob("*.yaml")))
        raise InputError(f"{group}={name}: no such choice; choose from {choices}")
    text = file.read_text("utf-8")
    own, settings = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), {}  # type: ignore[var-annotated]
    for parent, _, key in (each.partition("@") for each in (own.pop("defaults", []) if group else [])):
        if parent != "_self_":
            inherited = _read(group, parent)
            settings = merged(settings, {group: {key: inherited[group]}} if key else inherited)
    return merged(settings, own if not group or text.startswith("# @package _global_") else {group: own})
