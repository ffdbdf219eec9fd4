"""Take Hydra overrides as people type them, and turn Hydra's complaints into one line."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException, MissingConfigException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from cws.errors import InputError
from cws.presets import CONF

_PATH = re.compile(r"\+{0,2}(output|init|resume|data\.(train|dev|test)|encoder\.model|method\.([\w.]*model|teacher))")
_PATHS = re.compile(r"\+{0,2}(data\.(partial|raw|source|lexicon|idioms)|method\.\w*models)")
_TEXT = re.compile(r"\+{0,2}wandb\.(name|group|project)")
_OPEN = ("trainer.", "callbacks.", "loggers.", "scheduler.")  # which take keys of the user's own
_ITEM = re.compile(r"""(?:'(?:\\.|[^'])*'|"(?:\\.|[^"])*"|\$\{[^}]*\}|\[[^\]]*\]|[^,])+""")


def quote(argument: str, sweep: bool) -> str:
    """Quote the paths in an override, which may hold Chinese, spaces, ``~`` or ``=``. Lists and sweeps stay such."""
    key, equals, value = argument.partition("=")
    listed = bool(_PATHS.fullmatch(key))
    if not equals or not (listed or _PATH.fullmatch(key) or _TEXT.fullmatch(key)):
        return argument
    if not value:
        raise InputError(f"{key}= has no value; give one, or null")
    choices = _ITEM.findall(value) if sweep and not Path(value).expanduser().exists() else [value]
    return f"{key}={','.join(_quoted(choice, listed) for choice in choices)}"


def _quoted(value: str, listed: bool = False) -> str:
    if value.lower() in ("null", "true", "false") or value[0] in "'\"" or value.startswith("choice("):
        return value
    if "${" in value and Path(value).expanduser().exists():  # a file's name, and no interpolation
        value = value.replace("${", "\\${")
    if value[0] == "[" and value[-1] == "]" and not Path(value).exists():
        return "[" + ",".join(_quoted(item.strip()) for item in _ITEM.findall(value[1:-1]) if item.strip()) + "]"
    if listed and "," in value and not Path(value).expanduser().exists():
        return _quoted(f"[{value}]")
    return "'" + re.sub(r"(\\*)('|$)", lambda match: 2 * match[1] + "\\'" * len(match[2]), value) + "'"


def check(overrides: Sequence[str]) -> DictConfig:
    """The config that these overrides compose."""
    inside = GlobalHydra.instance()
    callers, inside.hydra = inside.hydra, None  # the caller may be a Hydra program too
    try:
        with explaining(overrides), initialize_config_dir(str(CONF), version_base="1.3"):
            return compose("config", list(overrides))
    finally:
        GlobalHydra.instance().hydra = callers


def with_config_dir(arguments: Sequence[str]) -> list[str]:
    """``--config-dir DIR`` as the override that means the same to ``compose``."""
    rest, folders, words = [], [], iter(arguments)
    for word in words:
        flag, _, value = word.partition("=")
        if flag not in ("--config-dir", "-cd"):
            rest.append(word)
        elif (folder := Path(value or next(words, "")).expanduser().absolute()).is_dir():
            folders.append(_quoted(f"file://{folder}"))
        else:
            raise InputError(f"--config-dir {folder}: no such folder")
    return [f"hydra.searchpath=[{','.join(folders)}]", *rest] if folders else rest


@contextmanager
def explaining(overrides: Sequence[str]) -> Iterator[None]:
    """Turn the errors of Hydra and OmegaConf into ours."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").partition("/")
        ours = [str(path.relative_to(CONF / group))[:-5] for path in (CONF / group).rglob("*.yaml")]
        options = sorted({*ours, *(error.options or [])})
        if group == "hydra":
            raise InputError(f"{error.missing_cfg_file}: no such plugin; the sweep extra installs ours") from None
        raise InputError(f"{group}={name}: no such choice; {_suggestion(name, options)}") from None
    except HydraException as error:
        cause = str(error).splitlines()[0]
        if unknown := re.match(r"Could not override '([^']*)'", cause):
            choices = (each.split(",")[0] for each in overrides)
            groups = [each for each in choices if (CONF / f"{each.replace('=', '/')}.yaml").is_file()]
            keys = [*_keys(OmegaConf.to_container(check(groups))), *(path.name for path in CONF.iterdir())]
            new = f" To add it, write +{unknown[1]}" * unknown[1].startswith(_OPEN)
            raise InputError(f"{unknown[1]}: no such key; {_suggestion(unknown[1], keys)}{new}") from None
        if "Ambiguous value" in cause:
            raise InputError(f"{cause}: add -m to sweep, or write a list as [a,b]") from None
        hint = "write KEY=VALUE, and quote a value with odd characters as KEY=\"'VALUE'\""
        raise InputError(f"{getattr(error, 'override', 'config')}: {cause}; {hint}") from None
    except OmegaConfBaseException as error:
        cause = re.sub(r"^\w+ raised while resolving interpolation: ", "", str(error).splitlines()[0])
        missing = cause.startswith("Missing mandatory value")
        raise InputError(f"{error.full_key} is missing; set it" if missing else f"{error.full_key}: {cause}") from None


def _keys(node: Any, prefix: str = "") -> Iterator[str]:
    for key, value in node.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from _keys(value, f"{prefix}{key}.")


def _suggestion(name: str, options: Sequence[str]) -> str:
    close = [each for each in options if each.endswith(f".{name}")] or get_close_matches(name, options, 1)
    if close:
        return f"did you mean {close[0]}?"
    return f"choose from {', '.join(options)}" if len(options) < 30 else "--help lists them"
