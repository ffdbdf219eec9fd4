"""Write the reference of the config keys, from the settings classes and from the comments in ``conf``.

In a YAML file, a key's meaning is the comment on the lines just above it, or at the end of its line. A comment at the
top of the file, with a blank line or ``defaults`` after it, describes the file.
"""

import inspect
import json
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

import yaml

from cws.checks import LARGEST
from cws.config.groups import MODELS
from cws.methods.catalog import METHODS
from cws.models import settings as model_settings
from cws.presets import preset_with
from cws.settings import Range, Settings
from docs.tools.reference.markdown import ROOT, Docstring, anchor, bullet, code, fenced, inline, sentence, source_link

CONF = ROOT / "conf"

# The choices of these groups set keys that another file explains, so the page only names them and links to them.
_PRESET_GROUPS = {"data": "files", "features": "base", "experiment": None, "search": None}
_FIRST_GROUPS = ("data", "features", "encoder", "optim", "scheduler", "trainer", "model", "method")
_HEADER = re.compile(r"\A((?:#.*\n)+)(?:\n|defaults:|method:)")
_LONGEST_INLINE_DEFAULT = 80


class Key(NamedTuple):
    """A key of the config. The default of a section, which only holds other keys, is ``...``."""

    name: str
    default: Any
    meaning: str
    allowed: str = ""


def generate() -> Iterator[str]:
    """Yield the blocks of the page: the keys of a run, and then a section for each group."""
    folders = sorted(path.name for path in CONF.iterdir() if path.is_dir() and path.name != "hydra")
    groups = list(dict.fromkeys([*_FIRST_GROUPS, *folders]))
    yield _filled("The groups are " + ", ".join(f"[`{group}`]({anchor(group)})" for group in groups) + ".")
    yield "## The run"
    yield f"These keys belong to no group. Source: {source_link(CONF / 'config.yaml')}"
    yield from _listed(yaml_keys(CONF / "config.yaml"))
    defaults = yaml.safe_load((CONF / "config.yaml").read_text("utf-8"))["defaults"]
    default_choices = {group: choice for each in defaults if isinstance(each, dict) for group, choice in each.items()}
    for group in groups:
        yield f"## `{group}`"
        choice = default_choices.get(group)
        yield f"The default is `{group}={choice}`." if choice else "By default none is chosen."
        if group == "method":
            yield from _methods()
        yield from _presets(group) if group in _PRESET_GROUPS else _choices(group, choice)
        if group == "model":
            yield from _models()


# The keys that live in YAML.


def yaml_keys(path: Path) -> list[Key]:
    """Return the keys that a file of ``conf`` sets, under their full names."""
    text = path.read_text("utf-8")
    is_global = path.parent == CONF or text.startswith("# @package _global_")
    prefix = "" if is_global else f"{path.parent.name}."
    return list(_keys_under(yaml.compose(text), prefix, text.splitlines()))


def _keys_under(section: yaml.MappingNode, prefix: str, lines: list[str]) -> Iterator[Key]:
    for name, value in section.value:
        if name.value in ("defaults", "hydra", "name") and prefix != "wandb.":  # A user sets none of these.
            continue
        meaning = _comment_at(lines, name.start_mark.line)
        if isinstance(value, yaml.MappingNode) and value.value:
            if meaning:
                yield Key(prefix + name.value, ..., meaning)
            yield from _keys_under(value, f"{prefix}{name.value}.", lines)
        else:
            yield Key(prefix + name.value, yaml.safe_load(yaml.serialize(value)), meaning)


def _comment_at(lines: list[str], number: int) -> str:
    comments = lines[number].split("  # ", 1)[1:]
    for line in reversed(lines[:number]):
        if not line.lstrip().startswith("# ") or line.startswith("# @package"):
            break
        comments.insert(0, line.lstrip("# "))
    return sentence(" ".join(comments))


def _header(path: Path) -> str:
    match = _HEADER.match(path.read_text("utf-8"))
    lines = match[1].splitlines() if match else []
    return inline(" ".join(line.lstrip("# ") for line in lines if not line.startswith("# @package")))


def _choices(group: str, default: str | None) -> Iterator[str]:
    """Yield a section for each file of a group. A key with no comment is one that another file explains."""
    for path in sorted((CONF / group).glob("*.yaml"), key=lambda path: (path.stem != default, path.stem)):
        keys = yaml_keys(path)
        others = [code(f"{key.name}={_value(key.default)}") for key in keys if not key.meaning]
        yield f"### `{group}={path.stem}`"
        overrides = f"It sets {', '.join(others)}." if others else ""
        yield _filled(f"{_header(path)} {overrides} Source: {source_link(path)}")
        yield from _listed([key for key in keys if key.meaning])


def _presets(group: str) -> Iterator[str]:
    """Yield the keys of a group's base file, if it has one, and then a list of its other files."""
    base = CONF / group / f"{_PRESET_GROUPS[group]}.yaml"
    if base.exists():
        yield _filled(f"{_header(base)} Source: {source_link(base)}")
        yield from _listed(yaml_keys(base))
        yield f"### Choices of `{group}`"
    items = []
    for path in sorted((CONF / group).rglob("*.yaml"), key=Path.as_posix):
        if path != base:
            choice = path.relative_to(CONF / group).with_suffix("").as_posix()
            link = f"[`{group}={choice}`](../../conf/{group}/{choice}.yaml)"
            items.append(bullet(f"{link}: {_header(path)}" if _header(path) else link))
    yield "\n".join(items)


