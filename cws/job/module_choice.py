"""Decide which LightningModule a stage trains, when both the method and the config's ``model`` have a say."""

import inspect
import logging
from collections.abc import Callable, Mapping
from typing import Any

from cws.checks import suggestion
from cws.errors import InputError
from cws.job.targets import with_built_arguments
from cws.models.checkpoint import constructor_defaults
from cws.models.tagger import Tagger
from cws.presets import Config
from cws.trust import locate

log = logging.getLogger(__name__)


class ConfiguredModule:
    """The section ``model`` of the config: a subclass of ``Tagger``, and arguments for it."""

    def __init__(self, section: Config) -> None:
        self._keys = {key: value for key, value in section.items() if key != "_target_"}
        self._target = str(section["_target_"])
        try:
            self.cls: type[Tagger] = locate(self._target)
        except InputError as error:
            raise InputError(f"model._target_={error}") from error
        if not (isinstance(self.cls, type) and issubclass(self.cls, Tagger)):
            raise InputError(f"model._target_={self._target}: give a subclass of cws.models.Tagger")
        self._defaults = constructor_defaults(self.cls)
        for key in self._keys.keys() - self._defaults.keys():
            known = [f"model.{name}" for name in self._defaults]
            raise InputError(f"model.{key}: {self._target} has no such argument; {suggestion(f'model.{key}', known)}")

    def for_stage(
        self, stage: str, wanted: Callable[..., Tagger] | None, arguments: Mapping[str, Any]
    ) -> tuple[Callable[..., Tagger], dict[str, Any]]:
        """Return the module that a stage trains, and its arguments.

        The configured module is used unless the method asks for another kind: a ``CoupledTagger``, say, where the
        configured one is a subclass of the plain ``Tagger``. If both give a value for one argument, the value that is
        not the default wins, and two such values are refused.

        Args:
            wanted, arguments: What the method gave to ``run.fit``.
        """
        our_base = next(base for base in self.cls.__mro__ if base.__module__.startswith("cws."))
        if wanted is not None and wanted not in (our_base, self.cls):
            if self.cls is not Tagger or self._keys:
                name = getattr(getattr(wanted, "func", wanted), "__name__", "module of its own")
                log.warning("%s: this stage trains a %s, so model (%s) does not apply to it", stage, name, self._target)
            return wanted, dict(arguments)

        merged = dict(arguments)
        for key, value in with_built_arguments("model", self._keys).items():
            default = self._defaults[key]
            if key not in arguments or arguments[key] == default:
                merged[key] = value
            elif value not in (default, arguments[key]):
                raise InputError(f"model.{key}={value}: the method sets this to {arguments[key]}; set method.{key}")
        for key, default in self._defaults.items():
            if default is inspect.Parameter.empty and key not in merged and key != "encoder":
                raise InputError(f"model.{key} is missing, and {self._target} needs it; add +model.{key}=VALUE")
        return self.cls, merged
