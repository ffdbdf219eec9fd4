"""How a method declares its settings, and what it needs from a run. This module imports no torch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import update_wrapper
from typing import Any, Generic, TypeVar

from cws.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Requirements:
    """What a method needs and what it can do. A run that does not fit is refused before any work.

    Attributes:
        needs: The keys of ``data`` that must be set. Alternatives are joined by ``|``, as in ``"partial|raw"``.
        uses: Other keys of ``data`` that the method reads. Any file that it would not read gets a warning.
        distributed: Whether it can run on several processes.
        neural: Whether it can use a neural encoder.
        labels: Whether it can learn parts of speech and entities.
        init: Whether it can fine-tune a saved model.
        needs_init: Whether it must be given one, as ``init``.
        lbfgs: Whether it can use ``optim=lbfgs``.
        crf: Whether it calls ``run.fit``. A CRF reads ``data.lexicon`` and ``data.idioms``. Without one, there is no
            use for ``model``, ``optim``, the features, callbacks or loggers.

    Example:
        >>> requirements = Requirements(needs=("train", "partial|raw"), neural=False)
        >>> requirements.neural, requirements.distributed
        (False, True)
    """

    needs: tuple[str, ...] = ("train",)
    uses: tuple[str, ...] = ()
    distributed: bool = True
    neural: bool = True
    labels: bool = True
    init: bool = True
    needs_init: bool = False
    lbfgs: bool = True
    crf: bool = True


@dataclass(frozen=True, kw_only=True)
class MethodSettings(Settings):
    """The base of a method's settings. Each field of a subclass is a key of ``method``, with its type and default.

    Example:
        >>> @dataclass(frozen=True, kw_only=True)
        ... class SelfTraining(MethodSettings):
        ...     weight: float = 0.2
        ...
        ...     def requirements(self):
        ...         return Requirements(needs=("train", "raw"))
        >>> SelfTraining(weight=0.5).requirements().needs
        ('train', 'raw')
    """

    def requirements(self) -> Requirements:
        """Return what the method needs under these settings."""
        return Requirements()


SettingsType = TypeVar("SettingsType", bound=MethodSettings)
Result = TypeVar("Result")


class Method(Generic[SettingsType, Result]):
    """A function of a run and its settings, which is called as ``train(run, **keys)``. ``method`` makes one."""

    def __init__(self, settings_class: type[SettingsType], body: Callable[[Any, SettingsType], Result]) -> None:
        update_wrapper(self, body, updated=())
        self.settings_class = settings_class
        self._body = body

    def __call__(self, run: Any, **keys: Any) -> Result:
        return self._body(run, self.settings_class.from_keys(keys, "method", run.data.features))


def method(
    settings_class: type[SettingsType],
) -> Callable[[Callable[[Any, SettingsType], Result]], Method[SettingsType, Result]]:
    """Decorate a function ``train(run, settings)``, so that its keys are checked and given to it as ``settings``.

    Example:
        >>> @dataclass(frozen=True, kw_only=True)
        ... class SlowSettings(MethodSettings):
        ...     rate: float = 0.5
        >>> @method(SlowSettings)
        ... def train(run, settings):
        ...     return run.fit("slow", rate=settings.rate)
        >>> train.settings_class.defaults()
        {'rate': 0.5}
    """
    return lambda body: Method(settings_class, body)
