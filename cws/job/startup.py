"""A quicker start for the command. Only a process that is all ours may call this."""

import builtins
import gc
import inspect
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from omegaconf import DictConfig

from cws.job.settings import plain
from cws.job.targets import targets_in
from cws.job.tracking import wandb_mode
from cws.job.wandb_run import WandbRun, import_wandb, in_another_process

_UNUSED = ("matplotlib", "transformers", "scipy")


@contextmanager
def quick_start(config: DictConfig, only_job: bool) -> Iterator[WandbRun | None]:
    """Import what a job needs. Yields the wandb run for it to use, if that is in another process."""
    mode, settings = wandb_mode(config), plain(config)
    # Whether the process will run our code alone, so that nothing in it compiles a model or looks for the wandb run.
    closed = only_job and "torch" not in sys.modules and not (settings["trust"] or targets_in(settings))
    with ExitStack() as stack:
        apart = closed and mode == "offline" and sys.platform == "linux" and config.trainer.get("strategy") != "ddp"
        wandb = stack.enter_context(in_another_process()) if apart else None
        import_libraries(wandb=mode != "disabled" and not apart, closed=closed)
        yield wandb


def import_libraries(wandb: bool, closed: bool = False) -> None:
    """The large ones, in the quickest order.

    Args:
        closed: Also leave out what only a user's code could want: torch's compiler, step hooks, SciPy for numba.
    """
    if "pytorch_lightning" in sys.modules:
        return
    with _uncollected():
        if wandb:
            import_wandb()  # whose import searches all the loaded modules thousands of times, so it goes before torch's
        _import_torchmetrics_alone()
        with ExitStack() as stack:
            if not import_module("torch").cuda.is_available():
                stack.enter_context(_hidden("triton"))  # which slows the exit too
            if closed:
                stack.enter_context(_without_compiler())
            import_module("pytorch_lightning")
        if closed:
            import_module("torch.optim").Optimizer.profile_hook_step = staticmethod(lambda step: step)
            with _hidden("scipy"):
                import_module("numba.np.arraymath")  # which numba imports with the first kernel, and looks for BLAS


def _import_torchmetrics_alone() -> None:
    """Keep torchmetrics, which Lightning needs, from importing large packages just because they are installed.

    That takes seconds. Its plots and text metrics then do not work.
    """
    from lightning_utilities.core import imports

    installed, importable = imports.RequirementCache.__bool__, imports.package_available
    with (
        _patched(
            imports.RequirementCache,
            "__bool__",
            lambda self: not (self.requirement or "").startswith(_UNUSED) and installed(self),
        ),
        _patched(imports, "package_available", lambda name: name not in _UNUSED and importable(name)),
    ):
        import_module("torchmetrics")


@contextmanager
def _without_compiler() -> Iterator[None]:
    """Keep Lightning's import, and any later optimiser, from importing ``torch._dynamo``, which is as slow as torch.

    They want it only to recognise a compiled model, and to mark functions as not to be compiled. Any other import of it
    gets the real module, so a release that wants more of it merely starts more slowly.
    """
    import torch

    for name in ("add_param_group", "load_state_dict", "state_dict", "zero_grad"):
        setattr(torch.optim.Optimizer, name, inspect.unwrap(getattr(torch.optim.Optimizer, name)))
    usual, stand_in = builtins.__import__, SimpleNamespace(OptimizedModule=type("OptimizedModule", (), {}))

    def importing(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        if (name, fromlist) == ("torch._dynamo", ("OptimizedModule",)) and "lightning" in globals["__name__"]:
            return stand_in
        return usual(name, globals, locals, fromlist, level)

    def unmarked(function: Any = None, *_: Any, **__: Any) -> Any:
        return function or unmarked

    with _patched(builtins, "__import__", importing), _patched(torch.compiler, "disable", unmarked):
        yield


@contextmanager
def _uncollected() -> Iterator[None]:
    """Imports make a million objects that last, and the garbage collector would search them again and again."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(100_000)
        gc.enable()


@contextmanager
def _hidden(package: str) -> Iterator[None]:
    """As if it were not installed, unless it is imported already."""
    sys.modules.setdefault(package, None)  # type: ignore[arg-type]
    try:
        yield
    finally:
        if sys.modules[package] is None:
            del sys.modules[package]


@contextmanager
def _patched(owner: Any, name: str, value: Any) -> Iterator[None]:
    usual = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, usual)
