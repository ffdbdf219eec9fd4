"""The user's own code in a config: each ``_target_``."""

import re
from collections.abc import Iterator
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from cws.errors import InputError
from cws.job.settings import literal
from cws.trust import locate

# Classes that a saved config may name with no trust: they are imported already, and take no code to run.
_HARMLESS = re.compile(r"(torch\.optim(\.lr_scheduler)?|pytorch_lightning\.(callbacks|loggers))\.[A-Z]\w*")


def built(key: str, node: Any) -> Any:
    """Plain values, with an object in place of each mapping that has a ``_target_``."""
    if isinstance(node, list):
        return [built(key, each) for each in node]
    if not isinstance(node, dict):
        return node
    if "_target_" not in node:
        return {name: built(f"{key}.{name}", each) for name, each in node.items()}
    for name in _targets(node):
        try:
            locate(name)
        except InputError as error:
            raise InputError(f"{key}._target_={error}") from error
    try:
        return instantiate(literal(node), _convert_="all")
    except InstantiationException as error:
        raise InputError(f"{key}._target_={node['_target_']}: {error.__cause__ or error}") from error


def with_built_arguments(key: str, node: dict[str, Any]) -> dict[str, Any]:
    """For what is made later, from arguments that only then exist."""
    return {name: built(f"{key}.{name}", each) for name, each in node.items()}


def feature_sources(listed: list[Any]) -> list[Any]:
    """A dotted name is short for a target with no arguments."""
    return built("features.sources", [{"_target_": each} if _is_dotted(each) else each for each in listed])


def targets_in(config: dict[str, Any]) -> set[str]:
    """All that running a config would import."""
    return {*_targets(config), *filter(_is_dotted, config["features"]["sources"])}


def outside_names(config: dict[str, Any]) -> set[str]:
    """The targets that need trust."""
    return {name for name in targets_in(config) if not _HARMLESS.fullmatch(name)}


def _is_dotted(source: Any) -> bool:
    return isinstance(source, str) and "." in source


def _targets(node: Any) -> Iterator[str]:
    if isinstance(node, dict) and "_target_" in node:
        yield str(node["_target_"])
    for each in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from _targets(each)
