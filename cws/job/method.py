"""Find a run's method, and hold the run to what the method says that it needs and can do."""

import inspect
import logging
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

from omegaconf import DictConfig

from cws.data.corpora import Corpora
from cws.data.sources import keys_read
from cws.errors import InputError
from cws.job import distributed
from cws.job.sample import with_sample
from cws.job.settings import FILE_LISTS, is_ours, plain
from cws.job.targets import with_built_arguments
from cws.presets import CONF, preset
from cws.trust import locate

_OTHER_WAYS = {"raw": "features.sources=[statistics]", "source": "features.sources=[source_words]"}

log = logging.getLogger(__name__)


class Method:
    """A function ``train(run, **keys)``, and the flags of its module that ``cws.methods`` describes."""

    def __init__(self, config: DictConfig) -> None:
        keys = plain(config.method)
        self.name, target = keys.pop("name"), keys.pop("_target_", None)
        self._ours = target is None
        self.train: Callable[..., Any] = locate(target) if target else import_module(f"cws.methods.{self.name}").train
        if not callable(self.train):
            raise InputError(f"method._target_={target}: give a function that takes the run")
        self._module = sys.modules.get(getattr(self.train, "__module__", ""))
        if self._ours:
            for key in keys.keys() - preset("method", self.name)["method"].keys():
                log.warning("method.%s is not used: method=%s has no such key", key, self.name)
                del keys[key]
        self.keys = with_built_arguments("method", keys)
        try:
            inspect.signature(self.train).bind(None, **self.keys)
        except TypeError as error:
            raise InputError(
                f"method._target_={target}: {error}; it is called with the run and method's keys"
            ) from error

    def check(self, config: DictConfig) -> DictConfig:
        """Refuse what cannot work. Returns the config, with the sample's files if it names no text."""
        name, needs = self.name, self._flag("NEEDS", ("train",))
        featured = keys_read(each for each in config.features.sources if each != "classes")
        offered = self._flag("NEEDS", ("train", "raw", "partial", "source"))
        config = with_sample(config, [*offered, *featured]) if needs else config
        for need in needs:
            if not any(config.data[key] for key in need.split("|")):
                keys = " or ".join(f"data.{key}" for key in need.split("|"))
                raise InputError(f"method={name} needs {keys}; set it to your file")
        neural, several = config.encoder.name != "sparse", distributed.wanted(config.trainer)
        if several and not self._flag("DISTRIBUTED", True):
            raise InputError(f"method={name} cannot be distributed; use trainer=cpu or trainer=gpu")
        if neural and not self._flag("NEURAL", True):
            raise InputError(f"method={name} cannot use a neural encoder; use encoder=sparse")
        if config.optim.name == "lbfgs" and (several or neural):
            raise InputError("optim=lbfgs takes one process and encoder=sparse; use optim=adagrad")
        if config.optim.name == "lbfgs" and not self._flag("LBFGS", True):
            raise InputError(f"optim=lbfgs: method={name} learns online; set optim=adf or optim=adagrad")
        if config.init and not self._flag("INIT", True):
            raise InputError(f"init: method={name} builds its model anew; fine-tune with method=crf or perceptron")
        if not self._flag("CRF", True):
            for key in ("features.sources", "callbacks", "loggers", "scheduler"):
                if config.features.sources if key == "features.sources" else config[key]:
                    raise InputError(
                        f"{key}: method={name} trains no CRF, so cannot use it; drop it, or choose another"
                    )
        self._warn_of_unused(config)
        return config

    def check_labels(self, data: Corpora) -> None:
        labelled = data.task in ("pos", "entities") or (data.has("train") and data.scheme.label_names)
        if labelled and not self._flag("LABELS", True):
            raise InputError(f"method={self.name} predicts words, not their labels; set task=words")

    def _flag(self, name: str, default: Any) -> Any:
        return _flag(self._module, name, default, self.keys)

    def _warn_of_unused(self, config: DictConfig) -> None:
        if not hasattr(self._module, "NEEDS"):
            return
        used = _used(self._module, self.keys) | keys_read(config.features.sources)
        for key in (key for key in FILE_LISTS if config.data[key] and key not in used):
            names = sorted(filter(is_ours, (file.stem for file in (CONF / "method").glob("*.yaml"))))
            able = [n for n in names if key in _used(import_module(f"cws.methods.{n}"), preset("method", n)["method"])]
            ways = ", ".join(each for each in able if each != self.name)
            other = f", or {_OTHER_WAYS[key]}" if key in _OTHER_WAYS and self._flag("CRF", True) else ""
            files = ", ".join(config.data[key])
            log.warning("%s: method=%s does not use data.%s; method=%s would%s", files, self.name, key, ways, other)


def _flag(module: Any, name: str, default: Any, keys: dict[str, Any]) -> Any:
    value = getattr(module, name, default)
    return value(keys) if callable(value) else value


def _used(module: Any, keys: dict[str, Any]) -> set[str]:
    needed = {key for need in _flag(module, "NEEDS", (), keys) for key in need.split("|")}
    return needed | {*_flag(module, "USES", (), keys), *(("lexicon", "idioms") * _flag(module, "CRF", True, keys))}
