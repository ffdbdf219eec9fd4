"""Build the user's own objects that a config names, each with a ``_target_``, and list the code that they import."""

import re
from collections.abc import Iterator
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from cws.errors import InputError
from cws.job.values import literal
from cws.presets import Config
from cws.trust import locate

# A saved config may name these classes with no trust. They are imported already, and take no code to run.
_HARMLESS = re.compile(
    r"(torch\.optim(\.lr_scheduler)?|pytorch_lightning\.(callbacks|loggers))\.[A-Z]\w*"
    r"|cws\.models\.(Coupled|NPYCRF)?Tagger"
)


def built(key: str, node: Any) -> Any:
    """Return plain values with an object in place of each mapping that has a ``_target_``.

    Args:
        key: Where the node is in the config, for messages.
    """
    if isinstance(node, list):
        return [built(key, item) for item in node]
    if not isinstance(node, dict):
        return node
    if "_target_" not in node:
        return with_built_arguments(key, node)
    for name in _targets(node):
        try:
            locate(name)
        except InputError as error:
            raise InputError(f"{key}._target_={error}") from error
    try:
        return instantiate(literal(node), _convert_="all")
    except InstantiationException as error:
        raise InputError(f"{key}._target_={node['_target_']}: {error.__cause__ or error}") from error


def with_built_arguments(key: str, section: Config) -> dict[str, Any]:
    """Build the values of a section, but not its own ``_target_``, which needs arguments that do not exist yet."""
    return {name: built(f"{key}.{name}", value) for name, value in section.items()}


def method_keys(config: Config) -> dict[str, Any]:
    """Return the keyword arguments of the run's method."""
    keys = {key: value for key, value in config["method"].items() if key not in ("name", "_target_")}
    return with_built_arguments("method", keys)


def feature_sources(listed: list[Any]) -> list[Any]:
    """Build ``features.sources``, in which a dotted name is short for a ``_target_`` with no arguments."""
    return built("features.sources", [{"_target_": each} if _is_dotted_name(each) else each for each in listed])


def outside_names(config: Config) -> set[str]:
    """Return the names that running a config would import, and that need the user's trust."""
    names = {*_targets(config), *filter(_is_dotted_name, config["features"]["sources"])}
    return {name for name in names if not _HARMLESS.fullmatch(name)}


def _is_dotted_name(source: object) -> bool:
    return isinstance(source, str) and "." in source


def _targets(node: object) -> Iterator[str]:
    if isinstance(node, dict) and "_target_" in node:
        yield str(node["_target_"])
    if isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _targets(child)
