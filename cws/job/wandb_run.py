"""The calls to wandb, in this process or in one beside it. They take and give plain values."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, cast

from cws.errors import InputError


def import_wandb() -> Any:
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")  # read at import; an offline run must contact nothing
    return import_module("wandb")


class WandbRun:
    """One run, from ``start`` to ``finish``."""

    def start(self, folder: Path, online: bool, arguments: dict[str, Any]) -> None:
        """``arguments`` are for ``wandb.init``."""
        homes = {"WANDB_DATA_DIR": "data", "WANDB_CACHE_DIR": "cache"}  # or the run's tables stay in the home folder
        with ExitStack() as stack:
            for name in homes.keys() - os.environ.keys():
                os.environ[name] = str(folder / "wandb" / homes[name])
                stack.callback(os.environ.pop, name, None)
            wandb = import_wandb()
            try:
                self._run = wandb.init(
                    dir=folder,
                    mode="online" if online else "offline",
                    reinit="default" if wandb.run is None else "create_new",  # the caller's own run is left alone
                    settings=wandb.Settings(
                        silent=not online,
                        console="off",
                        x_disable_stats=not online,
                        x_disable_meta=not online,
                        save_code=False,
                    ),
                    **arguments,
                )
            except (wandb.errors.Error, ValueError) as error:
                cause = " ".join(str(error).split()).partition(" [type=")[0]
                raise InputError(f"wandb: {cause}; correct the wandb keys, or set wandb.mode=disabled") from error
            self._environment = stack.pop_all()

    def identity(self) -> str:
        return str(self._run.id)

    def add_stage(self, stage: str) -> None:
        self._run.define_metric(f"{stage}/*", step_metric=f"{stage}/step")

    def log(self, step: int, values: dict[str, Any], tables: dict[str, tuple[list[str], list[list]]]) -> None:
        """Each table is its columns' names and its rows."""
        made = {name: import_wandb().Table(*table) for name, table in tables.items()}
        self._run.log(values | made, step=step, commit=True)

    def summarise(self, values: dict[str, float]) -> None:
        self._run.summary.update(values)

    def add_model(self, name: str, folder: Path) -> None:
        model = import_wandb().Artifact(name, "model")
        model.add_dir(str(folder), skip_cache=True, policy="immutable")  # no second copy on disk
        self._run.log_artifact(model)

    def finish(self, failed: bool) -> None:
        with self._environment:
            self._run.finish(exit_code=int(failed))


@contextmanager
def in_another_process() -> Iterator[WandbRun]:
    """A run whose process imports wandb while this one goes on. It forks, so no thread may have started."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs, ours))
    process.start()
    theirs.close()
    try:
        yield cast(WandbRun, _Remote(ours))
    finally:
        with ours, suppress(OSError):
            ours.send(None)  # closing is not enough, as a loader's workers may hold our end too
        process.join()


class _Remote:
    """Has each method of a ``WandbRun`` called at the other end of a connection, and waits for the outcome.

    ``start`` is slow, so it returns at once, and the next call raises its error.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection, self._unanswered = connection, 0

    def __getattr__(self, method: str) -> Any:
        return partial(self._call, method)

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
            self._connection.send((method, arguments))
            self._unanswered += 1
            if method == "start":
                return None
            outcomes, self._unanswered = [self._connection.recv() for _ in range(self._unanswered)], 0
        except (EOFError, OSError):
            raise InputError("wandb: its process has ended; continue the run with resume=") from None
        except BaseException:  # a signal, perhaps halfway through a message
            self._connection.close()
            raise
        for outcome in outcomes:
            if isinstance(outcome, Exception):
                raise outcome
        return outcomes[-1]


def _serve(connection: Connection, other_end: Connection) -> None:
    """It outlasts any signal that stops the job, and the job's own death, so that the run's file is complete."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    other_end.close()
    sys.modules.setdefault("pandas", None)  # type: ignore[arg-type]  # wandb would import it to look at a list
    wandb, run = import_wandb(), WandbRun()
    with suppress(EOFError, OSError):
        for method, arguments in iter(connection.recv, None):
            try:
                outcome = getattr(run, method)(*arguments)
            except Exception as error:
                outcome = error
            connection.send(outcome)
    wandb.teardown(exit_code=1)  # the status of a run that is still open
