"""Find a run's method, and hold the config to what the method and the model say that they need and can do."""

import inspect
import logging
from dataclasses import replace

from cws.compat.method_flags import flags_of
from cws.config.groups import DEFAULT_MODEL
from cws.config.sample import with_sample
from cws.data.sources import keys_read
from cws.errors import InputError
from cws.job import distributed
from cws.job.lifecycle import Job
from cws.job.method import Method, Requirements
from cws.job.module_choice import ConfiguredModule
from cws.job.stage_trainer import check_trainer_keys
from cws.job.targets import method_keys
from cws.job.values import FILE_LISTS, files_of_standards
from cws.methods.catalog import METHODS
from cws.presets import Config, preset
from cws.trust import locate

_SAMPLE_TEXTS = ("train", "raw", "partial", "source")
_SOURCES_THAT_READ = {"raw": "statistics", "source": "source_words"}

log = logging.getLogger(__name__)


def checked_job(config: Config) -> Job:
    """Refuse what cannot work, and warn of what would not be used. A config that names no text gets the sample."""
    name = config["method"]["name"]
    target = config["method"].get("_target_") or f"{METHODS[name].module}.train"
    requirements, states_needs = _requirements_of(target, config)
    model_reads = ConfiguredModule(config["model"]).cls.reads
    feature_sources = config["features"]["sources"]

    if requirements.needs:
        wanted = requirements.needs if states_needs else _SAMPLE_TEXTS
        # Character classes use raw text and source corpora if there are any, but do not need them.
        for_features = keys_read(source for source in feature_sources if source != "classes")
        config = with_sample(config, [*wanted, *for_features, *model_reads])
    _require_compatible(config, requirements)
    _require_data(config, f"method={name}", requirements.needs)
    _require_data(config, f"model._target_={config['model']['_target_']}", model_reads)
    if not states_needs:
        return Job(config, target, requirements)
    unused = _unused_files(config, replace(requirements, uses=(*requirements.uses, *model_reads)))
    _warn_of_unused_files(config["method"]["name"], unused, requirements)
    return Job(config, target, requirements, tuple(unused))


def _requirements_of(target: str, config: Config) -> tuple[Requirements, bool]:
    """Check a method's keys. Return its requirements, and whether it says which data it reads."""
    train = locate(target)
    keys = method_keys(config)
    if isinstance(train, Method):
        return train.settings_class.from_keys(keys, "method", config["features"]).requirements(), True
    if not callable(train):
        raise InputError(f"method._target_={target}: give a function that takes the run")
    try:
        inspect.signature(train).bind(None, **keys)
    except TypeError as error:
        raise InputError(f"method._target_={target}: {error}; it is called with the run and method's keys") from error
    flags = flags_of(train, keys)
    return Requirements(**flags), "needs" in flags


def _require_data(config: Config, reader: str, needs: tuple[str, ...]) -> None:
    for need in needs:
        alternatives = need.split("|")
        if not any(config["data"][key] for key in alternatives):
            keys = " or ".join(f"data.{key}" for key in alternatives)
            raise InputError(f"{reader} needs {keys}; set it to your file")


def _require_compatible(config: Config, requirements: Requirements) -> None:
    method = f"method={config['method']['name']}"
    trainer = config["trainer"]
    check_trainer_keys(trainer)
    is_neural = config["encoder"]["name"] != "sparse"
    is_distributed = distributed.wanted(trainer)
    is_lbfgs = config["optim"]["name"] == "lbfgs"
    if is_distributed and not requirements.distributed:
        raise InputError(f"{method} cannot be distributed; use trainer=cpu or trainer=gpu")
    if is_distributed and trainer.get("backend") == "nccl" and not is_neural:
        raise InputError("trainer.backend=nccl cannot reduce the gradients of sparse features; set it to gloo")
    if is_neural and not requirements.neural:
        raise InputError(f"{method} cannot use a neural encoder; use encoder=sparse")
    if is_lbfgs and (is_distributed or is_neural):
        raise InputError("optim=lbfgs takes one process and encoder=sparse; use optim=adagrad")
    if is_lbfgs and not requirements.lbfgs:
        raise InputError(f"optim=lbfgs: {method} learns online; set optim=adf or optim=adagrad")
    if config["init"] and not requirements.init:
        raise InputError(f"init: {method} builds its model anew; fine-tune with method=crf or perceptron")
    if requirements.needs_init and not config["init"]:
        raise InputError(f"{method} needs init; set it to a saved model, or to a ready one such as zh-general")
    if requirements.crf:
        return

    is_set = {key: bool(config[key]) for key in ("callbacks", "loggers", "scheduler")}
    is_set["features.sources"] = bool(config["features"]["sources"])
    is_set["model"] = config["model"] != DEFAULT_MODEL
    for key, is_given in is_set.items():
        if is_given:
            raise InputError(f"{key}: {method} trains no CRF, so cannot use it; drop it, or choose another")
    for key in _changed_keys_of_a_crf(config):
        log.warning("%s is not used: %s trains no CRF", key, method)


def _changed_keys_of_a_crf(config: Config) -> list[str]:
    """Return the keys that the user has changed, of those that only the training of a CRF reads."""
    defaults = preset()
    changed = [key for key in ("margin", "batch_chars", "optim") if config[key] != defaults[key]]
    features = config["features"]
    changed += [
        f"features.{key}" for key in features if key != "simplify" and features[key] != defaults["features"][key]
    ]
    changed += [f"trainer.{key}" for key in config["trainer"] if key not in defaults["trainer"]]
    return [*changed, "trainer.average"] if config["trainer"]["average"] else changed


def _unused_files(config: Config, requirements: Requirements) -> dict[str, list[str]]:
    """Return the files that the method will not read, by their keys of ``data``."""
    used = _data_read(requirements) | keys_read(config["features"]["sources"])
    files = {key: config["data"][key] for key in FILE_LISTS}
    files["standards"] = list(files_of_standards(config["data"]).values())
    return {key: paths for key, paths in files.items() if paths and key not in used}


def _warn_of_unused_files(name: str, unused: dict[str, list[str]], requirements: Requirements) -> None:
    for key, paths in unused.items():
        default_features = preset()["features"]
        readers = []
        for other_name, entry in sorted(METHODS.items()):
            its_requirements = entry.settings_class.from_keys({}, "method", default_features).requirements()
            if other_name != name and key in _data_read(its_requirements):
                readers.append(other_name)
        ways = f"method={', '.join(readers)} would learn from it"
        if key in _SOURCES_THAT_READ and requirements.crf:
            ways += f", and so would features.sources=[{_SOURCES_THAT_READ[key]}]"
        log.warning("%s: method=%s does not use data.%s; %s", ", ".join(paths), name, key, ways)


def _data_read(requirements: Requirements) -> set[str]:
    keys = {key for need in requirements.needs for key in need.split("|")} | set(requirements.uses)
    return keys | {"lexicon", "idioms"} if requirements.crf else keys