# The keys that live in settings classes.


def _methods() -> Iterator[str]:
    features = preset_with(features="default")["features"]
    first_seen: dict[str, str] = {}  # The method under which each key, with its default and its meaning, is explained.
    for name, entry in METHODS.items():
        module = import_module(entry.module)
        given = {key: "" for key, value in entry.settings_class.defaults().items() if value == "???"}
        requirements = entry.settings_class.from_keys(given, "method", features).requirements()
        choices = [[f"`data.{key}`" for key in need.split("|")] for need in requirements.needs]
        needs = [keys[0] if len(keys) == 1 else f"one of {', '.join(keys)}" for keys in choices]
        uses = [f"`data.{key}`" for key in requirements.uses]
        summary = inline(Docstring.of(module).text.partition("\n\n")[0])
        summary += f" It needs {' and '.join(needs)}." if needs else ""
        summary += f" It can also use {', '.join(uses)}." if uses else ""
        yield f"### `method={name}`"
        yield _filled(f"{summary} Source: {source_link(module.__file__)}")
        keys_by_method = defaultdict(list)
        for key in settings_keys(entry.settings_class, "method."):
            keys_by_method[first_seen.setdefault(repr(key), name)].append(key)
        yield from _listed(keys_by_method.pop(name, []))
        for other, keys in keys_by_method.items():
            names = ", ".join(code(key.name) for key in keys)
            yield _filled(f"It shares these keys with [`method={other}`]({anchor(f'method={other}')}): {names}.")


def choices_by_settings_class() -> dict[type[Settings], str]:
    """Return the first choice, such as ``method=best``, whose keys each settings class states."""
    choices = {_settings_of_model(name): f"model={name}" for name in MODELS}
    for name, entry in METHODS.items():
        choices.setdefault(entry.settings_class, f"method={name}")
    return choices


def _settings_of_model(name: str) -> type[Settings]:
    classes = [each for each in vars(model_settings).values() if _is_settings(each)]
    (cls,) = [each for each in classes if each.defaults().keys() == MODELS[name].keys() - {"_target_"}]
    return cls


def _models() -> Iterator[str]:
    for name, keys in MODELS.items():
        cls = _settings_of_model(name)
        yield f"### `model={name}`"
        module = f"[`{keys['_target_']}`](api.md{anchor(keys['_target_'])})"
        yield _filled(f"The module is {module}. Source: {source_link(inspect.getfile(cls))}")
        yield from _listed(list(settings_keys(cls, "model.")))


def settings_keys(cls: type[Settings], prefix: str) -> Iterator[Key]:
    """Yield the keys of a settings class. The nearest docstring that lists a key under ``Attributes`` explains it."""
    meanings: dict[str, str] = {}
    for each in reversed(cls.__mro__):
        for names, meaning in Docstring.of(each).entries("Attributes").items():
            meanings |= dict.fromkeys(names.split(", "), meaning)
    types = get_type_hints(cls, include_extras=True)
    for name, default in cls.defaults().items():
        if get_args(types[name]) == (default,):  # A key with only one possible value is not a setting.
            continue
        meaning = re.sub(r"\bNone\b", "`null`", meanings.get(name, ""))
        if _is_settings(types[name]):
            yield Key(prefix + name, ..., meaning)
            for key in settings_keys(types[name], f"{prefix}{name}."):
                yield key._replace(default=default.get(key.name.rpartition(".")[2], key.default))
        else:
            yield Key(prefix + name, default, meaning, _allowed(types[name]))


def _is_settings(value: object) -> bool:
    return inspect.isclass(value) and issubclass(value, Settings)


def _allowed(annotation: Any) -> str:
    """Return the range or the choices of a key, if its annotation states any."""
    if get_origin(annotation) is Annotated:
        for mark in annotation.__metadata__:
            if isinstance(mark, Range):
                least = f"above {mark.least:,}" if mark.above else f"at least {mark.least:,}"
                return least if mark.most == LARGEST else f"{least}, at most {mark.most:,}"
    if get_origin(annotation) is Literal:
        return " or ".join(code(_value(each)) for each in get_args(annotation))
    return " ".join(_allowed(each) for each in get_args(annotation) if each is not NoneType).strip()


# Markdown.


def _listed(keys: list[Key]) -> Iterator[str]:
    """Yield a list of keys, unless there are none."""
    items = []
    for key in keys:
        name = f"**`{key.name}`**"
        default = "" if key.default is ... else _value(key.default)
        if not default:
            items.append(bullet(f"{name}: {inline(key.meaning)}"))
        elif default == "???":
            items.append(bullet(f"{name} (required): {inline(key.meaning)}"))
        elif len(default) <= _LONGEST_INLINE_DEFAULT:
            allowed = f" ({key.allowed})" if key.allowed else ""
            items.append(bullet(f"{name} = `{default}`{allowed}: {inline(key.meaning)}"))
        else:
            block = fenced(yaml.safe_dump(key.default, allow_unicode=True).strip(), "yaml")
            items.append(bullet(f"{name}: {inline(key.meaning)} The default is:") + "\n" + textwrap.indent(block, "  "))
    if items:
        yield "\n".join(items)


def _value(value: Any) -> str:
    return value if isinstance(value, str) and value else json.dumps(value, ensure_ascii=False)


def _filled(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 120, break_long_words=False, break_on_hyphens=False)
