"""Turn the config that Hydra composed into checked plain values, which is the form that a run saves."""

from functools import reduce
from operator import getitem

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from cws.checks import as_boolean, require_number
from cws.compat.run_configs import in_current_keys
from cws.config.groups import DEFAULT_MODEL
from cws.config.unknown_keys import check_keys, interpolated_keys
from cws.config.user_files import ConfigFiles
from cws.errors import InputError
from cws.job.values import FILE_LISTS, SINGLE_FILES, absolute, as_list, model_reference, plain
from cws.locations import matching_files
from cws.methods.catalog import METHODS
from cws.presets import Config, merged, preset, presets_of
from cws.standards import by_split

_SWITCHES = ("overwrite", "trainer.average", "data.pin_memory", "encoder.by_domain", "encoder.freeze_embeddings")


def resolve(composed: DictConfig, files: ConfigFiles) -> Config:
    """Return the config with every key present, with absolute paths, and with a list wherever one may stand."""
    config = plain(composed)
    if "model" not in config:  # This is an earlier release's saved config, given with --config-path.
        config = in_current_keys(config, version=2)
    _name_choices(config)
    defaults = defaults_for(config)
    unresolved = [composed, HydraConfig.get()] if HydraConfig.initialized() else [composed]
    interpolated = {key for node in unresolved for key in interpolated_keys(OmegaConf.to_container(node))}
    check_keys(config, defaults, interpolated, files)
    config = with_defaults(config, defaults)
    _normalise_paths_and_lists(config)
    _normalise_switches(config)
    _check_values(config)
    return config


def defaults_for(config: Config) -> Config:
    """Return the defaults, unresolved, for the method, the optimiser and the encoder that a config names."""
    names = {group: config[group]["name"] for group in ("optim", "encoder")}
    choices = [f"{group}={name if name in presets_of(group) else 'custom'}" for group, name in names.items()]
    method_name = config["method"]["name"]
    method_keys = METHODS[method_name].settings_class.defaults() if method_name in METHODS else {}
    return preset(*choices) | {"method": {"name": method_name, **method_keys}, "model": dict(DEFAULT_MODEL)}


def with_defaults(config: Config, defaults: Config) -> Config:
    """Return a config with the default for each key that it lacks, as a user's own file or an old run's may."""
    _require_sections(config, defaults)
    complete = merged(defaults, config)
    for key, value in complete["method"].items():
        if key not in config["method"] and isinstance(value, str) and value.startswith("${"):
            complete["method"][key] = reduce(getitem, value[2:-1].split("."), complete)
    return complete


def with_absolute_models(method: Config) -> Config:
    """Return the keys of a method, with the paths of saved models made to hold from any working folder."""
    if method["name"] not in METHODS:
        return method
    for *outer_keys, key in METHODS[method["name"]].settings_class.saved_model_keys():
        value = reduce(getitem, outer_keys, method)[key]
        if value not in (None, ""):
            change = {key: list(map(model_reference, value)) if isinstance(value, list) else model_reference(value)}
            for outer_key in reversed(outer_keys):
                change = {outer_key: change}  # type: ignore[dict-item]
            method = merged(method, change)
    return method


def _name_choices(config: Config) -> None:
    """Give the method, the optimiser and the encoder a ``name``, which a file of the user's own need not have."""
    for group, default_name in (("method", "crf"), ("optim", "adagrad"), ("encoder", "sparse")):
        section = config.setdefault(group, {})
        if not isinstance(section, dict):
            raise InputError(f"{group}: {section} stands in place of its keys; choose a preset with {group}=NAME")
        name = section.setdefault("name", "custom" if "_target_" in section else default_name)
        our_names = list(METHODS) if group == "method" else [each for each in presets_of(group) if each != "custom"]
        if "_target_" not in section and name not in our_names:
            raise InputError(f"{group}.name={name}: no such {group}; choose one with {group}=NAME")
        if "_target_" in section and group != "method":
            if name in our_names:  # A preset has keys that the target would not take.
                raise InputError(f"{group}._target_ needs {group}=custom")
            section["name"] = "custom"


