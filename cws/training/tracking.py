"""Curves and results, to a CSV file and to wandb."""

import csv
import os
from itertools import islice
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from cws.corpus.scoring.predictions import Predictions
from cws.errors import InputError
from cws.training.settings import plain

_TABLE_ROWS = 200


class Tracker:
    """One run's log. ``curves.csv`` has a row for each stage, step and metric. wandb is offline unless asked."""

    def __init__(self, folder: Path, config: DictConfig, facts: dict[str, Any]) -> None:
        self._folder, self._method = folder, config.method.name
        if not (folder / "curves.csv").exists():
            (folder / "curves.csv").write_text("stage,step,metric,value\n", "utf-8")
        self._stages: set[str] = set()
        self._wandb = _start_wandb(folder, config, facts)

    def __enter__(self) -> "Tracker":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        """Jobs of a sweep share a process, and would share a wandb run without this."""
        if self._wandb:
            self._wandb.finish(exit_code=int(failure is not None))

    def record(self, stage: str, step: int, values: dict[str, float]) -> None:
        with (self._folder / "curves.csv").open("a", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows((stage, step, *pair) for pair in values.items())
        if self._wandb:
            if stage not in self._stages:
                self._stages.add(stage)
                self._wandb.define_metric(f"{stage}/*", step_metric=f"{stage}/step")
            whole_run = {name: values[name] for name in ("loss", "dev_f1") if name in values}
            self._wandb.log({f"{stage}/{name}": value for name, value in (values | {"step": step}).items()} | whole_run)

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
            self._wandb.log({"errors": errors, "new_words": new_words})
        model = wandb.Artifact(f"cws-{self._method}", "model")
        model.add_dir(str(self._folder / "model"), skip_cache=True, policy="immutable")  # no second copy on disk
        self._wandb.log_artifact(model)


def _start_wandb(folder: Path, config: DictConfig, facts: dict[str, Any]) -> Any:
    settings = plain(config.wandb)
    mode = os.environ.get("WANDB_MODE") or settings["mode"]
    if mode == "disabled":
        return None
    if mode not in ("offline", "dryrun", "online"):
        raise InputError(f"wandb.mode={mode}: choose offline, online or disabled")
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")  # read at import; an offline run must contact nothing
    import wandb

    online = mode == "online"
    if online:
        require_wandb_key()
    return wandb.init(
        dir=folder,
        mode="online" if online else "offline",
        project=settings["project"],
        entity=settings["entity"],
        group=settings["group"],
        name=settings["name"] or folder.name,
        tags=settings["tags"],
        job_type=config.method.name,
        config=plain(config) | facts,
        settings=wandb.Settings(
            silent=not online, console="off", x_disable_stats=not online, x_disable_meta=not online, save_code=False
        ),
    )


def require_wandb_key() -> None:
    """Without a key, wandb would wait at a prompt."""
    from requests.utils import get_netrc_auth

    host = os.environ.get("WANDB_BASE_URL", "https://api.wandb.ai")
    if not (os.environ.get("WANDB_API_KEY") or os.environ.get("WANDB_IDENTITY_TOKEN_FILE") or get_netrc_auth(host)):
        raise InputError("wandb needs a key to go online; run `wandb login` or set WANDB_API_KEY")
