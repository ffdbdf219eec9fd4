"""Curves and results, to a CSV file and to wandb."""

import csv
import json
import os
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from omegaconf import DictConfig

from cws.atomic import write_json
from cws.errors import InputError
from cws.job.settings import plain
from cws.job.wandb_run import WandbRun

if TYPE_CHECKING:
    from cws.evaluation.predictions import Predictions

_TABLE_ROWS = 200


class Tracker:
    """One run's log. ``curves.csv`` has a row for each stage, step and metric. wandb is offline unless asked.

    Args:
        wandb: A run that has not started; by default one in this process.
    """

    def __init__(self, folder: Path, config: DictConfig, facts: dict[str, Any], wandb: WandbRun | None = None) -> None:
        self._folder, self._config, self._facts, self._method = folder, config, facts, config.method.name
        self._place = folder / "wandb" / "cws.json"  # the wandb run's id and its next step, for a resumed job
        self._stages: set[str] = set()
        self._mode = wandb_mode(config)
        self._wandb = None if self._mode == "disabled" else wandb or WandbRun()
        self._step = 0

    def __enter__(self) -> "Tracker":
        if not (self._folder / "curves.csv").exists():
            self._append([("stage", "step", "metric", "value")])
        if self._wandb:
            self._start(self._wandb)
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        """Jobs of a sweep share a process, and would share a wandb run without this."""
        with suppress(*([Exception] if failure else [])):
            if self._wandb:
                self._wandb.finish(failure is not None)

    def confirm(self) -> None:
        """Before long work: wandb may have been starting in the background, and may refuse its settings."""
        if self._wandb:
            self._wandb.identity()

    def record(self, stage: str, step: int, values: dict[str, float]) -> None:
        self._append([(stage, step, *pair) for pair in values.items()])
        if self._wandb and stage not in self._stages:
            self._stages.add(stage)
            self._wandb.add_stage(stage)
        whole_run = {name: values[name] for name in ("loss", "dev_f1") if name in values}
        self.log({f"{stage}/{name}": value for name, value in (values | {"step": step}).items()} | whole_run)

    def log(self, values: dict[str, Any], **tables: tuple[list[str], list[list]]) -> None:
        """To wandb alone."""
        if self._wandb:
            self._wandb.log(self._step, values, tables)
            self._step += 1
            write_json(self._place, {"id": self._wandb.identity(), "step": self._step})

    def summarise(self, metrics: dict[str, dict[str, float]], predictions: "Predictions | None") -> None:
        """Give wandb the final scores, tables of errors and new words, and the model."""
        if not self._wandb:
            return
        self._wandb.summarise({f"{a}/{b}": value for a, row in metrics.items() for b, value in row.items()})
        if predictions:
            wrong = (pair for pair in zip(predictions.gold, predictions.predicted, strict=True) if pair[0] != pair[1])
            errors = ["gold", "predicted"], list(map(list, islice(wrong, _TABLE_ROWS)))
            new_words = ["word", "count"], list(map(list, predictions.new_words()[:_TABLE_ROWS]))
            self.log({}, errors=errors, new_words=new_words)
        self._wandb.add_model(f"cws-{self._method}", self._folder / "model")

    def _append(self, rows: list[tuple]) -> None:
        path = self._folder / "curves.csv"
        try:
            with path.open("a", encoding="utf-8", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows(rows)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from error

    def _start(self, wandb: WandbRun) -> None:
        config, settings, online = self._config, plain(self._config.wandb), self._mode == "online"
        arguments: dict[str, Any] = {
            **{key: None if settings[key] is None else str(settings[key]) for key in ("project", "entity", "group")},
            "name": str(settings["name"] or self._folder.name),
            "tags": settings["tags"],
            "job_type": self._method,
            "config": plain(config) | self._facts,
        }
        if config.resume:
            with suppress(OSError, ValueError, LookupError, TypeError):
                place = json.loads(self._place.read_bytes())
                self._step, arguments["id"] = int(place["step"]), place["id"]
                arguments["resume"] = "allow" if online else None
        wandb.start(self._folder, online, arguments)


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
