"""Check a composed config, and bring it to the form that is saved with a run."""

from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from cws.checks import require_choice, require_number
from cws.errors import InputError
from cws.presets import CONF, preset

SINGLE_FILES = ("train", "dev", "test")
FILE_LISTS = ("partial", "raw", "source", "lexicon", "idioms")
_SAVED_MODELS = ("model", "models", "teacher", "baseline_model")  # among the keys of our methods

_WHOLE, _OPTIONAL = {"whole": True}, {"whole": True, "optional": True}
_NUMBERS: dict[str, tuple[tuple, dict]] = {  # the arguments of require_number
    "seed": ((0,), _WHOLE),
    "margin": ((0,), {}),
    "batch_chars": ((1,), _OPTIONAL),
    "data.dev_fraction": ((0,), {}),
    "data.limit": ((1,), _OPTIONAL),
    "features.min_count": ((1,), _WHOLE),
    "trainer.max_epochs": ((0,), _WHOLE),
    "trainer.patience": ((1,), _OPTIONAL),
    "trainer.threads": ((1,), _OPTIONAL),
}
# The keys of our own methods. Some are not used until minutes in.
_METHOD_NUMBERS: dict[str, tuple[tuple, dict]] = {
    "beam": ((1, 64), _WHOLE),
    "blend": ((0, 1), {}),
    "budget": ((1, 10**9), _WHOLE),
    "confidence": ((0.5, 1), {"optional": True}),
    "epochs": ((1,), _WHOLE),
    "folds": ((1, 100), _WHOLE),
    "held_out": ((0, 0.999), {}),
    "levels": ((1, 50), _WHOLE),
    "layers": ((1,), _OPTIONAL),
    "longest": ((1, 64), _OPTIONAL),
    "lr": ((0,), {"above": True}),
    "margin": ((0, 1000), {}),
    "max_strings": ((1, 10**8), _WHOLE),
    "min_count": ((1, 10**9), _WHOLE),
    "sentences": ((1, 10**8), _OPTIONAL),
    "order": ((1, 16), _WHOLE),
    "patience": ((1, 1000), _OPTIONAL),
    "prune": ((0,), {}),
    "rate": ((0,), {}),
    "raw_chars": ((0,), _OPTIONAL),
    "rounds": ((1, 10**6), _WHOLE),
    "sigma": ((0,), {"above": True}),
    "sweeps": ((1, 10**6), _WHOLE),
    "tagged_chars": ((1, 10**10), _OPTIONAL),
    "taught_weight": ((0,), {}),
    "top_k": ((1,), _WHOLE),
    "unigram_sweeps": ((0, 10**6), _WHOLE),
    "weight": ((0,), {}),
}
_METHOD_CHOICES = {
    "conjoin": ("g", "gl", None),
    "form": ("yang", "daume"),
    "labels": ("partial", "constrained"),
    "merge": ("marginals", "votes"),
    "source_task": ("auto", "words", "pos"),
    "start": ("statistics", "baseline"),
    "targets": ("marginals", "hard", "sure"),
}


def plain(node: Any) -> Any:
    """A config node as Python's own containers."""
    return OmegaConf.to_container(node, resolve=True, throw_on_missing=True) if OmegaConf.is_config(node) else node


def absolute(path: Any) -> str:
    """A path from the config. Hydra reads a file called 2005 as a number."""
    return str(Path(str(path)).expanduser().absolute())


def is_ours(method: Any) -> bool:
    return method != "custom" and (CONF / "method" / f"{method}.yaml").is_file()


def settle(composed: DictConfig) -> DictConfig:
    """The config resolved and checked, with absolute paths and with a list wherever several files may stand."""
    values = plain(composed)
    data = values["data"]
    for key in SINGLE_FILES:
        if isinstance(data[key], list | dict):
            raise InputError(f"data.{key} takes one file; join your files into one")
        data[key] = None if data[key] is None else absolute(data[key])
    for key in FILE_LISTS:
        data[key] = [absolute(path) for path in _listed(data[key])]
    values["init"] = None if values["init"] is None else absolute(values["init"])
    values["wandb"]["tags"] = [str(tag) for tag in _listed(values["wandb"]["tags"])]
    values["trust"] = [str(name) for name in _listed(values["trust"])]
    values["features"]["sources"] = _listed(values["features"]["sources"])
    for group in ("method", "optim", "encoder"):
        _name_custom(group, values[group])
    values["method"] = with_absolute_models(values["method"])
    config = OmegaConf.create(literal(values))
    OmegaConf.set_struct(config, True)
    for key, (bounds, options) in _NUMBERS.items():
        require_number(key, OmegaConf.select(config, key), *bounds, **options)
    require_number("optim.lr", values["optim"].get("lr"), 0, optional=values["optim"]["name"] == "custom")
    if is_ours(values["method"]["name"]):
        _check_method(values["method"], preset("method", values["method"]["name"])["method"])
    elif "_target_" not in values["method"]:
        raise InputError(f"method.name={values['method']['name']}: no such method; choose one with method=NAME")
    return config


def with_absolute_models(method: dict[str, Any]) -> dict[str, Any]:
    """The keys of a method. If it is ours, those that name saved models hold from any working folder."""
    if not is_ours(method.get("name")):
        return method

    def settled(key: str, value: Any) -> Any:
        if isinstance(value, dict):  # perhaps a member of an ensemble
            return with_absolute_models(value)
        if key not in _SAVED_MODELS or value in (None, ""):
            return value
        return [absolute(path) for path in value] if isinstance(value, list) else absolute(value)

    return {key: settled(key, value) for key, value in method.items()}


def literal(value: Any) -> Any:
    """Resolved values, escaped so that a path which holds ``${`` is not resolved again."""
    if isinstance(value, dict):
        return {key: literal(each) for key, each in value.items()}
    if isinstance(value, list):
        return [literal(each) for each in value]
    return value.replace("${", "\\${") if isinstance(value, str) else value


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _name_custom(group: str, settings: dict[str, Any]) -> None:
    """A file of the user's own need not have a name. Ours have keys that a target would not take."""
    name = settings.setdefault("name", "custom")
    if group != "method" and "_target_" in settings:
        if name != "custom" and (CONF / group / f"{name}.yaml").is_file():
            raise InputError(f"{group}._target_ needs {group}=custom")
        settings["name"] = "custom"


def _check_method(method: dict[str, Any], defaults: dict[str, Any]) -> None:
    """A list of templates may be null only in a method whose ``templates`` is null by default."""
    templates = list | None if defaults.get("templates", []) is None else list
    for key, value in method.items():
        if key in _METHOD_NUMBERS:
            bounds, options = _METHOD_NUMBERS[key]
            for each in value if key == "levels" and isinstance(value, list) and value else [value]:
                require_number(f"method.{key}", each, *bounds, **options)
        elif key in _METHOD_CHOICES:
            require_choice(f"method.{key}", value, _METHOD_CHOICES[key])
        elif key in ("coupled", "guide", "transformer") and isinstance(value, dict):  # a member, or a teacher
            _check_method(value, defaults.get(key, {}))
        elif key.endswith("templates") and not isinstance(value, templates):
            raise InputError(f"method.{key}={value}: give a list of templates")
