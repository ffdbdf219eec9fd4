"""The names under which model files store some constructor arguments.

A part of a model is stored as its constructor's arguments. When an argument is renamed, the files keep the first name,
so that every release reads and writes the same format.

A file that does not name the rule ``thai`` has it if it has ``kana``. So the ready models of every release follow it,
while a model that may have learnt Thai in a second spelling keeps its cuts.
"""

from collections.abc import Mapping
from typing import Any

# For each kind of part, today's name of an argument and its name in a file.
_STORED_NAMES = {
    "cascade": {"groups": "late", "threshold": "sure"},
    "featurizer": {"num_domains": "copies", "target_domain": "target"},
    "labelled": {"transitions": "moves"},
    "linear": {"transitions": "moves"},
    "neural": {"transitions": "moves"},
    "scheme": {"position_tags": "places"},
}


def to_stored_names(kind: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of a part under the names that a file uses."""
    stored_names = _STORED_NAMES.get(kind, {})
    if kind == "rules" and arguments["thai"] == arguments["kana"]:
        arguments = {name: value for name, value in arguments.items() if name != "thai"}
    return {stored_names.get(name, name): value for name, value in arguments.items()}


def from_stored_names(kind: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments in a file under the names that the part's constructor uses."""
    current_names = {stored: name for name, stored in _STORED_NAMES.get(kind, {}).items()}
    if kind == "rules":
        arguments = {"thai": arguments.get("kana", False), **arguments}
    return {current_names.get(name, name): value for name, value in arguments.items()}
