"""Curves and results, to a CSV file and to wandb."""

import csv
import json
import os
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from cws.atomic import write_json
from cws.corpus.scoring.predictions import Predictions
from cws.errors import InputError
from cws.job.settings import plain
from cws.job.startup import import_wandb

_TABLE_ROWS = 200


class Tracker:
    """One run's log. ``curves.csv`` has a row for each stage, step and metric. wandb is offline unless asked."""

    def __init__(self, folder: Path, config: DictConfig, facts: dict[str, Any]) -> None:
        self._folder, self._config, self._facts, self._method = folder, config, facts, config.method.name
        self._place = folder / "wandb" / "cws.json"  # the wandb run's id and its next step, for a resumed job
        self._stages: set[str] = set()
        self._wandb: Any = None
        self._step = 0

    def __enter__(self) -> "Tracker":
        if not (self._folder / "curves.csv").exists():
            self._append([("stage", "step", "metric", "value")])
        with ExitStack() as stack:
            self._start_wandb(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        """Jobs of a sweep share a process, and would share a wandb run without this."""
        with self._stack, suppress(*([Exception] if failure else [])):
            if self._wandb:
                self._wandb.finish(exit_code=int(failure is not None))

    def record(self, stage: str, step: int, values: dict[str, float]) -> None:
        self._append([(stage, step, *pair) for pair in values.items()])
        if self._wandb and stage not in self._stages:
            self._stages.add(stage)
            self._wandb.define_metric(f"{stage}/*", step_metric=f"{stage}/step")
        whole_run = {name: values[name] for name in ("loss", "dev_f1") if name in values}
        self.log({f"{stage}/{name}": value for name, value in (values | {"step": step}).items()} | whole_run)

    def log(self, values: dict[str, Any]) -> None:
        """To wandb alone."""
        if self._wandb:
            self._wandb.log(values, step=self._step, commit=True)
            self._step += 1
            write_json(self._place, {"id": self._wandb.id, "step": self._step})

    def summarise(self, metrics: dict[str, dict[str, float]], predictions: Predictions | None) -> None:
        """Give wandb the final scores, tables of errors and new words, and the model."""
        if not self._wandb:
            return
        import wandb

        self._wandb.summary.update({f"{a}/{b}": value for a, row in metrics.items() for b, value in row.items()})
        if predictions:
            wrong = (pair for pair in zip(predictions.gold, predictions.predicted, strict=True) if pair[0] != pair[1])
            errors = wandb.Table(["gold", "predicted"], list(map(list, islice(wrong, _TABLE_ROWS))))
            new_words = wandb.Table(["word", "count"], list(map(list, predictions.new_words()[:_TABLE_ROWS])))
            self.log({"errors": errors, "new_words": new_words})
        model = wandb.Artifact(f"cws-{self._method}", "model")
        model.add_dir(str(self._folder / "model"), skip_cache=True, policy="immutable")  # no second copy on disk
        self._wandb.log_artifact(model)

    def _append(self, rows: list[tuple]) -> None:
        path = self._folder / "curves.csv"
        try:
            with path.open("a", encoding="utf-8", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows(rows)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from error

    def _start_wandb(self, stack: ExitStack) -> None:
        config, folder, settings = self._config, self._folder, plain(self._config.wandb)
        if (mode := wandb_mode(config)) == "disabled":
            return
        homes = {"WANDB_DATA_DIR": "data", "WANDB_CACHE_DIR": "cache"}  # or the run's tables stay in the home folder
        own = {name: str(folder / "wandb" / place) for name, place in homes.items() if name not in os.environ}
        os.environ.update(own)
        for name in own:
            stack.callback(os.environ.pop, name, None)
        wandb = import_wandb()
        online, earlier = mode == "online", {}
        if config.resume:
            with suppress(OSError, ValueError, LookupError, TypeError):
                place = json.loads(self._place.read_bytes())
                self._step, earlier = int(place["step"]), {"id": place["id"], "resume": "allow" if online else None}
        try:
            self._wandb = wandb.init(
                dir=folder,
                mode="online" if online else "offline",
                **{
                    key: None if settings[key] is None else str(settings[key]) for key in ("project", "entity", "group")
                },
                name=str(settings["name"] or folder.name),
                tags=settings["tags"],
                job_type=self._method,
                config=plain(config) | self._facts,
                reinit="default" if wandb.run is None else "create_new",  # the caller's own run is left alone
                settings=wandb.Settings(
                    silent=not online,
                    console="off",
                    x_disable_stats=not online,
                    x_disable_meta=not online,
                    save_code=False,
                ),
                **earlier,
            )
        except (wandb.errors.Error, ValueError) as error:
            cause = " ".join(str(error).split()).partition(" [type=")[0]
            raise InputError(f"wandb: {cause}; correct the wandb keys, or set wandb.mode=disabled") from error


def wandb_mode(config: DictConfig) -> str:
    mode = os.environ.get("WANDB_MODE") or config.wandb.mode
    if mode not in ("offline", "dryrun", "online", "disabled"):
        raise InputError(f"wandb.mode={mode}: choose offline, online or disabled")
    if mode == "online":
        require_wandb_key()
    return mode


def require_wandb_key() -> None:
    """Without a key, wandb would wait at a prompt."""
    from requests.utils import get_netrc_auth

    host = os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai")
    if not (os.environ.get("WANDB_API_KEY") or os.environ.get("WANDB_IDENTITY_TOKEN_FILE") or get_netrc_auth(host)):
        raise InputError("wandb needs a key to go online; run `wandb login` or set WANDB_API_KEY")