def _require_sections(config: Config, defaults: Config, prefix: str = "") -> None:
    for key, default in defaults.items():
        if not isinstance(default, dict) or not default or key not in config:
            continue
        if not isinstance(config[key], dict):
            shown = "null" if config[key] is None else config[key]
            raise InputError(f"{prefix}{key}={shown}: this is a section; set its keys, as in {prefix}{key}.KEY=VALUE")
        _require_sections(config[key], default, f"{prefix}{key}.")


def _normalise_paths_and_lists(config: Config) -> None:
    data = config["data"]
    for key in SINGLE_FILES:
        files = _files_of(data, key)
        if len(files) > 1:
            raise InputError(f"data.{key} takes one file; join your files into one")
        data[key] = files[0] if files else None
    for key in FILE_LISTS:
        data[key] = _files_of(data, key)
    tests = list(dict.fromkeys(_files_of(data, "test")))
    data["test"] = tests if len(tests) > 1 else next(iter(tests), None)
    data["standards"] = by_split(data["standards"])
    for name, files in data["standards"].items():
        for split, path in files.items():
            if isinstance(path, list | dict):
                raise InputError(f"data.standards.{name}: {split} takes one file; join your files into one")
            files[split] = absolute(path)
    if config["encoder"]["name"] == "bilstm":
        config["encoder"]["vectors"] = [absolute(path) for path in as_list(config["encoder"]["vectors"])]
    config["init"] = None if config["init"] is None else model_reference(config["init"])
    config["method"] = with_absolute_models(config["method"])
    config["wandb"]["tags"] = [str(tag) for tag in as_list(config["wandb"]["tags"])]
    config["trust"] = [str(name) for name in as_list(config["trust"])]
    config["features"]["sources"] = as_list(config["features"]["sources"])


def _files_of(data: Config, key: str) -> list[str]:
    """Return the absolute path of each file that a key of ``data`` names, or that its patterns match."""
    names = as_list(data[key])
    if any(isinstance(name, list | dict) for name in names):
        raise InputError(f"data.{key}={data[key]}: give the path of a file")
    return [absolute(file) for name in names for file in matching_files(str(name), f"data.{key}")]


def _normalise_switches(config: Config) -> None:
    for key in (*_SWITCHES, *(f"rules.{name}" for name in config["rules"])):
        *outer_keys, name = key.split(".")
        section = reduce(getitem, outer_keys, config)
        if section.get(name) is not None:
            section[name] = as_boolean(key, section[name])


def _check_values(config: Config) -> None:
    """Check the values that would otherwise not be used until torch is imported, or until minutes into the run."""
    data = config["data"]
    trainer = config["trainer"]
    require_number("seed", config["seed"], 0, whole=True)
    require_number("margin", config["margin"], 0)
    require_number("batch_chars", config["batch_chars"], 1, whole=True, optional=True)
    require_number("data.dev_fraction", data["dev_fraction"], 0)
    require_number("data.limit", data["limit"], 1, whole=True, optional=True)
    require_number("features.min_count", config["features"]["min_count"], 1, whole=True)
    require_number("trainer.max_epochs", trainer["max_epochs"], 0, whole=True)
    require_number("trainer.patience", trainer["patience"], 1, whole=True, optional=True)
    require_number("trainer.threads", trainer["threads"], 1, whole=True, optional=True)
    require_number("optim.lr", config["optim"]["lr"], 0, optional=config["optim"]["name"] == "custom")
    if entry := METHODS.get(config["method"]["name"]):
        # A function of the user's own, given as ``_target_``, may have further keys.
        entry.settings_class.from_keys(
            {key: config["method"][key] for key in entry.settings_class.defaults()}, "method"
        )
