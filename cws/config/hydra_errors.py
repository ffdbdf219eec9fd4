"""Turn the errors of Hydra, OmegaConf and YAML into one line that says what to do."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import hydra
import yaml
from hydra.errors import HydraException, MissingConfigException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from cws.checks import suggestion
from cws.config.groups import MODELS
from cws.config.user_files import ConfigFiles, describe_yaml_error
from cws.errors import InputError
from cws.locations import CONF
from cws.methods.catalog import METHODS
from cws.presets import own_hydra

_OPEN_SECTIONS = ("trainer.", "callbacks.", "loggers.", "scheduler.", "model.")  # These take keys of the user's own.


@contextmanager
def explained(arguments: Sequence[str]) -> Iterator[None]:
    """Raise an ``InputError`` in place of any error that composing or resolving the config raises."""
    try:
        yield
    except yaml.YAMLError as error:
        raise InputError(describe_yaml_error(error)) from None
    except UnicodeDecodeError:
        ConfigFiles(arguments).check_all()
        raise
    except MissingConfigException as error:
        raise InputError(_no_such_choice(error)) from None
    except HydraException as error:
        raise InputError(_bad_override(error, arguments)) from None
    except OmegaConfBaseException as error:
        cause = re.sub(r"^\w+ raised while resolving interpolation: ", "", str(error).splitlines()[0])
        if cause.startswith("Missing mandatory value"):
            raise InputError(f"{error.full_key} is missing; set it") from None
        raise InputError(f"{error.full_key}: {cause}") from None


def _our_choices(group: str) -> list[str]:
    folder = CONF / group
    files = [file.relative_to(folder).with_suffix("").as_posix() for file in folder.rglob("*.yaml")]
    typed_choices = {"method": list(METHODS), "model": list(MODELS)}
    return [*files, *typed_choices.get(group, [])]


def _no_such_choice(error: MissingConfigException) -> str:
    group, _, name = (error.missing_cfg_file or "").partition("/")
    if group == "hydra":
        return f"{error.missing_cfg_file}: no such plugin; the sweep extra installs ours"
    if not name:
        return f"{group}: no such config file; check --config-name, and any list of defaults"
    choices = sorted({*_our_choices(group), *(error.options or [])})
    return f"{group}={name}: no such choice; {suggestion(name, choices)}"


def _bad_override(error: HydraException, arguments: Sequence[str]) -> str:
    cause = str(error).splitlines()[0]
    if unknown := re.match(r"Could not override '([^']*)'", cause):
        key = unknown[1]
        how_to_add = f" To add it, write +{key}" if key.startswith(_OPEN_SECTIONS) else ""
        return f"{key}: no such key; {suggestion(key, _known_keys(arguments))}{how_to_add}"
    if "Ambiguous value" in cause:
        return f"{cause}: add -m to sweep, or write a list as [a,b]"
    hint = "write KEY=VALUE, and quote a value with odd characters as KEY=\"'VALUE'\""
    return f"{getattr(error, 'override', 'config')}: {cause}; {hint}"


def _known_keys(arguments: Sequence[str]) -> list[str]:
    """Return the names of the groups, and every key that the command's choices among our groups give."""
    groups = {folder.name for folder in CONF.iterdir() if folder.is_dir()}
    choices = []
    for argument in arguments:
        group, _, names = argument.partition("=")
        first_name = names.split(",")[0]
        if group in groups and first_name in _our_choices(group):
            choices.append(f"{group}={first_name}")
    with own_hydra():
        config = OmegaConf.to_container(hydra.compose("config", choices))
    return [*_dotted_keys(config), *sorted(groups)]


def _dotted_keys(section: Any, prefix: str = "") -> Iterator[str]:
    for key, value in section.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from _dotted_keys(value, f"{prefix}{key}.")
