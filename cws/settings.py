"""Typed settings: a dataclass states each key's type, bounds and default, and values are checked against it."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields
from functools import reduce
from operator import getitem
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Self, Union, get_args, get_origin, get_type_hints

from cws.checks import LARGEST, as_boolean, require_choice, require_list, require_number, suggestion
from cws.errors import InputError


class Range(NamedTuple):
    """The bounds of a numeric setting, as in ``Annotated[int, Range(1, 64)]``. ``above`` excludes ``least``."""

    least: float
    most: float = LARGEST
    above: bool = False


class SavedModel:
    """Marks a setting that holds the path of a saved model, or a list of paths. A run makes those absolute."""


def default(value: Any) -> Any:
    """Declare a field whose default is a list or a dict."""
    return field(default_factory=lambda: copy.deepcopy(value))


def from_features(key: str) -> Any:
    """Declare a field whose default is the value of another key, such as ``features.statistics.min_count``."""
    return field(metadata={"follows": key})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The base of a frozen dataclass whose fields are the keys of one section of the config.

    Example:
        >>> @dataclass(frozen=True)
        ... class Search(Settings):
        ...     beam: Annotated[int, Range(1, 64)] = 8
        >>> Search.from_keys({"beam": 16}, "method").beam
        16
        >>> Search.from_keys({"beam": 0}, "method")
        Traceback (most recent call last):
        cws.errors.InputError: method.beam=0: give a whole number from 1 to 64
    """

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Return each key's default, as the config holds it. A key with no default is Hydra's missing value."""
        values = {}
        for each in fields(cls):
            if "follows" in each.metadata:
                value = "${" + each.metadata["follows"] + "}"
            elif each.default_factory is not MISSING:
                value = each.default_factory()
            else:
                value = "???" if each.default is MISSING else each.default
            values[each.name] = value.keys() if isinstance(value, Settings) else value
        return values

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any], section: str, features: Mapping[str, Any] | None = None) -> Self:
        """Check some keys, and return the settings that they give. Missing keys take their defaults.

        Args:
            section: The section of the config that holds the keys, for messages.
            features: The config's ``features``, for missing keys that are declared with ``from_features``.
        """
        types = cls._types()
        for name in keys.keys() - types.keys():
            known = [f"{section}.{each}" for each in types]
            raise InputError(f"{section}.{name}: no such key; {suggestion(f'{section}.{name}', known)}")
        values = dict(keys)
        for each in fields(cls):
            if each.name in values or each.default is not MISSING or each.default_factory is not MISSING:
                continue
            if features is None or "follows" not in each.metadata:
                raise InputError(f"{section}.{each.name} is missing; set it")
            values[each.name] = reduce(getitem, each.metadata["follows"].split(".")[1:], features)
        settings = cls(**{name: _checked(f"{section}.{name}", value, types[name]) for name, value in values.items()})
        settings.check(section)
        return settings

    @classmethod
    def saved_model_keys(cls) -> Iterator[tuple[str, ...]]:
        """Yield the path, through any nested settings, of each key that is marked ``SavedModel``."""
        for name, annotation in cls._types().items():
            if SavedModel in getattr(annotation, "__metadata__", ()):
                yield (name,)
            elif _is_settings(annotation):
                yield from ((name, *inner) for inner in annotation.saved_model_keys())

    def check(self, section: str) -> None:
        """Refuse what the fields' types cannot rule out. A subclass overrides this if it has such a rule."""

    def keys(self, of: "type[Settings] | None" = None) -> dict[str, Any]:
        """Return the settings as plain values: all of them, or those that one base class declares."""
        values = {each.name: getattr(self, each.name) for each in fields(of or self)}
        return {name: value.keys() if isinstance(value, Settings) else value for name, value in values.items()}

    @classmethod
    def _types(cls) -> dict[str, Any]:
        hints = get_type_hints(cls, include_extras=True)
        return {each.name: hints[each.name] for each in fields(cls)}


def _is_settings(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Settings)


def _checked(key: str, value: Any, annotation: Any) -> Any:
    """Return a value if it fits its field's annotation. The keys of nested settings are returned as their class."""
    bounds = Range(-LARGEST)
    if get_origin(annotation) is Annotated:
        annotation, *marks = get_args(annotation)
        bounds = next((mark for mark in marks if isinstance(mark, Range)), bounds)
    types = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    if value is None and NoneType in types:
        return None
    if isinstance(value, list | tuple):
        for list_type in (each for each in types if get_origin(each) is list):
            item_type = Annotated[get_args(list_type)[0], bounds]  # type: ignore[valid-type]
            return [_checked(key, item, item_type) for item in value]

    first = types[0]
    if _is_settings(first) or dict in (first, get_origin(first)):
        if not isinstance(value, Mapping):
            raise InputError(f"{key}={value}: this is a section; set its keys, as in {key}.KEY=VALUE")
        return first.from_keys(value, key) if _is_settings(first) else value
    if get_origin(first) is Literal:
        require_choice(key, value, [*get_args(first), None] if NoneType in types else get_args(first))
    elif first is bool:
        return as_boolean(key, False if value is None else value)
    elif first in (int, float):
        require_number(key, value, bounds.least, bounds.most, whole=first is int, above=bounds.above)
    elif list in (first, get_origin(first)):
        require_list(key, value, "templates" if key.endswith("templates") else "values")
    elif first is str:
        if value is None or isinstance(value, list | tuple | Mapping):
            raise InputError(f"{key}={value}: give one piece of text")
        return str(value)  # Hydra reads a file called 2005 as a number.
    return value
