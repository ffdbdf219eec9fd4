"""What a run records of itself, and its config when it is continued."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from cws.errors import InputError
from cws.job.overrides import check
from cws.job.settings import literal, plain, with_absolute_models
from cws.job.targets import outside_names
from cws.presets import CONF, merged

RUN_VERSION = 2

_FREE = ("resume", "output", "overwrite", "trainer", "wandb", "callbacks", "loggers", "trust", "hydra")
_FREE_KEYS = ("data.num_workers", "data.pin_memory")

# What a run of version 1 did, for each later key whose default does otherwise.
_VERSION_1 = {
    "data.dev_split": "random",
    "encoder.by_domain": False,
    "method.cascade": False,
    "method.confidence": None,
    "method.couple": False,
    "method.folds": 1,
    "method.kana_endings": False,
    "method.raw_chars": None,
    "method.restart": False,
    "method.word_templates": [],
    "optim.clamp": None,
}
_IGNORED_PARTIAL = ("coregularize", "coupled", "npycrf")  # in version 1


def read_facts(folder: Path) -> dict[str, Any]:
    """A run's ``run.json``."""
    try:
        facts = json.loads((folder / "run.json").read_bytes())
        version, _ = int(facts["version"]), dict(facts["data_sha256"])
    except (FileNotFoundError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{folder / 'run.json'}: the file is damaged; restore it, or start a new run") from error
    if version > RUN_VERSION:
        raise InputError(f"{folder}: the run is from a newer cws; upgrade cws")
    return facts


def resumed(folder: Path, given: DictConfig, overrides: Sequence[str]) -> DictConfig:
    """A run's saved config, with the command line's changes to it. Those may not alter what is being learnt."""
    if not (folder / "config.yaml").is_file():
        raise InputError(f"resume={folder}: no run is there; give the output folder of an earlier run")
    config = _saved(folder)
    comparable = config.copy()  # an earlier release saved the paths of models as they were typed
    comparable.method = literal(with_absolute_models(plain(config.method)))
    for key in (override.partition("=")[0].lstrip("+~") for override in overrides):
        value = plain(OmegaConf.select(given, key))
        if key.split(".")[0] in _FREE or key in _FREE_KEYS:
            if not key.startswith("hydra"):
                OmegaConf.update(config, key, literal(value))
        elif value != plain(OmegaConf.select(comparable, key)):
            raise InputError(f"resume={folder}: that run had another {key}; drop the override, or start anew with init")
    named = {*given.trust, *outside_names(plain(given))}
    if not (wanted := {*config.trust, *outside_names(plain(config))}) <= named:
        raise InputError(
            f"resume={folder}: the run imports code from outside cws; "
            f"if you trust that code, add trust=[{','.join(sorted(wanted))}]"
        )
    config.resume = given.resume
    OmegaConf.set_struct(config, True)
    return config


def _saved(folder: Path) -> Any:
    """A run's config, with a value for each key that cws has gained since."""
    file = folder / "config.yaml"
    try:
        saved: Any = OmegaConf.to_container(OmegaConf.load(file), resolve=True)
        names = {group: saved[group]["name"] for group in ("method", "optim", "encoder")}
        for key in ("seed", "data", "features", "trainer", "wandb"):
            saved[key]
    except (YAMLError, OmegaConfBaseException, LookupError, TypeError, UnicodeError) as error:
        raise InputError(f"{file}: the run's config is damaged; restore it, or start a new run") from error
    groups = [
        f"{group}={name if (CONF / group / f'{name}.yaml').is_file() else 'custom'}" for group, name in names.items()
    ]
    defaults = check(groups)
    if read_facts(folder)["version"] == 1:
        for key, value in _VERSION_1.items():
            parent, _, name = key.rpartition(".")
            if name in (OmegaConf.select(defaults, parent) or {}):
                OmegaConf.update(defaults, key, value)
        if names["method"] in _IGNORED_PARTIAL:
            saved["data"]["partial"] = []
    return OmegaConf.create(literal(merged(OmegaConf.to_container(defaults, resolve=True), saved)))  # type: ignore[arg-type]
