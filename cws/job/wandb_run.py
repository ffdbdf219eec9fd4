"""Every call that a job makes to wandb. A run is offline unless the user asks otherwise."""

import io
import json
import netrc
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, redirect_stderr, suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from cws.atomic import write_json
from cws.errors import InputError
from cws.presets import Config

# wandb keeps a run's tables in these folders, which are in the home folder unless they are set.
_FOLDER_VARIABLES = {"WANDB_DATA_DIR": "data", "WANDB_CACHE_DIR": "cache"}


class Table(NamedTuple):
    """A table for wandb."""

    columns: list[str]
    rows: list[list[Any]]


def import_wandb() -> ModuleType:
    """Import wandb with its error reporting off, since an offline run must contact nothing."""
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    return import_module("wandb")


def wandb_mode(config: Config) -> str:
    """Return the run's mode, which the variable ``WANDB_MODE`` overrides."""
    mode = os.environ.get("WANDB_MODE") or config["wandb"]["mode"]
    if mode not in ("offline", "dryrun", "online", "disabled"):
        raise InputError(f"wandb.mode={mode}: choose offline, online or disabled")
    if mode == "online":
        require_wandb_key()
    return mode


def require_wandb_key() -> None:
    """Refuse to go online without a key, since wandb would wait at a prompt."""
    if not (os.environ.get("WANDB_API_KEY") or os.environ.get("WANDB_IDENTITY_TOKEN_FILE") or _is_logged_in()):
        raise InputError("wandb needs a key to go online; run `wandb login` or set WANDB_API_KEY")


def _is_logged_in() -> bool:
    """Return whether the user's netrc file has a key for the server. ``wandb login`` names it with any port."""
    server = urlsplit(os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai")).netloc
    for path in [os.environ["NETRC"]] if os.environ.get("NETRC") else ["~/.netrc", "~/_netrc"]:
        with suppress(OSError, netrc.NetrcParseError, UnicodeError):
            _, _, password = netrc.netrc(os.path.expanduser(path)).authenticators(server) or (None, None, None)
            return bool(password)
    return False


class WandbRun:
    """Starts a wandb run in a run's folder. A resumed job continues the wandb run that it had."""

    def __init__(self, folder: Path, config: Config, facts: Mapping[str, object]) -> None:
        self._state_file = folder / "wandb" / "cws.json"  # It holds the wandb run's id and its next step.
        self._stages: set[str] = set()
        self._step = 0
        is_online = wandb_mode(config) == "online"
        keys = config["wandb"]
        arguments: dict[str, Any] = {
            **{name: None if keys[name] is None else str(keys[name]) for name in ("project", "entity", "group")},
            "name": str(keys["name"] or folder.name),
            "tags": keys["tags"],
            "job_type": config["method"]["name"],
            "config": config | dict(facts),
        }
        if config["resume"]:
            with suppress(OSError, ValueError, LookupError, TypeError):
                state = json.loads(self._state_file.read_bytes())
                self._step = int(state["step"])
                # Offline too, this is stored in the run's file, and makes ``wandb sync`` keep the earlier history.
                arguments |= {"id": state["id"], "resume": "allow"}

        with ExitStack() as environment:
            for variable in _FOLDER_VARIABLES.keys() - os.environ.keys():
                os.environ[variable] = str(folder / "wandb" / _FOLDER_VARIABLES[variable])
                environment.callback(os.environ.pop, variable, None)
            with _without_resume_warning() if "resume" in arguments and not is_online else nullcontext():
                self._run = _start(folder, is_online, arguments)
            self._environment = environment.pop_all()

    def log_point(self, stage: str, step: int, values: dict[str, float]) -> None:
        """Log a point of a stage's curves. The loss and the dev F1 also go on one curve for the whole run."""
        if stage not in self._stages:
            self._stages.add(stage)
            self._run.define_metric(f"{stage}/*", step_metric=f"{stage}/step")
        of_stage = {f"{stage}/{name}": value for name, value in (values | {"step": step}).items()}
        self.log(of_stage | {name: values[name] for name in ("loss", "dev_f1") if name in values})

    def log_tables(self, **tables: Table) -> None:
        """Log some tables by their names."""
        self.log({name: import_wandb().Table(table.columns, table.rows) for name, table in tables.items()})

    def log(self, values: dict[str, Any]) -> None:
        """Log some values as the next step."""
        self._run.log(values, step=self._step, commit=True)
        self._step += 1
        write_json(self._state_file, {"id": str(self._run.id), "step": self._step})

    def summarise(self, values: dict[str, float]) -> None:
        """Add to the summary of the run."""
        self._run.summary.update(values)

    def add_model(self, name: str, folder: Path) -> None:
        """Log a model as an artifact, with no second copy on disk."""
        artifact = import_wandb().Artifact(name, "model")
        artifact.add_dir(str(folder), skip_cache=True, policy="immutable")
        self._run.log_artifact(artifact)

    def finish(self, failed: bool) -> None:
        """End the run, and put the environment back as it was."""
        with self._environment:
            self._run.finish(exit_code=int(failed))


@contextmanager
def _without_resume_warning() -> Iterator[None]:
    """Drop wandb's warning that an offline run ignores ``resume``, which is untrue once the run is synced."""
    messages = io.StringIO()
    try:
        with redirect_stderr(messages):
            yield
    finally:
        lines = messages.getvalue().splitlines(keepends=True)
        sys.stderr.writelines(line for line in lines if "`resume` will be ignored" not in line)


def _start(folder: Path, is_online: bool, arguments: dict[str, Any]) -> Any:
    wandb = import_wandb()
    try:
        settings = wandb.Settings(
            silent=not is_online,
            console="off",
            x_disable_stats=not is_online,
            x_disable_meta=not is_online,
            save_code=False,
        )
        return wandb.init(
            dir=folder,
            mode="online" if is_online else "offline",
            reinit="default" if wandb.run is None else "create_new",  # A run of the caller's own is left alone.
            settings=settings,
            **arguments,
        )
    except (wandb.errors.Error, ValueError) as error:
        cause = " ".join(str(error).split()).partition(" [type=")[0]
        raise InputError(f"wandb: {cause}; correct the wandb keys, or set wandb.mode=disabled") from error
